#' Split a series into its trend and its peaks
#'
#' The parts add up to the fitted series on the transformed scale. That scale
#' equals the data's own near their geometric mean, and everywhere if there is
#' no transform. So under a log transform, a season that grows with the level is
#' shown at constant size.
#'
#' @inheritParams lkp_peaks
#' @inheritParams predict.lkp_fit
#' @param peaks A whole number: the most peaks to give a part of their own. They
#'   are the largest of those with probability 0.5 or more.
#' @param ... Must be empty.
#' @return A data frame of class `lkp_decomposition`, with a
#'   [plot()][plot.lkp_fit] method. It has a row for each part at each time, and
#'   the columns `component`, `frequency`, `x`, `mean`, `sd`, `lower` and
#'   `upper`. The parts are `"trend"` (the mean, and all variation too slow to
#'   make a cycle), one named by the period of each peak, and `"other"`.
#' @examples
#' parts <- lkp_decompose(lkp_fit(USAccDeaths, iter = 600, seed = 1), peaks = 2)
#' head(parts)
#' plot(parts)
#' @export
lkp_decompose <- function(fit, newdata = NULL, h = NULL, level = 0.95,
                          peaks = 6, ..., xreg = NULL) {
  check_no_dots(...)
  check_fit(fit)
  probability <- band_probabilities(check_level(level))
  peaks <- check_count(peaks, "peaks", 0L, 50L)
  targets <- prediction_targets(fit$series, newdata, h, xreg, 8L * (peaks + 2L))
  source <- fit_source(fit, ceiling(prediction_draws(fit) / 2))
  split <- split_by_peak(fit, source$index, peaks)
  source$draws[c("kernels", "parts")] <- split[c("kernels", "parts")]
  values <- map_moments(source, targets, function(moments) {
    do.call(
      cbind,
      lapply(seq_len(split$parts), part_summary, moments, source, probability)
    )
  })
  column <- function(k) as.vector(values[, seq(k, ncol(values), 4L)])
  labels <- make.unique(
    c("trend", format_period(fit$series$clock, 1 / split$frequency), "other")
  )
  each <- length(targets$t)
  frame <- data.frame(
    component = factor(rep(labels, each = each), labels),
    frequency = rep(c(0, split$frequency, NA), each = each),
    x = targets$x[rep(seq_len(each), split$parts)],
    mean = column(1L), sd = column(2L), lower = column(3L), upper = column(4L)
  )
  structure(
    frame, class = c("lkp_decomposition", "data.frame"),
    xlab = fit$series$names$x
  )
}

# Splits each draw's kernel into the slow part, the chosen peaks and the rest.
split_by_peak <- function(fit, index, most) {
  found <- find_peaks(fit, index)
  chosen <- which(found$peaks$frequency > 0 & found$peaks$probability >= 0.5)
  chosen <- utils::head(chosen, most)
  parts <- length(chosen) + 2L
  table <- found$table
  part <- ifelse(
    table$slow, 1L, 1L + match(table$peak, chosen, length(chosen) + 1L)
  )
  table$group <- (table$group - 1L) * parts + part
  list(
    kernels = split_kernels(table, length(index) * parts, fit$prior$basis),
    parts = parts, frequency = found$peaks$frequency[chosen]
  )
}

part_summary <- function(part, moments, source, probability) {
  model <- source$data
  columns <- seq(part, ncol(moments$mean), source$draws$parts)
  level <- if (part == 1L) model$centre + model$unit else 0
  mixture_summary(
    list(unit = 0, centre = level, scale = model$scale),
    moments$mean[, columns], moments$variance[, columns],
    rep(1, length(columns)), probability, source$cores
  )
}
