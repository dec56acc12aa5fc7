#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' A fit as tidy tables
#'
#' Methods for the generics of the broom package, with its column names.
#'
#' @param x An [lkp_fit()], or for `glance()` also an [lkp_joint()].
#' @param conf.int `TRUE` to add limits.
#' @param conf.level A number: their probability.
#' @param data `NULL`, or a data frame with the input's rows.
#' @param newdata `NULL`, or a data frame of new times and covariates.
#' @param interval `"none"`, `"confidence"` or `"prediction"`.
#' @param ... Must be empty.
#' @return A tibble. `tidy()` has each coefficient's `term`, `estimate` and
#'   `std.error`, and if asked `conf.low` and `conf.high`.
#'
#'   `glance()` has the means of the noise `sigma`, the number of `components`
#'   and the Box-Cox `power`; the worst `rhat` and `ess`; `nobs`; and
#'   `mc_error`, on the scale of `precision`. A joint model has `series` in
#'   place of `sigma` and `power`.
#'
#'   `augment()` adds `.fitted` and `.resid`, and if asked `.lower` and
#'   `.upper`.
#' @examples
#' fit <- lkp_fit(Nile, seed = 1)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' head(augment(fit))
#' @method tidy lkp_fit
#' @export
tidy.lkp_fit <- function(x,
                         conf.int = FALSE, # nolint: object_name_linter.
                         conf.level = 0.95, # nolint: object_name_linter.
                         ...) {
  check_no_dots(...)
  x <- check_fit(x)
  values <- coefficient_summary(x, check_level(conf.level, "conf.level"))
  columns <- list(
    term = as.character(rownames(values)), estimate = values[, 1L],
    std.error = values[, 2L], conf.low = values[, 3L], conf.high = values[, 4L]
  )
  tidy_table(columns[seq_len(3L + 2L * check_flag(conf.int, "conf.int"))])
}

# A tibble, which is a plain data frame where that package is absent.
tidy_table <- function(columns) {
  structure(
    lapply(columns, function(x) if (is.vector(x)) unname(x) else x),
    class = c("tbl_df", "tbl", "data.frame"),
    row.names = .set_row_names(NROW(columns[[1L]]))
  )
}

#' @rdname tidy.lkp_fit
#' @method glance lkp_fit
#' @export
glance.lkp_fit <- function(x, ...) {
  check_no_dots(...)
  x <- check_fit(x)
  draws <- all_draws(x)
  tidy_table(c(list(
    sigma = mean(sqrt(draws[, "noise"])) * x$model$scale,
    components = mean(draws[, "J"]), power = mean(draws[, "power"])
  ), run_figures(x)))
}

#' @rdname tidy.lkp_fit
#' @method glance lkp_joint
#' @export
glance.lkp_joint <- function(x, ...) {
  check_no_dots(...)
  x <- check_joint(x)
  tidy_table(c(list(
    series = length(x$members), components = mean(all_draws(x)[, "J"])
  ), run_figures(x)))
}

run_figures <- function(fit) {
  chains <- draws_summary(fit)
  list(
    rhat = worst(chains$rhat), ess = -worst(-chains$ess), nobs = nobs(fit),
    mc_error = worst_error(with_errors(fit)[["errors"]])
  )
}

#' @rdname predict.lkp_batch
#' @method glance lkp_batch
#' @export
glance.lkp_batch <- function(x, ...) {
  check_no_dots(...)
  failed <- vapply(x, inherits, NA, "error")
  if (all(failed)) abort("No series of the batch has a fit.")
  table <- do.call(
    rbind, lapply(unclass(x)[!failed], function(fit) as.data.frame(glance(fit)))
  )
  table <- table[match(seq_along(x), which(!failed)), ]
  table$error <- NA_character_
  table$error[failed] <- vapply(unclass(x)[failed], conditionMessage, "")
  tidy_table(c(batch_keys(x), table))
}

#' @rdname tidy.lkp_fit
#' @method augment lkp_fit
#' @export
augment.lkp_fit <- function(x, data = NULL, newdata = NULL,
                            interval = c("none", "confidence", "prediction"),
                            conf.level = 0.95, # nolint: object_name_linter.
                            ...) {
  check_no_dots(...)
  x <- check_fit(x)
  interval <- check_choice(
    interval, "interval", c("none", "confidence", "prediction")
  )
  level <- check_level(conf.level, "conf.level")
  band <- function(fit) {
    type <- if (interval == "confidence") "latent" else "response"
    prediction <- predict(fit, newdata, level = level, type = type)
    if (type == "latent") {
      # A rate becomes an expected count, as `.fitted` is.
      prediction[-1L] <- prediction[-1L] *
        new_sizes(fit$series, newdata, NULL, NULL, nrow(prediction))
    }
    prediction
  }
  if (is.null(newdata)) {
    return(augment_input(x, data, if (interval != "none") band))
  }
  check_unused("with `newdata`", data = data)
  if (!is.data.frame(newdata)) refuse("newdata", "a data frame", newdata)
  prediction <- band(x)
  columns <- as.list(newdata)
  columns$.fitted <- prediction$mean
  if (interval != "none") {
    columns[c(".lower", ".upper")] <- prediction[c("lower", "upper")]
  }
  values <- new_values(x, newdata)
  if (!is.null(values)) columns$.resid <- values - columns$.fitted
  tidy_table(columns)
}

# band: NULL, or a function that predicts at a fit's own times.
augment_input <- function(fit, data, band) {
  series <- plain_series(fit$series)
  n <- length(series$position)
  by_row <- function(x, rows = series$row) replace(rep(NA_real_, n), rows, x)
  if (is.null(data)) {
    columns <- input_columns(series)
  } else {
    if (!is.data.frame(data)) refuse("data", "a data frame", data)
    require_rows(nrow(data), n, "data")
    columns <- as.list(data)
  }
  columns$.fitted <- by_row(fitted_values(fit, "smooth"))
  if (!is.null(band)) {
    # An unused row is not predicted, and so needs no covariates.
    fit$series$unused$row <- seq_len(n)[-series$row]
    columns[c(".lower", ".upper")] <- lapply(
      band(fit)[c("lower", "upper")], by_row, sort(series$row)
    )
  }
  columns$.resid <- by_row(given_values(series)) - columns$.fitted
  tidy_table(columns)
}

# The columns of the fit's `data`, or else the times, values and covariates.
input_columns <- function(series) {
  values <- row_values(series)
  shell <- series$shell
  if (shell$kind == "formula" && !is.null(shell$data)) {
    return(as.list(refill_frame(shell$data, shell$column, values)))
  }
  time <- if (is.null(series$time)) {
    clock_time(series$clock, series$position)
  } else {
    number_time(series$clock, series$time)
  }
  columns <- c(list(time, values), as.data.frame(series$xreg_all))
  names(columns) <- make.unique(
    c(series$names$x, series$names$y, colnames(series$xreg_all))
  )
  columns
}

# The series in `newdata`, or NULL if that lacks its columns.
new_values <- function(fit, newdata) {
  left <- fit$lookup[["y"]][[2L]] %||% as.name(fit$series$names$y)
  if (is_call_to(left, "cbind")) left <- left[[2L]]
  if (all(all.vars(left) %in% names(newdata))) {
    env <- constants_env(fit$lookup$constants)
    values <- evaluate_term(left, newdata, env, "newdata")
    if (is.numeric(values) || is.logical(values)) as.double(values)
  }
}
