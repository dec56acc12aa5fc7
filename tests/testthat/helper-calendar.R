hourly <- function(start, n, tz = "UTC", by = 3600) {
  as.POSIXct(start, tz = tz) + by * (seq_len(n) - 1)
}

weekday_of <- function(x) as.POSIXlt(x)$wday

hour_of <- function(x) as.POSIXlt(x)$hour + as.POSIXlt(x)$min / 60

# The series that lkp_fit() would model, without running a chain.
kept_series <- function(y, x, ..., season = "auto") {
  suppressMessages(calendar_series(as_series(y, x), list(season = season, ...)))
}

# Whether `h` steps from the rest of the times x to their last h.
expect_continues <- function(x, h, ...) {
  past <- utils::head(x, -h)
  noise <- withr::with_seed(1, stats::rnorm(length(past)))
  series <- kept_series(100 + 10 * weekday_of(past) + noise, past, ...)
  expect_equal(series_targets(series, h = h)$x, utils::tail(x, h))
  invisible(series)
}

calendar_fit <- function(...) suppressMessages(quick_fit(...))

clock_position <- function(clock, x) {
  number_position(clock, clock_number(clock, x, "newdata"))
}
