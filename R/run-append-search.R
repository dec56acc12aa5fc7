# The search for the events of a window: see run-append.R. The entries are taken
# in turn, and the few likeliest explanations so far are kept. Each has:
#   log_weight
#   mean, covariance   of the window, given the entries so far
#   z, blur            those entries, and the variance with which each shows the
#                      series. A value on a bound is replaced by a draw, and a
#                      count by pseudo-data.
#   outliers, shifts   the places of its events, and `sizes`: the prior variance
#                      of each shift

# The most explanations that are kept, and the variance of an ordinary shift.
beam_width <- 8L
shift_variance <- 9

# What the search needs to know of each entry of the window. The chains give
# counts no events, but among new ones the search looks for them.
window_entries <- function(fit, rows, power, scale) {
  model <- fit$model
  if (has_counts(model)) model$events <- choose_events(fit$arguments$events)
  series <- linkable(fit$series, model)
  prior <- event_prior(series, model)
  y <- tamed(series, model$certain)$y[rows]
  seen <- mean(all_draws(fit)[, "events"])
  log_rate <- log(
    (prior$shape + seen / 2) / (prior$rate + 1) / length(series$y)
  )
  entries <- list(
    model = model, z = to_z(model, y, power), certain = rows %in% model$certain,
    side = (y %in% model$bounds[2L] - y %in% model$bounds[1L]) * rows %in%
      hidden_rows(series, model),
    log_stray = prior$log_stray[rows] -
      if (model$unit > 0) (power - 1) *
      log((y + y_shift(model)) / model$unit) else 0,
    log_rate = ifelse(event_kinds %in% model$events, log_rate, -Inf),
    scale = list(mean = scale[, 1L], variance = scale[, 2L])
  )
  own <- if (has_counts(model)) count_entries(fit, rows, prior$guess[rows])
  replace(entries, names(own), own)
}

# The forecast of entry i under each explanation, as list(mean, variance).
beam_moments <- function(beam, i) {
  list(
    mean = vapply(beam, function(state) state$mean[i], 0),
    variance = vapply(beam, function(state) state$covariance[i, i], 0)
  )
}

# Returns list(log_density, z, blur) for entry i, with a value for each of some
# normal forecasts. scaled: whether the volatility acts on each.
value_evidence <- function(entries, i, mean, variance, scaled) {
  z <- entries$z[i] + 0 * mean
  side <- entries$side[i]
  variance <- variance * exp(scaled * entries$scale$mean[i])
  if (side == 0) {
    density <- scaled_log_density(
      z - mean, log(variance), scaled * entries$scale$variance[i]
    )
  } else {
    sd <- sqrt(variance)
    density <- stats::pnorm(-side * (z - mean) / sd, log.p = TRUE)
    share <- density + log(stats::runif(length(z)))
    z <- mean - side * sd * stats::qnorm(share, log.p = TRUE)
  }
  list(log_density = density, z = z, blur = 0 * z)
}

# The explanations with entry i taken as an ordinary value.
with_observed <- function(beam, i, entries) {
  ahead <- beam_moments(beam, i)
  seen <- if (has_counts(entries$model)) {
    count_evidence(entries, i, ahead$mean, ahead$variance)
  } else {
    scaled <- vapply(beam, function(state) !i %in% state$shifts, NA)
    value_evidence(entries, i, ahead$mean, ahead$variance, scaled)
  }
  Map(function(state, log_density, z, blur) {
    column <- state$covariance[, i]
    gain <- column / (column[i] + blur)
    state$z[i] <- z
    state$blur[i] <- blur
    state$log_weight <- state$log_weight + log_density
    state$mean <- state$mean + gain * (z - state$mean[i])
    state$covariance <- state$covariance - tcrossprod(gain, column)
    state
  }, beam, seen$log_density, seen$z, seen$blur)
}

with_outlier <- function(state, i, entries) {
  going_on <- (i - 1L) %in% state$outliers
  state$outliers <- c(state$outliers, i)
  if (!entries$certain[i]) {
    state$log_weight <- state$log_weight + entries$log_stray[i] +
      if (going_on) log(defaults$events$run_share) else entries$log_rate[1L]
  }
  state
}

with_shift <- function(state, i, entries) {
  size <- max(shift_variance, (entries$z[i] - state$mean[i])^2)
  state$shifts <- c(state$shifts, i)
  state$sizes <- c(state$sizes, size)
  state$covariance <- state$covariance +
    size * tcrossprod(seq_along(state$mean) >= i)
  state$log_weight <- state$log_weight + entries$log_rate[2L]
  state
}

# The explanations that follow from these, with entry i.
explanations <- function(beam, i, entries) {
  if (entries$certain[i]) {
    return(lapply(beam, with_outlier, i, entries))
  }
  ahead <- beam_moments(beam, i)
  jump <- abs(entries$z[i] - ahead$mean)
  # No single small count stands out, though a run of them may.
  notable <- has_counts(entries$model) |
    jump > 2 * sqrt(ahead$variance * exp(min(entries$scale$mean[i], 0)))
  allowed <- is.finite(entries$log_rate)
  shifted <- lapply(
    beam[notable & allowed[2L] & jump < 1e3], with_shift, i, entries
  )
  c(
    with_observed(c(beam, shifted), i, entries),
    lapply(beam[notable & allowed[1L]], with_outlier, i, entries)
  )
}

# The probability of each explanation after entry i. One value cannot show a
# shift, nor can two show a sudden one, so those wait for more.
beam_weights <- function(beam, i) {
  log_weight <- vapply(beam, function(state) {
    needed <- 2L + (state$sizes > defaults$events$sudden^2)
    state$log_weight - 1e6 * any(i + 1L - state$shifts < needed)
  }, 0)
  proportions(exp(log_weight - max(log_weight)))
}

# The row of append_entries()'s table for entry i.
entry_forecast <- function(beam, i, entries, power, probability) {
  count <- 100L
  own <- findInterval(
    (seq_len(count) - 0.5) / count, cumsum(beam_weights(beam, i - 1L))
  ) + 1L
  ahead <- beam_moments(beam, i)
  mean <- ahead$mean[own]
  plain <- ahead$variance[own]
  if (has_counts(entries$model)) {
    return(count_forecast(entries, i, mean, plain, probability))
  }
  score <- stats::qnorm((rank(even_shares(count)) - 0.5) / count)
  variance <- plain *
    exp(entries$scale$mean[i] + sqrt(entries$scale$variance[i]) * score)
  below <- mean(stats::pnorm(entries$z[i], mean, sqrt(variance)))
  # A value on a bound is anywhere among those that are.
  if (entries$side[i] != 0) {
    below <- below + stats::runif(1L) * ((entries$side[i] > 0) - below)
  }
  c(
    mixture_summary(
      entries$model, t(mean), t(variance), rep(power, count), probability, 1L
    )[, -(1:2)],
    if (entries$certain[i]) 0 else below, mean((entries$z[i] - mean)^2 / plain)
  )
}

# forecast: from pooled_forecast(). Returns list(beam, weight, table): the last
# explanations, their probabilities, and the table of append_entries().
search_window <- function(entries, forecast, is_new, probability) {
  start <- list(log_weight = 0, z = entries$z, blur = 0 * entries$z)
  beam <- list(c(forecast[c("mean", "covariance")], start))
  table <- NULL
  for (i in seq_along(is_new)) {
    if (is_new[i]) {
      table <- rbind(
        table, entry_forecast(beam, i, entries, forecast$power, probability)
      )
    }
    beam <- explanations(beam, i, entries)
    log_weight <- vapply(beam, `[[`, 0, "log_weight")
    best <- utils::head(order(-log_weight), beam_width)
    beam <- beam[union(
      which.max(beam_weights(beam, i)),
      best[log_weight[best] > max(log_weight) - 12]
    )]
  }
  weight <- beam_weights(beam, length(is_new))
  # An event counts towards the scale only as a large ordinary value would. One
  # is then no sign of a louder series, and several are.
  likeliest <- beam[[which.max(weight)]]
  explained <- which(is_new) %in%
    c(likeliest$outliers, likeliest$shifts, likeliest$shifts + 1L)
  most <- ifelse(explained, 6 * exp(entries$scale$mean[is_new]), Inf)
  table[, 5L] <- pmin(table[, 5L], most)
  list(beam = beam, weight = weight, table = table)
}
