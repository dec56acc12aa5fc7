quick_backtest <- function(..., iter = 30, chains = 1) {
  suppressWarnings(
    lkp_backtest(..., iter = iter, chains = chains, seed = 1),
    classes = "lkp_batch_warning"
  )
}

sales <- withr::with_seed(1, {
  rows <- data.frame(day = as.Date("2024-01-01") + 0:83, price = rnorm(84))
  replace(
    rows, "sales", 50 + 8 * sinpi(2 * (0:83) / 7) - 3 * rows$price + rnorm(84)
  )
})

test_that("a backtest has its dates, its baseline and its scores", {
  withr::local_pdf(NULL)
  test <- quick_backtest(
    sales ~ day + price, sales, h = 9, origins = 3, step = 5
  )
  expect_named(test, c(
    "origin", "x", "horizon", "actual", "median", "lower", "upper", "baseline"
  ))
  expect_identical(unique(test$origin), sales$day[c(65, 70, 75)])
  expect_identical(test$x, test$origin + test$horizon)
  row <- match(test$x, sales$day)
  expect_identical(test$actual, sales$sales[row])
  expect_identical(
    test$baseline, sales$sales[row - 7 * ceiling(test$horizon / 7)]
  )
  scores <- summary(test)
  expect_equal(
    scores$mae, c(tapply(abs(test$actual - test$median), test$horizon, mean)),
    ignore_attr = TRUE
  )
  expect_lt(mean(scores$mase), 0.5)
  sd <- (test$upper - test$lower) / 3.92
  z <- (test$actual - test$median) / sd
  crps <- sd * (z * (2 * pnorm(z) - 1) + 2 * dnorm(z) - 1 / sqrt(pi))
  expect_equal(mean(scores$crps), mean(crps), tolerance = 0.06)
  expect_identical(summary(test[test$horizon > 7, ])$crps, scores$crps[8:9])
  expect_silent(plot(test))
})

test_that("nothing after an origin reaches its forecast", {
  spoiled <- sales
  spoiled$sales[71:84] <- c(0, -999, rep(1e6, 12))
  spoiled$price[78:84] <- 1e3
  tests <- lapply(list(sales, spoiled), function(rows) {
    quick_backtest(
      sales ~ day + scale(price), data = rows, h = 7,
      origins = rows$day[c(60L, 70L, 77L)], refit = FALSE
    )
  })
  expect_false(sales$day[70L] %in% attr(tests[[2L]], "refits"))
  columns <- c("median", "lower", "upper", "baseline")
  expect_identical(
    as.matrix(tests[[1L]][1:14, columns]), as.matrix(tests[[2L]][1:14, columns])
  )
})

test_that("a fit serves later origins until the series has grown enough", {
  days <- sales$day[c(60L, 61L, 62L, 77L)]
  run <- function(...) {
    quick_backtest(sales ~ day + price, sales, h = 7, origins = days, ...)
  }
  tests <- list(run(), run(refit = TRUE), run(refit = FALSE))
  expect_identical(
    lapply(tests, attr, "refits"), list(days[-2L], days, days[1L])
  )
  expect_identical(tests[[1L]]$median[-(8:14)], tests[[2L]]$median[-(8:14)])
  width <- tests[[2L]]$upper - tests[[2L]]$lower
  expect_lt(mean(abs(tests[[3L]]$median - tests[[2L]]$median) / width), 0.15)
  twice <- quick_backtest(sales$sales, h = 2, origins = c(80, 80.5))
  expect_identical(twice$horizon, 1:2)
  expect_error(run(refit = 2), "`refit` must be TRUE, FALSE or")
  skip_if_not_installed("future")
  before <- future::plan("multisession", workers = 2L)
  withr::defer(future::plan(before))
  expect_identical(run(), tests[[1L]])
})

test_that("an origin is fitted afresh where an append will not do", {
  rows <- replace(sales, "till", rep(c("a", "b"), 42L))
  rows$till[65L] <- "c"
  days <- rows$day[c(40L, 50L, 61L, 70L)]
  test <- quick_backtest(
    sales ~ day + price + till, rows, h = 2, origins = days, refit = FALSE
  )
  # By the third the series has grown by half, and the fourth has a new till.
  expect_identical(attr(test, "refits"), days[-2L])
  expect_identical(unique(test$origin), days)
})

test_that("an offset is part of the actual values, and of appended ones", {
  rows <- replace(sales, "extra", 100 * (1:84 %% 5))
  rows$sales <- rows$sales + rows$extra
  test <- quick_backtest(
    sales ~ day + price + offset(extra), rows, h = 7, origins = 2, refit = FALSE
  )
  expect_length(attr(test, "refits"), 1L)
  expect_identical(test$actual, rows$sales[71:84])
  expect_lt(mean(abs(test$actual - test$median)), 3)
})

test_that("a fold that fails is reported, and the rest go on", {
  expect_warning(
    test <- lkp_backtest(
      ts(wavy(30), frequency = 4), h = 2, origins = 3, step = 13, seed = 1
    ),
    "1 of 3 folds failed"
  )
  expect_identical(unique(test$origin), c(4.5, 7.75))
  expect_identical(attr(test, "failures")$origin, 1.25)
  gappy <- quick_backtest(replace(wavy(40), 37:38, NA), h = 2, origins = 3)
  expect_identical(unique(gappy$origin), c(34, 38))
  expect_match(attr(gappy, "failures")$error, "no values in the `h` steps")
  expect_error(lkp_backtest(wavy(), origins = 2), "`h` is missing")
  expect_error(lkp_backtest(wavy(), h = 2, key = "a"), "needs a formula")
  expect_error(lkp_backtest(wavy(), h = 30), "no values before it")
})

test_that("vectors with times, covariates and exposures are cut to each fold", {
  withr::local_seed(1)
  x <- sort(runif(40, 0, 50))
  test <- quick_backtest(
    wavy(x = x) + 1:40 %% 2, x, xreg = 1:40 %% 2, se = rep(0.1, 40), h = 3,
    origins = 2, refit = FALSE
  )
  expect_length(attr(test, "refits"), 1L)
  expect_equal(test$x, x[35:40])
  expect_lt(mean(abs(test$actual - test$median)), 1)
  hours <- rep(c(1, 20), 20)
  test <- quick_backtest(
    rpois(40, hours), exposure = hours, h = 2, origins = 2, refit = FALSE
  )
  expect_length(attr(test, "refits"), 1L)
  expect_true(all(test$median[c(1L, 3L)] < 4, test$median[c(2L, 4L)] > 12))
})
