# What a clock says about seasons, and periods in words.

# The periods that `season = "auto"` means, increasing, in units of position.
clock_seasons <- function(clock) {
  if (!is.null(clock$frequency)) {
    return(frequency_seasons(clock$frequency, clock$periods))
  }
  months <- months_per_step(clock)
  periods <- if (!is.na(months)) {
    12 / months
  } else if (is_dated(clock)) {
    # Irregular dates say nothing about the time of day, however many there are.
    daily <- clock$class == "POSIXct" || clock$stepped
    if (!is.null(clock$skip)) daily <- !is.null(clock$skip$days)
    days <- c(if (daily) 1, 7, 365.25)
    1 / step_frequency(clock, 1 / (days * day_length(clock)))
  } else {
    numeric()
  }
  periods <- snap_whole(periods, 1e-9 * periods)
  periods[periods >= 2]
}

frequency_seasons <- function(frequency, periods) {
  week <- c(
    if (frequency %in% c(24, 48, 96, 144, 288)) 7 * frequency,
    if (frequency %in% c(365, 365.25)) 7
  )
  periods <- sort(unique(c(frequency, week, periods)))
  periods[periods > 1]
}

# NA unless the clock counts months.
months_per_step <- function(clock) {
  if (identical(clock$calendar$by, "month")) {
    clock$stride
  } else if (clock$unit %in% "years") {
    snap_whole(12 * clock$stride, 1e-9)
  } else {
    NA_real_
  }
}

# c(start, frequency) of a ts that starts at position 0 and has a value a step.
clock_frequency <- function(clock) {
  if (!is.null(clock$frequency)) {
    return(c(clock$origin, clock$frequency))
  }
  months <- months_per_step(clock)
  if (clock$stepped && months %in% c(1, 2, 3, 4, 6, 12)) {
    first <- clock$origin
    if (is.null(clock$calendar)) first <- round(12 * first)
    return(c(first %/% months * months / 12, 12 / months))
  }
  counted <- clock$class == "numeric" && clock$step == 1
  c(if (counted) clock$origin else 1, c(clock_seasons(clock), 1)[1L])
}

# period: doubles in user units. Returns one string for each.
format_period <- function(clock, period) {
  text <- trimws(formatC(period, digits = 4L, format = "fg"))
  extreme <- which(period < 1e-4 | period >= 1e9)
  text[extreme] <- sprintf("%.4g", period[extreme])
  if (!is.na(clock$unit)) {
    named <- which(is.finite(period) & period > 0)
    seconds <- period[named] * unit_seconds(clock$unit)
    text[named] <- duration_text(seconds, !is.na(months_per_step(clock)))
  }
  text
}

unit_seconds <- function(unit) {
  switch(unit,
    seconds = , secs = 1, mins = 60, hours = 3600, days = 86400,
    weeks = 7 * 86400, years = 365.25 * 86400
  )
}

# monthly: whether the data come in months, so that the reader thinks in them.
duration_text <- function(seconds, monthly) {
  year <- unit_seconds("years")
  size <- c(
    ns = 1e-9, us = 1e-6, ms = 1e-3, second = 1, minute = 60, hour = 3600,
    day = 86400, month = if (monthly) year / 12, year = year
  )
  # The largest unit of which there is at least one, after rounding.
  index <- pmax(findInterval(seconds, 0.9995 * size), 1L)
  # Tides and rotations of a little over a day are known by their hours.
  index[seconds > 1.0005 * 86400 & seconds < 1.995 * 86400] <- 6L
  amount <- seconds / size[index]
  amount <- ifelse(amount < 0.99, signif(amount, 3L), round(amount, 2L))
  plural <- ifelse(index > 3L & amount != 1, "s", "")
  sprintf("%.10g %s%s", amount, names(size)[index], plural)
}
