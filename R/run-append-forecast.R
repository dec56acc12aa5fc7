# The forecast of a window of entries: see run-append.R.

# A window holds the new entry and at least `old` before it, and its start moves
# on by `stride` at a time. So many `draws` take in the entry, and the forecasts
# of `pooled` draws stand for them all where the window hides no value.
append_window <- list(old = 12L, stride = 4L, draws = 64L, pooled = 12L)

# The entries before the window of entry n. Draws that place one shift on either
# side of the start could not share their events, so it keeps clear of shifts.
window_start <- function(fit, n) {
  stride <- append_window$stride
  latest <- max((n - 1L - append_window$old) %/% stride * stride, n %/% 2L)
  starts <- latest:max(latest - stride + 1L, 1L)
  events <- do.call(rbind, lapply(fit$chains, `[[`, "events"))
  rows <- events[events[, "kind"] == 1, "row"]
  rows <- rows[rows > min(starts) - 2]
  near <- vapply(starts, function(start) sum(abs(rows - start - 0.5) < 2), 0)
  starts[which.min(pmax(near, 0.02 * draw_count(fit)))]
}

# The normal forecast of the entries `rows` from all before them, under each of
# the draws `index`. It allows for the shifts that began before, and no others.
# Returns list(mean, covariance, power): rows by draws, rows by rows by draws,
# and the power of each.
window_forecast <- function(fit, rows, index) {
  start <- rows[1L] - 1L
  source <- source_of(fit, index)
  source[c("events", "volatility")] <- NULL
  at <- target_points(source$data, fit$series, rows)
  errors <- source$data$error_variance[rows] %||% 0
  source$data <- data_rows(source$data, seq_len(start))
  events <- numbered_events(source$draws)
  events <- events[events[, "row"] <= start, , drop = FALSE]
  # A spell that outlasts the start is ended here, as C would not know of it.
  open <- events[, "end"] >= start
  spells <- events[open, , drop = FALSE]
  events[open, "end"] <- 0
  source$draws[c("events", "event_count")] <- counted_events(events, index)
  source$draws["latent"] <- list(first_latent(fit, index, start))
  found <- call_on(C_covariance, source, at = at, latent = FALSE)
  ended <- outer(rows, spells[, "end"], `>`) %*%
    (spells[, "value"] * outer(spells[, "draw"], seq_along(index), `==`))
  list(
    mean = found$mean - ended, power = source$draws$power,
    covariance = array(
      found$covariance + c(diag(errors, length(rows))),
      c(length(rows), length(rows), length(index))
    )
  )
}

# The events of some draws from fit_events(), with a column for the draw.
numbered_events <- function(draws) {
  cbind(draws$events %||% no_events, draw = as.integer(event_draws(draws)))
}

# The reverse, for as many draws as `index` has.
counted_events <- function(events, index) {
  list(
    events = events[, colnames(no_events), drop = FALSE],
    event_count = as.double(tabulate(events[, "draw"], length(index)))
  )
}

# The latent values of the draws `index` among the first entries, as C reads
# them; or NULL.
first_latent <- function(fit, index, entries) {
  rows <- hidden_rows(fit$series, fit$model)
  rows <- rows[rows <= entries]
  if (length(rows)) {
    values <- lapply(all_latent(fit)[index], `[`, seq_along(rows))
    list(row = rows, value = matrix(unlist(values), length(rows)))
  }
}

# One normal for the mixture over the draws, on the scale of their mean `power`.
pooled_forecast <- function(model, forecast) {
  own <- forecast$power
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
    mean = cbind(rowMeans(mean)), power = power,
    covariance = array(covariance / length(own), c(dim(covariance), 1L))
  )
}

# The forecast for the window after `start` that ends at entry n, or at one of
# the next few. `kept` is NULL or the last one, which is used again if it
# serves. Where the window hides values, each of the draws `index` has its own.
forecast_for <- function(fit, start, n, index, kept) {
  own <- any(hidden_rows(fit$series, fit$model) %in% (start + 1L):n)
  key <- list(start, if (own) index)
  if (identical(key, kept$key) && n - start <= nrow(kept$mean)) {
    return(kept)
  }
  rows <- (start + 1L):min(n + append_window$stride, length(fit$series$y))
  if (!own) {
    index <- spread_draws(fit, min(append_window$pooled, prediction_draws(fit)))
  }
  forecast <- window_forecast(fit, rows, index)
  if (!own) forecast <- pooled_forecast(fit$model, forecast)
  c(forecast, list(key = key))
}

# The mean and variance of the log of the volatility's factor at some times. Its
# tails are counted in the mean.
scale_ahead <- function(fit, time) {
  volatility <- fit[["volatility"]]
  if (is.null(volatility)) {
    return(list(mean = 0 * time, variance = 0 * time))
  }
  own <- log_variance(volatility, time)
  list(
    mean = own$mean + mean_log_tail(volatility$dof),
    variance = own$variance + trigamma(volatility$dof / 2)
  )
}

# Where the value of entry n stood in its forecast. ahead: the normals of that,
# as list(mean, variance, power) at a steady scale. scale: from scale_ahead().
# Returns the quantiles at `probability`, and the share of it below the value.
entry_surprise <- function(fit, n, ahead, scale, probability) {
  model <- fit$model
  if (has_counts(model)) {
    count <- table_rows(entry_counts(fit$series), n)
    source <- list(data = model, draws = ahead["power"], cores = 1L)
    nodes <- rate_nodes(source, t(ahead$mean), t(ahead$variance), count$size)
    ends <- vapply(count$value - 1:0, function(k) {
      mixed_cdf(model, k, count$size, nodes)
    }, 0)
    return(c(
      vapply(probability, count_quantile, 0, model, count$size, nodes),
      stats::runif(1L, ends[1L], max(ends))
    ))
  }
  spread <- rank((seq_along(ahead$mean) * sqrt(3)) %% 1) - 0.5
  variance <- ahead$variance * exp(
    scale$mean + sqrt(scale$variance) * stats::qnorm(spread / length(spread))
  )
  y <- fit$series$y[n]
  below <- 0
  if (!n %in% model$certain) {
    z <- c(standard_values(model, y, ahead$power))
    below <- mean(stats::pnorm(z, ahead$mean, sqrt(variance)))
  }
  # A value on a bound is anywhere among those that are.
  if (y %in% model$bounds) {
    below <- below + stats::runif(1L) * ((y == model$bounds[2L]) - below)
  }
  limits <- mixture_summary(
    model, t(ahead$mean), t(variance), ahead$power, probability, 1L
  )
  c(limits[, -(1:2)], below)
}
