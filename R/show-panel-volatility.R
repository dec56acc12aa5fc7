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
    mean <- volatility$wander +
      defaults$volatility$level_sd * volatility$coefficient[1L]
    part <- data.frame(
      x = observed_times(fit$series), band(mean, volatility$variance)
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
  design <- scale_design(volatility, centre + phase * period)
  widths <- vapply(volatility$seasons, function(own) {
    ncol(scale_design(replace(volatility, "seasons", own), 0)) - 1L
  }, 0L)
  design[, c(FALSE, rep(seq_along(widths) != i, widths))] <- 0
  shape <- band(
    drop(design %*% volatility$coefficient) + mean(volatility$wander),
    rowSums((design[, -1L] %*% volatility$root[-1L, ])^2)
  )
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
