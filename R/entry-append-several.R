# lkp_append() for a batch and a joint model. given: see append_to_fit().

# Whether the new rows are a long table. lefts: the left sides of the formulas.
# Each series of `cbind(a, b) ~ time` finds its own column in all the rows.
is_long_append <- function(given, keys, lefts) {
  wide <- identical(names(keys), "series") &&
    !"series" %in% names(given$data) && !anyDuplicated(lefts)
  !is.null(given$data) && !wide
}

# The same arguments, with a table of rows as `data`.
with_table_as_data <- function(given, lefts) {
  if (is.null(given$data) && is.data.frame(given$y) && length(lefts)) {
    given[c("y", "data")] <- list(NULL, given$y)
  }
  if (!is.null(given$data)) {
    check_unused("to many series with `data`", y = given$y)
    given$data <- as.data.frame(read_data(given$data))
  }
  given
}

# For each series, its own part of `given`, or NULL if it has none. The new rows
# are no long table.
wide_rows <- function(keys, given) {
  if (!is.null(given$data)) {
    return(rep(list(given), nrow(keys)))
  }
  y <- given$y
  if (is.atomic(y) && is.null(dim(y))) y <- as.list(y)
  if (!length(y)) abort("Give the new rows of the series as `y` or `data`.")
  several <- split_series(y, NULL, NULL, "y")
  labels <- key_labels(keys)
  new <- key_labels(several$keys)
  # Series without names are taken in order.
  if (is.null(names(several$series)) && length(new) == length(labels)) {
    labels <- new
  }
  for (label in setdiff(new, labels)) {
    abort("The fit has no series ", quote_text(label), ".")
  }
  lapply(match(labels, new), function(i) {
    if (!is.na(i)) {
      rows <- own_rows(given$rows, several, i)
      list(y = several$series[[i]], x = given$x, rows = rows)
    }
  })
}

# The `data` of a series, with the rows of `frame` in place of those at the same
# times, or else added.
merged_rows <- function(series, frame) {
  series <- plain_series(series)
  shell <- series$shell
  if (shell$kind != "formula" || is.null(shell$data)) {
    abort(
      "Rows can be corrected only where the left side of the formula is a ",
      "column of `data`. Give update() the whole table."
    )
  }
  left <- as.name(shell$data$attributes$names[shell$column])
  y <- new_row_values(series, formula_values(left, frame, baseenv()))
  count <- length(series$position)
  rows <- match(row_times(series, frame), time_keys(row_numbers(series)))
  rows[is.na(rows)] <- count + seq_len(sum(is.na(rows)))
  data <- extended_frame(shell$data, frame, rows, max(count, rows))
  values <- replace(row_values(series), rows, y)
  if (!is.null(shell$levels)) values <- shell$levels[values + 1]
  as.data.frame(refill_frame(data, shell$column, values))
}

row_times <- function(series, frame) {
  time_keys(naming_rows("`data`", given_targets(series, frame))$x)
}

# The fit with the rows of a long table. Those that change what it has seen
# bring a new run, and the later ones are then appended.
append_or_correct <- function(fit, given, level, env) {
  fit <- check_fit(fit)
  series <- fit$series
  last <- max(time_keys(observed_times(every_row(series))))
  old <- row_times(series, given$data) <= last
  attr(fit, "surprise") <- NULL
  if (any(old)) {
    data <- merged_rows(series, given$data[old, , drop = FALSE])
    before <- input_columns(plain_series(series))
    if (!isTRUE(all.equal(as.list(data), before, check.attributes = FALSE))) {
      seed <- entry_seed(fit, nrow(data))
      fit <- update(fit, data = data, seed = seed, progress = FALSE)
    }
    given$data <- given$data[!old, , drop = FALSE]
  }
  if (all(old)) fit else append_to_fit(fit, given, level, env)
}

append_to_batch <- function(fits, given, level, env) {
  lefts <- lapply(unclass(fits), function(fit) fit[["lookup"]][["y"]][[2L]])
  lefts <- Filter(Negate(is.null), lefts)
  given <- with_table_as_data(given, lefts)
  long <- is_long_append(given, batch_keys(fits), lefts)
  frames <- vector("list", length(fits))
  if (long) {
    found <- keyed_frames(fits, given$data)
    fits <- found$fits
    frames <- Map(with_rows_so_far, unclass(fits), found$frames)
  }
  keys <- batch_keys(fits)
  each <- if (long) long_rows(keys, given, frames) else wide_rows(keys, given)
  wanted <- which(lengths(each) > 0L)
  results <- lapply(wanted, function(i) {
    fit <- .subset2(fits, i)
    if (inherits(fit, "error")) {
      job <- list(value = refit_arguments(fits, i, frames[[i]]))
      return(try_update(seeded_jobs(list(job), i)[[1L]]))
    }
    append <- if (long) append_or_correct else append_to_fit
    catch_conditions(append(fit, each[[i]], level, env))
  })
  failed <- vapply(results, function(x) inherits(x$value, "error"), NA)
  lost <- vapply(unclass(fits)[wanted], inherits, NA, "lkp_fit") | !long
  if (all(failed & lost)) {
    for_series(keys, wanted[1L], stop(results[[1L]]$value))
  }
  report_jobs(key_labels(keys)[wanted], results, "series")
  fits <- with_results(fits, wanted, results, frames)
  tables <- lapply(results, function(result) attr(result$value, "surprise"))
  scored <- !vapply(tables, is.null, NA)
  structure(
    fits, shell = NULL, due = due_places(fits),
    surprise = long_table(key_rows(keys, wanted[scored]), tables[scored])
  )
}

# The new rows of a series, after any that it kept for lack of a fit.
with_rows_so_far <- function(fit, frame) {
  kept <- if (inherits(fit, "error")) fit[["data"]]
  if (is.null(kept) || is.null(frame)) {
    return(frame)
  }
  columns <- intersect(names(kept), names(frame))
  unique(rbind(as.data.frame(kept)[columns], frame[columns]))
}

# As wide_rows(), for the rows `frames` of a long table.
long_rows <- function(keys, given, frames) {
  place <- match_keys(given$data, keys)
  several <- list(
    rows = split(seq_along(place), factor(place, seq_along(frames))),
    whole = given$data
  )
  lapply(seq_along(frames), function(i) {
    if (!is.null(frames[[i]])) {
      rows <- own_rows(given$rows, several, i)
      list(x = given$x, data = frames[[i]], rows = rows)
    }
  })
}

due_places <- function(fits) {
  due <- which(vapply(unname(unclass(fits)), function(fit) {
    inherits(fit, "lkp_fit") && !is.null(stale_reason(fit))
  }, NA))
  if (length(due)) {
    inform(
      "update() is due for ", length(due), " of ", length(fits), " series (",
      toString(key_labels(batch_keys(fits))[due], width = 60L), "). The ",
      "attribute \"due\" has their places.", class = "lkp_stale"
    )
  }
  due
}

append_to_joint <- function(fit, given, level, env) {
  fit <- check_joint(fit)
  lefts <- if (!is.null(fit$lookup$first[["y"]])) {
    lapply(member_series(fit), function(series) str2lang(series$names$y))
  }
  given <- with_table_as_data(given, lefts)
  seed <- sum(fit$chains[[1L]]$state$sources[[1L]]$rng) %% .Machine$integer.max
  later <- if (is_long_append(given, fit$keys, lefts)) {
    data <- joint_rows(fit, given$data)
    update(fit, data = data, seed = seed, progress = FALSE)
  } else {
    input <- extended_input(fit, wide_rows(fit$keys, given), lefts, env)
    arguments <- c(fit$arguments, progress = FALSE)
    with_seed(seed, fit_joint(input, arguments))
  }
  structure(later, surprise = joint_surprise(fit, later, level))
}

# The whole long table of a joint model, with the rows of `data`.
joint_rows <- function(fit, data) {
  place <- match_keys(key_columns(data, names(fit$keys)), fit$keys)
  frames <- lapply(seq_along(fit$members), function(p) {
    series <- fit$members[[p]]$series
    for_series(fit$keys, p, if (p %in% place) {
      merged_rows(series, data[place %in% p, , drop = FALSE])
    } else {
      list2DF(input_columns(plain_series(series)))
    })
  })
  new <- data[is.na(place), , drop = FALSE]
  new[setdiff(names(frames[[1L]]), names(new))] <- list(rep(NA, nrow(new)))
  do.call(rbind, c(frames, list(new[names(frames[[1L]])])))
}

# The input of fit_joint(), with each series' rows from wide_rows(). In a
# matrix, a series without new values gets gaps.
extended_input <- function(fit, each, lefts, env) {
  count <- max(vapply(each, function(own) NROW(own$y %||% own$data), 0))
  series <- lapply(seq_along(each), function(p) {
    own <- list(
      series = plain_series(fit$members[[p]]$series),
      lookup = list(y = call("~", lefts[[p]], NULL))
    )
    given <- each[[p]] %||% list(y = rep(NA, count), x = Find(length, each)$x)
    rows <- for_series(fit$keys, p, appended_rows(own, given, env))
    `attr<-`(extended_series(own$series, rows), "entry", NULL)
  })
  shell <- fit$shell
  sizes <- unique(vapply(series, function(own) length(own$position), 0L))
  if (shell$kind == "matrix" && length(sizes) == 1L) {
    columns <- shell$attributes[c("dim", "dimnames", "class")]
    shell$attributes <- series[[1L]]$shell$attributes
    columns$dim[1L] <- sizes
    if (!is.null(columns$dimnames)) columns$dimnames[1L] <- list(NULL)
    columns <- Filter(length, columns)
    shell$attributes[names(columns)] <- columns
  } else {
    shell <- list(kind = "list", names = key_labels(fit$keys))
  }
  c(fit[c("keys", "lookup")], list(series = series, shell = shell))
}

# Where the values that a `later` joint model has after the end of each series
# stood in the forecast of the earlier one.
joint_surprise <- function(fit, later, level) {
  own <- member_series(later)[match_keys(fit$keys, later$keys)]
  targets <- Map(function(member, series) {
    series <- plain_series(series)
    x <- observed_times(series)
    new <- which(x > max(observed_times(member$series)))
    number <- as.double(x[new])
    list(
      x = x[new], y = series$y[new],
      t = number_position(fit$frame$clock, number) + (member$delay %||% 0),
      xreg = if (length(new)) {
        days <- effect_columns(member$series, number)
        cbind(series$xreg[new, , drop = FALSE], days)
      }
    )
  }, fit$members, own)
  if (!length(pooled(targets, "t"))) {
    return(NULL)
  }
  outlooks <- joint_outlooks(fit, targets, level, FALSE)
  tables <- with_seed(1L, Map(function(outlook, at) {
    paths <- outlook$paths()
    below <- rowMeans(paths < at$y) +
      stats::runif(length(at$y)) * rowMeans(paths == at$y)
    data.frame(
      x = at$x, value = at$y, outlook$table[c("median", "lower", "upper")],
      p_value = 2 * pmin(below, 1 - below)
    )
  }, outlooks, targets))
  long_table(fit$keys, tables)
}
