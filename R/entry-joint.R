#' Fit several series in one model
#'
#' Series that move together inform each other. A gap in one is filled from the
#' others, one that leads another foretells it, and a period that none shows
#' alone can stand out. Unrelated series come out as they do alone. See
#' `vignette("several")`, and `vignette("model")` for the prior.
#'
#' @section Limits:
#' There may be 2 to 200 series, each with at least three values, and at most
#' one at a time. With `se`, or under half of their times in common, the values
#' are stacked in one dense matrix. That takes up to 1,500 values of 20 series,
#' has no volatility, and takes counts and bounds as exact. More values need a
#' fifth of their table seen, and no `se`.
#'
#' Counts are rounded Gaussian values, without outliers. Offsets, `exposure`,
#' `trials`, curves and lags of `effects`, `noise`, `engine`, `init` and
#' `kernel` are refused. The second pass of a doubled hour is not used.
#'
#' @param y The series, as for [lkp_batch()], or `cbind(a, b) ~ time`.
#' @param ... Named arguments of [lkp_fit()]. `se` may be a matrix like `y`.
#' @inheritParams lkp_batch
#' @return An `lkp_joint`, for the [results of many series][predict.lkp_batch],
#'   [lkp_lags()], [lkp_spectrum()], [lkp_append()], [plot()][plot.lkp_joint],
#'   `summary()`, `update()`, `saveRDS()` and `coda::as.mcmc.list()`.
#' @examples
#' deaths <- cbind(men = mdeaths, women = replace(fdeaths, 30:41, NA))
#' fit <- lkp_joint(deaths, seed = 1)
#' fit
#' lkp_impute(fit)[30:33, ]
#' @export
lkp_joint <- function(y, ..., data = NULL, key = NULL, seed = NULL, se = NULL) {
  dots <- c(lazy_dots(), row_arguments())
  check_fit_arguments(dots, names(formals(lkp_fit)))
  several <- split_series(y, data, key, "y")
  input <- joint_input(several, dots, data, parent.frame())
  input$lookup$key <- key
  with_seed(seed, fit_joint(input, input$given))
}

# Returns list(series, keys, shell, lookup, given): the last holds the other
# arguments of lkp_fit().
joint_input <- function(several, dots, data, env) {
  keys <- several$keys
  if (nrow(keys) < 2L) {
    abort("lkp_joint() needs two series or more. lkp_fit() takes one.")
  }
  check_size(nrow(keys), native()$limits$members, "`y` has too many series")
  twice <- anyDuplicated(key_ids(keys))
  if (twice) {
    abort("Two series are named ", quote_text(key_labels(keys)[twice]), ".")
  }
  read <- read_several(several, dots, data, env)
  for (i in seq_along(read)) {
    if (inherits(read[[i]]$value, "error")) {
      for_series(keys, i, stop(read[[i]]$value))
    }
    if (!is.null(read[[i]]$warning)) warning(read[[i]]$warning)
    if (!identical(read[[i]]$value[-1L], read[[1L]]$value[-1L])) {
      for_series(keys, i, abort("only its data may differ from the others'."))
    }
  }
  list(
    series = lapply(read, function(one) one$value$y$series), keys = keys,
    shell = several_shell(several),
    lookup = list(first = read[[1L]]$value$y$lookup),
    given = read[[1L]]$value[-1L]
  )
}

# given: named arguments of lkp_fit(). The others have its defaults.
fit_joint <- function(input, given) {
  if (!is.null(given$init)) refuse_in_joint("`init`")
  defaults <- formals(lkp_fit)[c(kept_arguments, "cores", "progress")]
  all <- replace(lapply(defaults, eval, environment()), names(given), given)
  options <- run_options(all$cores, all$progress)
  arguments <- checked_arguments(all[kept_arguments])
  problem <- joint_problem(input$series, input$keys, arguments)
  plan <- plan_joint(problem)
  fit <- new_fit(problem, plan, new_schedule(arguments, plan), "lkp_joint")
  fit[c("frame", "members", "stacked", "keys")] <-
    problem[c("frame", "members", "stacked", "keys")]
  fit[c("shell", "lookup")] <- input[c("shell", "lookup")]
  fit$chains <- lapply(joint_states(fit, arguments$chains), function(state) {
    list(state = state)
  })
  run_fit(fit, joint_guide(fit), options)
}

#' @export
update.lkp_joint <- function(object, y = NULL, ..., data = NULL, key = NULL,
                             seed = NULL, se = NULL) {
  fit <- check_joint(object)
  dots <- c(lazy_dots(), row_arguments())
  check_fit_arguments(dots, names(formals(lkp_fit)))
  input <- if (is.null(y) && is.null(data)) {
    for (name in intersect(names(dots), c("x", row_argument_names))) {
      abort("`", name, "` does not apply without a new `y` or `data`.")
    }
    c(fit[c("keys", "shell", "lookup")], list(
      series = lapply(fit$members, function(member) {
        plain_series(member$series)
      }),
      given = lapply(dots, function(dot) dot$value())
    ))
  } else {
    updated_joint_input(
      fit, y, dots, data, key %||% fit$lookup$key, parent.frame()
    )
  }
  given <- input$given
  running <- c("iter", "until", "precision", "cores", "progress")
  unchanged <- is.null(y) && is.null(data) && all(names(given) %in% running)
  if (unchanged && can_continue(fit, given$iter)) {
    options <- run_options(
      given$cores,
      given$progress %||% interactive()
    )
    stopping <- given[intersect(names(given), c("until", "precision"))]
    return(continue_fit(fit, given$iter, stopping, options, seed))
  }
  with_seed(seed, fit_joint(input, changed_arguments(fit, given)))
}

# The formula and the row arguments are found in the new data as in the old.
updated_joint_input <- function(fit, y, dots, data, key, env) {
  lookup <- if (!is.null(data)) fit$lookup$first
  if (is.null(y) && (is.null(lookup[["y"]]) || is.null(key))) {
    abort(
      "`data` alone needs a fit made from a formula and a `key`. Give `y` too."
    )
  }
  scope <- constants_env(lookup$constants, env)
  kept <- setdiff(intersect(row_argument_names, names(lookup)), names(dots))
  dots[kept] <- lapply(lookup[kept], row_argument, scope)
  if (is.null(data) && !is.data.frame(y) || inherits(y, "tbl_ts")) key <- NULL
  several <- split_series(y %||% eval(lookup$y, scope), data, key, "y")
  input <- joint_input(several, dots, data, scope)
  input$lookup$key <- key
  input
}
