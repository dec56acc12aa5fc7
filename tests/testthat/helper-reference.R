# The model's formulas in plain R, as an independent reference.

envelopes <- list(
  laplace = function(u) 1 / (1 + 4 * pi^2 * u^2),
  gaussian = function(u) exp(-2 * pi^2 * u^2),
  cauchy = function(u) exp(-2 * pi * abs(u)),
  two_pole = function(u) (4 * exp(-2 * pi * abs(u)) - exp(-8 * pi * abs(u))) / 3
)

reference_covariance <- function(kernel, lag) {
  total <- 0 * lag
  basis <- rep_len(kernel$basis, length(kernel$weight))
  for (j in seq_along(kernel$weight)) {
    total <- total + kernel$weight[j] * cospi(2 * kernel$frequency[j] * lag) *
      envelopes[[basis[j]]](lag / kernel$lambda[j])
  }
  total
}

reference_matrix <- function(kernel, x, y = x) {
  reference_covariance(kernel, outer(x, y, `-`))
}

normal_log_density <- function(y, covariance) {
  root <- chol(covariance)
  white <- backsolve(root, y, transpose = TRUE)
  -sum(log(diag(root))) - sum(white^2) / 2 - length(y) * log(2 * pi) / 2
}

reference_loglik <- function(kernel, y, x = seq_along(y), noise, se = 0) {
  present <- !is.na(y)
  variance <- rep_len(noise^2 + se^2, length(y))[present]
  normal_log_density(
    y[present],
    reference_matrix(kernel, x[present]) + diag(variance, sum(present))
  )
}

reference_sample <- function(kernel, x, noise) {
  covariance <- reference_matrix(kernel, x) + diag(noise^2, length(x))
  drop(stats::rnorm(length(x)) %*% chol(covariance))
}

# The latent mean and covariance at `at`, for any covariance function of two
# vectors of times and the variance of each value's noise.
reference_posterior <- function(covariance, x, y, variance, at) {
  root <- chol(covariance(x, x) + diag(variance, length(x)))
  cross <- backsolve(root, covariance(x, at), transpose = TRUE)
  list(
    mean = drop(crossprod(cross, backsolve(root, y, transpose = TRUE))),
    covariance = covariance(at, at) - crossprod(cross)
  )
}

random_kernel <- function(basis = sample(names(envelopes), 1L), top = 0.5) {
  count <- sample(4L, 1L)
  lkp_kernel(
    stats::rexp(count),
    stats::runif(count, 0, top) * (stats::runif(count) > 0.2),
    exp(stats::runif(count, log(1.5 / top), log(1e5))), basis
  )
}

# Runs code() on each vector path that this processor has.
on_every_path <- function(code) {
  on.exit(.Call(C_use_path, list(index = 0L)))
  for (index in seq_along(native()$paths)) {
    .Call(C_use_path, list(index = index - 1L))
    code()
  }
}

# A log-likelihood by one of C's methods, whatever the planner would choose.
method_loglik <- function(method, kernel, y, x, noise, se = NULL, ...) {
  plan <- utils::modifyList(
    list(method = method, cg_iterations = 50L, rank_tolerance = 1e-7), list(...)
  )
  log_lik_of(plain_data(x, y, se), plain_draws(list(kernel), noise^2), plan)
}
