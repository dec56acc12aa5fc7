#' Add new rows to a fit
#'
#' Takes in values that follow the data, without a new run of the chains, and
#' says how surprising each was. It is the daily step between refits, and serves
#' as an anomaly detector.
#'
#' The sampled kernels stay as they are, and every result is conditioned on the
#' new rows too. The [events][lkp_events] among them and the 14 values before
#' are weighed again, by a search under one normal approximation to the
#' forecast. A wild value becomes an outlier, and leaves the next forecast
#' alone. A step is followed from its second value, or a very large one from its
#' third. Counts have no events, and their rates take a Laplace approximation.
#' Any [volatility][lkp_volatility] follows the new rows.
#'
#' A message of class `lkp_stale` says when [update()][update.lkp_fit] is due:
#' when the latest values stray far more or less than their forecasts say, or
#' when the series has grown by half. `update()` then refits all the rows.
#'
#' @inheritParams lkp_peaks
#' @param y `NULL`, or the new values: a vector, `ts` or `zoo`. `NA` is a gap.
#'   It may also be `data`.
#' @param x `NULL`, or their times, which must follow the fit's last value. The
#'   default is the next steps.
#' @param ... Must be empty; later arguments need their full names.
#' @param data `NULL`, or a data frame of the new rows, with the columns that
#'   the fit's formula and its other arguments used.
#' @param se,xreg,exposure,trials `NULL`, or those of the new rows, if the fit
#'   had them and `data` does not hold them.
#' @param level A number: the probability of each forecast's band.
#' @return The [lkp_fit()] with the new rows. Its attribute `"surprise"` is a
#'   data frame with a row for each new value: `x`, `value`, the `median`,
#'   `lower` and `upper` of its forecast from all before it, and the two-sided
#'   `p_value`, which is uniform for ordinary values. That of a count or of a
#'   value on a bound is randomised, with a fixed seed.
#' @examples
#' fit <- lkp_fit(window(USAccDeaths, end = c(1978, 9)), seed = 1)
#' fit <- lkp_append(fit, c(9070, 4000, 9240))
#' attr(fit, "surprise")
#' @export
lkp_append <- function(fit, y = NULL, x = NULL, ..., data = NULL, se = NULL,
                       xreg = NULL, exposure = NULL, trials = NULL,
                       level = 0.95) {
  check_no_dots(...)
  if (is_joint(fit)) {
    abort(
      "lkp_append() does not take a joint model. Give update() all the rows."
    )
  }
  fit <- migrate_fit(check_fit(fit))
  warn_if_provisional(fit)
  probability <- c(0.5, band_probabilities(check_level(level)))
  new <- appended_rows(fit, y, x, data, row_arguments(), parent.frame())
  old <- length(fit$series$y)
  fit$appended <- fit[["appended"]] %||% list(fitted = old, scores = numeric())
  series <- extended_series(fit$series, new)
  entry <- attr(series, "entry")
  fit$series <- `attr<-`(series, "entry", NULL)
  fit$model <- with_new_values(fit, old)
  added <- entry[!is.na(entry)]
  table <- matrix(0, 0L, 5L)
  for (chunk in split(added, (seq_along(added) - 1L) %/% append_window$new)) {
    step <- with_seed(chunk[1L], append_entries(fit, chunk, probability))
    fit <- with_new_surprises(step$fit, chunk, step$table[, 5L])
    table <- rbind(table, step$table)
  }
  below <- clamp(table[, 4L], 0, 1)
  fit$appended$scores <- c(
    fit$appended$scores, stats::qnorm(clamp(below, 1e-12, 1 - 1e-12))
  )
  reason <- stale_reason(fit)
  if (!is.null(reason)) {
    inform("update(fit) is due: ", reason, ".", class = "lkp_stale")
  }
  own <- !is.na(entry)
  limits <- table[, 1:3, drop = FALSE] + new$offset[own]
  structure(fit, surprise = data.frame(
    x = new$x[own], value = new$y[own], median = limits[, 1L],
    lower = limits[, 2L], upper = limits[, 3L],
    p_value = 2 * pmin(below, 1 - below)
  ))
}

# What extended_series() takes. rows: the row arguments that were given.
appended_rows <- function(fit, y, x, data, rows, env) {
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
  sorted <- order(as.double(new$x))
  lapply(new[names(new) != "times"], function(part) {
    if (is.null(dim(part))) part[sorted] else part[sorted, , drop = FALSE]
  })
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

# Checks the entries after the first `old` against the model. One that its
# transform cannot take, or that would cost the others their digits, is a
# certain outlier.
with_new_values <- function(fit, old) {
  model <- fit$model
  series <- fit$series
  y <- series$y
  new <- seq_along(y) > old
  if (has_counts(model)) {
    check_counts(every_row(series), model$family)
    return(model)
  }
  bounds <- model$bounds %||% c(-Inf, Inf)
  outside <- new & (y < bounds[1L] | y > bounds[2L])
  if (is.null(model$guessed)) {
    refuse_row(series, outside, paste(
      "`y` must lie within the `bounds`", bounds[1L], "and", bounds[2L]
    ))
  }
  wild <- outside | new & (
    model$unit > 0 & y + y_shift(model) <= 0 |
      !is.null(model[["link"]]) & y %in% bounds
  )
  if (!"outlier" %in% model$events) {
    refuse_row(
      series, wild,
      "The fit's transform cannot take the value, and it has no outliers"
    )
    return(model)
  }
  rows <- union(which(wild), beyond_doubt(y, union(which(new), model$absurd)))
  rows <- rows[rows > old]
  replace(model, c("certain", "absurd"), list(
    c(model$certain, rows), c(model$absurd, rows)
  ))
}

# The volatility, with its settings as they were, given the surprises of some
# new entries.
with_new_surprises <- function(fit, entries, square) {
  old <- fit[["volatility"]]
  if (!is.null(old)) {
    time <- fit$series$t[entries]
    square <- clamp(square, 1e-4, 1e4)
    solved <- solve_scale(
      old[c("seasons", "season_sd", "sd", "range", "dof")],
      list(time = c(old$time, time), square = c(old$square, square))
    )
    if (solved$evidence > -Inf) fit$volatility[names(solved)] <- solved
  }
  fit
}
