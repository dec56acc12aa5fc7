#' Fit many series
#'
#' Fits each series with [lkp_fit()], spread over the workers of your
#' `future::plan()` if one is set. The fits are the same, draw for draw, under
#' any plan.
#'
#' @param series A list of series, or a matrix, data frame, multivariate `ts` or
#'   `zoo` with a series in each column, or a stereo `tuneR::Wave`. An element
#'   may also be a named list of arguments for [lkp_fit()] that includes `y`.
#' @param ... Named arguments for [lkp_fit()], shared by all the series.
#' @inheritParams lkp_draw
#' @return A list with the names of `series`. A series that fails gives its
#'   error condition in place of a fit. One warning counts the failures, and one
#'   the fits that had warnings.
#' @examples
#' fits <- lkp_batch(list(men = mdeaths, women = fdeaths), iter = 400, seed = 1)
#' lkp_peaks(fits$women)
#' @export
lkp_batch <- function(series, ..., seed = NULL) {
  series <- series_list(series)
  shared <- list(...)
  check_fit_arguments(shared, names(formals(lkp_fit)))
  seeds <- with_seed(seed, sample.int(.Machine$integer.max, length(series)))
  jobs <- Map(function(one, seed) {
    own <- if (is.list(one) && !is.object(one) && "y" %in% names(one)) {
      one
    } else {
      list(y = one)
    }
    arguments <- c(own, shared, list(seed = seed, progress = FALSE))
    arguments[!duplicated(names(arguments))]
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

series_list <- function(series) {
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

# Returns list(value, warning): the fit or its error, and its first warning.
try_fit <- function(arguments) {
  warning <- NULL
  value <- withCallingHandlers(
    tryCatch(do.call("lkp_fit", arguments), error = identity),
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

has_future_plan <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# Calls the package's function `name` on each job, on the user's plan. Every job
# carries its own seed.
map_futures <- function(jobs, name, keep_errors = FALSE) {
  futures <- lapply(jobs, function(job) {
    future::future(
      quote(get(name, asNamespace("levykernel"))(job)),
      substitute = FALSE, globals = list(name = name, job = job), seed = NULL
    )
  })
  lapply(futures, function(f) {
    if (keep_errors) {
      tryCatch(future::value(f), error = identity)
    } else {
      future::value(f)
    }
  })
}
