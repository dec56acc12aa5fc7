series_at <- function(x) as_series(sin(seq_along(x)), x)
ahead <- function(x, h) series_targets(series_at(x), h = h)$x
from <- function(start, by, n) seq(start, by = by, length.out = n)

test_that("rounded times are regular", {
  k <- c(0:199, 230:399)
  for (rate in c(12, 21, 52.18, 365)) {
    x <- 2001 + k / rate
    cut <- list(x, round(x, 4), round(x, 3), signif(x, 7), signif(k / rate, 5))
    for (times in cut) {
      s <- series_at(times)
      expect_true(s$clock$regular)
      expect_identical(s$t, as.double(k))
      expect_equal(s$clock$step, 1 / rate, tolerance = 1e-3)
    }
    expect_identical(as_series(ts(sin(k), frequency = rate))$t, 0:369 + 0)
  }
  expect_equal(ahead(round(1949 + 0:23 / 12, 2), 2), 1951 + 0:1 / 12)
})

test_that("a grid need not show its step, but must not be mostly gaps", {
  k <- cumsum(c(0, rep(c(2, 2, 3), 6)))
  expect_identical(series_at(k)$t, k)
  expect_identical(series_at(2450000 + k / 24)$t, k)
  expect_false(series_at(c(1:10, 1000))$clock$stepped)
})

test_that("jitter and clusters are irregular in any unit", {
  nightly <- 0:59 + round(0.05 * sin((1:60)^2), 5)
  clusters <- rep(100 * 0:5, each = 5) + 0.01 * 0:4
  for (x in list(nightly, clusters)) {
    s <- series_at(x)
    expect_false(s$clock$stepped)
    expect_identical(range(s$t), c(0, length(x) - 1))
    expect_equal(clock_time(s$clock, s$t), x, tolerance = 1e-7)
    expect_identical(series_at(1e9 + 86400 * x)$t, s$t)
    expect_identical(series_at(2450000.5 + x)$t, s$t)
  }
})

test_that("repeated and nearly repeated times are replicates", {
  for (apart in c(0, 1e-9)) {
    s <- series_at(c(1:10, 1:10 + apart))
    expect_identical(s$t, rep(0:9 + 0, each = 2))
    expect_false(s$clock$regular)
    expect_equal(series_targets(s, h = 1)$x, 11)
  }
})

test_that("steps continue the calendar", {
  ends <- from(as.Date("2002-06-01"), "month", 13) - 1
  expect_identical(ahead(ends[1:9], 4), ends[10:13])
  for (by in c("month", "quarter", "year", "week", "2 days")) {
    for (start in c("1999-11-01", "1896-02-15")) {
      x <- from(as.Date(start), by, 14)
      expect_equal(ahead(x[c(1:5, 7:11)], 3), x[12:14])
    }
  }
  thirtieth <- pmin(from(as.Date("2003-02-01"), "month", 15) - 1,
                    from(as.Date("2003-01-01"), "month", 15) + 29)
  expect_identical(format(ahead(thirtieth[1:13], 2)), format(thirtieth[14:15]))
  weekdays <- as.Date("2024-01-01") + c(0:4, 7:11)
  expect_identical(series_at(weekdays)$t, c(0:4, 7:11) + 0)
  expect_identical(series_at(ends)$clock$step, 365.25 / 12)
})

test_that("days are local and hours are elapsed", {
  start <- as.POSIXct("2021-03-05 09:00", tz = "America/Halifax")
  for (by in c("DSTday", "7 DSTdays", "month", "day", "hour")) {
    x <- from(start, by, 300)
    expect_identical(series_at(x)$t, 0:299 + 0)
    expect_equal(ahead(x[1:12], 288), x[13:300])
  }
  expect_identical(unique(format(ahead(start + 86400 * 0:7, 9), "%H")), "09")
  clock <- series_at(from(start, "DSTday", 20))$clock
  position <- seq(-3, 300, by = 0.37)
  expect_equal(clock_position(clock, clock_time(clock, position)), position)
  expect_identical(clock_position(clock, "2021-03-20 09:00"), 15)
  expect_identical(clock_position(clock, "2021-03-20T12:00Z"), 15)
})

test_that("compatible classes are converted and others refused", {
  clock <- series_at(from(as.Date("2003-01-01"), "month", 12))$clock
  text <- c("2003-02-15", "2002-12")
  expect_identical(clock_position(clock, text), c(1.5, -1))
  expect_identical(clock_time(clock, 1.5), as.Date("2003-02-15"))
  tokyo <- as.POSIXct("2003-03-01", tz = "Asia/Tokyo")
  expect_identical(clock_position(clock, tokyo), 2)
  expect_error(clock_position(clock, 3), "numeric times.*Date")
  expect_error(clock_position(clock, c(tokyo, NA)), "`newdata`.*row 2 is NA")
  clock <- series_at(as.difftime(1:9, units = "hours"))$clock
  expect_identical(clock_position(clock, as.difftime(90, units = "mins")), 0.5)
  expect_identical(clock_time(clock, 9), as.difftime(10, units = "hours"))
  clock <- as_series(AirPassengers)$clock
  expect_identical(clock_position(clock, 1961 + 1 / 12), 145)
  expect_identical(clock_position(clock, as.Date("1961-02-01")), 145)
})

test_that("yearmon and yearqtr count in years", {
  skip_if_not_installed("zoo")
  months <- zoo::as.yearmon(2003 + 2:15 / 12)
  expect_equal(ahead(months[1:12], 2), months[13:14])
  expect_identical(clock_seasons(series_at(months)$clock), 12)
  clock <- series_at(zoo::as.yearqtr(2003 + 1:9 / 4))$clock
  expect_identical(clock_frequency(clock), c(2003.25, 4))
  expect_identical(clock_position(clock, "2004 Q1"), 3)
})

test_that("seasons come from the frequency or the calendar", {
  of_ts <- function(f) clock_seasons(as_series(ts(1:9, frequency = f))$clock)
  expect_identical(
    lapply(c(1, 12, 24, 365), of_ts), list(numeric(), 12, c(24, 168), c(7, 365))
  )
  multi <- structure(
    ts(1:9, frequency = 50),
    msts = c(5, 50), class = c("msts", "ts")
  )
  expect_identical(clock_seasons(as_series(multi)$clock), c(5, 50))
  clock <- function(by) {
    series_at(from(as.POSIXct("2003-05-01", tz = "UTC"), by, 9))$clock
  }
  expect_identical(clock_seasons(clock("hour")), c(24, 168, 8766))
  expect_identical(clock_seasons(clock("day")), c(7, 365.25))
  expect_equal(clock_seasons(clock("week")), 365.25 / 7)
  expect_identical(clock_seasons(clock("year")), numeric())
  expect_equal(clock_frequency(clock("month")), c(2003 + 4 / 12, 12))
  expect_identical(clock_frequency(clock("3 months")), c(2003.25, 4))
  expect_identical(clock_frequency(clock("hour")), c(1, 24))
  late <- as_series(ts(c(NA, 1:9), start = 2000, frequency = 4))
  expect_identical(clock_frequency(late$clock), c(2000.25, 4))
})

test_that("periods read naturally", {
  seconds <- c(1 / 440, 90, 44714, 86400, 92950, 1209600, 365.25 * 86400, Inf)
  expect_identical(
    format_period(series_at(.POSIXct(1:9))$clock, seconds),
    c(
      "2.27 ms", "1.5 minutes", "12.42 hours", "1 day", "25.82 hours",
      "14 days", "1 year", "Inf"
    )
  )
  expect_identical(
    format_period(as_series(AirPassengers)$clock, c(0.5, 1, 11.2)),
    c("6 months", "1 year", "11.2 years")
  )
  bare <- series_at(1:9)$clock
  expect_identical(format_period(bare, c(12, pi, Inf)), c("12", "3.142", "Inf"))
  expect_identical(format_period(bare, numeric()), character())
})
