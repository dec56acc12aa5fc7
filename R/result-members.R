# The series of a batch or a joint model, and one table of results for them all.
# A batch is a list of fits or errors, whose attribute "keys" has a row for
# each.

is_several <- function(x) inherits(x, c("lkp_batch", "lkp_joint"))

new_batch <- function(fits, keys) {
  structure(
    unname(fits), names = key_labels(keys), class = c("lkp_batch", "list"),
    keys = keys
  )
}

batch_keys <- function(fits) {
  keys <- attr(fits, "keys")
  if (NROW(keys) == length(fits)) {
    keys
  } else {
    split_series(unclass(fits), NULL, NULL, "x")$keys
  }
}

# Returns list(keys, places, values), for the series whose result(fit, newdata,
# i) works.
map_batch <- function(fits, newdata, result) {
  keys <- batch_keys(fits)
  by_key <- newdata_by_key(newdata, keys)
  wanted <- which(is.null(newdata) | !vapply(by_key, is.null, NA))
  values <- lapply(wanted, function(i) {
    fit <- .subset2(fits, i)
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
  places <- wanted[!failed]
  list(keys = key_rows(keys, places), places = places, values = values[!failed])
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

# The table of one series, or the long table of several. single(fit, newdata)
# gives that of a fit. joint(fit) gives one for each series of a joint model, or
# their long table.
member_tables <- function(x, single, joint, newdata = NULL) {
  if (inherits(x, "lkp_batch")) {
    each <- map_batch(x, newdata, function(fit, newdata, i) {
      single(check_fit(fit), newdata)
    })
    return(long_table(each$keys, each$values))
  }
  if (!is_joint(x)) {
    return(single(check_fit(x), newdata))
  }
  fit <- check_joint(x)
  tables <- joint(fit)
  if (is.data.frame(tables)) tables else long_table(fit$keys, tables)
}

#' @export
`[.lkp_batch` <- function(x, i) {
  places <- stats::setNames(seq_along(x), names(x))[i]
  if (anyNA(places)) refuse("i", "among the series of the batch", i)
  part <- new_batch(unclass(x)[places], key_rows(batch_keys(x), places))
  if (is.null(names(x))) unname(part) else part
}

#' @export
`[<-.lkp_batch` <- function(x, i, value) {
  keys <- batch_keys(x)
  fits <- stats::setNames(unclass(x)[seq_along(x)], key_labels(keys))
  places <- stats::setNames(seq_along(x), names(fits))
  if (is.null(value)) {
    return(x[setdiff(places, places[i])])
  }
  if (!all(vapply(value, inherits, NA, c("lkp_fit", "error")))) {
    abort("A batch holds fits of lkp_fit(), and nothing else.")
  }
  fits[i] <- unclass(value)
  added <- names(fits)[-seq_along(x)]
  if (!length(added)) {
    return(`attributes<-`(fits, attributes(x)))
  }
  if (length(keys) > 1L || !all(nzchar(added))) {
    abort("A new series needs its keys. Add it by c() or lkp_append().")
  }
  new_batch(fits, bound_keys(keys, stats::setNames(list(added), names(keys))))
}

#' @export
`[[<-.lkp_batch` <- function(x, i, value) {
  x[i] <- if (!is.null(value)) list(value)
  x
}

#' @export
`$<-.lkp_batch` <- function(x, name, value) { # nolint: object_name_linter.
  x[[name]] <- value
  x
}

#' @export
c.lkp_batch <- function(...) {
  batches <- list(...)
  keys <- lapply(batches, function(batch) {
    batch_keys(check_class(batch, "...", "lkp_batch"))
  })
  if (length(unique(lapply(keys, function(own) sort(names(own))))) > 1L) {
    abort("The batches have different key columns.")
  }
  keys <- Reduce(bound_keys, keys)
  twice <- anyDuplicated(key_ids(keys))
  if (twice) {
    label <- quote_text(key_labels(keys)[twice])
    abort("Two batches have the series ", label, ".")
  }
  new_batch(do.call(c, lapply(batches, unclass)), keys)
}

#' @export
print.lkp_batch <- function(x, ...) {
  failed <- vapply(x, inherits, NA, "error")
  labels <- key_labels(batch_keys(x))
  cat("A batch of", length(x), "fits:", toString(labels, width = 55L), "\n")
  if (any(failed)) cat("Failed:", toString(labels[failed], width = 70L), "\n")
  invisible(x)
}
