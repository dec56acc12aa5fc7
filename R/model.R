# The standardised problem. A model is saved with its fit, and holds:
#   unit, centre, scale  the transform to z: see src/model/series.h
#   power                the Box-Cox power; NA where it is sampled
#   noise                the standardised noise variance; NA where it is sampled
#   span                 of the positions
#   trend, coefficient_variance, bend_ratio, xreg_centre, xreg_scale
#                        the mean
#   units                user units per standardised one, for kernels
#   y_shift              absent, or what is added to y before a Box-Cox power
#   cap                  with a transform, the most that a value adds to a mean
#   events, absurd, certain   see events-prior.R; absent in format 1
#   family, link, bounds, guessed   see family.R; each may be absent

noise_floor <- 1e-10

# observed: from choose_family().
new_model <- function(series, trend, transform, noise, observed = NULL) {
  trend <- check_choice(
    trend, "trend", c("auto", "none", "constant", "linear", "quadratic")
  )
  if (trend == "auto" && series_is_sound(series)) trend <- "constant"
  if (!is.null(noise)) noise <- check_number(noise, "noise", 0, Inf)
  if (is_yes_no(series, observed)) {
    noise <- noise %||% count_defaults$yes_no_noise
  }
  model <- c(
    if (is.null(observed[["link"]])) {
      c(shifted_scaling(series, observed, transform, trend, noise), observed)
    } else {
      link_scaling(series, observed, trend != "none")
    },
    defaults[c("coefficient_variance", "bend_ratio")],
    list(trend = trend, span = max(series$t), noise = NA_real_)
  )
  if (!is.null(noise)) {
    least <- if (has_counts(model)) least_count_noise(series, model)
    model$noise <- max(signif((noise / model$scale)^2, 12L), noise_floor, least)
  }
  if (!is.null(series$xreg)) model <- c(model, covariate_scaling(series, model))
  if (model$unit > 0) model$cap <- min(10 * max(series$y), 1e300)
  step <- series$clock$step
  model$units <- list(
    weight = model$scale^2, frequency = 1 / step, lambda = step
  )
  model
}

# Every standardised column has the same prior, so a calendar effect is shrunk
# through its scale. It is not centred: an ordinary day has no effect.
covariate_scaling <- function(series, model) {
  xreg <- series$xreg
  check_size(ncol(xreg), limits$covariates, "`xreg` has too many columns")
  centre <- colMeans(xreg) * (model$trend != "none")
  scale <- apply(sweep(xreg, 2L, centre), 2L, root_mean_square)
  effects <- series$effects$names
  if (length(effects)) {
    z <- to_z(model, linkable(series, model)$y, typical_power(model))
    centre[effects] <- 0
    scale[effects] <- sqrt(model$coefficient_variance) / effect_sd(series, z)
  }
  list(xreg_centre = centre, xreg_scale = scale)
}

root_mean_square <- function(x) {
  top <- max(abs(x))
  if (isTRUE(top == 0)) 0 else top * sqrt(mean((x / top)^2))
}

# Returns NULL for no transform, NA for a sampled power, or the power.
choose_power <- function(series, transform) {
  if (is.numeric(transform)) {
    power <- check_number(transform, "transform", -2, 2)
  } else {
    transform <- check_choice(transform, "transform", c("auto", "none", "log"))
    free <- min(series$y) > 0 && is.null(series$se) &&
      !series_is_sound(series) && !is_constant(series)
    power <- switch(transform, log = 0, auto = if (free) NA_real_)
  }
  if (!is.null(power) && min(series$y) <= 0) {
    bad <- which(series$y <= 0)
    first <- bad[which.min(series$row[bad])]
    abort(
      "`transform` = ", shown(transform), " needs positive values, but row ",
      series$row[first], " is ", series$y[first], "."
    )
  }
  power
}

is_constant <- function(series) all(series$y == series$y[1L])

value_scaling <- function(series, transform, centred, noise = NULL) {
  power <- choose_power(series, transform)
  scaling <- list(
    unit = if (is.null(power)) 0 else exp(mean(log(series$y))),
    centre = 0, scale = 1, power = power %||% 1
  )
  values <- to_z(scaling, series$y, typical_power(scaling))
  if (centred) scaling$centre <- mean(values)
  # Without a trend, an untransformed series keeps its own zero.
  scaling$scale <- root_mean_square(values - scaling$centre)
  if (is_constant(series) && (centred || values[1L] == 0)) {
    # A constant has no spread of its own, so any known error stands in.
    scaling$centre <- values[1L]
    size <- if (series$y[1L] == 0) 1 else abs(series$y[1L])
    scaling$scale <- max(1e-6 * size, series$se, noise)
  }
  if (!isTRUE(scaling$scale > 1e-150 && scaling$scale < 1e150)) {
    abort("`y` varies by too little or too much to compute with. Rescale it.")
  }
  scaling
}

# Zeros on a bound would rule out a Box-Cox power, so the values are first
# raised by about the least of the others.
shifted_scaling <- function(series, observed, transform, trend, noise) {
  y <- series$y
  shifted <- all(
    identical(observed$bounds[1L], 0), min(y) == 0, max(y) > 0,
    identical(transform, "auto"), is.null(series$se), trend != "none"
  )
  shift <- if (shifted) max(min(y[y > 0]), mean(y) / 100)
  series$y <- y + (shift %||% 0)
  c(value_scaling(series, transform, trend != "none", noise), y_shift = shift)
}

y_shift <- function(model) model$y_shift %||% 0

# The value that a Box-Cox transform takes to 0; 0 where there is none.
transform_origin <- function(model) model$unit - y_shift(model)

typical_power <- function(model) if (is.na(model$power)) 0.5 else model$power

# `power` has one value, or one for each column of the matrix.
to_z <- function(model, y, power, inverse = FALSE) {
  y[] <- .Call(
    C_transform, list(model = model, x = y, power = power, inverse = inverse)
  )
  y
}

from_z <- function(model, z, power) to_z(model, z, power, inverse = TRUE)

standard_xreg <- function(model, xreg) {
  if (!is.null(xreg)) t((t(xreg) - model$xreg_centre) / model$xreg_scale)
}

# The model with its data, as C reads them.
model_data <- function(series, model) {
  series <- linkable(tamed(series, model$certain), model)
  error <- series$se
  # The delta method carries error bars through a fixed transform.
  if (!is.null(error) && model$unit > 0) {
    error <- error * (series$y / model$unit)^(model$power - 1)
  }
  c(model, list(
    time = series$t, y = series$y, xreg = standard_xreg(model, series$xreg),
    covariates = length(model$xreg_scale),
    error_variance = if (!is.null(error)) (error / model$scale)^2
  ))
}

# Data that are used as they are, with a mean of zero.
plain_data <- function(time, y, se = NULL) {
  list(
    unit = 0, centre = 0, scale = 1, span = 1, trend = "none", covariates = 0L,
    coefficient_variance = 1, bend_ratio = 1, time = time, y = y,
    error_variance = if (!is.null(se)) se^2
  )
}

# The data's own column, and those of the mean.
column_count <- function(data) {
  trend <- c(none = 0L, constant = 1L, linear = 2L, quadratic = 3L, auto = 3L)
  1L + trend[[data$trend]] + data$covariates
}

# The standardised data less a least-squares mean.
detrended <- function(data) {
  u <- data$time / data$span
  degree <- switch(data$trend, none = , constant = 0L, quadratic = 2L, 1L)
  design <- cbind(outer(u, 0:degree, `^`), data$xreg)
  stats::.lm.fit(design, to_z(data, data$y, typical_power(data)))$residuals
}

# The same, with a guess in place of each absurd value.
tame_residuals <- function(series, model) {
  detrended(model_data(tamed(series, model$absurd), model))
}

# A robust guess at the variance of the noise: repeated differences leave only
# the top of the spectrum.
roughness <- function(z, regular) {
  z <- z[seq_len(min(length(z), 1e5))]
  guess <- function(k) {
    stats::median(diff(z, differences = k)^2) / 0.455 / choose(2 * k, k)
  }
  orders <- if (regular && length(z) > 200L) c(1L, 2L, 4L, 8L) else 1L
  clamp(min(vapply(orders, guess, 0)), 10 * noise_floor, 1)
}
