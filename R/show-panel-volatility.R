# The volatility's panels of the components plot: see show-panel.R.

# Its profile over each season, and its wander over the data's times. It is the
# scale at the data's mean level, as the cycles are effects at that level.
volatility_panels <- function(fit, level) {
  volatility <- fit[["volatility"]]
  if (is.null(volatility)) {
    return(NULL)
  }
  score <- stats::qnorm(c(0.5, band_probabilities(level)))
  size <- volatility$base * fit$model$scale *
    sqrt(volatility$dof / (volatility$dof - 2))
  band <- function(mean, variance) {
    `colnames<-`(
      size * exp((mean + outer(sqrt(variance), score)) / 2),
      c("mean", "lower", "upper")
    )
  }
  panels <- lapply(seq_along(volatility$seasons), profile_panel, fit, band)
  if (volatility$sd > 0) {
    mean <- volatility$wander + volatility$level_sd * volatility$coefficient[1L]
    part <- data.frame(
      x = observed_times(fit$series),
      band(mean, log_variance(volatility, volatility$time)$variance)
    )
    panel <- part_panel(part, fit$series$names$x, "scale")
    panels <- c(panels, list(c(panel, title = "Volatility")))
  }
  lapply(panels, function(panel) {
    replace(panel, "ylim", list(range(0, layer_values(panel, "upper"))))
  })
}

# The profile of the volatility's season i, with the other seasons left out.
profile_panel <- function(i, fit, band) {
  volatility <- fit$volatility
  period <- volatility$seasons[i]
  stepped <- fit$series$clock$stepped && period == round(period) && period < 32
  phase <- if (stepped) 0:(period - 1) / period else 0:191 / 192
  centre <- fit$series$t[(length(fit$series$t) + 1L) %/% 2L]
  # The coefficients of a season follow those of the level and of the seasons
  # before it. A scale with that season alone shows how many it has.
  widths <- vapply(volatility$seasons, function(season) {
    settings <- replace(scale_settings_of(volatility), "seasons", season)
    settings$drivers <- NULL
    length(solve_scale(settings, list(time = 0, square = 1))$coefficient) - 1L
  }, 0L)
  before <- length(volatility$coefficient) - sum(widths)
  own <- c(logical(before), rep(seq_along(widths) == i, widths))
  alone <- volatility
  alone$coefficient[-1L] <- (own * alone$coefficient)[-1L]
  alone[c("root", "sd")] <- list(own * alone$root, 0)
  profile <- log_variance(alone, centre + phase * period)
  shape <- band(profile$mean + mean(volatility$wander), profile$variance)
  cycle <- list(
    frequency = 1 / period, window = fit$model$span,
    shape = list(
      centre = centre, phase = phase, stepped = stepped, effect = shape
    )
  )
  axis <- cycle_axis(fit, cycle)
  clock <- fit$series$clock
  new_panel(
    shape_layers(cycle, axis, shape), axis$name, "scale", axis = axis,
    title = paste(
      "Volatility over", format_period(clock, cycle_period(clock, cycle))
    )
  )
}
