# The times at which to predict, with the columns that the terms have there.

# Returns list(x, t, xreg): times in the input's class, their positions, and the
# design matrix or NULL, all in the order asked.
series_targets <- function(series, newdata = NULL, h = NULL, xreg = NULL) {
  if (!is.null(newdata) && !is.null(h)) {
    abort("Give `newdata` or `h`, not both.")
  }
  if (!is.null(xreg) && is.null(series$design)) {
    abort("`xreg` was given, but the series was fitted without covariates.")
  }
  if (is.null(newdata) && is.null(h)) {
    return(input_targets(series, xreg))
  }
  targets <- if (is.null(h)) {
    given_targets(series, newdata)
  } else {
    step_targets(series, h)
  }
  c(targets, list(xreg = term_columns(series, targets$x, newdata, xreg)))
}

input_targets <- function(series, xreg) {
  rows <- which(!is.na(series$position))
  t <- series$position[rows]
  x <- if (is.null(series$time)) {
    clock_time(series$clock, t)
  } else {
    number_time(series$clock, series$time[rows])
  }
  if (!is.null(xreg)) {
    xreg <- term_columns(series, x, NULL, xreg)
  } else if (!is.null(series$xreg)) {
    require_covariates(series$xreg_all, rows, "xreg")
    xreg <- series$xreg_all[rows, , drop = FALSE]
  }
  list(x = x, t = t, xreg = xreg)
}
