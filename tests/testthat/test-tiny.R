test_that("a constant series forecasts its constant", {
  for (value in c(5, 0, -2.5, 1e9)) {
    fit <- quick_fit(ts(rep(value, 24), frequency = 12), iter = 100)
    p <- predict(fit, h = 12)
    expect_ordered(p)
    expect_equal(c(p$mean, p$median), rep(value, 24), tolerance = 1e-5)
  }
  expect_equal(lkp_impute(quick_fit(c(7.5, NA, 7.5, 7.5))), rep(7.5, 4))
  known <- predict(quick_fit(rep(5.5, 20), noise = 2), h = 1)
  expect_gt(known$sd, 2)
})

test_that("a few values give a band that covers what follows", {
  withr::local_seed(1)
  inside <- vapply(rep(3:7, 6), function(n) {
    y <- 100 + cumsum(stats::rnorm(n + 1, 2, 5))
    p <- predict(quick_fit(y[1:n], iter = 200), h = 1, draws = 100)
    p$lower < y[n + 1] && y[n + 1] < p$upper
  }, NA)
  expect_gte(sum(inside), 25L)
  expect_error(lkp_fit(c(1, NA, 2)), "at least 3 are needed")
})

test_that("a batch with junk gives a forecast for each series", {
  junk <- list(
    flat = rep(3, 30), zero = numeric(12), three = c(210, 230, 260),
    once = c(numeric(9), 4), line = 1:6, gappy = c(NA, 2, NA, 2.5, 1, NA)
  )
  fits <- suppressWarnings(lkp_batch(junk, iter = 100, chains = 2, seed = 1))
  for (fit in fits) expect_ordered(predict(fit, h = 3))
})
