# Words for the moments of a cycle that keeps the calendar. They are in English,
# whatever the locale.

# "day", "week" or "year" if the period, in the user's units, is that within a
# relative `tolerance`. Otherwise NA.
calendar_kind <- function(clock, period, tolerance = 1e-3) {
  days <- if (is_dated(clock)) {
    c(day = if (clock$class == "POSIXct") 1, week = 7, year = 365.25) *
      day_length(clock)
  } else if (clock$unit %in% "years") {
    c(year = 1)
  }
  c(names(days)[abs(period / days - 1) <= tolerance], NA_character_)[1L]
}

# number: times as doubles. Returns list(month, weekday, hour, minute), with
# January and Monday as 1.
civil_fields <- function(clock, number) {
  if (!is_dated(clock)) {
    return(list(month = floor(12 * number + 1e-6) %% 12 + 1))
  }
  seconds <- round(civil_seconds(clock, number, calendar_zone(clock)))
  day <- seconds %/% 86400
  list(
    month = month_of(day) %% 12 + 1, weekday = (day + 3) %% 7 + 1,
    hour = seconds %/% 3600 %% 24, minute = seconds %/% 60 %% 60
  )
}

# The hour of a day, the weekday of a week, or the month or quarter of a year.
calendar_label <- function(clock, kind, number) {
  at <- civil_fields(clock, number)
  switch(kind,
    day = sprintf("%02d:%02d", at$hour, at$minute),
    week = weekday_names[at$weekday],
    if (months_per_step(clock) %in% 3) {
      paste0("Q", (at$month + 2) %/% 3)
    } else {
      month.abb[at$month]
    }
  )
}

# The same, with the hour as well for a week of finer steps than days.
calendar_moment <- function(clock, kind, number) {
  label <- calendar_label(clock, kind, number)
  hourly <- clock$class == "POSIXct" && (clock$plain %||% clock)$step < 43200
  if (kind == "week" && hourly) {
    label <- paste(label, calendar_label(clock, "day", number))
  }
  label
}
