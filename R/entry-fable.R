#' A Levy kernel process as a fable model
#'
#' Defines [lkp_fit()] as a model for `fabletools::model()`.
#'
#' @section Formula:
#' The left side may have any transformation that fable can undo. The right side
#' may have:
#'
#' * covariates, `lag(x, n)` of them, and `offset()`;
#' * `season(period)`, in steps or as text such as `"1 year"`. The default is
#'   the calendar's;
#' * `trend(type)`: a `trend` of [lkp_fit()], by default `"linear"`.
#'
#' @section Methods:
#' * `forecast()` gives `times` joint paths. fabletools combines or reconciles
#'   those by their means alone, unless `simulate = TRUE`.
#' * `generate()` draws paths, and does not bootstrap.
#' * `interpolate()` fills gaps with the median.
#' * `fitted()`, `residuals()`, `augment()` and `accuracy()` are one step ahead.
#' * `components()` gives the parts of [lkp_decompose()], which sum to the
#'   series.
#' * `refit()` samples again, from the old chains.
#' * `tidy()`, `glance()` and `report()` describe the fit, `model$fit$fit`.
#'
#' @param formula The series, or a formula.
#' @param ... Named arguments of [lkp_fit()], which may name columns. `until`
#'   defaults to `"settled"`. `season` counts steps of the index; other times
#'   are in days for weeks, months and quarters.
#' @return A model definition.
#' @examples
#' if (requireNamespace("fabletools", quietly = TRUE)) {
#'   deaths <- tsibble::as_tsibble(USAccDeaths)
#'   models <- fabletools::model(deaths, LKP(value, seed = 1))
#'   forecast(models, h = 3, times = 500)
#' }
#' @export
LKP <- function(formula, ...) { # nolint: object_name_linter.
  if (!requireNamespace("fabletools", quietly = TRUE)) {
    abort("LKP() needs the package fabletools, which is not installed.")
  }
  terms <- as.list(substitute(list(...)))[-1L]
  check_fit_arguments(terms, names(formals(lkp_fit)))
  given <- intersect(names(terms), c("y", "x", "data", "xreg"))
  if (length(given)) {
    abort(
      "`", given[1L], "` does not apply to LKP(), which takes the series and ",
      "its covariates from the formula."
    )
  }
  # Row arguments stay unevaluated, since they may name columns.
  options <- Map(function(term, name, i) {
    if (name %in% row_argument_names) term else ...elt(i)
  }, terms, names(terms), seq_along(terms))
  specials <- fabletools::new_specials(
    xreg = fable_xreg, season = fable_season, trend = fable_trend,
    .required_specials = "xreg"
  )
  model <- fabletools::new_model_class(
    "LKP", train = fable_train, specials = specials
  )
  env <- parent.frame()
  fabletools::new_model_definition(
    model, {{ formula }}, options = options, .env = env
  )
}

# fabletools calls these three for the terms of a formula, at every stage, with
# the model definition as `self`.
utils::globalVariables("self")

# Evaluates nothing, but hands on all that fitting or forecasting needs.
fable_xreg <- function(...) {
  list(
    terms = as.list(substitute(list(...)))[-1L], data = self$data,
    options = self$extra$options, env = parent.env(self$specials)
  )
}

fable_season <- function(period = "auto") fable_periods(period, self$data)

fable_trend <- function(type = "linear") type

fable_periods <- function(period, data) {
  if (!is.character(period) || identical(period, "auto")) {
    return(period)
  }
  vapply(period, fabletools::get_frequencies, 0, data, USE.NAMES = FALSE)
}

# .data: the index and the transformed series. Returns an `lkp_fable`:
#   fit      the lkp_fit
#   data     the rows that it was fitted to, as a data frame
#   series   `.data`
fable_train <- function(.data, specials, ..., init = NULL) {
  response <- tsibble::measured_vars(.data)
  if (length(response) != 1L) {
    abort("LKP() models one series at a time, not ", length(response), ".")
  }
  stage <- specials$xreg[[1L]]
  rows <- fable_rows(specials)
  data <- rows$data
  data[[response]] <- .data[[response]]
  index <- tsibble::index_var(.data)
  time <- as.name(index)
  if (is.factor(data[[index]])) time <- call("as.integer", time)
  formula <- eval(call("~", as.name(response), time), stage$env)
  if (!is.null(rows$xreg)) {
    require_variables(all.vars(rows$xreg), data, stage$env, "formula")
    known <- stats::complete.cases(covariate_terms(rows$xreg, data, "formula"))
    data[[response]][!known] <- NA
  }
  options <- fable_options(specials, eval(time, data))
  options$init <- init %||% options[["init"]]
  fit <- do.call(
    lkp_fit, c(list(formula, data = data, xreg = rows$xreg), options),
    envir = stage$env
  )
  structure(list(fit = fit, data = data, series = .data), class = "lkp_fable")
}

# The arguments of lkp_fit(), from LKP()'s own and from the formula.
fable_options <- function(specials, time) {
  stage <- specials$xreg[[1L]]
  options <- stage$options
  for (name in intersect(c("season", "trend"), names(specials))) {
    if (name %in% names(options)) {
      abort("Give `", name, "` in the formula or as an argument, not both.")
    }
    options[name] <- list(unlist(specials[[name]]))
  }
  season <- fable_periods(options[["season"]], stage$data)
  if (is.numeric(season)) {
    step <- 1
    if (tsibble::is_regular(stage$data)) {
      step <- as_series(seq_along(time), time, min_points = 3L)$clock$step
    }
    options$season <- season * step
  }
  options$progress <- options[["progress"]] %||% FALSE
  settled_by_default(options)
}

# Returns list(data, xreg): the present stage's rows as a data frame, and the
# covariates' formula or NULL. Each lag() in it becomes a column, which reaches
# back into `history`, the fitted rows.
fable_rows <- function(specials, history = NULL, rows = TRUE) {
  stage <- specials$xreg[[1L]]
  data <- as.data.frame(stage$data)[rows, , drop = FALSE]
  index <- tsibble::index_var(stage$data)
  add_lags <- function(expr) {
    if (!is_call_to(expr, c("lag", "dplyr::lag"))) {
      return(if (is.call(expr)) as.call(lapply(expr, add_lags)) else expr)
    }
    name <- deparse1(expr)
    data[[name]] <<- lagged_column(expr, data, history, index, stage$env)
    as.name(name)
  }
  terms <- lapply(do.call(c, lapply(specials$xreg, `[[`, "terms")), add_lags)
  for (term in Filter(is.call, terms)) {
    if (!length(all.vars(term))) {
      abort(
        "`", deparse1(term), "` is not a term of LKP(), which takes ",
        "covariates, season() and trend()."
      )
    }
  }
  sum <- sum_call(terms)
  list(
    data = data,
    xreg = if (length(all.vars(sum))) eval(call("~", sum), stage$env)
  )
}

# terms: a list of expressions.
sum_call <- function(terms) {
  Reduce(function(left, right) call("+", left, right), terms)
}

lagged_column <- function(expr, data, history, index, env) {
  columns <- intersect(all.vars(expr), names(data))
  before <- which(as.double(history[[index]]) < as.double(data[[index]][1L]))
  known <- rbind(history[before, columns, drop = FALSE], data[columns])
  # This stands for dplyr's lag(), since that of stats would shift nothing.
  expr[[1L]] <- function(x, n = 1L, default = NA) {
    back <- seq_along(x) - check_count(n, "n", 0L)
    replace(x[pmax(back, 1L)], back < 1L, default)
  }
  values <- evaluate_term(expr, known, env, "formula")
  values[length(before) + seq_len(nrow(data))]
}
