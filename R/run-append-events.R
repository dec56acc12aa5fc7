# The events of a window of entries: see run-append.R. The entries are taken in
# turn, and the few likeliest explanations so far are kept. An explanation has:
#   log_weight
#   mean, covariance   of the window, given the entries so far
#   z                  those entries, with a draw in place of any on a bound
#   outliers, shifts   the places of its events, and `sizes`: the prior variance
#                      of each shift

# The most explanations that are kept, and the variance of an ordinary shift.
beam_width <- 8L
shift_variance <- 9

# What the search needs to know of each entry of the window.
window_entries <- function(fit, rows, power) {
  model <- fit$model
  series <- fit$series
  prior <- event_prior(series, model)
  y <- model_data(series, model)$y[rows]
  volatility <- fit[["volatility"]]
  scale <- if (!is.null(volatility)) scale_factor(volatility, series$t[rows])
  seen <- mean(all_draws(fit)[, "events"])
  log_rate <- log(
    (prior$shape + seen / 2) / (prior$rate + 1) / length(series$y)
  )
  list(
    z = to_z(model, y, power), certain = rows %in% model$certain,
    side = (y %in% model$bounds[2L] - y %in% model$bounds[1L]) * rows %in%
      hidden_rows(series, model),
    log_stray = prior$log_stray[rows] -
      if (model$unit > 0) (power - 1) *
      log((y + y_shift(model)) / model$unit) else 0,
    log_rate = ifelse(event_kinds %in% model$events, log_rate, -Inf),
    scale = scale %||% list(mean = 0 * y, variance = 0 * y)
  )
}

# The explanation with entry i taken as an ordinary value.
observed_entry <- function(state, i, entries) {
  variance <- state$covariance[i, i]
  scale <- if (i %in% state$shifts) {
    list(mean = 0, variance = 0)
  } else {
    table_rows(entries$scale, i)
  }
  miss <- entries$z[i] - state$mean[i]
  side <- entries$side[i]
  if (side == 0) {
    density <- scaled_log_density(
      miss, log(variance) + scale$mean, scale$variance
    )
  } else {
    sd <- sqrt(variance * exp(scale$mean))
    density <- stats::pnorm(-side * miss / sd, log.p = TRUE)
    state$z[i] <- state$mean[i] -
      side * sd * stats::qnorm(density + log(stats::runif(1L)), log.p = TRUE)
  }
  state$log_weight <- state$log_weight + density
  column <- state$covariance[, i]
  state$mean <- state$mean + column * (state$z[i] - state$mean[i]) / variance
  state$covariance <- state$covariance - tcrossprod(column) / variance
  state
}

# The explanations that follow from one, with entry i.
explanations <- function(state, i, entries) {
  jump <- abs(entries$z[i] - state$mean[i])
  notable <- jump >
    2 * sqrt(state$covariance[i, i] * exp(min(entries$scale$mean[i], 0)))
  going_on <- (i - 1L) %in% state$outliers
  stray <- state
  stray$outliers <- c(state$outliers, i)
  if (entries$certain[i]) {
    return(list(stray))
  }
  stray$log_weight <- state$log_weight + entries$log_stray[i] +
    if (going_on) log(defaults$events$run_share) else entries$log_rate[1L]
  step <- state
  later <- seq_along(state$mean) >= i
  step$shifts <- c(state$shifts, i)
  step$sizes <- c(state$sizes, max(shift_variance, jump^2))
  step$covariance <- state$covariance +
    max(shift_variance, jump^2) * tcrossprod(later)
  step$log_weight <- state$log_weight + entries$log_rate[2L]
  c(
    list(observed_entry(state, i, entries)),
    if (notable && is.finite(entries$log_rate[1L])) list(stray),
    if (notable && is.finite(entries$log_rate[2L]) && jump < 1e3) {
      list(observed_entry(step, i, entries))
    }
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
entry_forecast <- function(beam, i, entries, model, power, probability) {
  count <- 100L
  own <- beam[
    findInterval(
      (seq_len(count) - 0.5) / count, cumsum(beam_weights(beam, i - 1L))
    ) + 1L
  ]
  mean <- vapply(own, function(state) state$mean[i], 0)
  plain <- vapply(own, function(state) state$covariance[i, i], 0)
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
      model, t(mean), t(variance), rep(power, count), probability, 1L
    )[, -(1:2)],
    if (entries$certain[i]) 0 else below, mean((entries$z[i] - mean)^2 / plain)
  )
}

# Tables of events for some draws, all from one explanation. Its amounts have a
# normal posterior. rows: the window's entries.
explained_events <- function(state, forecast, rows, model, powers) {
  places <- c(state$outliers, state$shifts)
  if (!length(places)) {
    return(rep(list(no_events), length(powers)))
  }
  shift <- seq_along(places) > length(state$outliers)
  z <- replace(state$z, state$outliers, forecast$mean[state$outliers])
  columns <- outer(seq_along(rows), places, `==`) |
    outer(seq_along(rows), places, `>`) & rep(shift, each = length(rows))
  white <- backsolve(
    chol(forecast$covariance), cbind(z - forecast$mean, columns),
    transpose = TRUE
  )
  upper <- chol(
    crossprod(white[, -1L]) +
      diag(c(1e-10 + 0 * state$outliers, 1 / state$sizes), length(places))
  )
  noise <- matrix(stats::rnorm(length(places) * length(powers)), length(places))
  amount <- backsolve(
    upper,
    noise + drop(
      backsolve(upper, crossprod(white[, -1L], white[, 1L]), transpose = TRUE)
    )
  )
  # Each draw has a power of its own.
  value <- own_scale(model, z[places] - amount, forecast$power, powers)
  value[shift, ] <- (
    own_scale(model, z[places] + 0 * amount, forecast$power, powers) - value
  )[shift, ]
  lapply(seq_along(powers), function(j) {
    cbind(
      kind = as.double(shift), row = rows[places], value = value[, j], end = 0
    )
  })
}

# Standardised values at one power, with a column for each of some others.
own_scale <- function(model, z, power, powers) {
  if (!is.na(model$power)) {
    return(z)
  }
  least <- 1e-3 * model$unit - y_shift(model)
  y <- from_z(replace(model, "bounds", NULL), z, power)
  to_z(model, pmax(y, least), powers)
}

# Returns list(events, latent, table), as count_window() does.
event_window <- function(fit, rows, is_new, probability) {
  model <- fit$model
  index <- spread_draws(fit, min(append_window$draws, prediction_draws(fit)))
  forecast <- pooled_forecast(model, window_forecast(fit, rows, index))
  entries <- window_entries(fit, rows, forecast$power)
  beam <- list(
    c(forecast[c("mean", "covariance")], list(log_weight = 0, z = entries$z))
  )
  table <- NULL
  for (i in seq_along(rows)) {
    if (is_new[i]) {
      table <- rbind(table, entry_forecast(
        beam, i, entries, model, forecast$power, probability
      ))
    }
    beam <- do.call(c, lapply(beam, explanations, i, entries))
    log_weight <- vapply(beam, `[[`, 0, "log_weight")
    best <- utils::head(order(-log_weight), beam_width)
    beam <- beam[
      union(
        which.max(beam_weights(beam, i)),
        best[log_weight[best] > max(log_weight) - 12]
      )
    ]
  }
  powers <- all_draws(fit)[, "power"]
  chosen <- findInterval(
    even_shares(length(powers)), cumsum(beam_weights(beam, length(rows)))
  ) + 1L
  events <- latent <- vector("list", length(powers))
  for (k in unique(chosen)) {
    own <- which(chosen == k)
    events[own] <- explained_events(
      beam[[k]], forecast, rows, model, powers[own]
    )
    hidden <- matrix(
      beam[[k]]$z[entries$side != 0], sum(entries$side != 0), length(own)
    )
    if (length(hidden)) {
      latent[own] <- split(
        own_scale(model, hidden, forecast$power, powers[own]), col(hidden)
      )
    }
  }
  # An event counts towards the scale only as a large ordinary value would. One
  # is then no sign of a louder series, and several are.
  likeliest <- beam[[which.max(beam_weights(beam, length(rows)))]]
  explained <- which(is_new) %in%
    c(likeliest$outliers, likeliest$shifts, likeliest$shifts + 1L)
  most <- ifelse(explained, 6 * exp(entries$scale$mean[is_new]), Inf)
  table[, ncol(table)] <- pmin(table[, ncol(table)], most)
  list(events = events, latent = latent, table = table)
}
