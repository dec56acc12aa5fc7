x <- seq(10, 20, length.out = 200)
truth <- 100 + 50 * exp(-4 * abs(x - 13)) - 30 * exp(-2 * abs(x - 17))
y <- truth + withr::with_seed(1, rnorm(200, sd = 3))

quick_lark <- function(...) {
  suppressWarnings(lkp_lark(..., iter = 300, chains = 2, seed = 1))
}

test_that("signed bumps are recovered", {
  for (process in c("symmetric_gamma", "stable")) {
    fit <- quick_lark(y, x, lkp_prior(process))
    expect_lt(mean((fitted(fit) - truth)^2), 1.2)
    expect_equal(mean(joined_draws(fit)[, "noise"]), 3, tolerance = 0.1)
    p <- predict(fit, type = "latent")
    expect_gt(mean(p$lower < truth & truth < p$upper), 0.85)
    expect_equal(residuals(fit), y - p$mean)
  }
})

test_that("the gamma process has upward bumps only", {
  weights <- quick_lark(
    y, x, lkp_prior("gamma")
  )$chains[[1L]]$components[, "weight"]
  expect_gt(min(weights), 0)
})

test_that("the likelihood matches plain R for each basis", {
  shapes <- list(
    laplace = function(u) exp(-abs(u)), gaussian = function(u) exp(-u^2 / 2),
    cauchy = function(u) 1 / (1 + u^2)
  )
  for (basis in names(shapes)) {
    fit <- quick_lark(y, x, lkp_prior("stable", basis))
    state <- fit$chains[[1L]]$state
    parts <- state$components
    distance <- outer(parts[, "frequency"], 0:199, `-`)
    bumps <- shapes[[basis]](parts[, "lambda"] * distance)
    variance <- mean((y - mean(y))^2)
    residual <- y - mean(y) -
      sqrt(variance) * colSums(parts[, "weight"] * bumps)
    expect_equal(
      state$log_lik,
      normal_log_density(residual, variance * (10 + diag(state$noise, 200)))
    )
  }
})
