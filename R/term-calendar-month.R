# Effects of the first and last days of the month, found without being told.

# Daily or finer data, over at least three turns of the month.
has_month_days <- function(series) {
  clock <- series$clock
  is_dated(clock) && (clock$stepped || !is.null(clock$open)) &&
    step_days(clock) <= 1 && length(series$y) >= 60L &&
    max(series$t) * clock$step >= 85 * day_length(clock)
}

# The open weekdays, or else Monday to Friday. Thursday is 0.
working_days <- function(clock) {
  open <- open_days(clock$open)
  if (length(open) %in% 1:6) open else c(0, 1, 4, 5, 6)
}

# Indicators of the days that may matter: the first and last five, the 15th, and
# the first and last three working days.
month_columns <- function(day, effects) {
  month <- month_of(day)
  first <- month_start(month)
  last <- month_start(month + 1) - 1
  week <- cumsum(0:6 %in% effects$working)
  worked <- function(day) {
    day %/% 7 * week[7L] + week[day %% 7 + 1] - findInterval(day, shut)
  }
  shut <- as.double(effects$shut[effects$shut %% 7 %in% effects$working])
  working <- worked(day) > worked(day - 1)
  columns <- cbind(
    outer(day - first + 1, c(1:5, 15), `==`), outer(last - day, 0:4, `==`),
    outer(worked(day) - worked(first - 1), 1:3, `==`) & working,
    outer(worked(last) - worked(day), 0:2, `==`) & working
  )
  colnames(columns) <- paste("month", c(
    paste("day", c(1:5, 15)), "last day", paste("last day", -1:-4),
    paste("working day", 1:3), "last working day",
    paste("last working day", -1:-2)
  ))
  columns + 0
}

# The names of the month_columns() that matter. day: that of each value; known:
# the holidays' columns.
choose_month_days <- function(series, day, known, effects) {
  days <- sort(unique(day))
  room <- limits$covariates - length(colnames(series$xreg)) - ncol(known)
  select_columns(
    pilot_days(series, day), daily_means(known, day),
    month_columns(days, effects), days, min(room, 10L)
  )
}
