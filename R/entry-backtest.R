#' Backtest the forecasts
#'
#' Forecasts from each of some origins, with the rows up to it alone. Nothing
#' after an origin reaches its forecast, the automatic choices included.
#' Covariates are taken as known in advance. A forecast averages over at most
#' 100 kernels.
#'
#' As in a daily routine, one fit may serve several origins, through
#' [lkp_append()]. By default the series is fitted afresh once it has grown
#' enough to say more of the kernel: from 100 values to 106, or from 400 to 500.
#' An append that fails, or says that a refit is due, also brings a fresh fit.
#' On a long series this is several times as fast as `refit = TRUE`, for a
#' somewhat larger error: see `vignette("benchmarks")`. Fresh fits run on your
#' `future::plan()`, if one is set.
#'
#' @param y The series, as for [lkp_fit()].
#' @param ... Its times `x` or its `data`, and other named arguments of
#'   [lkp_fit()]. `until` defaults to `"settled"`.
#' @param h A whole number: the steps to forecast from each origin. At irregular
#'   times a step is a distinct time of the data.
#' @param origins A whole number of origins, the last of which lies `h` steps
#'   before the end; or two or more times, or one date, as the last times to
#'   fit.
#' @param step A whole number: the steps between origins.
#' @param level A number: the probability of the bands.
#' @param refit `"auto"`, as above; `TRUE` to fit every origin afresh; or
#'   `FALSE` to append for as long as [lkp_append()] allows.
#' @param progress `TRUE` for a progress bar over the folds.
#' @inheritParams lkp_batch
#' @return A data frame of class `lkp_backtest`, with a row for each value that
#'   was forecast: `origin`, `x`, `horizon`, `actual`, `median`, `lower`,
#'   `upper`, and the `baseline`. That is the last value seen at the same point
#'   of the shortest season, or else the last value. A fold that fails has no
#'   rows: a warning counts them, and the attribute `"failures"` has their
#'   errors. The attribute `"refits"` has the origins that were fitted afresh.
#'
#'   `summary()` has a row for each `horizon`, with the number `n` of values,
#'   and their `mae`, `mase`, `crps` and `coverage`, and the `baseline_mae`.
#'   MASE is scaled by the baseline's one-step error in each fold's own rows.
#'   CRPS is computed from 19 quantiles. `plot()` draws those by horizon, and
#'   the forecasts.
#' @examples
#' test <- lkp_backtest(USAccDeaths, h = 3, origins = 2, seed = 1)
#' summary(test)
#' plot(test)
#' @export
lkp_backtest <- function(y, ..., h, origins = 5, step = h, level = 0.95,
                         seed = NULL, se = NULL, refit = "auto",
                         progress = interactive()) {
  if (missing(h)) abort("`h` is missing: give the number of steps to forecast.")
  dots <- c(lazy_dots(), row_arguments())
  if (length(dots) && !nzchar(c(names(dots), "")[1L])) names(dots)[1L] <- "x"
  if ("key" %in% names(dots)) {
    abort(
      "A backtest takes one series, so `key` does not apply. Call it on each ",
      "part of split(data, data[key])."
    )
  }
  check_fit_arguments(dots, names(formals(lkp_fit)))
  level <- check_level(level)
  env <- parent.frame()
  whole <- backtest_input(y, dots, env)
  plan <- backtest_folds(
    whole$series, check_count(h, "h"), origins, check_count(step, "step")
  )
  folds <- with_added_rows(
    plan$folds, whole$series, check_flag_or_auto(refit, "refit")
  )
  jobs <- lapply(folds, fold_job, whole, env)
  jobs <- lapply(seeded_jobs(jobs, seed), c, list(level = level))
  results <- run_jobs(jobs, "try_fold", "Backtesting", progress)
  origin <- do.call(c, lapply(folds, `[[`, "origin"))
  failed <- vapply(results, function(r) inherits(r$value, "error"), NA)
  if (all(failed)) {
    abort(
      "Every fold failed. The first: ", conditionMessage(results[[1L]]$value)
    )
  }
  report_jobs(format(origin), results, "folds")
  values <- lapply(results, `[[`, "value")
  failures <- data.frame(
    origin = origin[failed],
    error = vapply(values[failed], conditionMessage, "")
  )
  structure(
    new_backtest(whole$series, plan$place, folds[!failed], values[!failed]),
    level = level, failures = failures,
    refits = origin[vapply(results, function(r) isTRUE(r$fresh), NA)]
  )
}

# Returns list(y, x, data, dots, series): the input with its times and its data
# frame apart from the other arguments, and the whole of it read.
backtest_input <- function(y, dots, env) {
  own <- lapply(dots[intersect(c("x", "data"), names(dots))], function(dot) {
    dot$value()
  })
  whole <- list(y = y, x = own[["x"]], data = own[["data"]])
  dots[names(own)] <- NULL
  rows <- dots[names(dots) %in% row_argument_names]
  series <- suppressMessages(
    find_input(y, whole$x, whole$data, rows, env)
  )$series
  if (inherits(y, "tbl_ts")) {
    whole <- list(
      y = tsibble_formula(y, lapply(rows, `[[`, "term"), env),
      data = as.data.frame(y)
    )
  } else if (inherits(y, "formula")) {
    data <- formula_data(whole$x, whole$data) %||% stats::get_all_vars(y)
    whole <- list(y = y, data = as.data.frame(data))
  }
  c(whole, list(dots = dots, series = series))
}

# As read_several() gives for one series. `ahead` has the arguments of
# predict(), and `added` those of lkp_append() if the fold `follows` another.
fold_job <- function(fold, whole, env) {
  own <- lapply(
    whole[intersect(c("y", "x", "data"), names(whole))], input_rows, fold$train
  )
  job <- suppressMessages(read_several(
    fold_rows(whole, fold$train, own), whole$dots, NULL, env
  ))[[1L]]
  if (length(fold$test)) {
    job$ahead <- row_inputs(whole, fold$test, "newdata", "newdata", env)
    job$ahead$se <- NULL
  } else {
    job$value <- errorCondition(
      "There are no values in the `h` steps after the origin.",
      class = "lkp_error"
    )
  }
  job$follows <- !is.null(fold$added) && !inherits(job$value, "error")
  if (job$follows) {
    job$added <- row_inputs(whole, fold$added, "data", "x", env)
    values <- row_values(job$value$y$series)
    job$added$y <- values[match(fold$added, fold$train)]
  }
  job
}

# Some input rows, as split_series() describes one series of a long table.
fold_rows <- function(whole, rows, own = NULL) {
  list(
    series = list(own), rows = list(rows),
    whole = whole$data %||% whole$series$position
  )
}

# The row arguments of some input rows, and either a formula's data frame or
# else the times, under the names given for those.
row_inputs <- function(whole, rows, frame_name, time_name, env) {
  frame <- input_rows(whole$data, rows)
  given <- own_rows(
    whole$dots[names(whole$dots) %in% row_argument_names],
    fold_rows(whole, rows), 1L
  )
  inputs <- Map(row_value, given, names(given), list(frame), list(env))
  if (inherits(inputs$xreg, "formula")) {
    inputs$xreg <- frame %||%
      input_rows(stats::get_all_vars(inputs$xreg), rows)
  }
  if (inherits(whole$y, "formula")) {
    return(replace(inputs, frame_name, list(frame)))
  }
  series <- whole$series
  replace(
    inputs, time_name,
    list(number_time(series$clock, row_numbers(series)[rows]))
  )
}

# Scores average over many forecasts, so each needs at most this many kernels.
fold_draws <- 100L

# As try_fit(), with the fold's prediction as the value. Its further levels give
# the quantiles of the CRPS. The fit is the `carry` for the next fold.
try_fold <- function(job) {
  fitted <- try_append(job)
  fresh <- is.null(fitted)
  if (fresh) fitted <- suppressMessages(try_fit(job))
  if (inherits(fitted$value, "error")) {
    return(fitted)
  }
  asked <- list(
    level = c(job$level, crps_levels),
    draws = min(moment_draws(fitted$value), fold_draws)
  )
  result <- catch_conditions(
    do.call(predict, c(list(fitted$value), job$ahead, asked))
  )
  attr(result$value, "observed") <- NULL
  list(
    value = result$value, warning = fitted$warning %||% result$warning,
    fresh = fresh, carry = fitted$value
  )
}

# As try_fit(), from the fit of the fold before; NULL if that no longer serves.
try_append <- function(job) {
  if (is.null(job$carry)) {
    return(NULL)
  }
  result <- suppressMessages(
    catch_conditions(do.call(lkp_append, c(list(job$carry), job$added)))
  )
  if (!inherits(result$value, "error") && is.null(stale_reason(result$value))) {
    result
  }
}
