days <- as.Date("2023-01-02") + 0:299

test_that("`h` steps through the weekdays that have rows", {
  for (open in list(1:5, 0:4, 1:6, c(1, 3, 5), c(0, 6))) {
    series <- expect_continues(days[weekday_of(days) %in% open], 10)
    expect_identical(series$t, seq_along(series$t) - 1)
    expect_equal(clock_seasons(series$clock)[1L], length(open))
  }
  expect_continues(days[weekday_of(days) %in% 1:5][1:16], 6)
})

test_that("missing holidays are gaps, and a stray Saturday opens no others", {
  working <- days[weekday_of(days) %in% 1:5]
  series <- expect_continues(working[-c(20, 75, 76, 140)], 10)
  expect_identical(max(series$t) + 1 - length(series$t), 4)
  expect_continues(sort(c(working, as.Date("2023-03-04"))), 10)
})

test_that("`h` steps through opening hours, across a change of clocks", {
  for (zone in c("UTC", "America/New_York", "Australia/Lord_Howe")) {
    x <- hourly("2024-01-08", 4800, zone, 1800)
    hour <- hour_of(x)
    weekday <- weekday_of(x) %in% 1:5
    lunch <- weekday & (hour >= 9 & hour < 11.5 | hour >= 13 & hour < 15)
    series <- expect_continues(x[lunch], 300)
    expect_identical(series$t, seq_along(series$t) - 1)
    expect_continues(x[lunch | weekday_of(x) == 6 & hour %in% 9:10], 100)
    expect_continues(x[hour >= 22 | hour < 5], 700)
    expect_continues(x[weekday & hour == 16], 40)
  }
})

test_that("hours that keep to UTC stay there", {
  x <- hourly("2024-02-12", 24 * 70, "Europe/Berlin")
  x <- x[(as.double(x) %/% 3600 %% 24) %in% 7:15]
  expect_null(expect_continues(x, 50)$clock$zone)
  # Before the change, the same rows could keep either clock.
  early <- as_series(wavy(200), x[1:200])
  early <- with_clock(early, chosen_clock(early, list(skip = TRUE)))
  expect_identical(early$t, 0:199 + 0)
  expect_equal(series_targets(early, h = 430)$x, x[201:630])
})

test_that("chance gaps and sparse dates make no timetable", {
  withr::local_seed(1)
  is_open <- function(x) !is.null(as_series(seq_along(x), x)$clock$open)
  expect_lte(sum(replicate(50, is_open(sample(days[1:80], 60)))), 1L)
  expect_false(is_open(days[1L] + 7 * (0:60) + sample(0:4, 61, TRUE)))
  long <- days[1L] + 0:2000
  long <- long[weekday_of(long) %in% 1:5]
  expect_false(is_open(long[!duplicated(format(long, "%Y%m"), TRUE)]))
})

office <- hourly("2024-01-08", 24 * 70)
office <- office[weekday_of(office) %in% 1:5 & hour_of(office) %in% 9:16]

test_that("closed times stay on the axis only for a cycle that runs on", {
  withr::local_seed(1)
  skips <- function(y, ...) !is.null(kept_series(y, office, ...)$clock$skip)
  expect_false(skips(cospi(as.double(office) / 22357) + rnorm(400, 0, 0.1)))
  expect_true(all(replicate(10, skips(cumsum(rnorm(400))))))
  expect_false(skips(rnorm(400), clock = "elapsed"))
})

test_that("frequencies on open slots convert to real ones and back", {
  clock <- kept_series(wavy(400), office)$clock
  periods <- 3600 * c(168, 84, 24, 12)
  expect_equal(1 / step_frequency(clock, 1 / periods), c(40, 20, 8, 4))
  expect_equal(1 / real_frequency(clock, 1 / c(40, 20, 8, 4)), periods)
})

test_that("every result follows the open slots", {
  truth <- 50 + 10 * sinpi((hour_of(office) - 9) / 8) + 2 * weekday_of(office)
  y <- truth[1:160] + withr::with_seed(1, rnorm(160, 0, 0.5))
  fit <- calendar_fit(replace(y, 100, NA), office[1:160])
  expect_identical(fit$engine$name, "toeplitz")
  p <- predict(fit, h = 40)
  expect_equal(p$x, office[161:200])
  expect_lt(mean(abs(p$median - truth[161:200])), 0.5)
  expect_equal(predict(fit, office[161:200])$median, p$median)
  expect_equal(c(forecast(fit, h = 40)$mean), p$median)
  paths <- simulate(fit, 100, seed = 1, h = 40)
  expect_lt(max(abs(rowMeans(paths) - p$mean) / p$sd), 0.5)
  expect_lt(abs(lkp_impute(fit)[100] - truth[100]), 1)
  expect_lt(min(abs(lkp_peaks(fit)$period / 86400 - 1)), 0.01)
  expect_output(print(fit), "open Mon Tue Wed Thu Fri, 40 times a week")
  longer <- quiet_update(fit, y = c(y, 50), x = office[1:161], iter = 20)
  expect_equal(predict(longer, h = 1)$x, office[162])
})
