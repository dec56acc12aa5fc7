# The pieces (term-pieces.R) that the days of the week give a series. There are
# two kinds:
#   "counts"    a month or a quarter has more of some days than of others
#   "weekdays"  the weekly pattern of daily data changes at some time
# Their covariates follow all the others in what C reads, and users see none.

day_kind <- function(series) {
  clock <- series$clock
  plain <- clock$plain %||% clock
  # A ts that starts at 1 has no real years.
  dated <- is_dated(clock) ||
    clock$unit %in% "years" && abs(clock$origin - 2000) < 300
  if (!dated || !plain$stepped) {
    return(NULL)
  }
  if (months_per_step(plain) %in% 1:3) {
    "counts"
  } else if (abs(plain$step * unit_seconds(plain$unit) / 86400 - 1) < 1e-6) {
    "weekdays"
  }
}

# Nine columns at the positions t: two sums, and then each day from Thursday on.
# The sums of "counts" are the working days and the leap day, and all nine are
# the excess over a usual period. Those of "weekdays" are the weekend and the
# rest.
day_columns <- function(kind, clock, t) {
  if (is.null(kind)) {
    return(NULL)
  }
  days <- covered_days(clock, as.double(clock_time(clock, clamp(t, -1e5, 1e6))))
  before <- function(day) (outer(day, 1:7, `-`)) %/% 7
  count <- before(days$to) - before(days$from)
  weekend <- count[, 3L] + count[, 4L]
  if (kind == "weekdays") {
    return(cbind(weekend, 1 - weekend, count, deparse.level = 0L))
  }
  length <- days$to - days$from
  usual <- c(28.25, 59.25, 90.25)[round(length / 30)]
  has_february <- month_of(days$from) %% 12 <= 1 &
    month_of(days$to - 1) %% 12 >= 1
  cbind(
    2 / 7 * length - weekend, has_february * (length - usual),
    count - length / 7
  )
}
