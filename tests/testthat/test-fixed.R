test_that("kernels add", {
  both <- lkp_kernel(1, 0.1, 100) + lkp_kernel(c(2, 3), 0, c(5, 50), "cauchy")
  expect_identical(both, lkp_kernel(
    1:3, c(0.1, 0, 0), c(100, 5, 50), c("laplace", "cauchy", "cauchy")
  ))
  expect_error(both + 1, "only to another")
})

test_that("a fixed kernel gives the Gaussian process of dense algebra", {
  withr::local_seed(1)
  kernel <- lkp_kernel(40, 0.4, 25) + lkp_kernel(9, 0, 6, "cauchy")
  for (x in list(sort(runif(40, 0, 10)), (1:40)[-7L] / 4)) {
    y <- reference_sample(kernel, x, 2)
    fit <- expect_silent(
      lkp_fit(y, x, kernel = kernel, noise = 2, trend = "none")
    )
    new <- c(1.75, 5.1, 11)
    all <- reference_matrix(kernel, c(new, x))
    solved <- solve(all[-(1:3), -(1:3)] + diag(4, length(x)), all[-(1:3), 1:3])
    covariance <- all[1:3, 1:3] - all[1:3, -(1:3)] %*% solved
    latent <- predict(fit, new, type = "latent")
    expect_equal(latent$mean, drop(y %*% solved), tolerance = 1e-5)
    expect_equal(latent$sd^2, diag(covariance), tolerance = 1e-5)
    paths <- simulate(fit, 4000, 1, new, type = "latent")
    expect_equal(cov(t(paths)), covariance, tolerance = 0.1)
  }
  expect_output(print(fit), "2 peaks, held fixed.*nothing is sampled")
})

test_that("the noise is learned under a fixed kernel, which stays as it is", {
  kernel <- lkp_kernel(2, 1 / 12, 1e4)
  fit <- lkp_fit(wavy(200), kernel = kernel, seed = 1)
  expect_equal(glance(fit)$sigma, 0.3, tolerance = 0.2)
  for (own in lkp_kernels(quiet_update(fit, iter = 5))[c(1L, 99L)]) {
    expect_equal(own, kernel, ignore_attr = "noise")
  }
  expect_error(lkp_fit(wavy(), kernel = 1), "lkp_kernel")
  expect_error(
    lkp_fit(wavy(), kernel = kernel, prior = lkp_prior("stable")),
    "`prior` does not apply"
  )
})
