# A decomposition, with the panels that its plot needs.

#' Split a series into its trend and its cycles
#'
#' Gives each part at every time, with a band.
#'
#' The parts add up to the fitted series, less any offset and plus any outliers.
#' They are on the transformed scale, which equals the data's near their
#' geometric mean. For counts and bounds, the attribute `"scale"` names it.
#'
#' By cycle, the parts are a smoothed `"trend"`, each of [lkp_cycles()], any of
#' `"holidays"`, `"month"`, `"yearly jumps"`, `"covariates"` and `"events"`, and
#' `"short-term"`. A covariate's effect is measured from its mean, or an
#' indicator's from 0. By peak, they are `"trend"` with the covariates, each of
#' [lkp_peaks()], and `"other"`.
#'
#' @inheritParams lkp_events
#' @inheritParams predict.lkp_fit
#' @param peaks A whole number: the most likely peaks or cycles that get a part.
#' @param ... Must be empty.
#' @param by A string: `"peak"` or `"cycle"`. A joint model has only the second.
#' @param covariates A string: one part `"together"`, or each `"apart"`, which
#'   implies `by = "cycle"`.
#' @return A data frame of class `lkp_decomposition`, with a
#'   [plot()][plot.lkp_fit] method: `component`, `frequency`, `x`, `mean`, `sd`,
#'   `lower` and `upper`.
#' @examples
#' fit <- lkp_fit(USAccDeaths, seed = 1)
#' parts <- lkp_decompose(fit, by = "cycle")
#' head(parts)
#' plot(parts)
#' @export
lkp_decompose <- function(fit, newdata = NULL, h = NULL, level = 0.95,
                          peaks = 6, ..., xreg = NULL,
                          by = c("peak", "cycle"),
                          covariates = c("together", "apart")) {
  check_no_dots(...)
  level <- check_level(level)
  peaks <- check_count(peaks, "peaks", 0L, 50L)
  apart <- check_choice(covariates, "covariates", c("together", "apart")) ==
    "apart"
  by <- check_choice(
    if ((apart || is_joint(fit)) && missing(by)) "cycle" else by, "by",
    c(if (!is_joint(fit)) "peak", "cycle")
  )
  if (apart && by == "peak") {
    abort("`covariates = \"apart\"` needs `by = \"cycle\"`.")
  }
  single <- function(fit, newdata) {
    fit_decomposition(fit, newdata, h, xreg, level, peaks, by, apart)
  }
  member_tables(fit, single, newdata = newdata, function(fit) {
    targets <- joint_targets(fit, newdata, h, xreg)
    joint_decomposition(fit, targets, level, peaks, apart)
  })
}

fit_decomposition <- function(fit, newdata, h, xreg, level, peaks, by, apart) {
  targets <- prediction_targets(fit$series, newdata, h, xreg, 8L * (peaks + 5L))
  if (by == "peak") {
    split <- split_by_peak(fit, peaks)
    values <- part_values(split, targets, level)
    return(decomposition(fit, split, targets, values))
  }
  found <- shaped_cycles(fit, level, likely)
  found$cycles <- utils::head(found$cycles, peaks)
  places <- spread_over(seq_along(found$index), part_draws(fit))
  split <- split_by_cycle(fit, found, places, apart)
  if ("events" %in% split$labels) {
    split$joined <- match(c("trend", "events"), split$labels)
  }
  values <- smooth_part_values(fit, split, targets, level, found$cycles)
  own <- seq_len(4L * length(split$labels))
  parts <- decomposition(fit, split, targets, values[, own, drop = FALSE])
  if (!is.null(split$joined)) {
    joined <- values[, -own, drop = FALSE]
    attr(parts, "level") <- level_table(fit, targets, joined)
  }
  views <- lapply(found$cycles, cycle_view, fit, diff(range(targets$t)))
  names(views) <- split$labels[1L + seq_along(views)]
  scaling <- list(
    unit = fit$model$unit, centre = -transform_origin(fit$model), scale = 1,
    y_shift = fit$model$y_shift, power = mean(split$source$draws$power)
  )
  doubtful <- pooled(found$cycles, "probability") < 0.75
  structure(
    parts, cycles = views, ylab = fit$series$names$y, scaling = scaling,
    doubtful = names(views)[doubtful],
    volatility = volatility_panels(fit, level)
  )
}

# How a decomposition shows a cycle over times that cover `extent` positions: a
# panel of one period, or NULL to show it over those times.
cycle_view <- function(cycle, fit, extent) {
  repeats <- extent * cycle$frequency
  period <- cycle_period(fit$series$clock, cycle)
  calendar <- !is.na(calendar_kind(fit$series$clock, period, 0.02))
  enough <- if (!cycle$steady) 40 else if (calendar) 1.5 else 4
  if (repeats >= enough) {
    axis <- cycle_axis(fit, cycle)
    new_panel(
      shape_layers(cycle, axis, cycle$shape$effect), axis$name, "effect",
      axis = axis
    )
  }
}
