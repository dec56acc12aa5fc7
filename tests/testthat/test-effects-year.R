weeks <- as.Date("2018-01-01") + 7 * (0:207)

jumps_in <- function(y, x) {
  grep("jump", kept_series(y, x)$effects$names, value = TRUE)
}

test_that("a peak that ends on one date is forecast at its height", {
  day <- as.POSIXlt(weeks)$yday
  truth <- 100 * (1 + 3 * exp((day - 355) / 14) * (day <= 355))
  y <- truth * exp(withr::with_seed(1, stats::rnorm(208, 0, 0.05)))
  fit <- calendar_fit(y[1:156], weeks[1:156])
  expect_output(print(fit), "yearly jump on 22 Dec")
  expect_lt(coef(fit)[["yearly jump on 22 Dec"]], 0)
  error <- function(guess) sqrt(mean((guess - truth[157:208])^2))
  expect_lt(error(predict(fit, h = 52)$median), error(y[105:156]))
  expect_true("yearly jumps" %in% lkp_decompose(fit, by = "cycle")$component)
})

test_that("a season's first and last days are found, in leap years too", {
  days <- as.Date("2018-01-01") + 0:1100
  date <- format(days, "%m%d")
  noise <- withr::with_seed(1, stats::rnorm(length(days)))
  expect_identical(
    jumps_in(50 + 15 * (date >= "0620" & date < "0910") + noise, days),
    c("yearly jump on 20 Jun", "yearly jump on 10 Sep")
  )
  expect_length(jumps_in(50 - 20 * (date == "0704") + noise, days), 0L)
  expect_length(jumps_in(50 + 20 * (days > "2019-05-09") + noise, days), 0L)
})

test_that("smooth seasons and noise have no jumps", {
  withr::local_seed(1)
  bump <- 1 + 4 * exp(-(as.POSIXlt(weeks)$yday - 200)^2 / 400)
  for (i in 1:3) {
    expect_length(jumps_in(bump * exp(rnorm(208, 0, 0.08)), weeks), 0L)
    expect_length(jumps_in(bump + rnorm(208, 0, 1e-3), weeks), 0L)
    expect_length(jumps_in(cumsum(stats::rt(208, 3)), weeks), 0L)
  }
})
