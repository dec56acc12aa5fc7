# The predictive distribution, as a mixture over draws. A `source` is what the
# functions here need: list(data, draws, spacing, cores), all standardised. For
# a decomposition it may also have a `split`: see src/posterior/posterior.h.
# For a forecast it may have `future` events and `lapses` of its shifts.

# How many draws a result can afford where each needs a general solver.
prediction_draws <- function(fit) {
  n <- length(fit$series$y)
  cost <- if (n <= 320L) 100 + n^2 / 250 + n^3 / 3e4 else 3 * sweep_cost(n)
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
    holes <= min(600, 0.75 * length(series$y)) &&
    mean(draws[, "noise"] < 1e-6 * draws[, "variance"]) < 0.05
}

# draws: NULL, or the most draws to use.
fit_source <- function(fit, draws = NULL) {
  most <- if (is.null(draws)) {
    moment_draws(fit)
  } else {
    check_count(draws, "draws")
  }
  forecast_source(fit, spread_draws(fit, most))
}

# A source that also serves times beyond the data. `...` goes to shift_lapses().
forecast_source <- function(fit, index, ...) {
  source <- source_of(fit, index)
  source$lapses <- shift_lapses(fit, source, ...)
  source
}

# index: the draws to use.
source_of <- function(fit, index) {
  warn_if_provisional(fit)
  draws <- damp_rises(fit, fit_draws(fit, index))
  list(
    data = model_data(fit$series, fit$model), draws = draws, index = index,
    spacing = prediction_spacing(fit), cores = fit$cores,
    future = future_events(fit, draws)
  )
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

# targets: list(t, xreg). Returns C's points for the sorted rows `rows`.
target_points <- function(data, targets, rows) {
  list(
    time = targets$t[rows],
    xreg = standard_xreg(data, targets$xreg[rows, , drop = FALSE])
  )
}

# Calls summarise(moments) on chunks of targets, so that memory stays bounded,
# and returns the rows of its results in the order asked. moments: the means and
# variances from C, targets by (parts within draws), and the targets' `time` and
# `rows`.
map_moments <- function(source, targets, summarise, variance = TRUE) {
  if (max(abs(targets$t)) > 1e14) {
    abort("`newdata` lies too far from the data to compute with.")
  }
  sorted <- order(targets$t)
  size <- max(4e6 %/% length(source$draws$kernels), 100)
  starts <- seq(1, length(sorted), size)
  pieces <- lapply(starts, function(start) {
    rows <- sorted[start:min(start + size - 1, length(sorted))]
    at <- target_points(source$data, targets, rows)
    moments <- draw_moments(source, at, variance)
    moments$mean <- with_lapses(moments$mean, source, at$time)
    as.matrix(summarise(c(moments, list(time = at$time, rows = rows))))
  })
  do.call(rbind, pieces)[order(sorted), , drop = FALSE]
}

# The standardised data under each draw, with its events taken out.
draw_values <- function(data, draws) {
  .Call(C_values, list(model = data, draws = draws, cores = 1L))$values
}

draw_moments <- function(source, at, variance) {
  .Call(C_moments, list(
    model = source$data, draws = source$draws, at = at,
    spacing = source$spacing, variance = variance, cores = source$cores,
    split = source$split
  ))
}

# The scaling that leaves standardised values as they are.
no_scaling <- list(unit = 0, centre = 0, scale = 1)

# A row per target: the mean, standard deviation and quantiles of the mixture.
mixture_summary <- function(scaling, mean, variance, power, probability,
                            cores) {
  .Call(C_mixture, list(
    model = scaling, mean = mean, variance = variance, power = power,
    probability = probability, cores = cores
  ))
}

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
    mixture_summary(
      source$data, moments$mean,
      predictive_variance(source, moments, with_noise), source$draws$power,
      probability, source$cores
    )
  })
}

# The variances in `moments`, with those of the noise and of future events.
predictive_variance <- function(source, moments, with_noise) {
  added <- rep(with_noise * source$draws$noise, each = nrow(moments$mean))
  if (!is.null(source$future)) {
    beyond <- time_beyond(source$data, moments$time)
    added <- added + future_variance(source$future, beyond, with_noise)
  }
  moments$variance + added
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

one_step_means <- function(source) {
  .Call(
    C_one_step,
    list(model = source$data, draws = source$draws, cores = source$cores)
  )$mean
}

# That average of the posterior means. It needs no variances, which makes it
# several times as fast as a prediction.
predictive_centre <- function(source, targets) {
  centre <- function(moments) average_centre(source, moments$mean)
  map_moments(source, targets, centre, variance = FALSE)[, 1L]
}

# Standardised paths at the points `at`: `counts` of them from each draw.
draw_paths <- function(data, draws, at, counts, seeds, cores) {
  .Call(C_paths, list(
    model = data, draws = draws, at = at, first_path = c(0, cumsum(counts)),
    seeds = seeds, cores = cores
  ))$paths
}

band_probabilities <- function(level) (1 + c(-1, 1) * level) / 2

check_output_size <- function(rows, columns, arg) {
  values <- as.double(rows) * columns
  check_size(
    values, limits$values, paste0("`", arg, "` asks for too many values")
  )
  check_memory(32 * values, "The result", "Ask for it in parts.")
}
