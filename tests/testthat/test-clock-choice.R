berlin <- function(start, n = 504) hourly(start, n, "Europe/Berlin")

shapes <- list(
  load = function(x) {
    50 + 40 * exp(-(hour_of(x) - 8)^2 / 2) + 60 * exp(-(hour_of(x) - 18)^2 / 3)
  },
  tide = function(x) {
    50 * cospi(as.double(x) / 22357.08) + 20 * cospi(as.double(x) / 21600)
  },
  sun = function(x) 100 * pmax(cospi(as.double(x) / 43200 - 11 / 12), 0)
)

noisy <- function(y) y + withr::with_seed(1, stats::rnorm(length(y), 0, 2))

test_that("a change of clocks in the data settles the clock", {
  # The change comes late, in the middle and early, in spring and in autumn.
  for (start in c("2024-03-13", "2024-03-20", "2024-03-29", "2024-10-15")) {
    x <- berlin(start)
    for (name in names(shapes)) {
      clock <- kept_series(noisy(shapes[[name]](x)), x)$clock
      expect_identical(clock$reason, "data")
      expect_identical(!is.null(clock$zone), name == "load")
    }
  }
})

test_that("a timer's sharp pulse does not outvote the day's shape", {
  x <- hourly("2024-03-10", 48 * 42, "Europe/Berlin", 1800)
  slow <- withr::with_seed(1, stats::arima.sim(list(ar = 0.95), length(x)))
  y <- 50 * cospi((hour_of(x) - 14) / 12) + 15 * (as.double(x) %% 86400 == 0)
  expect_identical(kept_series(y + c(slow), x)$clock$zone, "Europe/Berlin")
})

test_that("a guess has a message, and a given clock has none", {
  x <- berlin("2024-03-10")
  read <- function(name, clock = "auto", time = x) {
    series <- as_series(noisy(shapes[[name]](x)), time)
    calendar_series(series, list(clock = clock))
  }
  expect_message(read("load"), "follow the wall clock; `clock = \"elapsed\"`")
  expect_message(read("tide"), "follow elapsed time", class = "lkp_message")
  expect_message(read("sun"), "follow elapsed time")
  expect_null(expect_silent(read("load", "elapsed"))$clock$zone)
  expect_type(expect_silent(read("tide", "wall"))$clock$zone, "character")
  expect_silent(read("load", time = .POSIXct(x, "UTC")))
  text <- format(x + 7 * 86400, "%Y-%m-%dT%H:%M:%S%z")
  expect_message(read("load", time = text), "name no zone")
  expect_error(lkp_fit(wavy(), clock = "wall"), "needs dates or date-times")
  expect_error(lkp_fit(wavy(), clock = "solar"), "`clock` must be")
})

test_that("a forecast keeps the peaks' hours across a change", {
  x <- berlin("2024-03-20", 312)
  fit <- calendar_fit(noisy(shapes$load(x))[1:264], x[1:264])
  p <- predict(fit, h = 48)
  expect_equal(p$x, x[265:312])
  expect_lt(sqrt(mean((p$median - shapes$load(p$x))^2)), 3)
  expect_output(print(fit), "wall, Europe/Berlin \\(a guess\\)")
})

test_that("the doubled hour loses no row", {
  x <- berlin("2024-10-20", 240)
  y <- noisy(shapes$load(x))
  twice <- which(hour_of(x) == 2 & format(x, "%d") == "27")
  expect_length(twice, 2L)
  fit <- calendar_fit(y, x, clock = "wall", iter = 100)
  expect_identical(fit$engine$name, "toeplitz")
  expect_identical(nobs(fit), 240L)
  expect_identical(lkp_impute(fit), y)
  expect_equal(predict(fit)$x, x)
  expect_equal(fitted(fit) + residuals(fit), y)
  expect_false(anyNA(residuals(fit, "one_step")))
  expect_equal(c(forecast(fit, h = 1)$x), y)
  expect_equal(fit$series$y[twice[1L]], mean(y[twice]))
  expect_identical(plain_series(fit$series), as_series(y, x))
  with_errors <- calendar_fit(y, x, se = 1, clock = "wall", iter = 4)
  expect_length(with_errors$series$y, 240L)
  expect_continues(x, 100, clock = "wall")
})

test_that("the machine's zone plays no part", {
  months <- as.double(seq(as.Date("2020-01-01"), by = "month", length.out = 30))
  times <- list(
    berlin("2024-03-20"), .POSIXct(as.double(berlin("2024-03-20")), ""),
    .POSIXct(86400 * months, ""), .POSIXct(86400 * (19723 + 0:59), "")
  )
  for (x in times) {
    y <- wavy(length(x))
    targets <- lapply(c("UTC", "America/Los_Angeles"), function(zone) {
      withr::local_timezone(zone)
      series <- kept_series(y, x, holidays = "2024-04-01")
      suppressWarnings(series_targets(series, h = 100))
    })
    expect_identical(targets[[1L]], targets[[2L]])
  }
})
