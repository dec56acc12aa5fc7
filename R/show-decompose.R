# A decomposition, with the panels that its plot needs.

#' Split a series into its trend and its cycles
#'
#' Gives each part at every time, with a band.
#'
#' The parts add up to the fitted series on the transformed scale, except at an
#' outlier: the `"events"` part includes it, and [fitted()][fitted.lkp_fit] does
#' not. The parts leave out any offset. The transformed scale
#' equals the data's own near their geometric mean, and everywhere if there is
#' no transform. So under a log transform, a season that grows with the level is
#' shown at constant size. For [counts][lkp_families] the scale is the log rate
#' or the log odds, and with bounds it is the series before they cut it, or its
#' logit. The result's attribute `"scale"` then says which.
#'
#' With `by = "cycle"` the parts are:
#' * `"trend"`: the mean's level and slope, and the kernel's slow variation. It
#'   is smoothed by a spline with at most 20 degrees of freedom, and what that
#'   removes is short-term.
#' * One for each of [lkp_cycles()], named by its period, with its harmonics and
#'   side bands.
#' * `"holidays"`, `"month"`, `"yearly jumps"` and `"covariates"`, where the fit
#'   has them. A covariate's effect is measured from its mean, or an
#'   indicator's from 0.
#' * `"events"`: outliers and level shifts, if any is likely.
#' * `"short-term"`: all else but the noise.
#'
#' With `by = "peak"` they are `"trend"` (the mean with any covariates, and all
#' variation too slow to make a cycle), one for each of [lkp_peaks()], and
#' `"other"`.
#'
#' @inheritParams lkp_events
#' @inheritParams predict.lkp_fit
#' @param peaks A whole number: the most peaks or cycles to give a part of their
#'   own. They are the largest of those with probability 0.5 or more.
#' @param ... Must be empty.
#' @param by A string: whether a part is a single `"peak"` of the spectrum or a
#'   whole `"cycle"`. A joint model has only the second, and its trend is not
#'   smoothed.
#' @param covariates A string: whether the covariates make one part
#'   `"together"`, or one each `"apart"`, which implies `by = "cycle"`.
#' @return A data frame of class `lkp_decomposition`, with a
#'   [plot()][plot.lkp_fit] method. It has a row for each part at each time, and
#'   the columns `component`, `frequency`, `x`, `mean`, `sd`, `lower` and
#'   `upper`.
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
