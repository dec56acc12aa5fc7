# Makes a source (result-posterior.R) from the draws of a fit.

# How many draws a result can afford where each needs a general solver.
prediction_draws <- function(fit) {
  n <- length(fit$series$y)
  cost <- if (n <= 320L) 100 + n^2 / 250 + n^3 / 3e4 else 3000 + 7.5 * n
  clamp(round(800 * (170 / cost)^0.6), 8, 800)
}

# How many draws a prediction averages over. It depends on the fit alone, so a
# time gets the same prediction whatever is asked along with it. One of format 1
# keeps the number that it had.
moment_draws <- function(fit) {
  on_grid <- if (fit$format > 1L && has_plain_grid(fit)) {
    round(400 * min(1500 / length(fit$series$y), 1)^0.7)
  }
  # A draw all but fixes the rate of counts, so their band is that of the draws.
  max(prediction_draws(fit), on_grid, if (has_counts(fit$model)) 200L)
}

# Whether nearly all draws get the quick recursion of src/posterior/stretch.h.
# The limits are those of grid_is_plain().
has_plain_grid <- function(fit) {
  series <- fit$series
  holes <- max(series$t) + 1 - length(series$y)
  draws <- all_draws(fit)
  series$clock$regular && is.null(series$se) &&
    holes <= min(native()$limits$holes, 0.75 * length(series$y)) &&
    mean(draws[, "noise"] < 1e-6 * draws[, "variance"]) < 0.05
}

# draws: NULL, or the most draws to use.
fit_source <- function(fit, draws = NULL) {
  most <- if (is.null(draws)) {
    moment_draws(fit)
  } else {
    check_count(draws, "draws")
  }
  source_of(fit, spread_draws(fit, most))
}

# index: the draws to use. fates: see future_events().
source_of <- function(fit, index, fates = NULL) {
  warn_if_provisional(fit)
  with_term_forecasts(fit, list(
    data = model_data(fit$series, fit$model), draws = fit_draws(fit, index),
    index = index, spacing = prediction_spacing(fit), cores = fit$cores,
    fates = fates
  ))
}

# Predictions need few solves, so they can afford a finer grid than the chain.
prediction_spacing <- function(fit) {
  spacing <- (fit$engine$spacing %||% 0) / 4
  if (spacing > 0 && fit$model$span / spacing < length(fit$series$y)) {
    spacing
  } else {
    0
  }
}

# Calls summarise(moments) on chunks of targets, so that memory stays bounded,
# and returns the rows of its results in the order asked. moments: the means and
# variances from C, targets by (parts within draws), and the targets' `time`,
# `rows` and `xreg`.
map_moments <- function(source, targets, summarise, variance = TRUE) {
  if (max(abs(targets$t)) > 1e14) {
    abort("`newdata` lies too far from the data to compute with.")
  }
  sorted <- order(targets$t)
  size <- max(
    4e6 %/%
      max(length(source$draws$kernels), 256L * !is.null(source$volatility)),
    100
  )
  starts <- seq(1, length(sorted), size)
  pieces <- lapply(starts, function(start) {
    rows <- sorted[start:min(start + size - 1, length(sorted))]
    at <- target_points(source$data, targets, rows)
    moments <- draw_moments(source, at, variance)
    moments$mean <- with_end_offsets(moments$mean, source, at$time)
    if (variance && !is.null(source$wander)) {
      trend <- seq(1L, ncol(moments$mean), source$draws$parts)
      moments$variance[, trend] <- moments$variance[, trend] +
        wander_variance(source, at$time)
    }
    as.matrix(summarise(c(moments, list(
      time = at$time, rows = rows, xreg = targets$xreg[rows, , drop = FALSE]
    ))))
  })
  do.call(rbind, pieces)[order(sorted), , drop = FALSE]
}
