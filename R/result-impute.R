#' Fill the gaps in a series
#'
#' Replaces each `NA` by its posterior mean, or a count by its median.
#' [simulate()][simulate.lkp_fit] gives fills with the series' own texture.
#'
#' @inheritParams lkp_events
#' @param fit An [lkp_fit()], [many series][predict.lkp_batch] or an
#'   [lkp_field()].
#' @param table `TRUE` for a table with limits.
#' @param ... Must be empty.
#' @return The input in its class, filled; for a formula, `data`. A `Wave` warns
#'   if a fill is clipped. A batch that has changed gives its series one after
#'   another. With `table`, a data frame of `x`, `value`, `lower`, `upper` and
#'   `filled`.
#' @examples
#' gappy <- replace(USAccDeaths, 30:41, NA)
#' fit <- lkp_fit(gappy, seed = 1)
#' plot(lkp_impute(fit), col = 2)
#' lines(gappy)
#' lkp_impute(fit, table = TRUE)[29:31, ]
#' @export
lkp_impute <- function(fit, table = FALSE, ..., level = 0.95) {
  check_no_dots(...)
  level <- check_level(level)
  if (is_field(fit)) {
    return(field_impute(check_field(fit), check_flag(table, "table"), level))
  }
  if (check_flag(table, "table")) {
    return(member_tables(
      fit, function(fit, ...) fill_table(fit$series, single_fills(fit, level)),
      function(fit) {
        Map(fill_table, member_series(fit), joint_fills(fit, level))
      }
    ))
  }
  if (inherits(fit, "lkp_batch")) {
    return(batch_impute(fit))
  }
  fit <- check_any_fit(fit)
  if (!is_several(fit)) {
    return(filled_input(fit$series, single_fills(fit, NULL)))
  }
  filled <- Map(filled_input, member_series(fit), joint_fills(fit, NULL))
  several_restore(fit$shell, filled, fit$members[[1L]]$series$shell$column)
}

member_series <- function(fit) lapply(fit$members, `[[`, "series")

gap_rows <- function(series) {
  setdiff(predictable_rows(series), every_row(series)$row)
}

# A row for each of the gap_rows(): its fill, and with a `level` its limits.
single_fills <- function(fit, level) {
  series <- every_row(fit$series)
  gaps <- gap_rows(series)
  if (!length(gaps)) {
    return(matrix(0, 0L, 3L))
  }
  if (!is.null(series$design)) require_covariates(series$xreg_all, gaps, "xreg")
  targets <- list(
    t = series$position[gaps], xreg = series$xreg_all[gaps, , drop = FALSE]
  )
  source <- fit_source(fit)
  counts <- has_counts(fit$model)
  if (counts) targets$size <- input_sizes(series, gaps)
  probability <- c(if (counts) 0.5, band_probabilities(as.double(level)))
  summary <- if (length(probability)) {
    predictive_summary(source, targets, probability, TRUE)
  }
  cbind(
    if (!counts) predictive_centre(source, targets),
    summary[, -(1:2), drop = FALSE]
  ) + row_offsets(series, gaps)
}

# The same for each series of a joint model.
joint_fills <- function(fit, level) {
  targets <- row_targets(fit, gap_rows)
  centres <- joint_centres(fit, targets, TRUE)
  if (is.null(level) || !length(unlist(centres))) {
    return(lapply(centres, function(x) cbind(x, x, x)))
  }
  Map(function(centre, outlook) {
    cbind(centre, outlook$table$lower, outlook$table$upper)
  }, centres, joint_outlooks(fit, targets, level, FALSE))
}

filled_input <- function(series, fills) {
  values <- rep(NA_real_, length(series$position))
  series_fill(every_row(series), replace(values, gap_rows(series), fills[, 1L]))
}

fill_table <- function(series, fills) {
  values <- matrix(row_values(series), length(series$position), 3L)
  filled <- seq_len(nrow(values)) %in% gap_rows(series)
  values[filled, ] <- fills
  data.frame(
    x = number_time(series$clock, row_numbers(series)), value = values[, 1L],
    lower = values[, 2L], upper = values[, 3L], filled
  )
}

# A batch remembers the `shell` of its input until its series change.
batch_impute <- function(fits) {
  each <- map_batch(fits, NULL, function(fit, ...) lkp_impute(fit))
  shell <- attr(fits, "shell")
  column <- fits[[each$places[1L]]]$series$shell$column
  if (!is.null(shell) && length(each$places) == length(fits)) {
    several_restore(shell, each$values, column)
  } else if (all(names(each$keys) %in% names(each$values[[1L]]))) {
    do.call(rbind, each$values)
  } else {
    stats::setNames(each$values, key_labels(each$keys))
  }
}
