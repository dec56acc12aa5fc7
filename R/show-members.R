# The methods of stats and broom for a batch and a joint model: see
# result-members.R.

# Each series' coefficients, with the columns of tidy() and its limits.
coefficient_table <- function(x, level) {
  level <- check_level(level)
  frame <- function(values) {
    colnames(values) <- c("estimate", "std.error", "conf.low", "conf.high")
    data.frame(term = as.character(rownames(values)), values, row.names = NULL)
  }
  single <- function(fit, ...) frame(coefficient_summary(fit, level))
  member_tables(x, single, function(fit) {
    lapply(member_fits(fit, usable_draws(fit)), function(member) {
      # The trend belongs to the sources, so a series has only its covariates.
      member$model$trend <- "none"
      draws <- user_coefficients(member, member$effects)
      band <- row_band(draws, band_probabilities(level))
      sd <- sqrt(rowMeans((draws - band[, 1L])^2))
      frame(cbind(band[, 1L, drop = FALSE], sd, band[, -1L, drop = FALSE]))
    })
  })
}

#' @export
coef.lkp_batch <- function(object, ...) {
  check_no_dots(...)
  table <- coefficient_table(object, 0.95)
  table[seq_len(length(table) - 3L)]
}

#' @export
confint.lkp_batch <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  table <- coefficient_table(object, level)
  names(table)[length(table) - 1:0] <- c("lower", "upper")
  rows <- if (missing(parm)) TRUE else table$term %in% parm
  if (!any(rows) && !missing(parm)) {
    refuse("parm", paste("among", toString(unique(table$term))), parm)
  }
  key_rows(table[-(length(table) - 3:2)], rep_len(rows, nrow(table)))
}

#' @method tidy lkp_batch
#' @export
tidy.lkp_batch <- function(x,
                           conf.int = FALSE, # nolint: object_name_linter.
                           conf.level = 0.95, # nolint: object_name_linter.
                           ...) {
  check_no_dots(...)
  table <- coefficient_table(x, conf.level)
  dropped <- 2L * !check_flag(conf.int, "conf.int")
  tidy_table(table[seq_len(length(table) - dropped)])
}

# A row for each input row of each series, with its value in the column `name`.
row_table <- function(x, name, type, single, joint) {
  frame <- function(series, values) {
    series <- plain_series(series)
    x <- number_time(series$clock, row_numbers(series))
    values <- replace(rep(NA_real_, length(x)), series$row, values)
    stats::setNames(data.frame(x, values), c("x", name))
  }
  member_tables(
    x, function(fit, ...) frame(fit$series, single(fit, type)), function(fit) {
      check_choice(type, "type", "smooth")
      targets <- row_targets(fit, function(series) plain_series(series)$row)
      Map(function(series, centre) {
        frame(series, joint(plain_series(series), centre))
      }, member_series(fit), joint_centres(fit, targets, FALSE))
    }
  )
}

#' @export
fitted.lkp_batch <- function(object, type = "smooth", ...) {
  check_no_dots(...)
  row_table(object, "fitted", type, fitted_values, function(series, x) x)
}

#' @export
residuals.lkp_batch <- function(object, type = "smooth", ...) {
  check_no_dots(...)
  row_table(object, "residual", type, residual_values, function(series, x) {
    series$y - x
  })
}

#' @method augment lkp_batch
#' @export
augment.lkp_batch <- function(x, newdata = NULL,
                              interval = c("none", "confidence", "prediction"),
                              conf.level = 0.95, # nolint: object_name_linter.
                              ...) {
  check_no_dots(...)
  interval <- check_choice(
    interval, "interval", c("none", "confidence", "prediction")
  )
  keys <- names(if (is_joint(x)) x$keys else batch_keys(x))
  unkeyed <- function(table) tidy_table(table[!names(table) %in% keys])
  single <- function(fit, newdata) {
    unkeyed(augment(fit, NULL, newdata, interval, conf.level))
  }
  tidy_table(member_tables(x, single, newdata = newdata, function(fit) {
    lapply(joint_augment(fit, newdata, interval, conf.level), unkeyed)
  }))
}

# The columns of augment() for each series of a joint model.
joint_augment <- function(fit, newdata, interval, level) {
  if (is.null(newdata)) {
    targets <- row_targets(fit, function(series) sort(series$row))
    frames <- lapply(member_series(fit), function(series) {
      input_columns(plain_series(series))
    })
    centres <- joint_centres(fit, targets, FALSE)
  } else {
    if (!is.data.frame(newdata)) refuse("newdata", "a data frame", newdata)
    targets <- joint_targets(fit, newdata, NULL, NULL)
    centres <- NULL
    frames <- lapply(newdata_by_key(newdata, fit$keys), function(rows) {
      as.list(rows %||% newdata[0L, ])
    })
  }
  outlooks <- joint_outlooks(
    fit, targets, check_level(level, "conf.level"), interval == "confidence"
  )
  lapply(seq_along(frames), function(p) {
    columns <- frames[[p]]
    series <- fit$members[[p]]$series
    table <- outlooks[[p]]$table
    by_row <- function(x) {
      rows <- targets[[p]]$row %||% seq_along(x)
      replace(rep(NA_real_, NROW(columns[[1L]])), rows, x)
    }
    columns$.fitted <- by_row(centres[[p]] %||% table$mean)
    limits <- lapply(table[c("lower", "upper")], by_row)
    if (interval != "none") columns[c(".lower", ".upper")] <- limits
    values <- columns[[series$names$y]]
    if (is.null(newdata)) values <- row_values(series)
    if (is.numeric(values)) columns$.resid <- values - columns$.fitted
    columns
  })
}

#' @export
coef.lkp_joint <- coef.lkp_batch

#' @export
confint.lkp_joint <- confint.lkp_batch

#' @method tidy lkp_joint
#' @export
tidy.lkp_joint <- tidy.lkp_batch

#' @export
fitted.lkp_joint <- fitted.lkp_batch

#' @export
residuals.lkp_joint <- residuals.lkp_batch

#' @method augment lkp_joint
#' @export
augment.lkp_joint <- augment.lkp_batch
