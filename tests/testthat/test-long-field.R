# The joint-distribution test of Geweke (2004), for fields. Values drawn given
# the state, and the state moved given the values, must keep the prior.

field_chain <- function(at, iterations) {
  fit <- quick_field(
    value ~ x + y, at, prior = lkp_prior(gamma = 0.7, eta = 1, epsilon = 0.05)
  )
  fit$nuisance[c("noise_shape", "noise_rate")] <- list(4, 8)
  data <- field_data(fit, field_rows(fit$field, 1L))
  # Little padding lets the chain mix fast.
  if (!data$scattered) {
    data$extent <- c(6, 4)
    data$seen$cell <- cell_number(field_seen(fit$field)$position, data$extent)
  }
  state <- first_field_state(fit)
  seen <- seq_along(data$y)
  seen_at <- function(state) field_covariance(state, data)[seen, seen]
  draws <- matrix(0, iterations, 7L)
  for (i in seq_len(iterations)) {
    data$y <- drop(rnorm(length(seen)) %*% chol(seen_at(state)))
    result <- call_field(
      fit, data, list(state), list(keep = 1, cores = 1, steps = 60)
    )[[1L]]
    state <- c(result$record$state, list(marks = t(result$last_marks)))
    parts <- as.data.frame(state$components)
    free <- parts$site == 0
    draws[i, ] <- c(
      sum(free), sum(parts$site == 4), state$noise, sum(parts$weight),
      sum(parts$frequency), sum(state$marks[, 1L]^2), sum(state$marks[, 3:5]^2)
    )
  }
  list(draws = draws, fit = fit)
}

test_that("a field's chain keeps the prior, on a grid and scattered", {
  set.seed(1)
  grid <- expand.grid(x = 1:5, y = 1:4)[-7L, ]
  for (at in list(grid, grid + runif(38L))) {
    at$value <- rnorm(19L)
    run <- field_chain(at, 2500L)
    values <- run$fit$prior$values
    rate <- jump_summary(run$fit$prior, values)[["rate"]]
    mean_weight <- values$gamma / values$eta * exp(-0.05)
    expected <- c(
      rate * c(0.4, 0.2), 0.5, mean_weight, rate * 0.4 * c(1 / 4, 1 / 12),
      rate * 3 * 0.6^2
    )
    error <- apply(run$draws, 2L, sd) / sqrt(coda::effectiveSize(run$draws))
    expect_lt(max(abs(colMeans(run$draws) - expected) / error), 4.5)
    expect_lt(max(error / expected), 0.12)
  }
})
