# The predictive distribution, as a mixture over the draws of a source.

# New counts need the targets' `size`.
predictive_summary <- function(source, targets, probability, with_noise) {
  map_moments(source, targets, function(moments) {
    if (has_counts(source$data)) {
      return(if (with_noise) {
        count_summary(source, moments, targets$size[moments$rows], probability)
      } else {
        rate_summary(source, moments, probability)
      })
    }
    variance <- predictive_variance(source, moments, with_noise)
    draw <- rep_len(seq_len(ncol(moments$mean)), ncol(variance))
    mixture_summary(
      source$data, moments$mean[, draw], variance, source$draws$power[draw],
      probability, source$cores
    )
  })
}

# With volatility, a mixture has at least this many parts, so that it can show
# the scale's own spread.
least_parts <- 100L

# The variances in `moments`, with those of the noise, the trend's wander and
# future events. With volatility, the draws may be repeated as further columns.
predictive_variance <- function(source, moments, with_noise) {
  wander <- if (!is.null(source$wander)) wander_variance(source, moments$time)
  own <- moments$variance - (wander %||% 0) +
    with_noise * value_noise(source, moments$xreg, nrow(moments$mean))
  added <- wander %||% 0
  if (!is.null(source$future)) {
    beyond <- time_beyond(source$data, moments$time)
    added <- added + future_variance(source$future, beyond, with_noise)
  }
  if (!is.null(source$volatility)) {
    count <- ncol(own) * ceiling(least_parts / ncol(own))
    own <- c(own) * scale_quantiles(source$volatility, moments$time, count)
  }
  pmax(own, 0) + c(added)
}

# Standardised means, targets by draws, taken back to the units of y (for
# counts, to their rate) and averaged.
average_centre <- function(source, z) {
  model <- source$data
  if (has_counts(model)) z <- with_mean_noise(model, z, source$draws$noise)
  within_bounds(model, rowMeans(from_z(model, z, source$draws$power)))
}

within_bounds <- function(model, y) {
  if (is.null(model$bounds)) y else clamp(y, model$bounds[1L], model$bounds[2L])
}

# That average of the posterior means. It needs no variances, which makes it
# several times as fast as a prediction.
predictive_centre <- function(source, targets) {
  centre <- function(moments) average_centre(source, moments$mean)
  map_moments(source, targets, centre, variance = FALSE)[, 1L]
}
