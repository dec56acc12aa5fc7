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
#'   [predict(), simulate() and glance()][predict.lkp_batch] and
#'   [plot()][plot.lkp_joint] methods. A series that fails gives its error
#'   condition in place of a fit. One warning counts the failures, and one the
#'   fits that had warnings.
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
try_fit <- function(job) {
  if (inherits(job$value, "error")) {
    return(job)
  }
  result <- catch_conditions(do.call("lkp_fit", job$value))
  list(value = result$value, warning = result$warning %||% job$warning)
}
