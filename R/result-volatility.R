#' The changing scale of a series
#'
#' Gives the standard deviation of a one-step surprise at each time.
#'
#' It may follow the seasons and up to four covariates, and may wander. `"auto"`
#' takes a season or a wander at a Bayes factor of 7, and a covariate at one of
#' their number. That moves the bands of forecasts, paths and fills, but not
#' their centres. `loo()`, decompositions and coefficients keep a steady scale.
#' See `vignette("model")`.
#'
#' @inheritParams lkp_peaks
#' @param h A whole number of further steps, with covariates at their means.
#' @param ... Must be empty.
#' @return A data frame of `x`, `scale`, `lower` and `upper`, in the data's
#'   units at their local level. A value's scale includes its `se`.
#' @examples
#' fit <- lkp_fit(
#'   ts(rnorm(120, sd = c(3, 3, rep(1, 10))), frequency = 12), seed = 1
#' )
#' tail(lkp_volatility(fit, h = 4), 4)
#' @export
lkp_volatility <- function(fit, h = 0, ..., level = 0.95) {
  check_no_dots(...)
  fit <- check_fit(fit)
  if (has_counts(fit$model)) {
    abort("Counts have no volatility apart from their rate.")
  }
  series <- every_row(fit$series)
  ahead <- if (check_count(h, "h", 0L, 1e7) > 0L) step_targets(fit$series, h)
  x <- number_time(
    series$clock, c(as.double(observed_times(series)), as.double(ahead$x))
  )
  time <- c(series$t, ahead$t)
  score <- stats::qnorm(c(0.5, band_probabilities(check_level(level))))
  scale <- surprise_scale(fit, time, score) * local_unit(fit, time)
  data.frame(x, scale = scale[, 1L], lower = scale[, 2L], upper = scale[, 3L])
}

# The standardised scale at the data's times and any after them, with a column
# for each normal score. Each value has its own error bar.
surprise_scale <- function(fit, time, score) {
  errors <- model_data(fit$series, fit$model)$error_variance
  errors <- errors[fit$series$doubled$entry %||% TRUE]
  errors <- c(errors, numeric(length(time) - length(errors)))
  volatility <- fit[["volatility"]]
  if (is.null(volatility)) {
    spread <- 1 / sqrt(2 * length(fit$series$y))
    return(outer(sqrt(surprises(fit)$base^2 + errors), exp(spread * score)))
  }
  own <- log_variance(volatility, time)
  sqrt((volatility$base^2 + errors) * volatility$dof / (volatility$dof - 2)) *
    exp((own$mean + outer(sqrt(own$variance), score)) / 2)
}

# The data's units per standardised one, at the series' level near each time.
local_unit <- function(fit, time) {
  model <- fit$model
  level <- robust_guess(tamed(fit$series, model$absurd)$y)
  power <- mean(all_draws(fit)[, "power"])
  unit <- transform_unit(model, to_z(model, level, power), power)
  unit[pmax(findInterval(time, fit$series$t), 1L)]
}

# The squared scale that a one-step surprise has at each entry, before its
# tails.
entry_scales <- function(fit) {
  volatility <- fit[["volatility"]]
  if (is.null(volatility)) {
    return(1)
  }
  own <- log_variance(volatility, fit$series$t)
  exp(own$mean) * volatility$dof / (volatility$dof - 2)
}
