# The times at which to predict, with the columns that the terms have there.

# Returns list(x, t, xreg): times in the input's class, their positions, and the
# design matrix or NULL, all in the order asked.
series_targets <- function(series, newdata = NULL, h = NULL, xreg = NULL) {
  if (!is.null(newdata) && !is.null(h)) {
    abort("Give `newdata` or `h`, not both.")
  }
  if (!is.null(xreg) && is.null(series$design) && is.null(series$offset)) {
    abort("`xreg` was given, but the series was fitted without covariates.")
  }
  if (is.null(newdata) && is.null(h)) {
    return(input_targets(series, xreg))
  }
  targets <- target_times(series, newdata, h)
  c(targets, list(xreg = term_columns(series, targets$x, newdata, xreg)))
}

# Returns list(x, t) alone.
target_times <- function(series, newdata, h) {
  if (!is.null(h)) {
    return(step_targets(series, h))
  }
  if (!is.null(newdata)) {
    return(given_targets(series, newdata))
  }
  rows <- predictable_rows(series)
  t <- series$position[rows]
  list(t = t, x = if (is.null(series$time)) {
    clock_time(series$clock, t)
  } else {
    number_time(series$clock, series$time[rows])
  })
}

input_targets <- function(series, xreg) {
  rows <- predictable_rows(series)
  times <- target_times(series, NULL, NULL)
  if (!is.null(xreg)) {
    xreg <- term_columns(series, times$x, NULL, xreg)
  } else if (!is.null(series$xreg)) {
    require_covariates(series$xreg_all, rows, "xreg")
    xreg <- series$xreg_all[rows, , drop = FALSE]
  }
  list(x = times$x, t = times$t, xreg = xreg)
}

# The targets with the `size` of each count and the `offset` of each value, as
# new observations need. size: NULL, or that from given_size().
observed_targets <- function(targets, series, newdata, h, xreg, size) {
  offset <- series$offset
  targets$offset <- 0
  if (!is.null(offset) && is.null(size)) {
    if (is.null(newdata) && is.null(h) && is.null(xreg)) {
      targets$offset <- row_offsets(series, predictable_rows(series))
    } else {
      data <- new_rows(series, targets$x, newdata, xreg)
      values <- new_offset(offset, data)
      if (is_less_offset(series)) targets$offset <- values else
        size <- exp(values)
    }
  }
  targets$size <- new_sizes(series, newdata, h, size, length(targets$t))
  targets
}
