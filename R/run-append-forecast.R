# The forecast of a window of entries: see run-append.R.

# The entries before the new ones that a window holds, the most new ones, and
# the most draws that forecast it, unless the values are counts.
append_window <- list(old = 14L, new = 50L, draws = 24L, count_draws = 100L)

# The normal forecast of the entries `rows` from all before them, under each of
# the draws `index` of a fit that has been cut there. Returns list(mean,
# covariance, draws): rows by draws, and rows by rows by draws.
window_forecast <- function(fit, rows, index) {
  data <- model_data(fit$series, fit$model)
  before <- seq_len(rows[1L] - 1L)
  draws <- fit_draws(fit, index)
  if (!is.null(draws$latent)) {
    draws$latent$row <- draws$latent$row[seq_len(nrow(draws$latent$value))]
  }
  at <- list(time = data$time[rows], xreg = data$xreg[rows, , drop = FALSE])
  found <- .Call(C_covariance, list(
    model = data_rows(data, before), draws = draws, at = at, cores = fit$cores
  ))
  noise <- (data$error_variance[rows] %||% 0) +
    value_noise(
      list(data = data, draws = draws), fit$series$xreg[rows, , drop = FALSE],
      length(rows)
    )
  covariance <- array(
    found$covariance, c(length(rows), length(rows), length(index))
  )
  diagonal <- cbind(c(row(noise)), c(row(noise)), c(col(noise)))
  covariance[diagonal] <- covariance[diagonal] + noise
  list(mean = found$mean, covariance = covariance, draws = draws)
}

# One normal for the mixture over the draws, on the scale of their mean `power`.
pooled_forecast <- function(model, forecast) {
  own <- forecast$draws$power
  power <- mean(own)
  mean <- forecast$mean
  slope <- 1 + 0 * mean
  if (is.na(model$power)) {
    y <- pmax(from_z(model, mean, own) + y_shift(model), 1e-3 * model$unit)
    mean <- to_z(model, y - y_shift(model), power)
    slope <- (y / model$unit)^rep(power - own, each = nrow(y))
  }
  covariance <- tcrossprod(mean - rowMeans(mean))
  for (i in seq_along(own)) {
    covariance <- covariance +
      forecast$covariance[, , i] * tcrossprod(slope[, i])
  }
  root <- definite_root(covariance / length(own))
  list(mean = rowMeans(mean), covariance = tcrossprod(root), power = power)
}

# R, where R R' is the covariance. Where a series has next to no noise, rounding
# can leave that indefinite, so no variance is taken as less than the error.
definite_root <- function(covariance) {
  parts <- eigen(covariance, symmetric = TRUE)
  least <- max(-2 * min(parts$values), 100 * noise_floor)
  parts$vectors * rep(sqrt(pmax(parts$values, least)), each = nrow(covariance))
}

# The explanation that each of so many draws takes, in proportion to its weight.
dealt_explanations <- function(weight, count) {
  pmin(findInterval(even_shares(count), cumsum(weight)) + 1L, length(weight))
}
