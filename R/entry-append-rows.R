# The new rows of lkp_append(), read as the fit's own were.

# The readers of new times are those of predict(), and speak of `newdata`. This
# gives their conditions the name `arg` instead.
naming_rows <- function(arg, code) {
  renamed <- function(condition) {
    condition$message <- gsub("`newdata`", arg, condition$message, fixed = TRUE)
    condition
  }
  withCallingHandlers(
    code,
    lkp_error = function(e) stop(renamed(e)),
    lkp_far_times = function(w) invokeRestart("muffleWarning")
  )
}

# What extended_series() takes. given: as append_to_fit() takes it.
appended_rows <- function(fit, given, env) {
  naming_rows(
    if (is.null(given$x)) "`data`" else "`x`",
    read_appended(fit, given$y, given$x, given$data, given$rows, env)
  )
}

read_appended <- function(fit, y, x, data, rows, env) {
  series <- fit$series
  scope <- lookup_env(fit, env)
  left <- fit$lookup[["y"]][[2L]]
  if (is_call_to(left, "cbind")) left <- left[[2L]]
  new <- read_new_rows(series, left, y, x, data, scope)
  if (!is.null(new$frame) && !is.null(fit$lookup[["se"]])) {
    rows$se <- rows$se %||% row_argument(fit$lookup[["se"]], scope)
  }
  given <- Map(row_value, rows, names(rows), list(new$frame), list(env))
  count <- length(new$y)
  times <- appended_times(series, new$times, count)
  check_appended_columns(series, given)
  size <- given_size(series, given$exposure, given$trials)
  times$xreg <- term_columns(series, times$x, new$frame, given$xreg)
  new <- c(
    new, observed_targets(times, series, new$frame, count, given$xreg, size)
  )
  new$se <- read_se(given$se, count, which(!is.na(new$y)))
  new$offset <- rep_len(new$offset, count)
  new_rows_at(new[names(new) != "times"], order(as.double(new$x)))
}

# The targets of `count` new rows, which without `times` are the next steps.
appended_times <- function(series, times, count) {
  stepped <- any(
    is.null(series$time), !is.null(series$clock$open), series$clock$stepped
  )
  if (is.null(times) && !stepped) {
    abort(
      "`x` is missing: the times are irregular, so each new row needs its own."
    )
  }
  times <- target_times(series, times, if (is.null(times)) count)
  require_rows(length(times$t), count, "data")
  check_size(
    max(times$t) * series$clock$regular, limits$points,
    "The new rows lie too many steps from the first"
  )
  check_follows(series, times)
  times
}

check_appended_columns <- function(series, given) {
  if (is.null(series$design) && is.null(series$offset)) {
    check_unused("to a fit without covariates", xreg = given$xreg)
  }
  if (is.null(series$se)) {
    check_unused("to a fit without it", se = given$se)
  } else if (is.null(given$se)) {
    abort("The fit had `se`, so the new rows need it too.")
  }
}

# For each fit of a batch, its own part of `given`, or NULL if it has none.
rows_by_series <- function(fits, keys, given) {
  several <- appended_series(fits, keys, given$y, given$data)
  labels <- key_labels(keys)
  new <- key_labels(several$keys)
  # Series without names are taken in order.
  if (is.null(names(several$series)) && length(new) == length(labels)) {
    labels <- new
  }
  for (label in setdiff(new, labels)) {
    abort("The batch has no series ", quote_text(label), ".")
  }
  lapply(match(labels, new), function(i) {
    if (!is.na(i)) {
      own <- several$series[[i]]
      framed <- is.list(own) && !is.object(own)
      list(
        y = if (!framed) own, x = given$x, data = if (framed) own$data,
        rows = own_rows(given$rows, several, i)
      )
    }
  })
}

# The new rows of a batch, as split_series() gives them.
appended_series <- function(fits, keys, y, data) {
  lefts <- lapply(fits, function(fit) fit$lookup[["y"]][[2L]])
  lefts <- Filter(Negate(is.null), lefts)
  if (is.null(data) && is.data.frame(y) && length(lefts)) {
    return(appended_series(fits, keys, NULL, y))
  }
  if (is.null(data)) {
    if (is.atomic(y) && is.null(dim(y))) y <- as.list(y)
    if (!length(y)) abort("Give the new rows of the batch as `y` or `data`.")
    return(split_series(y, NULL, NULL, "y"))
  }
  check_unused("to a batch with `data`", y = y)
  framed_series(as.data.frame(read_data(data)), keys, lefts)
}

# lefts: the left sides of the fits' formulas.
framed_series <- function(data, keys, lefts) {
  # Each series of `cbind(a, b) ~ time` finds its own column in all the rows.
  wide <- identical(names(keys), "series") && !"series" %in% names(data) &&
    !anyDuplicated(lefts)
  if (wide) {
    list(series = rep(list(list(data = data)), nrow(keys)), keys = keys)
  } else {
    split_by_key(~., data, names(keys))
  }
}
