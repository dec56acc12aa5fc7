# The prediction that the plot of a fit shows.

# For a fit whose covariates or sizes are known only at the data's own times.
shown_at_data <- function(fit, level, with_noise) {
  series <- every_row(fit$series)
  targets <- c(series[c("t", "xreg")], list(size = row_sizes(series)))
  values <- predictive_summary(
    fit_source(fit), targets, c(0.5, band_probabilities(level)), with_noise
  )
  values[, -2L] <- values[, -2L] + row_offsets(series)
  shown <- new_prediction(observed_times(series), values, series, level)
  attr(shown, "observed")$broken <- series$clock$regular
  with_event_marks(shown, fit)
}

# The curve across the gaps, with the user's covariates at their means. The data
# are moved to those values too.
shown_at_means <- function(fit, level) {
  series <- fit$series
  model <- fit$model
  position <- shown_positions(series, 1)
  x <- clock_time(series$clock, position)
  own <- which(covariate_kinds(series) == "covariates")
  means <- colMeans(series$xreg[, own, drop = FALSE])
  xreg <- cbind(
    matrix(means, length(x), length(own), byrow = TRUE),
    calendar_term$columns(series, x, NULL, NULL)
  )
  source <- fit_source(fit, ceiling(moment_draws(fit) / 2))
  source$draws$noise <- mean_noise(fit, source$index)
  source$draws$extra[] <- 0
  centres <- function(source, xreg) {
    targets <- list(t = series$t, xreg = xreg)
    map_moments(source, targets, "mean", function(x) rowMeans(x$mean))
  }
  moved <- centres(source, series$xreg)
  held <- series$xreg
  held[, own] <- rep(means, each = nrow(held))
  if (!is.null(source$data$known)) {
    steady <- standard_xreg(model, held[1L, , drop = FALSE])[own]
    source$data$known$xreg[] <- rep(steady, each = length(source$data$known$t))
  }
  moved <- moved - centres(source, held)
  values <- predictive_summary(
    source, list(t = position, xreg = xreg), c(0.5, band_probabilities(level)),
    TRUE
  )
  power <- mean(source$draws$power)
  rows <- setdiff(
    seq_along(series$y), c(model$certain, hidden_rows(series, model))
  )
  series$y[rows] <- from_z(
    model, to_z(model, series$y[rows], power) - moved[rows], power
  )
  series$names$y <- paste0(series$names$y, ", at the covariates' means")
  with_event_marks(new_prediction(x, values, series, level), fit)
}

# Even positions over the series, up to `reach` times its span.
shown_positions <- function(series, reach) {
  ends <- range(series$position, reach * max(series$t), na.rm = TRUE)
  position <- seq(ends[1L], ends[2L], length.out = 1200L)
  if (series$clock$stepped) unique(round(position)) else position
}

# A line through the data's own times would cross a wide gap straight.
is_shown_at_means <- function(fit) {
  series <- fit$series
  inherits(fit, "lkp_fit") && is.null(series$offset) &&
    !has_counts(fit$model) &&
    !is.null(without_effects(series)$xreg) &&
    max(diff(series$t)) > max(0.02 * fit$model$span, 1.5)
}

# The whole series with a fifth as much again. Where the data are too dense to
# see through, only their gaps and what follows them.
shown_forecast <- function(fit, h, level) {
  series <- fit$series
  # The band of a yes or no is all or nothing, and its probability says more.
  yes_no <- is_yes_no(series, fit$model)
  needs_columns <- length(c(series$design, series$offset)) > 0L
  varying_size <- length(unique(row_sizes(series))) > 1L
  if (is.null(h) && any(needs_columns, varying_size)) {
    return(shown_with_columns(fit, level, yes_no))
  }
  band <- if (yes_no) function(...) predict(..., type = "latent") else predict
  if (!is.null(h)) {
    return(band(fit, h = h, level = level))
  }
  if (length(series$y) > 1000L && series$clock$regular) {
    return(shown_ahead(fit, band, level))
  }
  x <- clock_time(series$clock, shown_positions(series, 1.2))
  if (!inherits(fit, "lkp_fit")) {
    return(predict(fit, x, level = level))
  }
  # The eye needs fewer draws than a number does.
  band(fit, x, level = level, draws = ceiling(moment_draws(fit) / 2))
}

# A forecast, and the gaps among the data that the plot shows before it.
shown_ahead <- function(fit, band, level) {
  series <- fit$series
  ahead <- step_targets(series, 250L)
  last <- max(series$t)
  first <- if (length(series$y) > plot_columns) last - 500 else 0
  gaps <- if (is.null(series$clock$open)) setdiff(first:last, series$t)
  shown <- band(
    fit, clock_time(series$clock, c(gaps, ahead$t)), level = level
  )
  attr(shown, "observed")$broken <- length(gaps) > 0L
  shown
}

shown_with_columns <- function(fit, level, yes_no) {
  if (is_shown_at_means(fit)) {
    shown_at_means(fit, level)
  } else {
    shown_at_data(fit, level, !yes_no)
  }
}
