# The data of a problem, as C reads them.

# The model with its data, as C reads them.
model_data <- function(series, model) {
  series <- linkable(tamed(series, model$certain), model)
  error <- series$se
  # The delta method carries error bars through a fixed transform.
  if (!is.null(error) && model$unit > 0) {
    error <- error * (series$y / model$unit)^(model$power - 1)
  }
  xreg <- standard_xreg(model, series$xreg)
  dictionary <- model$dictionary
  xreg <- cbind(xreg, day_columns(dictionary$days, series$clock, series$t))
  known <- known_covariates(series, model)
  c(model, list(
    group_count = length(model$groups),
    group_index = if (length(model$groups)) row_groups(model, series$xreg) - 1,
    time = series$t, y = series$y, xreg = xreg,
    covariates = length(xreg) / length(series$t), clock = series$clock,
    known = known, history = covariate_history(model, known),
    ends = vapply(dictionary$curved, function(j) range(xreg[, j]), c(0, 0)),
    error_variance = if (!is.null(error)) (error / model$scale)^2
  ))
}

# Those data at some of their rows.
data_rows <- function(data, rows) {
  for (name in c("time", "y", "error_variance", "group_index")) {
    data[name] <- list(data[[name]][rows])
  }
  replace(data, "xreg", list(data$xreg[rows, , drop = FALSE]))
}

# Data that are used as they are, with a mean of zero.
plain_data <- function(time, y, se = NULL) {
  list(
    unit = 0, centre = 0, scale = 1, span = 1, trend = "none", covariates = 0L,
    level_variance = 1, coefficient_variance = 1, bend_ratio = 1, time = time,
    y = y, error_variance = if (!is.null(se)) se^2
  )
}

# Kernels as C's draws, with no transform and no sampled trend.
plain_draws <- function(kernels, noise) {
  count <- length(kernels)
  ones <- rep(1, count)
  list(
    kernels = kernels, parts = 1L, noise = rep_len(noise, count), power = ones,
    trend_shape = ones, knot = ones, slope_variance = ones, fade = ones
  )
}

# The data's own column, and about as many as the mean has.
column_count <- function(data) {
  1L + trend_columns[[data$trend]] + length(data$xreg_scale)
}

# The standardised data less a least-squares mean.
detrended <- function(data) {
  u <- data$time / data$span
  degree <- switch(data$trend, none = , constant = 0L, quadratic = 2L, 1L)
  given <- seq_along(data$xreg_scale)
  design <- cbind(
    outer(u, 0:degree, `^`), if (length(given)) data$xreg[, given]
  )
  stats::.lm.fit(design, to_z(data, data$y, typical_power(data)))$residuals
}

# The same, with a guess in place of each absurd value.
tame_residuals <- function(series, model) {
  detrended(model_data(tamed(series, model$absurd), model))
}
