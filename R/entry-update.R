#' Run a fit for longer, or refit it
#'
#' With `iter`, `until` or `precision`, the chains go on from where they
#' stopped. That also finishes an interrupted fit.
#'
#' With new data or other arguments, the model is fitted afresh from there. New
#' data replace the old; [lkp_append()] adds to them. A fit that was appended to
#' is always refitted. So is one with `trend = "auto"` saved by 0.3.0 or
#' earlier, unless `iter` is given.
#'
#' @param object An [lkp_fit()].
#' @param y,x,data,se,xreg,exposure,trials `NULL`, or the new data. `data` alone
#'   reuses the fit's formula and columns.
#' @param ... Other named arguments of [lkp_fit()].
#' @param iter `NULL` or a whole number: the iterations to add, by default as
#'   many as the first run kept. For a refit, as in [lkp_fit()].
#' @inheritParams lkp_fit
#' @return An [lkp_fit()].
#' @examples
#' fit <- lkp_fit(window(USAccDeaths, end = c(1977, 12)), seed = 1)
#' longer <- update(fit, iter = 200)
#' update(longer, y = USAccDeaths, seed = 2)
#' @importFrom stats update
#' @export
update.lkp_fit <- function(object, y = NULL, x = NULL, ..., data = NULL,
                           se = NULL, xreg = NULL, iter = NULL,
                           cores = NULL, seed = NULL,
                           progress = interactive(), exposure = NULL,
                           trials = NULL) {
  fit <- check_fit(object)
  options <- run_options(cores, progress)
  changes <- list(...)
  check_fit_arguments(changes, names(formals(lkp_fit)))
  rows <- row_arguments()
  input <- fit[c("series", "lookup")]
  if (is.null(y) && is.null(data)) {
    given <- c(if (!is.null(x)) "x", names(rows))
    if (length(given)) {
      abort("`", given[1L], "` does not apply without a new `y` or `data`.")
    }
    running <- all(names(changes) %in% c("until", "precision"))
    if (running && can_continue(fit, iter)) {
      return(continue_fit(fit, iter, changes, options, seed))
    }
  } else {
    input <- updated_input(fit, y, x, data, rows, parent.frame())
    warn_if_only_new(fit$series, input$series)
  }
  changes$iter <- iter
  arguments <- changed_arguments(fit, changes)
  arguments$init <- NULL
  refit <- with_seed(
    seed,
    fit_series(input$series, arguments, changes[["init"]] %||% fit, options)
  )
  refit$lookup <- input$lookup
  refit
}

# The draws of a fit that was appended to are not all the chains' own. Those of
# a migrated fit are of an earlier model, and stay only if `iter` asks for more.
can_continue <- function(fit, iter) {
  is.null(fit[["appended"]]) && (is.null(fit[["migrated"]]) || !is.null(iter))
}

# New data replace the old. Those that all follow it were probably meant to be
# added.
warn_if_only_new <- function(old, new) {
  undated <- is.null(new$time) && is.null(new$clock$frequency)
  follows <- if (undated) {
    length(new$y) < length(old$y) / 4
  } else {
    new$clock$class == old$clock$class &&
      min(row_numbers(new)[new$row]) > max(row_numbers(old)[old$row])
  }
  if (follows) {
    caution(
      "The new data replace the old, so the fit's history is dropped. To add ",
      "rows to it, use lkp_append(), or give update() the whole series.",
      class = "lkp_history_dropped"
    )
  }
}

# A fit's arguments with some `changes`. A new length replaces the old one.
changed_arguments <- function(fit, changes) {
  arguments <- fit$arguments
  if (!is.null(c(changes[["iter"]], changes[["until"]]))) {
    arguments[c("iter", "warmup", "until")] <- list(NULL)
  }
  replace(arguments, names(changes), changes)
}

# rows: the row arguments given to update(). The others are found in the new
# data as they were in the old.
updated_input <- function(fit, y, x, data, rows, env) {
  lookup <- if (!is.null(data) || inherits(y, "tbl_ts")) fit$lookup
  if (is.null(y) && is.null(lookup[["y"]])) {
    abort("`data` alone needs a fit made from a formula. Give `y` too.")
  }
  scope <- lookup_env(fit, env)
  kept <- setdiff(intersect(row_argument_names, names(lookup)), names(rows))
  rows[kept] <- lapply(lookup[kept], row_argument, scope)
  if (has_covariates(y, data)) rows[intersect(kept, "xreg")] <- NULL
  input <- find_input(y %||% eval(lookup$y, scope), x, data, rows, scope)
  lost <- setdiff(row_parts(fit$series), row_parts(input$series))
  # A new formula says for itself whether it has the old one's covariates.
  old <- eval(fit$lookup[["y"]], scope)
  if (inherits(y, "formula") && has_covariates(old, data)) {
    lost <- setdiff(lost, "xreg")
  }
  if (inherits(y, "formula")) lost <- setdiff(lost, "offset")
  if (length(lost)) {
    abort("The fit had `", lost[1L], "`, so the new data need it too.")
  }
  input
}

has_covariates <- function(y, data) {
  inherits(y, "formula") && !is.null(formula_parts(y, data)$xreg)
}

# The names of the row arguments that a series was read with.
row_parts <- function(series) {
  c(
    if (!is.null(series$se)) "se", if (!is.null(series$design)) "xreg",
    if (!is.null(series$offset)) "offset" else series$size$kind
  )
}

# The caller's frame, with the functions that the fit's formulas called, and
# those of their constants that the caller lacks.
lookup_env <- function(fit, env) {
  series <- fit$series
  values <- c(
    series$time_term$constants, series$design$constants,
    series$offset$term$constants
  )
  lacking <- vapply(names(values), function(name) {
    !is.atomic(get0(name, env, ifnotfound = list()))
  }, NA)
  constants_env(c(values[lacking], fit$lookup$constants), env)
}
