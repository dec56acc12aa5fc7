#' Fitted values, residuals and coefficients
#'
#' @inheritParams predict.lkp_fit
#' @param type `"smooth"` uses all the data, and `"one_step"` those before each
#'   time. `"standardised"` gives one-step residuals in standard deviations.
#' @return `fitted()` gives the series without its noise, and `residuals()` the
#'   data less that, in the input's order and class. For counts they are the
#'   expected count and randomised quantile residuals.
#'
#'   `coef()` gives posterior means on the transformed scale, which for
#'   `transform = "log"` is that of `lm(log(y) ~ x)`. `(Intercept)` is the level
#'   at mid-span, and `slope` and `quadratic` are per unit of time. Under
#'   `trend = "auto"`, `slope` is that at the last time, wander included. A
#'   curve has its mean slope, and lags are left to [lkp_effects()]. `nobs()`
#'   counts the values present.
#' @examples
#' fit <- lkp_fit(Nile, seed = 1)
#' plot(Nile)
#' lines(fitted(fit), col = 2)
#' acf(residuals(fit, "one_step"))
#' coef(fit)
#' @importFrom stats fitted residuals coef nobs
#' @export
fitted.lkp_fit <- function(object, type = c("smooth", "one_step"), ...) {
  check_no_dots(...)
  values <- fitted_values(check_fit(object), type)
  by_input_row(object$series, values)
}

#' @rdname fitted.lkp_fit
#' @export
residuals.lkp_fit <- function(object,
                              type = c("smooth", "one_step", "standardised"),
                              ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  by_input_row(fit$series, residual_values(fit, type))
}

# As fitted_values().
residual_values <- function(fit, type) {
  type <- check_choice(type, "type", c("smooth", "one_step", "standardised"))
  series <- plain_series(fit$series)
  rows <- match(series$row, every_row(fit$series)$row)
  if (has_counts(fit$model)) {
    quantile_residuals(fit, type)[rows]
  } else if (type == "standardised") {
    found <- surprises(fit)
    scores <- rowMeans(found$cleaned + found$jumps) / sqrt(entry_scales(fit))
    scores[fit$series$doubled$entry %||% TRUE][rows]
  } else {
    given_values(series) - fitted_values(fit, type)
  }
}

# A number for each present row, in the order of elapsed time.
fitted_values <- function(fit, type) {
  type <- check_choice(type, "type", c("smooth", "one_step"))
  source <- fit_source(fit, if (type == "one_step") prediction_draws(fit))
  series <- every_row(fit$series)
  values <- if (type == "smooth") {
    predictive_centre(source, series[c("t", "xreg")])
  } else {
    means <- average_centre(source, one_step_moments(source)$mean)
    means[fit$series$doubled$entry %||% TRUE]
  }
  values <- values * row_sizes(series) + row_offsets(series)
  values[match(plain_series(series)$row, series$row)]
}

# values: as from fitted_values().
by_input_row <- function(series, values) {
  rows <- plain_series(series)$row
  values <- replace(rep(NA_real_, length(series$position)), rows, values)
  if (series_is_sound(series)) values else series_restore(series, values)
}

#' @rdname fitted.lkp_fit
#' @export
nobs.lkp_fit <- function(object, ...) {
  length(every_row(check_fit(object)$series)$y)
}

#' @export
nobs.lkp_joint <- function(object, ...) sum(seen_cells(check_joint(object)))

#' @rdname fitted.lkp_fit
#' @export
coef.lkp_fit <- function(object, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  rowMeans(coefficient_means(fit, draw_coefficients(fit_source(fit))))
}

#' @describeIn fitted.lkp_fit The posterior mean log-likelihood, of Gaussian
#'   values only. `df` counts three for a component and two for an event.
#'   [loo()][loo.lkp_fit] compares fits better.
#' @importFrom stats logLik
#' @export
logLik.lkp_fit <- function(object, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  if (length(hidden_rows(fit$series, fit$model))) {
    abort("logLik() takes no counts or values on a bound. Use loo::loo().")
  }
  source <- fit_source(fit)
  values <- log_lik_of(source$data, source$draws, fit$engine)
  df <- mean(all_draws(fit)[, c("J", "events")] %*% c(3, 2))
  structure(
    mean(values), df = df + length(coef(fit)) + is.na(fit$model$noise),
    nobs = nobs(fit), class = "logLik"
  )
}
