# What each row of a series holds, and which times it stands for.

series_is_sound <- function(series) series$shell$kind == "wave"

is_constant <- function(series) all(series$y == series$y[1L])

# The series with an entry for each present row.
every_row <- function(series) {
  if (!is.null(series$doubled)) {
    fields <- c("y", "t", "row", "xreg")
    series[fields] <- series$doubled[fields]
    series$doubled <- NULL
  }
  series
}

# The exposure or the trials of each entry; 1 where there are none.
row_sizes <- function(series) {
  series$size$values[series$row] %||% rep(1, length(series$y))
}

# Whether the series' `y` holds the values less an offset: see read-offset.R.
is_less_offset <- function(series) identical(series$offset$scale, "values")

# The value of each entry, as it was given.
given_values <- function(series) {
  if (is_less_offset(series)) series$offset$y[series$row] else series$y
}

# The value of each input row as it was given; NA for a gap.
row_values <- function(series) {
  series <- every_row(series)
  values <- rep(NA_real_, length(series$position))
  values[series$row] <- given_values(series)
  replace(values, series$unused$row, series$unused$y %||% numeric())
}

# The input rows that a prediction at the input's own times covers.
predictable_rows <- function(series) {
  which(!is.na(replace(series$position, series$unused$row, NA)))
}

# The time of each input row, as doubles.
row_numbers <- function(series) {
  series$time %||% as.double(clock_time(series$clock, series$position))
}

# The time of each present value, in the input's class.
observed_times <- function(series) {
  if (is.null(series$time)) {
    clock_time(series$clock, series$t)
  } else {
    number_time(series$clock, series$time[series$row])
  }
}

# The length of a step in days, where a value stands for all of them.
step_days <- function(clock) {
  plain <- clock$plain %||% clock
  if (length(plain$open$slots) == 1L) {
    return(7)
  }
  if (!plain$stepped || !is.null(plain$open)) {
    return(1)
  }
  plain$step * unit_seconds(plain$unit) / 86400
}

# The days that each time stands for: list(from, to), with `to` just past them.
# A time starts its step unless the clock says that it ends it, but any day of a
# month names that month.
covered_days <- function(clock, number) {
  plain <- clock$plain %||% clock
  day <- if (is_dated(plain)) {
    floor(civil_seconds(plain, number, calendar_zone(plain)) / 86400 + 1e-9)
  } else {
    month_start(floor(12 * number + 1e-6))
  }
  months <- months_per_step(plain)
  if (plain$stepped && months %in% 1:12) {
    month <- month_of(day)
    if (12 %% months == 0) month <- month %/% months * months
    return(list(from = month_start(month), to = month_start(month + months)))
  }
  days <- max(round(step_days(plain)), 1)
  if (identical(plain$dated_by$day, "last")) day <- day - days + 1
  list(from = day, to = day + days)
}

# Whether a series is open at each of the times `number`.
is_open_at <- function(series, number) {
  clock <- series$clock
  open <- rep(TRUE, length(number))
  if (!is.null(clock$open)) {
    seconds <- round(civil_seconds(clock, number, clock$open$zone))
    open <- seconds %% week_seconds %in% clock$open$slots
  }
  shut <- series$effects$shut
  if (length(shut)) open <- open & !covered_days(clock, number)$from %in% shut
  open
}
