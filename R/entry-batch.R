#' Fit many series
#'
#' Fits each series with [lkp_fit()], spread over the workers of your
#' `future::plan()` if one is set. The fits are the same, draw for draw, under
#' any plan.
#'
#' @param series A list of series, or a matrix, data frame, multivariate `ts` or
#'   `zoo` with a series in each column, a tsibble with one for each key, or a
#'   `tuneR::Wave` or `WaveMC` with one in each channel. An element may also be
#'   a named list of arguments for [lkp_fit()] that includes `y`.
#' @param ... Named arguments for [lkp_fit()], shared by all the series. As
#'   there, they may name columns of each series' `data`. `until` defaults to
#'   `"settled"`.
#' @param se As for [lkp_fit()], and shared in the same way.
#' @inheritParams lkp_draw
#' @return A list with the names of `series`. A series that fails gives its
#'   error condition in place of a fit. One warning counts the failures, and one
#'   the fits that had warnings.
#' @examples
#' fits <- lkp_batch(list(men = mdeaths, women = fdeaths), seed = 1)
#' lkp_peaks(fits$women)
#' @export
lkp_batch <- function(series, ..., seed = NULL, se = NULL) {
  series <- series_list(series)
  terms <- as.list(substitute(list(...)))[-1L]
  check_fit_arguments(terms, names(formals(lkp_fit)))
  env <- parent.frame()
  # The row arguments stay unevaluated, since they may name columns. Of those,
  # `se` is a formal argument because R would take it as short for `series`.
  dots <- Map(function(term, i) {
    list(term = term, value = function() ...elt(i))
  }, terms, seq_along(terms))
  by_row <- names(dots) %in% row_argument_names
  shared <- lapply(dots[!by_row], function(dot) dot$value())
  rows <- c(dots[by_row], row_arguments())
  seeds <- with_seed(seed, sample.int(.Machine$integer.max, length(series)))
  jobs <- Map(function(one, seed) {
    batch_job(one, c(shared, list(seed = seed, progress = FALSE)), rows, env)
  }, series, seeds)
  results <- if (has_future_plan()) {
    map_futures(jobs, "try_fit", keep_errors = TRUE)
  } else {
    fit_in_turn(jobs)
  }
  results <- lapply(
    results, function(r) if (inherits(r, "error")) list(value = r) else r
  )
  fits <- stats::setNames(lapply(results, `[[`, "value"), names(series))
  report_batch(
    fits, lapply(fits, function(f) if (inherits(f, "error")) f), "failed"
  )
  report_batch(fits, lapply(results, `[[`, "warning"), "had a warning")
  fits
}

# Each series is read here, where the variables of its formulas exist, so that a
# worker gets plain data. Returns list(value, warning), as catch_conditions()
# does: the value is the arguments of lkp_fit(), or the error.
batch_job <- function(one, shared, rows, env) {
  listed <- is.list(one) && !is.object(one) && "y" %in% names(one)
  arguments <- c(if (listed) one else list(y = one), shared)
  arguments <- arguments[!duplicated(names(arguments))]
  own <- intersect(names(arguments), row_argument_names)
  rows[own] <- lapply(arguments[own], row_argument, env)
  catch_conditions({
    input <- find_input(
      arguments[["y"]], arguments[["x"]], arguments[["data"]], rows, env
    )
    read <- names(arguments) %in% c("y", "x", "data", own)
    c(list(y = input), settled_by_default(arguments[!read]))
  })
}

series_list <- function(series) {
  if (inherits(series, "tbl_ts")) {
    return(tsibble_list(series))
  }
  if (inherits(series, "Wave")) {
    channels <- c(left = "left", right = if (series@stereo) "right")
    return(lapply(channels, tuneR::channel, object = series))
  }
  if (is.matrix(series)) {
    columns <- stats::setNames(seq_len(ncol(series)), colnames(series))
    return(lapply(columns, function(j) series[, j]))
  }
  if (!is.list(series)) {
    refuse("series", "a list of series, or columns of them", series)
  }
  as.list(series)
}

# An interrupt ends the whole batch, and keeps the fits so far.
fit_in_turn <- function(jobs) {
  skipped <- errorCondition("The batch was interrupted.", class = "lkp_error")
  results <- rep(list(skipped), length(jobs))
  tryCatch(interrupt = identity, for (i in seq_along(jobs)) {
    results[[i]] <- try_fit(jobs[[i]])
    if (inherits(results[[i]]$warning, "lkp_interrupted")) break
  })
  results
}

# job: from batch_job(). Returns list(value, warning): the fit or its error, and
# a warning from fitting or else from reading.
try_fit <- function(job) {
  if (inherits(job$value, "error")) {
    return(job)
  }
  result <- catch_conditions(do.call("lkp_fit", job$value))
  list(value = result$value, warning = result$warning %||% job$warning)
}

# Returns list(value, warning): the value or the error, and the first warning.
catch_conditions <- function(code) {
  warning <- NULL
  value <- withCallingHandlers(
    tryCatch(code, error = identity),
    warning = function(w) {
      warning <<- warning %||% w
      invokeRestart("muffleWarning")
    }
  )
  list(value = value, warning = warning)
}

# conditions: one condition or NULL for each fit.
report_batch <- function(fits, conditions, what) {
  hit <- which(!vapply(conditions, is.null, NA))
  if (length(hit)) {
    labels <- (names(fits) %||% seq_along(fits))[hit]
    caution(
      length(hit), " of ", length(fits), " series ", what, " (",
      toString(labels, width = 60L), "). The first: ",
      conditionMessage(conditions[[hit[1L]]]), class = "lkp_batch_warning"
    )
  }
}
