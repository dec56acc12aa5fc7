#' Fit many series
#'
#' Fits each series with [lkp_fit()], spread over the workers of your
#' `future::plan()` if one is set. The fits are the same, draw for draw, under
#' any plan.
#'
#' @param series A formula `value ~ time` with `data` and `key`; or a list of
#'   series, a matrix, data frame, multivariate `ts` or `zoo` with a series in
#'   each column, a tsibble with one for each key, or a `tuneR::Wave` or
#'   `WaveMC` with one in each channel. An element of a list may also be a named
#'   list of arguments for [lkp_fit()] that includes `y`.
#' @param ... Named arguments for [lkp_fit()], shared by all the series. As
#'   there, they may name columns of each series' `data`. `until` defaults to
#'   `"settled"`.
#' @param se As for [lkp_fit()], and shared in the same way.
#' @param data `NULL`, or a data frame: with `key`, a long table of all the
#'   series.
#' @param key `NULL`, or the names of the columns of `data` that tell the series
#'   apart.
#' @param progress `TRUE` for a progress bar over the series.
#' @inheritParams lkp_draw
#' @return A list of class `lkp_batch`, named by the series. It has
#'   [predict(), simulate() and glance()][predict.lkp_batch],
#'   [plot()][plot.lkp_joint] and [update()][update.lkp_batch] methods, and
#'   [lkp_append()] takes it. A series that fails gives its error condition in
#'   place of a fit. One warning counts the failures, and one the fits that had
#'   warnings.
#' @seealso [lkp_joint()], for series that inform each other.
#' @examples
#' fits <- lkp_batch(list(men = mdeaths, women = fdeaths), seed = 1)
#' lkp_peaks(fits$women)
#' @export
lkp_batch <- function(series, ..., seed = NULL, se = NULL, data = NULL,
                      key = NULL, progress = interactive()) {
  # `se` is a formal argument because R would take it as short for `series`.
  dots <- c(lazy_dots(), row_arguments())
  check_fit_arguments(dots, names(formals(lkp_fit)))
  several <- split_series(series, data, key, "series")
  jobs <- seeded_jobs(read_several(several, dots, data, parent.frame()), seed)
  results <- run_jobs(jobs, "try_fit", "Fitting", progress)
  report_jobs(key_labels(several$keys), results, "series")
  structure(
    lapply(results, `[[`, "value"), names = names(several$series),
    class = c("lkp_batch", "list"), keys = several$keys
  )
}

# Gives each job that could be read a seed, and the defaults of many fits.
seeded_jobs <- function(jobs, seed) {
  seeds <- with_seed(seed, sample.int(.Machine$integer.max, length(jobs)))
  Map(function(job, seed) {
    if (!inherits(job$value, "error")) {
      job$value <- settled_by_default(
        c(job$value, seed = seed, progress = FALSE)
      )
      job$value <- job$value[!duplicated(names(job$value))]
    }
    job
  }, jobs, seeds)
}

# job: from seeded_jobs(). Returns list(value, warning): the fit or its error,
# and a warning from fitting or else from reading.
try_fit <- function(job, fitter = "lkp_fit") {
  if (inherits(job$value, "error")) {
    return(job)
  }
  result <- catch_conditions(do.call(fitter, job$value))
  list(value = result$value, warning = result$warning %||% job$warning)
}

#' Update the fits of a batch
#'
#' Calls [update()][update.lkp_fit] on each fit, on your `future::plan()` if one
#' is set. With no other argument, that refits the series that have been
#' [appended to][lkp_append], and leaves settled fits as they are.
#'
#' @param object The result of [lkp_batch()], or a part of it.
#' @param ... Named arguments for [update.lkp_fit()], but no new data. `until`
#'   defaults to `"settled"`.
#' @inheritParams lkp_batch
#' @return An [lkp_batch()]. A fit whose update fails stays as it was, with a
#'   warning.
#' @examples
#' fits <- lkp_batch(cbind(mdeaths, fdeaths), seed = 1)
#' fits <- lkp_append(fits, c(mdeaths = 1900, fdeaths = 720))
#' fits["mdeaths"] <- update(fits["mdeaths"], seed = 1)
#' @export
update.lkp_batch <- function(object, ..., seed = NULL,
                             progress = interactive()) {
  changes <- lazy_dots()
  check_fit_arguments(changes, names(formals(lkp_fit)))
  rows <- c("y", "x", "data", row_argument_names)
  for (name in intersect(names(changes), rows)) {
    abort(
      "`", name, "` does not apply to the update of a batch. Add rows with ",
      "lkp_append(), or give lkp_batch() all the data."
    )
  }
  changes <- list(...)
  jobs <- lapply(object, function(fit) {
    failed <- inherits(fit, "error")
    list(value = if (failed) fit else c(list(object = fit), changes))
  })
  jobs <- seeded_jobs(unname(jobs), seed)
  results <- run_jobs(jobs, "try_update", "Updating", progress)
  report_jobs(key_labels(batch_keys(object)), results, "series")
  values <- lapply(results, `[[`, "value")
  done <- !vapply(values, inherits, NA, "error")
  object[done] <- values[done]
  structure(object, surprise = NULL, due = NULL)
}

try_update <- function(job) try_fit(job, "update.lkp_fit")
