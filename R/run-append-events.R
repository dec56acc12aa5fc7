# The events and latent values of a window of Gaussian values, for each draw:
# see run-append.R.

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

# found: from search_window(). Returns list(events, latent), each with an
# element for every draw of the fit.
value_draws <- function(fit, rows, entries, forecast, found) {
  powers <- all_draws(fit)[, "power"]
  chosen <- dealt_explanations(found$weight, length(powers))
  events <- latent <- vector("list", length(powers))
  for (k in unique(chosen)) {
    own <- which(chosen == k)
    state <- found$beam[[k]]
    events[own] <- explained_events(
      state, forecast, rows, fit$model, powers[own]
    )
    hidden <- state$z[entries$side != 0]
    if (length(hidden)) {
      hidden <- matrix(hidden, length(hidden), length(own))
      latent[own] <- split(
        own_scale(fit$model, hidden, forecast$power, powers[own]), col(hidden)
      )
    }
  }
  list(events = events, latent = latent)
}
