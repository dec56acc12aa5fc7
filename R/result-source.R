# Makes a source (result-posterior.R) from the draws of a fit.

# How many draws a result can afford where each needs a general solver.
prediction_draws <- function(fit) {
  n <- length(fit$series$y)
  cost <- if (n <= 320L) 100 + n^2 / 250 + n^3 / 3e4 else 3000 + 7.5 * n
  clamp(round(800 * (170 / cost)^0.6), 8, 800)
}

# How many draws a prediction averages over. It depends on the fit alone, so a
# time gets the same prediction whatever is asked along with it.
moment_draws <- function(fit) {
  on_grid <- if (has_plain_grid(fit)) {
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
  index <- spread_draws(fit, 100L)
  parts <- fit_components(fit, index)
  noise <- all_draws(fit)[index[unique(parts$group)], "noise"]
  series$clock$regular && is.null(series$se) &&
    holes <= min(native()$limits$holes, 0.75 * length(series$y)) &&
    sum(noise < 1e-6 * rowsum(parts$weight, parts$group)) < 0.05 * length(index)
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

# The draws, picked at random, that so many paths come from.
path_draws <- function(fit, nsim) {
  usable <- usable_draws(fit)
  count <- min(nsim, 2 * prediction_draws(fit), length(usable))
  usable[sample.int(length(usable), count)]
}

# index: the draws to use.
source_of <- function(fit, index) {
  warn_if_provisional(fit)
  list(
    data = model_data(fit$series, fit$model), draws = fit_draws(fit, index),
    index = index, spacing = prediction_spacing(fit), cores = fit_cores(fit),
    events = event_rules(fit$series, fit$model),
    volatility = fit[["volatility"]]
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

# Calls summarise(moments) on chunks of targets, so that memory stays bounded,
# and returns the rows of its results in the order asked. moments: from
# draw_moments(), with the `rows` of its targets.
map_moments <- function(source, targets, type, summarise) {
  if (max(abs(targets$t)) > 1e14) {
    abort("`newdata` lies too far from the data to compute with.")
  }
  sorted <- order(targets$t)
  size <- max(4e6 %/% max(length(source$draws$kernels), least_normals), 100)
  pieces <- lapply(seq(1, length(sorted), size), function(start) {
    rows <- sorted[start:min(start + size - 1, length(sorted))]
    at <- target_points(source$data, targets, rows)
    as.matrix(summarise(c(draw_moments(source, at, type), list(rows = rows))))
  })
  do.call(rbind, pieces)[order(sorted), , drop = FALSE]
}

# Standardised paths, as targets by paths. from: the draw of each.
standard_paths <- function(source, targets, from, latent) {
  sorted <- order(targets$t)
  paths <- draw_paths(
    source, target_points(source$data, targets, sorted), tabulate(from),
    c_seeds(length(source$draws$noise)), latent
  )
  paths[order(sorted), order(order(from)), drop = FALSE]
}
