# The jobs of a backtest: what each fold is given, and how it is run.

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

fold_jobs <- function(member, refit, env) {
  whole <- member$whole
  if (inherits(whole, "error") || !length(member$folds)) {
    return(rep(list(list(value = whole)), length(member$folds)))
  }
  folds <- with_added_rows(member$folds, whole$series, refit)
  lapply(folds, fold_job, whole, env)
}

# As fold_job(), for a joint model. A series that has too few rows is left out.
joint_fold_job <- function(fold, whole, key, env) {
  data <- whole$data
  id <- key_ids(data[key])
  seen <- tabulate(id[intersect(fold$train, whole$series$row)], max(id))
  train <- fold$train[seen[id[fold$train]] >= 3L]
  dots <- whole$dots
  by_row <- names(dots) %in% row_argument_names
  dots[by_row] <- own_rows(dots[by_row], fold_rows(whole, train), 1L)
  job <- suppressMessages(catch_conditions({
    several <- split_by_key(whole$y, data[train, , drop = FALSE], key)
    input <- joint_input(several, dots, NULL, env)
    c(input$given, list(input = input))
  }))
  test <- fold$test[id[fold$test] %in% id[train]]
  c(job, list(origin = fold$origin, ahead = data[test, , drop = FALSE]))
}

try_joint_fold <- function(job) {
  if (inherits(job$value, "error")) {
    return(job[c("value", "origin")])
  }
  given <- job$value
  result <- suppressMessages(catch_conditions({
    fit <- with_seed(given$seed, fit_joint(given$input, given))
    predict(fit, job$ahead, level = c(job$level, crps_levels))
  }))
  c(result, list(origin = job$origin, fresh = TRUE))
}
