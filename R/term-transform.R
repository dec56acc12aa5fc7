# The transform: a term (term-list.R) that takes values to the standardised
# scale of term-scale.R.

# Returns NULL for no transform, NA for a sampled power, or the power.
choose_power <- function(series, transform) {
  if (is.numeric(transform)) {
    power <- check_number(transform, "transform", -2, 2)
  } else {
    transform <- check_choice(transform, "transform", c("auto", "none", "log"))
    free <- min(series$y) > 0 && is.null(c(series$se, series$offset)) &&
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
    scaling$scale <- max(1e-6 * size, series$se, if (is_number(noise)) noise)
  }
  if (!isTRUE(scaling$scale > 1e-150 && scaling$scale < 1e150)) {
    abort("`y` varies by too little or too much to compute with. Rescale it.")
  }
  scaling
}

# Zeros on a bound would rule out a Box-Cox power, so the values are first
# raised by about the least of the others. Zeros that start as outliers may yet
# be real, and the values are raised only enough to take them. The rounded
# counts of a joint model have a square root.
shifted_scaling <- function(problem, series) {
  y <- series$y
  model <- problem$model
  arguments <- problem$arguments
  if (isTRUE(model$rounded)) {
    root <- model$bounds[2L] > 1
    series$y <- y + root / 2
    scaling <- value_scaling(series, if (root) 0.5 else "none", TRUE)
    return(c(scaling, y_shift = if (root) 0.5))
  }
  shifted <- all(
    identical(model$bounds[1L], 0), min(problem$series$y) == 0, max(y) > 0,
    identical(arguments$transform, "auto"), is.null(series$se),
    model$trend != "none"
  )
  shift <- if (shifted) max(if (min(y) == 0) min(y[y > 0]), mean(y) / 100)
  series$y <- y + (shift %||% 0)
  c(
    value_scaling(
      series, arguments$transform, model$trend != "none", arguments$noise
    ),
    y_shift = shift
  )
}

# As value_scaling(), for a model with a link.
link_scaling <- function(series, observed) {
  scaling <- c(observed, no_scaling, power = 1)
  hidden <- 0
  if (has_counts(observed)) {
    counts <- entry_counts(series)
    poisson <- observed$family == "poisson"
    scaling$bounds <- c(0, if (poisson) Inf else 1)
    scaling$cap <- if (poisson) {
      10 * max(((counts$value + 1) / counts$size)[counts$size > 0])
    }
    hidden <- mean(1 / (1 + count_information(series, observed$family))) *
      defaults$count_spread * if (poisson) 1 else 4
  }
  values <- to_z(scaling, linkable(series, scaling)$y, 1)
  if (observed$trend != "none") scaling$centre <- mean(values)
  scaling$scale <- sqrt(mean((values - scaling$centre)^2) + hidden)
  scaling
}

# The certain outliers, with any absurd value that the model's transform cannot
# take. A transform that the user named refuses such a value.
untransformable <- function(series, model, transform) {
  rows <- model$absurd
  rows <- rows[model$unit > 0 & series$y[rows] + y_shift(model) <= 0]
  if (length(rows) && !identical(transform, "auto")) {
    choose_power(series, transform)
  }
  union(model$certain, rows)
}

set_up_transform <- function(problem) {
  model <- problem$model
  arguments <- problem$arguments
  series <- tamed(problem$series, model$absurd)
  # If the absurd values are all that varies, they give the scale.
  if (is_constant(series)) series <- tamed(problem$series, model$certain)
  scaling <- if (is.null(model[["link"]])) {
    shifted_scaling(problem, series)
  } else {
    link_scaling(series, model)
  }
  if (scaling$unit > 0) scaling$cap <- min(10 * max(series$y), 1e300)
  step <- series$clock$step
  scaling$units <- list(
    weight = scaling$scale^2, frequency = 1 / step, lambda = step
  )
  scaling$certain <- untransformable(
    problem$series, c(scaling, model), arguments$transform
  )
  list(model = scaling)
}

describe_transform <- function(fit) {
  model <- fit$model
  c(Mean = if (!is.null(link_scale(model))) {
    paste("on the", link_scale(model), "scale")
  } else if (model$unit == 0) {
    "no transform"
  } else if (is.na(model$power)) {
    "Box-Cox power sampled"
  } else if (model$power == 0) {
    "log transform"
  } else {
    paste("Box-Cox power", model$power)
  })
}

transform_term <- list(
  set_up = set_up_transform, describe = describe_transform, place = 6
)
