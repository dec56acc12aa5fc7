# The forecast of a window of entries: see run-append.R.

# The entries before the new ones that a window holds, the most new ones, and
# the most draws that forecast it, unless the values are counts.
append_window <- list(old = 14L, new = 50L, draws = 24L, count_draws = 200L)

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
  list(
    mean = rowMeans(mean), covariance = covariance / length(own), power = power
  )
}
