# The forecast of a window of entries: see run-append.R.

# A window holds the new entry and at least `old` before it, and its start moves
# on by `stride` at a time. So many `draws` take in the entry, and the forecasts
# of `pooled` draws stand for them all where the window hides no value. One
# solve of the whole series serves for `ahead` more entries.
append_window <- list(
  old = 12L, stride = 4L, draws = 64L, pooled = 24L, ahead = 64L
)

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

# The source of the draws `index`, with only the entries up to `start`. A spell
# that outlasts those is a shift that is still on. Its attribute "shifts" has
# such shifts as they were, with a column for the draw.
source_before <- function(fit, start, index) {
  source <- source_of(fit, index)
  source[c("events", "volatility")] <- NULL
  source$data <- data_rows(source$data, seq_len(start))
  events <- numbered_events(source$draws)
  events <- events[events[, "row"] <= start, , drop = FALSE]
  on <- events[, "kind"] == 1 & !events[, "end"] %in% seq_len(start - 1L)
  shifts <- events[on, , drop = FALSE]
  events[on, "end"] <- 0
  source$draws[c("events", "event_count")] <- counted_events(events, index)
  source$draws["latent"] <- list(first_latent(fit, index, start))
  structure(source, shifts = shifts)
}

# What the shifts of that source add to the entries `rows`, as rows by draws.
# With `ending`, its spells end.
shift_levels <- function(source, rows, ending) {
  shifts <- attr(source, "shifts")
  last <- ifelse(ending & shifts[, "end"] > 0, shifts[, "end"], Inf)
  own <- outer(shifts[, "draw"], seq_along(source$index), `==`)
  outer(rows, last, `<=`) %*% (shifts[, "value"] * own)
}

# The normal forecast of the entries `rows`, which follow those of the source,
# without their events. Returns list(rows, mean, covariance, index): rows by
# draws, and a matrix for each draw.
base_forecast <- function(fit, source, rows) {
  at <- target_points(source$data, fit$series, rows)
  errors <- model_data(fit$series, fit$model)$error_variance[rows] %||% 0
  found <- .Call(C_covariance, source_job(source, at = at, latent = FALSE))
  count <- length(rows)
  list(
    rows = rows, index = source$index,
    mean = found$mean - shift_levels(source, rows, FALSE),
    covariance = lapply(seq_along(source$index), function(i) {
      found$covariance[, (i - 1L) * count + seq_len(count), drop = FALSE] +
        diag(errors, count)
    })
  )
}

# That forecast, given those of its entries that the source has by now. NULL if
# their covariance is too near singular.
forecast_given <- function(base, source) {
  seen <- base$rows <= length(source$data$y)
  if (!any(seen)) {
    return(base)
  }
  values <- draw_values(source$data, source$draws)
  miss <- values[base$rows[seen], , drop = FALSE] - base$mean[seen, ]
  base$rows <- base$rows[!seen]
  base$mean <- base$mean[!seen, , drop = FALSE]
  for (i in seq_along(base$covariance)) {
    all <- base$covariance[[i]]
    root <- tryCatch(chol(all[seen, seen]), error = function(e) 0)
    if (min(diag(as.matrix(root)))^2 < 1e-7 * max(diag(all))) {
      return(NULL)
    }
    gain <- backsolve(root, all[seen, !seen, drop = FALSE], transpose = TRUE)
    base$mean[, i] <- base$mean[, i] +
      crossprod(gain, backsolve(root, miss[, i], transpose = TRUE))
    base$covariance[[i]] <- all[!seen, !seen, drop = FALSE] - crossprod(gain)
  }
  base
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
    covariance <- covariance + forecast$covariance[[i]] * tcrossprod(slope[, i])
  }
  list(
    mean = cbind(rowMeans(mean)), power = power,
    covariance = list(covariance / length(own))
  )
}

# The forecast of the window from `start` to entry n and on, as list(mean,
# covariance, power, base). It allows for the shifts that began before, and no
# others. Where the window hides values, each of the draws `index` has its own.
# `kept` is NULL or the last result, whose `base` spares a solve if it serves.
forecast_for <- function(fit, start, n, index, kept) {
  own <- any(hidden_rows(fit$series, fit$model) %in% (start + 1L):n)
  if (!own) {
    index <- spread_draws(fit, min(append_window$pooled, prediction_draws(fit)))
  }
  base <- kept$base
  serves <- identical(index, base$index) && identical(own, kept$own) &&
    all(c(start + 1L, n) %in% base$rows)
  if (serves && base$rows[1L] == start + 1L) {
    return(kept)
  }
  source <- source_before(fit, start, index)
  base <- if (serves) forecast_given(base, source)
  last <- min(n + append_window$ahead, length(fit$series$y))
  base <- base %||% base_forecast(fit, source, (start + 1L):last)
  forecast <- list(
    mean = base$mean + shift_levels(source, base$rows, TRUE),
    covariance = base$covariance, power = source$draws$power
  )
  if (!own) forecast <- pooled_forecast(fit$model, forecast)
  c(forecast, list(base = base, own = own))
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
