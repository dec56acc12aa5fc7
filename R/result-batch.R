#' Results of a batch
#'
#' Long tables from all the fits of [lkp_batch()]. A series that failed has no
#' rows, except in `glance()`, and a warning says so.
#'
#' @param object,x The result of [lkp_batch()], or a part of it.
#' @param newdata `NULL`, or the times at which to predict, or a data frame with
#'   those and any covariates. If it has the keys, each series gets its own
#'   rows.
#' @param ... Other arguments of [predict.lkp_fit()] or [simulate.lkp_fit()].
#' @inheritParams predict.lkp_fit
#' @inheritParams simulate.lkp_fit
#' @return A data frame that starts with the keys, or with `series`. From
#'   `simulate()` it has `x` and a column for each path, and the paths of
#'   different series are independent. `glance()` has a row for each series, and
#'   the `error` of any that failed.
#' @examples
#' fits <- lkp_batch(cbind(mdeaths, fdeaths), seed = 1)
#' predict(fits, h = 2)
#' glance(fits)
#' @export
predict.lkp_batch <- function(object, newdata = NULL, h = NULL, level = 0.95,
                              ...) {
  each <- map_batch(object, newdata, function(fit, newdata, i) {
    predict(fit, newdata, h, level, ...)
  })
  new_predictions(
    each$keys, each$values, lapply(each$values, attr, "observed"),
    check_levels(level)
  )
}

#' @rdname predict.lkp_batch
#' @export
simulate.lkp_batch <- function(object, nsim = 1, seed = NULL, newdata = NULL,
                               h = NULL, ...) {
  with_recorded_seed(seed, {
    each <- map_batch(object, newdata, function(fit, newdata, i) {
      paths <- simulate(fit, nsim, NULL, newdata, h, ...)
      path_frame(
        target_times(fit$series, newdata, h)$x, paths[, , drop = FALSE]
      )
    })
    long_table(each$keys, each$values)
  })
}

batch_keys <- function(fits) {
  keys <- attr(fits, "keys")
  if (NROW(keys) == length(fits)) {
    keys
  } else {
    split_series(unclass(fits), NULL, NULL, "x")$keys
  }
}

# Returns list(keys, values), for the series whose result(fit, newdata, i)
# works.
map_batch <- function(fits, newdata, result) {
  keys <- batch_keys(fits)
  by_key <- newdata_by_key(newdata, keys)
  wanted <- which(is.null(newdata) | !vapply(by_key, is.null, NA))
  values <- lapply(wanted, function(i) {
    fit <- fits[[i]]
    if (inherits(fit, "error")) {
      fit
    } else {
      tryCatch(result(fit, by_key[[i]], i), error = identity)
    }
  })
  failed <- vapply(values, inherits, NA, "error")
  if (all(failed)) {
    if (!length(failed)) abort("The batch has no series.")
    for_series(keys, wanted[1L], stop(values[[1L]]))
  }
  report_batch(
    key_labels(keys)[wanted], replace(values, !failed, list(NULL)),
    "have no result"
  )
  list(keys = keys[wanted[!failed], , drop = FALSE], values = values[!failed])
}

# conditions: one condition or NULL for each label.
report_batch <- function(labels, conditions, what, things = "series") {
  hit <- which(!vapply(conditions, is.null, NA))
  if (length(hit)) {
    caution(
      length(hit), " of ", length(labels), " ", things, " ", what, " (",
      toString(labels[hit], width = 60L), "). The first: ",
      conditionMessage(conditions[[hit[1L]]]), class = "lkp_batch_warning"
    )
  }
}

#' @export
`[.lkp_batch` <- function(x, i) {
  places <- stats::setNames(seq_along(x), names(x))[i]
  structure(
    unclass(x)[places], class = class(x),
    keys = batch_keys(x)[places, , drop = FALSE]
  )
}

#' @export
print.lkp_batch <- function(x, ...) {
  failed <- vapply(x, inherits, NA, "error")
  labels <- key_labels(batch_keys(x))
  cat("A batch of", length(x), "fits:", toString(labels, width = 55L), "\n")
  if (any(failed)) cat("Failed:", toString(labels[failed], width = 70L), "\n")
  invisible(x)
}
