clock_at <- function(x) as_series(sin(seq_along(x)), x)

expect_steps <- function(x, slack, rows = seq_len(length(x) - 12L)) {
  series <- clock_at(x[rows])
  testthat::expect_true(series$clock$regular)
  testthat::expect_identical(series$t, rows - 1)
  ahead <- series_targets(series, h = 12)$x
  error <- as.double(ahead) - as.double(tail(x, 12))
  testthat::expect_lte(max(abs(error)), slack)
}

test_that("months stamped near their middle or on a working day are regular", {
  first <- seq(as.POSIXct("2001-01-01", tz = "UTC"), by = "month", len = 61)
  middle <- first[-61] + diff(as.double(first)) / 2
  expect_steps(middle, 0)
  expect_steps(middle, 0, c(1:20, 25:48))
  expect_steps(as.Date(middle), 0)
  expect_steps(2001 + as.double(middle - first[1], "days") / 365.25, 0.01)
  last <- as.Date(first[-1]) - 1
  expect_steps(last - c(2, 0, 0, 0, 0, 0, 1)[weekday_of(last) + 1], 2)
  expect_equal(clock_seasons(clock_at(middle)$clock), 12)
})

test_that("a logger that is a few seconds late is regular", {
  withr::local_seed(1)
  for (step in c(30, 60, 1200, 86400)) {
    x <- hourly("2024-03-01", 200, by = step) + sample(0:4, 200, TRUE)
    expect_steps(x, 5)
    expect_steps(x, 5, c(1:60, 120:188))
  }
  late <- hourly("2024-03-01", 200) + runif(200, 0, 900)
  expect_false(clock_at(late)$clock$stepped)
})

test_that("the calendars of climate models are named", {
  x <- 20010000 + 100 * rep(1:12, each = 30) + 1:30
  expect_message(clock_at(x), "20010229.*360-day")
  expect_message(clock_at(100 * x + 12), "360-day")
  day <- as.double(format(as.Date("2003-12-01") + 0:199, "%Y%m%d"))
  expect_message(series <- clock_at(day[day != 20040229]), "no-leap")
  expect_true(series$clock$regular)
  expect_error(clock_at(sprintf("2001-02-%02d", 1:30)), "360-day")
  expect_silent(clock_at(day))
  expect_silent(clock_at(1.7e9 + 1:50))
})
