# The classes of time that a clock knows.

# time: a vector from read_times(), whose class is all that matters here.
blank_clock <- function(time) {
  class <- time_class(time)
  unit <- switch(class,
    numeric = NA_character_,
    Date = "days",
    POSIXct = "seconds",
    difftime = units(time),
    "years"
  )
  list(
    class = class, tz = attr(time, "tzone")[1L], unit = unit, step = 1,
    stepped = TRUE, regular = TRUE, calendar = NULL, origin = 0, stride = 1,
    tolerance = 1e-6, frequency = NULL, periods = NULL, day_first = NA
  )
}

time_class <- function(time) {
  known <- c("Date", "POSIXct", "difftime", "yearmon", "yearqtr")
  c(known[inherits(time, known, which = TRUE) > 0L], "numeric")[1L]
}

number_time <- function(clock, number) {
  switch(clock$class,
    numeric = number,
    POSIXct = .POSIXct(number, clock$tz),
    difftime = .difftime(number, clock$unit),
    structure(number, class = clock$class)
  )
}
