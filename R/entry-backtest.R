#' Backtest the forecasts
#'
#' Scores past forecasts, each made from the rows up to its origin alone.
#' Covariates are taken as known. With `key`, every series has the same origins.
#' Fits run on your `future::plan()`.
#'
#' @param y The series, as for [lkp_fit()].
#' @param ... Named arguments of [lkp_fit()]. `until` defaults to `"settled"`.
#' @param h A whole number of steps to forecast. At irregular times a step is a
#'   time of the data.
#' @param origins A whole number of origins, the last `h` steps before the end;
#'   or several times, or one date.
#' @param step A whole number: the steps between origins.
#' @param level A number: the probability of the bands.
#' @param refit `TRUE` to fit every origin afresh, or `FALSE` to
#'   [append][lkp_append] while that is allowed. `"auto"` refits as the series
#'   grows, as from 100 values to 106, or 400 to 500.
#' @param progress `TRUE` for a progress bar.
#' @param joint `TRUE` to fit the keys by [lkp_joint()].
#' @inheritParams lkp_batch
#' @return A data frame of class `lkp_backtest`: any keys, `origin`, `x`,
#'   `horizon`, `actual`, `median`, `lower`, `upper`, and the `baseline`, which
#'   repeats the last season or value. The attribute `"failures"` has the errors
#'   of any folds that failed, and `"refits"` the origins fitted afresh.
#'
#'   `summary()` gives `n`, `mae`, `mase`, `crps`, `coverage` and `baseline_mae`
#'   for each `horizon`, or for the columns `by`. MASE is scaled by the
#'   baseline's one-step error, and CRPS uses 19 quantiles. `plot()` draws these
#'   and the forecasts.
#' @examples
#' test <- lkp_backtest(USAccDeaths, h = 3, origins = 2, seed = 1)
#' summary(test)
#' plot(test)
#' @export
lkp_backtest <- function(y, ..., h, origins = 5, step = h, level = 0.95,
                         seed = NULL, se = NULL, refit = "auto",
                         progress = interactive(), key = NULL, joint = FALSE) {
  if (missing(h)) abort("`h` is missing: give the number of steps to forecast.")
  dots <- c(lazy_dots(), row_arguments())
  if (length(dots) && !nzchar(c(names(dots), "")[1L])) names(dots)[1L] <- "x"
  check_fit_arguments(dots, names(formals(lkp_fit)))
  level <- check_level(level)
  refit <- check_flag_or_auto(refit, "refit")
  if (check_flag(joint, "joint") && is.null(key)) {
    abort("`joint` needs `key`, the columns of `data` that name the series.")
  }
  env <- parent.frame()
  whole <- backtest_input(y, dots, env, key)
  plan <- backtest_folds(
    whole$series, check_count(h, "h"), origins, check_count(step, "step")
  )
  members <- backtest_members(whole, plan, key, env)
  run <- function(jobs, name) {
    jobs <- lapply(seeded_jobs(jobs, seed), c, list(level = level))
    run_jobs(jobs, name, "Backtesting", progress)
  }
  results <- if (joint) {
    jobs <- lapply(plan$folds, joint_fold_job, whole, key, env)
    by_member(run(jobs, "try_joint_fold"), members)
  } else {
    run(do.call(c, lapply(members$each, fold_jobs, refit, env)), "try_fold")
  }
  backtest_result(members, results, level)
}

# Returns list(keys, each). For each series, `each` has its `whole` input, as
# backtest_input() gives it, the `place` of its rows, and its `folds`. One of
# several series has only the folds in which it has something to forecast.
backtest_members <- function(whole, plan, key, env) {
  if (is.null(key)) {
    return(list(each = list(c(list(whole = whole), plan))))
  }
  several <- split_by_key(whole$y, whole$data, key)
  each <- lapply(seq_along(several$rows), function(i) {
    rows <- several$rows[[i]]
    dots <- whole$dots
    by_row <- names(dots) %in% row_argument_names
    dots[by_row] <- own_rows(dots[by_row], several, i)
    dots$data <- list(value = function() several$series[[i]]$data)
    own <- tryCatch(backtest_input(whole$y, dots, env), error = identity)
    folds <- Filter(function(x) length(x$test), own_folds(plan$folds, rows))
    list(whole = own, place = plan$place[rows], folds = folds)
  })
  list(keys = several$keys, each = each)
}

# The results of a joint model's folds, as those of each series' folds in turn.
by_member <- function(results, members) {
  origins <- vapply(results, function(x) as.double(x$origin %||% NA), 0)
  do.call(c, lapply(seq_along(members$each), function(i) {
    lapply(members$each[[i]]$folds, function(fold) {
      result <- results[[match(as.double(fold$origin), origins, 1L)]]
      table <- result$value
      if (is.data.frame(table)) {
        keys <- stats::setNames(table[attr(table, "keys")], names(members$keys))
        result$value <- table[match_keys(keys, members$keys) == i, ]
      }
      if (identical(nrow(result$value), 0L)) {
        result$value <- errorCondition("It has too few earlier values.")
      }
      result
    })
  }))
}

# results: for each fold of each series in turn, as try_fold() gives them.
backtest_result <- function(members, results, level) {
  folds <- lapply(members$each, `[[`, "folds")
  owner <- rep(seq_along(folds), lengths(folds))
  folds <- do.call(c, folds)
  origin <- do.call(c, lapply(folds, `[[`, "origin"))
  values <- lapply(results, `[[`, "value")
  failed <- vapply(values, inherits, NA, "error")
  if (all(failed)) {
    abort("Every fold failed. The first: ", conditionMessage(values[[1L]]))
  }
  keys <- members$keys
  labels <- if (!is.null(keys)) paste0(key_labels(keys)[owner], " at ")
  report_jobs(paste0(labels, format(origin)), results, "folds")
  failures <- list2DF(c(table_rows(keys, owner[failed]), list(
    origin = origin[failed],
    error = vapply(values[failed], conditionMessage, "")
  )))
  scored <- unique(owner[!failed])
  tables <- lapply(scored, function(i) {
    own <- owner == i & !failed
    member <- members$each[[i]]
    backtest_rows(member$whole$series, member$place, folds[own], values[own])
  })
  fresh <- vapply(results, function(result) isTRUE(result$fresh), NA)
  observed <- lapply(members$each[scored], function(member) {
    observed_values(member$whole$series)
  })
  structure(
    new_backtest(if (!is.null(keys)) key_rows(keys, scored), tables, observed),
    level = level, failures = failures, refits = sort(unique(origin[fresh]))
  )
}
