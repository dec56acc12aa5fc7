shop <- withr::with_seed(1, {
  price <- stats::runif(40, 4, 6)
  data.frame(
    date = as.Date("2024-01-01") + 0:39, price = price,
    day = rep(c("a", "b"), 20), error = 0.5,
    sales = 100 - 8 * price + stats::rnorm(40, sd = 0.3)
  )
})
tomorrow <- data.frame(date = as.Date("2024-02-10"), price = 5, day = "a")

read_series <- function(y, data = NULL, xreg = NULL, exposure = NULL,
                        trials = NULL) {
  find_input(y, NULL, data, row_arguments(), parent.frame())$series
}

test_that("the first term is the time, and the rest are covariates", {
  same <- function(formula, xreg) {
    expect_identical(
      read_series(formula, shop), read_series(sales ~ date, shop, xreg)
    )
  }
  same(sales ~ date + price, ~price)
  same(sales ~ date + price * day + I(price^2), ~ price * day + I(price^2))
  same(sales ~ date + price + day - 1, ~ price + day - 1)
  shift <- 7
  shifted <- read_series(sales ~ date + shift + price, shop)
  expect_identical(series_targets(shifted)$x, shop$date + 7)
  expect_identical(colnames(shifted$xreg), "price")
  loose <- with(shop, read_series(sales ~ date + price))
  expect_identical(loose$xreg, cbind(price = shop$price))
  expect_error(read_series(sales ~ date + price, shop, ~day), "not in both")
  expect_error(read_series(sales ~ date + cost, shop), "`cost`, which is not")
  expect_error(read_series(sales ~ date * price, shop), "one term for the time")
  expect_error(lkp_sm(sales ~ date + price, shop), "without covariates")
})

test_that("a formula with covariates predicts and updates", {
  fit <- quick_fit(sales ~ date + price, data = shop[1:30, ])
  expect_equal(predict(fit, tomorrow)$median, 60, tolerance = 0.02)
  longer <- quiet_update(fit, data = shop, iter = 20)
  expect_identical(longer$series$xreg[, "price"], shop$price)
  dropped <- quiet_update(fit, sales ~ date, data = shop, iter = 20)
  expect_null(dropped$series$design)
  expect_error(update(fit, shop$sales), "had `xreg`")
})

test_that("local functions are saved with the fit, as plain data", {
  make <- function() {
    ballast <- numeric(1e5)
    rate <- 2
    times <- function(x, k) if (k > 1) x + times(x, k - 1) else x
    double <- function(x) times(x, rate)
    curve <- stats::approxfun(c(0, 10), c(0, 1))
    days <- function(date) as.numeric(date) - 19000
    bs <- splines::bs
    quick_fit(
      sales ~ days(date) + double(price) + curve(price^2 / 4) +
        bs(price, 2, degree = 1)[, 1],
      data = shop[1:30, ], iter = 20
    )
  }
  fit <- make()
  bytes <- serialize(fit, NULL, refhook = function(x) stop("not plain"))
  expect_lt(length(bytes), 1e5)
  targets <- series_targets(unserialize(bytes)$series, shop[1:30, ])
  expect_equal(targets$xreg, fit$series$xreg)
  expect_equal(unname(targets$xreg[, 1L]), 2 * shop$price[1:30])
  longer <- quiet_update(fit, data = shop, iter = 20)
  expect_equal(unname(longer$series$xreg[, 1L]), 2 * shop$price)
})

test_that("a workspace function is used if it is there, and its copy if not", {
  withr::defer(suppressWarnings(rm("lkp_test_f", envir = globalenv())))
  define <- function(f) assign("lkp_test_f", eval(f, globalenv()), globalenv())
  define(quote(function(x) 2 * x))
  series <- read_series(sales ~ date + lkp_test_f(price), shop)
  define(quote(function(x) 3 * x))
  expect_equal(c(series_targets(series, tomorrow)$xreg), 15)
  rm("lkp_test_f", envir = globalenv())
  expect_equal(c(series_targets(series, tomorrow)$xreg), 10)
})

test_that("exposure and trials are found in the data and in new data", {
  d <- data.frame(t = 6:1, won = c(0, 1, NA, 3, 2, 1), lost = 1:6, area = 1:6)
  paired <- read_series(cbind(won, lost) ~ t + area, d)
  expect_identical(paired$y, c(1, 2, 3, 1, 0))
  expect_identical(paired$size$kind, "trials")
  expect_identical(paired$size$values, d$won + d$lost)
  expect_identical(target_size(paired, d[1:2, ], NULL, 2L), c(1, 3))
  expect_identical(target_size(paired, data.frame(trials = 9), NULL, 1L), 9)
  per <- 10
  exposed <- read_series(won ~ t, d, exposure = area / per)
  expect_identical(exposed$size$values, d$area / 10)
  expect_identical(target_size(exposed, data.frame(area = 5), NULL, 1L), 0.5)
  expect_identical(target_size(exposed, NULL, 2, 2L), c(2, 2))
  expect_error(target_size(exposed, NULL, NULL, 1L), "needs `exposure`")
  fixed <- read_series(d$won, trials = 5)
  expect_identical(target_size(fixed, NULL, NULL, 2L), c(5, 5))
  expect_null(read_series(won ~ t, d)$size)
  expect_error(read_series(won ~ t, d, trials = area / 2), "row 1 is 0.5")
  expect_error(read_series(cbind(won, 1 - lost) ~ t, d), "row 2 is -1")
  expect_error(read_series(cbind(won, lost) ~ t, d, trials = 9), "not apply")
  expect_error(read_series(won ~ t, d, exposure = 1, trials = 9), "not both")
})
