test_that("the mixture reaches at least the true kernel's likelihood", {
  truth <- lkp_kernel(c(1, 0.5), c(0.04, 0.15), c(300, 200), "gaussian")
  x <- 2 * (1:200)
  y <- simulate(truth, seed = 1, newdata = x, noise = 0.3)[, 1L]
  fit <- lkp_sm(y, x, 2, trend = "none", seed = 1)
  expect_equal(fit$log_lik, reference_loglik(fit$kernel, y, x, fit$noise))
  expect_gt(fit$log_lik, reference_loglik(truth, y, x, 0.3))
  expect_equal(sort(fit$kernel$frequency), truth$frequency, tolerance = 0.05)
  expect_identical(attr(logLik(fit), "df"), 7L)

  covariance <- function(a, b) reference_matrix(fit$kernel, a, b)
  expected <- reference_posterior(covariance, x, y, fit$noise^2, c(402, 404))
  p <- predict(fit, h = 2)
  expect_equal(p$mean, expected$mean)
  expect_equal(p$sd^2, diag(expected$covariance) + fit$noise^2)
})

test_that("one component at frequency zero is the RBF kernel", {
  withr::local_seed(1)
  x <- runif(60, 0, 10)
  y <- sin(x) + rnorm(60, sd = 0.2)
  rbf <- optim(c(0, 0, -2), function(p) {
    -normal_log_density(
      y,
      exp(p[1L] - outer(x, x, `-`)^2 / (2 * exp(2 * p[2L]))) +
        diag(exp(2 * p[3L]), 60)
    )
  })
  fit <- lkp_sm(y, x, 1, frequency = 0, trend = "none")
  expect_equal(fit$log_lik, -rbf$value, tolerance = 1e-4)
  expect_equal(fit$kernel$lambda / (2 * pi), exp(rbf$par[2L]), tolerance = 0.01)
})
