# The latent values of a window of counts: see run-append.R.

# Each draw's latent values come from the Laplace approximation to their
# posterior, in which a count acts as a noisy value of the series.
count_window <- function(fit, rows, is_new, probability) {
  model <- fit$model
  index <- spread_draws(fit, append_window$count_draws)
  forecast <- window_forecast(fit, rows, index)
  counts <- table_rows(entry_counts(fit$series), rows)
  each <- lapply(seq_along(index), function(i) {
    count_posterior(model, counts, forecast$mean[, i], matrix(
      forecast$covariance[, , i], length(rows)
    ))
  })
  latent <- vector("list", draw_count(fit))
  latent[index] <- lapply(each, `[[`, "draw")
  before <- function(name) by_draw(each, function(x) x[[name]][is_new])
  counts <- table_rows(counts, is_new)
  source <- list(data = model, draws = forecast$draws, cores = fit$cores)
  nodes <- rate_nodes(source, before("mean"), before("variance"), counts$size)
  ends <- lapply(0:1, function(k) {
    mixed_cdf(model, counts$value - k, counts$size, nodes)
  })
  list(latent = latent, table = cbind(
    do.call(
      cbind, lapply(probability, count_quantile, model, counts$size, nodes)
    ),
    ends[[2L]] + stats::runif(sum(is_new)) * (ends[[1L]] - ends[[2L]]), NA
  ))
}

# Each step moves the link of a rate by at most 1.
most_newton_steps <- 100L

# Returns list(draw, mean, variance): a draw of the series at some counts, and
# its moments at each given the counts before it.
count_posterior <- function(model, counts, mean, covariance) {
  # The ceiling on a Poisson rate is only for forecasts.
  if (model$family == "poisson") model$bounds <- NULL
  z <- mean
  for (step in seq_len(most_newton_steps + 1L)) {
    if (step > most_newton_steps) {
      abort(
        "The new counts are too far from their forecast to be appended. Give ",
        "update() the whole series."
      )
    }
    rate <- from_z(model, clamp(z, -60 / model$scale, 60 / model$scale), 1)
    blur <- 1 /
      pmax(count_variance(model, counts$size, rate) * model$scale^2, 1e-8)
    pseudo <- z + blur * model$scale * (counts$value - counts$size * rate)
    upper <- chol(covariance + diag(blur, length(z)))
    white <- backsolve(upper, pseudo - mean, transpose = TRUE)
    gain <- backsolve(upper, covariance, transpose = TRUE)
    change <- mean + drop(white %*% gain) - z
    z <- z + change / max(1, abs(change) * model$scale)
    if (max(abs(change) / sqrt(pmin(blur, diag(covariance)))) < 0.01) break
  }
  # Each value's forecast uses the whitened pseudo-data before its own.
  earlier <- gain * upper.tri(gain)
  left <- eigen(covariance - crossprod(gain), symmetric = TRUE)
  list(
    draw = z + drop(
      left$vectors %*% (sqrt(pmax(left$values, 0)) * stats::rnorm(length(z)))
    ),
    mean = mean + drop(white %*% earlier),
    variance = pmax(diag(covariance) - colSums(earlier^2), 1e-12)
  )
}
