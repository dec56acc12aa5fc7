#' @importFrom generics forecast
#' @export
generics::forecast

#' Forecast, in the form of the forecast package
#'
#' The result works in `forecast::accuracy()`, `forecast::tsCV()` and that
#' package's `plot()` and `autoplot()` methods.
#'
#' @inheritParams predict.lkp_fit
#' @param h A whole number of steps. The default is two seasons, or 10 steps.
#' @param level Numbers: the probabilities of the bands, as percentages or
#'   fractions.
#' @return A list of class `forecast`. Its `mean` is the predictive median, as
#'   is usual there for a transformed series. `mean`, `lower`, `upper`, `x`, and
#'   the one-step `fitted` and `residuals`, are `ts` objects.
#' @examples
#' forecast(lkp_fit(USAccDeaths, iter = 600, seed = 1), h = 3)$mean
#' @method forecast lkp_fit
#' @export
forecast.lkp_fit <- function(object, h = NULL, level = c(80, 95), ...,
                             xreg = NULL) {
  check_no_dots(...)
  series <- check_fit(object)$series
  if (!series$clock$stepped || anyDuplicated(series$t)) {
    abort(
      "forecast() needs regular times without repeats. ",
      "Use predict() with `newdata`."
    )
  }
  if (!is.numeric(level) || !length(level)) refuse("level", "numeric", level)
  level <- sort(unique(vapply(level, check_level, 0)))
  axis <- clock_frequency(series$clock)
  if (!is.null(xreg)) h <- h %||% NROW(xreg)
  h <- h %||% if (axis[2L] > 1) round(2 * axis[2L]) else 10L
  targets <- prediction_targets(series, NULL, h, xreg)
  values <- predictive_summary(
    fit_source(object), targets, c(0.5, (1 - level) / 2, (1 + level) / 2), TRUE
  )
  as_ts <- function(x, position) {
    stats::ts(x, start = axis[1L] + position / axis[2L], frequency = axis[2L])
  }
  band <- function(offset) {
    limits <- values[, offset + seq_along(level), drop = FALSE]
    as_ts(`colnames<-`(limits, paste0(100 * level, "%")), targets$t[1L])
  }
  first <- round(min(series$position, na.rm = TRUE))
  past <- function(x) {
    as_ts(
      replace(rep(NA_real_, targets$t[1L] - first), series$t - first + 1, x),
      first
    )
  }
  fitted <- fitted_values(object, "one_step")
  structure(list(
    method = "Levy kernel process", model = object, level = 100 * level,
    mean = as_ts(values[, 3L], targets$t[1L]), lower = band(3L),
    upper = band(3L + length(level)), x = past(series$y),
    series = series$names$y, fitted = past(fitted),
    residuals = past(series$y - fitted)
  ), class = "forecast")
}
