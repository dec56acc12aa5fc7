#' @importFrom generics forecast
#' @export
generics::forecast

#' Forecast, in the form of the forecast package
#'
#' The result works in `forecast::accuracy()`, `forecast::tsCV()` and that
#' package's `plot()` and `autoplot()` methods.
#'
#' @inheritParams predict.lkp_fit
#' @param object An [lkp_fit()] or an [lkp_sm()].
#' @param h A whole number of steps. The default is two seasons, or 10 steps.
#' @param level Numbers: the probabilities of the bands, as percentages or
#'   fractions.
#' @param xreg `NULL`, or the covariates at the `h` steps. A step with a missing
#'   one is forecast as `NA`, as `forecast::tsCV()` expects near the end.
#' @return A list of class `forecast`. Its `mean` is the predictive median, as
#'   is usual there for a transformed series. `mean`, `lower`, `upper`, `x`, and
#'   the one-step `fitted` and `residuals`, are `ts` objects, or `msts` if the
#'   series was one.
#' @examples
#' forecast(lkp_fit(USAccDeaths, seed = 1), h = 3)$mean
#' @method forecast lkp_fit
#' @export
forecast.lkp_fit <- function(object, h = NULL, level = c(80, 95), ...,
                             xreg = NULL, exposure = NULL, trials = NULL) {
  check_no_dots(...)
  object <- check_fit(object)
  new_forecast(
    object, "Levy kernel process", fit_source(object), h, level, xreg,
    fitted_values(object, "one_step"),
    given_size(object$series, exposure, trials)
  )
}

#' @rdname forecast.lkp_fit
#' @method forecast lkp_sm
#' @export
forecast.lkp_sm <- function(object, h = NULL, level = c(80, 95), ...) {
  check_no_dots(...)
  source <- sm_source(object)
  new_forecast(
    object, "Gaussian spectral mixture", source, h, level, NULL,
    from_z(source$data, drop(one_step_moments(source)$mean), 1)
  )
}

# fitted: the one-step predictions, which are evaluated after the checks.
# size: NULL, or the exposure or trials of the steps.
new_forecast <- function(object, method, source, h, level, xreg, fitted,
                         size = NULL) {
  force(size)
  series <- step_series(object$series)
  if (!series$clock$stepped || anyDuplicated(series$t)) {
    abort(
      "forecast() needs regular times without repeats. ",
      "Use predict() with `newdata`."
    )
  }
  if (!is.numeric(level) || !length(level)) refuse("level", "numeric", level)
  level <- sort(unique(vapply(level, check_level, 0)))
  percent <- signif(100 * level, 12L)
  values <- forecast_values(
    object$series, source,
    h %||% default_horizon(series$clock, xreg %||% if (length(size) > 1L) size),
    xreg, size, c(0.5, (1 - level) / 2, (1 + level) / 2)
  )
  first <- round(min(series$position, na.rm = TRUE))
  ahead <- next_positions(series$position, 1L)
  as_ts <- function(x, position) stepped_ts(x, series$clock, position)
  band <- function(offset) {
    limits <- values[, offset + seq_along(level), drop = FALSE]
    as_ts(`colnames<-`(limits, paste0(percent, "%")), ahead)
  }
  past <- function(x) {
    as_ts(replace(rep(NA_real_, ahead - first), series$t - first + 1, x), first)
  }
  structure(list(
    method = method, model = object, level = percent,
    mean = as_ts(values[, 1L], ahead), lower = band(1L),
    upper = band(1L + length(level)), x = past(given_values(series)),
    series = series$names$y, fitted = past(fitted),
    residuals = past(given_values(series) - fitted)
  ), class = c("lkp_forecast", "forecast"))
}

#' @export
print.lkp_forecast <- function(x, ...) {
  if (isNamespaceLoaded("forecast")) {
    return(NextMethod())
  }
  count <- length(x$level)
  limits <- cbind(unclass(x$lower), unclass(x$upper))[
    , c(rbind(seq_len(count), count + seq_len(count))), drop = FALSE
  ]
  table <- cbind(c(x$mean), limits)
  colnames(table) <- c(
    "Point Forecast", paste(c("Lo", "Hi"), rep(x$level, each = 2L))
  )
  print(
    stats::ts(
      table, start = stats::start(x$mean), frequency = stats::frequency(x$mean)
    ),
    ...
  )
  invisible(x)
}

default_horizon <- function(clock, xreg) {
  season <- clock_frequency(clock)[2L]
  if (!is.null(xreg)) NROW(xreg) else if (season > 1) round(2 * season) else 10L
}

# The quantiles at the next h steps; NA where a covariate is missing.
forecast_values <- function(series, source, h, xreg, size, probability) {
  missing <- FALSE
  if (is_number(h) && h > 1 && NROW(xreg) == h && anyNA(xreg)) {
    given <- covariate_frame(xreg)
    missing <- !stats::complete.cases(given)
    # A complete row stands in for each, and its result is dropped.
    rows <- replace(seq_len(h), missing, which.min(missing))
    named <- !is.null(colnames(xreg))
    xreg <- given[rows, , drop = FALSE]
    if (!named) xreg <- unname(as.matrix(xreg))
  }
  targets <- prediction_targets(series, NULL, h, xreg)
  targets <- observed_targets(targets, series, NULL, h, xreg, size)
  values <- predictive_summary(source, targets, probability, TRUE)
  values[missing, ] <- NA
  values[, -(1:2), drop = FALSE] + targets$offset
}

# x: a vector or matrix with a row for each step from `position` on. Times that
# are plain numbers are kept as the time axis.
stepped_ts <- function(x, clock, position) {
  axis <- clock_frequency(clock)
  if (clock$class == "numeric" && is.null(clock$frequency)) {
    axis <- c(clock$origin, 1 / clock$step)
  }
  start <- axis[1L] + position / axis[2L]
  x <- stats::ts(x, start = start, frequency = axis[2L])
  if (!is.null(clock$periods) && !is.matrix(x)) {
    x <- structure(x, msts = clock$periods, class = c("msts", "ts"))
  }
  x
}
