# The events that chains start with. A kernel that has once bent to fit a long
# disturbance leaves no reason to set it aside, whereas one that was learned
# without it can take it back. So such stretches start as outliers.

# A line and the medians at each phase of the whole seasons, fitted robustly.
robust_signal <- function(z, time, seasons) {
  whole <- seasons[seasons == round(seasons) & seasons < max(time) / 3]
  weight <- rep(1, length(z))
  shape <- 0
  for (round in 1:6) {
    line <- stats::lm.wfit(cbind(1, time), z - shape, weight)$fitted.values
    shape <- 0
    for (period in whole) {
      shape <- shape +
        stats::ave(z - line - shape, round(time) %% period, FUN = stats::median)
    }
    off <- z - line - shape
    weight <- 1 / (1 + (off / (2 * stats::mad(off, 0) + 1e-9))^2)
  }
  line + shape
}

# The one stretch that lies furthest from that signal, if it is far off and
# over.
collapsed_entries <- function(off) {
  score <- abs(off) / (stats::mad(off, 0) + 1e-9)
  total <- c(0, cumsum(score * (score > 6)))
  kept_runs(score > 2.5, function(first, last) {
    mass <- (total[last + 1L] - total[first]) *
      (first > 1L & last < length(off) - 2L & last - first >= 4L)
    mass > 40 & mass == max(mass, 0)
  })
}

# Returns list(rows, y): the entries that start as outliers, and a guess at the
# series there.
starting_outliers <- function(fit) {
  model <- fit$model
  series <- tamed(fit$series, model$absurd)
  rows <- as.integer(model$absurd)
  if (!"outlier" %in% model$events || is_constant(series) ||
        has_counts(model)) {
    return(list(rows = rows, y = linkable(series, model)$y[rows]))
  }
  hidden <- hidden_rows(fit$series, model)
  power <- typical_power(model)
  z <- to_z(model, series$y, power)
  signal <- robust_signal(
    z, series$t, season_periods(series, fit$arguments$season)
  )
  again <- replace(c(FALSE, diff(fit$series$y) == 0), hidden, FALSE)
  more <- setdiff(
    c(unlikely_runs(again), collapsed_entries(z - signal)), rows
  )
  room <- length(z) %/% 3L - length(rows)
  if (length(more) > room || any(more %in% c(model$recurring, hidden))) {
    more <- integer()
  }
  guess <- from_z(model, clamp(signal[more], min(z), max(z)), power)
  list(rows = c(rows, more), y = c(series$y[rows], guess))
}

# outliers: from starting_outliers(). Returns a table of events.
starting_events <- function(outliers, model, power) {
  rows <- outliers$rows
  cbind(
    kind = 0 * rows, row = rows, value = to_z(model, outliers$y, power),
    end = 0 * rows
  )
}
