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
#'   [long tables of results][predict.lkp_batch], `[`, `[[<-` and `c()`,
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
  fits <- Map(with_unfitted_rows, results, several$series)
  structure(
    new_batch(fits, several$keys), names = names(several$series),
    shell = several_shell(several)
  )
}

# The value of a result. A series of a long table that failed keeps its rows, so
# that an append can try again with more.
with_unfitted_rows <- function(result, input) {
  value <- result$value
  if (inherits(value, "error") && is.list(input) && !is.object(input)) {
    value$data <- input[["data"]]
  }
  value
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
#' @param ... Named arguments for [update.lkp_fit()]. `until` defaults to
#'   `"settled"`.
#' @param data `NULL`, or a long table with all the rows of some series. Those
#' are
#'   fitted again, a new key gets a new fit, and the others stay as they are.
#' @inheritParams lkp_batch
#' @return An [lkp_batch()]. A fit whose update fails stays as it was, with a
#'   warning.
#' @examples
#' fits <- lkp_batch(cbind(mdeaths, fdeaths), seed = 1)
#' fits <- lkp_append(fits, c(mdeaths = 1900, fdeaths = 720))
#' fits["mdeaths"] <- update(fits["mdeaths"], seed = 1)
#' @export
update.lkp_batch <- function(object, ..., data = NULL, seed = NULL,
                             progress = interactive()) {
  changes <- lazy_dots()
  check_fit_arguments(changes, names(formals(lkp_fit)))
  rows <- c("y", "x", row_argument_names)
  for (name in intersect(names(changes), rows)) {
    abort(
      "`", name, "` does not apply to the update of a batch. Add rows with ",
      "lkp_append(), or give the whole long table as `data`."
    )
  }
  changes <- list(...)
  frames <- vector("list", length(object))
  if (!is.null(data)) {
    found <- keyed_frames(object, read_data(data))
    object <- found$fits
    frames <- found$frames
  }
  wanted <- which(is.null(data) | lengths(frames) > 0L)
  jobs <- lapply(wanted, function(i) {
    list(value = refit_arguments(object, i, frames[[i]], changes))
  })
  jobs <- seeded_jobs(jobs, seed)
  results <- run_jobs(jobs, "try_update", "Updating", progress)
  report_jobs(key_labels(batch_keys(object))[wanted], results, "series")
  object <- with_results(object, wanted, results, frames)
  structure(object, surprise = NULL, due = NULL)
}

# Returns list(fits, frames): the batch with a place for each new key of a long
# table, and each series' rows of that table or NULL.
keyed_frames <- function(fits, data) {
  keys <- batch_keys(fits)
  several <- split_by_key(~., as.data.frame(data), names(keys))
  place <- match_keys(several$keys, keys)
  new <- which(is.na(place))
  unfitted <- errorCondition("It has no fit yet.", class = "lkp_error")
  if (length(new)) {
    fits <- new_batch(
      c(unclass(fits), rep(list(unfitted), length(new))),
      bound_keys(keys, key_rows(several$keys, new))
    )
  }
  place[new] <- nrow(keys) + seq_along(new)
  frames <- vector("list", length(fits))
  frames[place] <- lapply(several$series, `[[`, "data")
  list(fits = structure(fits, shell = NULL), frames = frames)
}

# The arguments of update() for series i and its rows, or else an error. A
# series without a fit takes the formula and the arguments of one that has.
refit_arguments <- function(fits, i, frame, changes = list()) {
  fit <- .subset2(fits, i)
  if (inherits(fit, "error") && !is.null(frame)) {
    fit <- Find(function(own) inherits(own, "lkp_fit"), unclass(fits)) %||% fit
    changes$init <- changes[["init"]] %||% "spectrum"
  }
  arguments <- c(list(object = fit, data = frame), changes)
  if (inherits(fit, "error")) fit else arguments
}

# The batch with the results of the series `wanted`. A fit whose result failed
# stays as it was.
with_results <- function(fits, wanted, results, frames) {
  values <- Map(function(result, i) {
    own <- .subset2(fits, i)
    failed <- inherits(result$value, "error")
    if (failed && !inherits(own, "error")) {
      return(own)
    }
    with_unfitted_rows(result, list(data = frames[[i]] %||% own[["data"]]))
  }, results, wanted)
  `attributes<-`(replace(unclass(fits), wanted, values), attributes(fits))
}

# A new series may start after the one whose arguments it takes has ended.
try_update <- function(job) {
  result <- try_fit(job, "update.lkp_fit")
  borrowed <- identical(job$value[["init"]], "spectrum")
  if (borrowed && inherits(result$warning, "lkp_history_dropped")) {
    result$warning <- NULL
  }
  result
}
