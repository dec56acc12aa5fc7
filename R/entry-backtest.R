#' Backtest the forecasts
#'
#' Fits the series up to each of some origins, and forecasts what followed. Each
#' fold reads its own rows afresh, so nothing after an origin reaches its
#' forecast, the automatic choices included. Covariates are taken as known in
#' advance. The folds run on your `future::plan()`, if one is set.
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
#' @param progress `TRUE` for a progress bar over the folds.
#' @inheritParams lkp_batch
#' @return A data frame of class `lkp_backtest`, with a row for each value that
#'   was forecast: `origin`, `x`, `horizon`, `actual`, `median`, `lower`,
#'   `upper`, and the `baseline`. That is the last value seen at the same point
#'   of the shortest season, or else the last value. A fold that fails has no
#'   rows: a warning counts them, and the attribute `"failures"` has their
#'   errors.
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
                         seed = NULL, se = NULL, progress = interactive()) {
  if (missing(h)) abort("`h` is missing: give the number of steps to forecast.")
  dots <- c(lazy_dots(), row_arguments())
  if (length(dots) && !nzchar(c(names(dots), "")[1L])) names(dots)[1L] <- "x"
  check_fit_arguments(dots, names(formals(lkp_fit)))
  level <- check_level(level)
  env <- parent.frame()
  whole <- backtest_input(y, dots, env)
  folds <- backtest_folds(
    whole$series, check_count(h, "h"), origins, check_count(step, "step")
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
  new_backtest(whole$series, folds[!failed], values[!failed], level, failures)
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

# For each origin, list(origin, train, test, horizon): its time, the input rows
# up to it, and those with a value in the h steps after it.
backtest_folds <- function(series, h, origins, step) {
  series <- step_series(series)
  number <- row_numbers(series)
  times <- sort(unique(number[series$row]))
  place <- if (series$clock$stepped) {
    round(series$position)
  } else {
    findInterval(number, times)
  }
  if (is.numeric(origins) && !is.object(origins) && length(origins) == 1L) {
    last <- max(place[series$row]) - h -
      step * rev(seq_len(check_count(origins, "origins")) - 1L)
  } else {
    asked <- sort(unique(clock_number(series$clock, origins, "origins")))
    last <- vapply(
      asked + 1e-6 * series$clock$step,
      function(x) max(place[which(number <= x)], -Inf), 0
    )
  }
  lapply(last, function(end) {
    train <- which(place <= end)
    test <- series$row[place[series$row] > end & place[series$row] <= end + h]
    if (!any(series$row %in% train) || !length(test)) {
      abort(
        "An origin has no values ",
        if (any(series$row %in% train)) "after" else "before",
        " it. Give other `origins`, or a smaller `h` or `step`."
      )
    }
    at <- if (series$clock$stepped) {
      clock_time(series$clock, end)
    } else {
      number_time(series$clock, times[end])
    }
    list(
      origin = at, train = train, test = test, horizon = place[test] - end,
      place = place
    )
  })
}

# The rows of any input that lkp_fit() takes.
input_rows <- function(y, rows) {
  if (is.null(y) || inherits(y, "formula")) {
    y
  } else if (inherits(y, "ts")) {
    kept <- stats::ts(
      c(y)[rows], start = stats::start(y), frequency = stats::frequency(y)
    )
    if (inherits(y, "msts")) {
      structure(kept, msts = attr(y, "msts"), class = class(y))
    } else {
      kept
    }
  } else if (is.null(dim(y)) || isS4(y)) {
    y[rows]
  } else {
    y[rows, , drop = FALSE]
  }
}

# As read_several() gives for one series, with `ahead`: the arguments of
# predict().
fold_job <- function(fold, whole, env) {
  series <- whole$series
  own <- lapply(
    whole[intersect(c("y", "x", "data"), names(whole))], input_rows, fold$train
  )
  several <- list(
    series = list(own), rows = list(fold$train, fold$test),
    whole = whole$data %||% series$position
  )
  job <- suppressMessages(read_several(several, whole$dots, NULL, env))[[1L]]
  frame <- input_rows(whole$data, fold$test)
  rows <- own_rows(
    whole$dots[intersect(names(whole$dots), c("xreg", "exposure", "trials"))],
    several, 2L
  )
  ahead <- Map(row_value, rows, names(rows), list(frame), list(env))
  if (inherits(ahead$xreg, "formula")) {
    ahead$xreg <- frame %||%
      input_rows(stats::get_all_vars(ahead$xreg), fold$test)
  }
  x <- number_time(series$clock, row_numbers(series)[fold$test])
  c(job, list(
    ahead = c(
      ahead, list(newdata = if (inherits(whole$y, "formula")) frame else x)
    )
  ))
}

# As try_fit(), with the fold's prediction as the value. Its further levels give
# the quantiles of the CRPS.
try_fold <- function(job) {
  fitted <- suppressMessages(try_fit(job))
  if (inherits(fitted$value, "error")) {
    return(fitted)
  }
  levels <- list(level = c(job$level, crps_levels))
  result <- catch_conditions(
    do.call(predict, c(list(fitted$value), job$ahead, levels))
  )
  attr(result$value, "observed") <- NULL
  list(value = result$value, warning = fitted$warning %||% result$warning)
}
