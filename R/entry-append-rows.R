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

# given: list(y, x, data, rows), the last being the row arguments.
append_to_fit <- function(fit, given, level, env) {
  fit <- check_fit(fit)
  warn_if_provisional(fit)
  append_rows(fit, appended_rows(fit, given, env), level, refit_appended)
}

# The calendar stays as it is, since the new rows have its columns already.
refit_appended <- function(fit) {
  options <- run_options(if (fit$cores > 0) fit$cores, FALSE)
  refit <- fit_series(fit$series, fit$arguments, fit, options, "calendar")
  replace(refit, "lookup", list(fit$lookup))
}
