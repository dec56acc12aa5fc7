#' Fit many series
#'
#' Fits each series with [lkp_fit()], on your `future::plan()`. The draws are
#' the same under any plan.
#'
#' @param series A formula `value ~ time` with `data` and `key`; a list of
#'   series; a matrix, data frame, `ts`, `zoo` or `tuneR::Wave` with one in each
#'   column; or a tsibble. A list's element may be a list of arguments that
#'   includes `y`.
#' @param ... Named arguments for [lkp_fit()]. `until` defaults to `"settled"`.
#' @param se As for [lkp_fit()].
#' @param data `NULL`, or a data frame.
#' @param key `NULL`, or the names of the columns that tell the series apart.
#' @param progress `TRUE` for a progress bar.
#' @inheritParams lkp_draw
#' @return A named list of class `lkp_batch`, with [tables of
#'   results][predict.lkp_batch], `[`, `[[<-`, `c()`, [plot()][plot.lkp_joint],
#'   [update()][update.lkp_batch] and [lkp_append()]. A series that fails holds
#'   its error, and a warning counts those.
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
#' Calls [update()][update.lkp_fit] on each fit. By default that refits those
#' that were [appended to][lkp_append].
#'
#' @param object An [lkp_batch()].
#' @param ... Named arguments for [update.lkp_fit()].
#' @param data `NULL`, or a long table with all the rows of some series, which
#'   are then fitted afresh. New keys are added.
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
