# The forecast of a window of entries: see run-append.R.

# The entries before the new ones that a window holds, the most new ones, and
# the most draws that forecast it, unless the values are counts.
append_window <- list(old = 14L, new = 50L, draws = 24L, count_draws = 100L)

# The normal forecast of the entries `rows` from all before them, under each of
# the draws `index` of a fit that has been cut there. Returns list(mean,
# covariance, scale, draws): rows by draws, rows by rows by draws, and the mean
# and variance of the log of the volatility's factor at each row.
window_forecast <- function(fit, rows, index) {
  source <- source_of(fit, index)
  at <- target_points(source$data, fit$series, rows)
  errors <- source$data$error_variance[rows] %||% 0
  source$data <- data_rows(source$data, seq_len(rows[1L] - 1L))
  source$events <- NULL
  latent <- source$draws$latent
  if (!is.null(latent)) {
    source$draws$latent$row <- latent$row[seq_len(nrow(latent$value))]
  }
  found <- call_on(C_covariance, source, at = at, latent = FALSE)
  found$covariance <- array(
    found$covariance + c(diag(errors, length(rows))),
    c(length(rows), length(rows), length(index))
  )
  c(found, source["draws"])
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

# Numbers from 0 to 1 that are evenly spread, however many there are.
even_shares <- function(count) (seq_len(count) * sqrt(3)) %% 1

# The explanation that each of so many draws takes, in proportion to its weight.
dealt_explanations <- function(weight, count) {
  pmin(findInterval(even_shares(count), cumsum(weight)) + 1L, length(weight))
}
