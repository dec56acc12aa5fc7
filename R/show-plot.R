#' Plot a fit
#'
#' The types of plot for an [lkp_fit()] are:
#' * `"forecast"`: the data, the median and the band. With covariates and wide
#'   gaps, all are shown at the covariates' means.
#' * `"spectrum"`: the posterior over the periodogram, on log axes unless
#'   `log = "y"`. It shows the [background][lkp_spectrum], and the level that
#'   its periodogram would pass with a chance of 1 - `level`.
#' * `"covariance"`: the posterior kernel.
#' * `"components"`: the parts of [lkp_decompose()] by cycle. Cycles under 2% of
#'   the largest, or of probability under 0.75, are left out.
#' * `"cycle"`: the data, less all else, folded on one of [lkp_cycles()].
#' * `"effects"`: the six largest of [lkp_effects()].
#' * `"trace"`, `"order"`: the chains, and the number of components.
#' * `"phase"`: the raw data folded at any period.
#'
#' [lkp_sm()] fits have the first three. [lkp_lark()] fits have `"fit"`,
#' `"trace"` and `"order"`. Of over 2,000 values, a forecast shows those near
#' it, unless `xlim` is given.
#'
#' @param x,object A fit, prediction, decomposition, track or backtest.
#' @param type `NULL` for the first, or a string.
#' @param ... Arguments of [plot.default()], or `legend = FALSE`. For
#'   `autoplot()`, those of `plot()`.
#' @param h `NULL`, or a whole number of steps to forecast.
#' @param level A number: the probability of the bands.
#' @param period `NULL`, or the number at which `"phase"` folds.
#' @param which `NULL`, the row of [lkp_cycles()] to fold on, or a backtest's
#'   series.
#' @return `x`, invisibly. `ggplot2::autoplot()` returns a ggplot.
#' @examples
#' fit <- lkp_fit(USAccDeaths, seed = 1)
#' plot(fit)
#' plot(fit, "components")
#' plot(fit, "cycle")
#' plot(fit, "spectrum")
#' plot(fit, "trace")
#' @export
plot.lkp_fit <- function(x, type = NULL, ..., h = NULL, level = 0.95,
                         period = NULL, which = NULL) {
  panels <- panels_of(
    x, type, h, level, period, xlim = list(...)[["xlim"]], which = which
  )
  draw_panels(panels, ...)
  invisible(x)
}

#' @export
plot.lkp_lark <- plot.lkp_fit

#' @export
plot.lkp_sm <- plot.lkp_fit

#' @rdname plot.lkp_fit
#' @export
plot.lkp_prediction <- function(x, ...) {
  draw_panels(panels_of(x, xlim = list(...)[["xlim"]]), ...)
  invisible(x)
}

#' @rdname plot.lkp_fit
#' @export
plot.lkp_decomposition <- plot.lkp_prediction

#' @rdname plot.lkp_fit
#' @export
plot.lkp_track <- plot.lkp_prediction

#' @rdname plot.lkp_fit
#' @export
plot.lkp_backtest <- function(x, ..., which = NULL) {
  draw_panels(panels_of(x, which = which), ...)
  invisible(x)
}

#' Plot kernels
#'
#' @param x An [lkp_kernel()], or a list from [lkp_draw()] or [lkp_kernels()],
#'   of which the first 12 are shown.
#' @param type `"spectrum"`, `"covariance"`, or `"path"` for a sample path of
#'   each.
#' @param ... Arguments of [plot.default()], such as `main` or `ylim`.
#' @param seed `NULL` or a whole number: the seed of the paths.
#' @return `x`, invisibly. `ggplot2::autoplot()` takes the same `type`.
#' @examples
#' plot(lkp_kernel(c(1, 0.5), c(0.05, 0.2), 300), "covariance")
#' @export
plot.lkp_kernel <- function(x, type = c("spectrum", "covariance", "path"), ...,
                            seed = 1) {
  draw_panels(panels_of(x, type, seed = seed), ...)
  invisible(x)
}

#' @rdname plot.lkp_kernel
#' @export
plot.lkp_kernels <- plot.lkp_kernel

# One panel leaves its coordinates, so that users can add to it.
draw_panels <- function(panels, ...) {
  if (length(panels) == 1L) {
    return(draw_panel(panels[[1L]], ...))
  }
  saved <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(saved))
  if (is.null(panels[[1L]]$title)) {
    draw_stack(panels, list(...))
  } else {
    draw_grid(panels, list(...))
  }
}

grid_columns <- function(panels) ceiling(sqrt(length(panels) / 3.5))

# The ticks of a panel in a grid: its own, or round times. In a
# narrow panel, every other label of many is left blank.
grid_axis <- function(panel, columns) {
  axis <- panel$axis
  if (is.null(axis)) {
    at <- pretty(range(layer_values(panel, "x"), na.rm = TRUE))
    axis <- list(
      at = as.double(at),
      labels = attr(at, "labels") %||% format(at, trim = TRUE, digits = 12L)
    )
  }
  if (columns > 1L && sum(nchar(axis$labels)) > 32L) {
    axis$labels[c(FALSE, TRUE)] <- ""
  }
  axis
}

# Panels that each have a title and an axis. The user's `xlim` and `xlab` are
# for those over time.
draw_grid <- function(panels, options) {
  columns <- grid_columns(panels)
  graphics::par(mfrow = c(ceiling(length(panels) / columns), columns))
  graphics::par(
    cex = 0.72, mar = c(2.9, 4, 1.8, 0.8), mgp = c(1.7, 0.5, 0), tcl = -0.3,
    las = 1L, oma = c(0, 1.5, if (is.null(options$main)) 0.2 else 2, 0)
  )
  for (panel in panels) {
    own <- list(main = "", ylab = "")
    if (!is.null(panel$axis)) own <- c(own, list(xlim = NULL, xlab = NULL))
    if (!is.null(panel$axis) || is.null(c(options$xlim, panel$log))) {
      panel$axis <- grid_axis(panel, columns)
    }
    do.call(draw_panel, c(list(panel), utils::modifyList(options, own)))
    graphics::title(panel$title, adj = 0, cex.main = 1.1, line = 0.5)
  }
  graphics::title(options$main, outer = TRUE, line = 0.5)
  graphics::title(
    ylab = options$ylab %||% panels[[1L]]$ylab, outer = TRUE, line = 0.4
  )
}

# Panels over one axis.
draw_stack <- function(panels, options) {
  graphics::par(
    mfrow = c(length(panels), 1L), mar = c(0.3, 5, 0.3, 1),
    oma = c(4, 0, if (is.null(options$main)) 0.7 else 3, 0)
  )
  for (i in seq_along(panels)) {
    own <- list(
      main = "", xaxt = if (i < length(panels)) "n" else "s", xlab = ""
    )
    do.call(draw_panel, c(list(panels[[i]]), utils::modifyList(options, own)))
  }
  graphics::title(
    options$main, xlab = options$xlab %||% panels[[1L]]$xlab, outer = TRUE
  )
}

draw_panel <- function(panel, ..., legend = TRUE) {
  y <- panel$ylim %||%
    range(layer_values(panel, c("y", "lower", "upper")), finite = TRUE)
  labelled <- Filter(function(layer) !is.null(layer$label), panel$layers)
  if (!check_flag(legend, "legend")) labelled <- list()
  log <- !is.null(panel$log)
  # The legend gets a strip of its own above the data.
  if (length(labelled)) {
    y[2L] <- if (log) y[2L] * (y[2L] / y[1L])^0.1 else y[2L] + 0.1 * diff(y)
  }
  frame <- list(
    x = range(layer_values(panel, "x"), na.rm = TRUE), y = y, type = "n",
    bty = "l", log = panel[["log"]], xlab = panel$xlab, ylab = panel$ylab,
    main = panel$title, font.main = 1L,
    xaxt = if (!is.null(panel$axis)) "n"
  )
  do.call(plot, utils::modifyList(frame[lengths(frame) > 0L], list(...)))
  if (!is.null(panel$axis) && !identical(list(...)[["xaxt"]], "n")) {
    graphics::abline(v = panel$axis$at, col = "grey92")
    graphics::axis(1L, panel$axis$at, panel$axis$labels, gap.axis = 0.3)
  }
  for (layer in panel$layers) draw_layer(layer)
  if (length(labelled)) draw_legend(labelled)
}

draw_layer <- function(layer) {
  x <- layer$x
  switch(layer$kind,
    band = for (rows in split(seq_along(x), layer$piece)) {
      graphics::polygon(
        x[c(rows, rev(rows))], c(layer$lower[rows], rev(layer$upper[rows])),
        col = layer$colour, border = NA
      )
    },
    line = graphics::lines(x, layer$y, col = layer$colour, lwd = layer$width),
    points = graphics::points(
      x, layer$y, col = layer$colour, pch = 16L, cex = point_size(layer)
    ),
    bars = graphics::rect(
      x - 0.4, 0, x + 0.4, layer$y, col = layer$colour, border = NA
    )
  )
}

point_size <- function(layer) {
  layer$size %||% clamp(7 / sqrt(length(layer$x)), 0.25, 0.7)
}

draw_legend <- function(layers) {
  get <- function(name) vapply(layers, `[[`, "", name)
  kind <- get("kind")
  # A long legend shrinks to fit the plot's width.
  widths <- function(size, ...) {
    1.2 * graphics::strwidth(get("label"), cex = size, ...)
  }
  needed <- sum(widths(1, units = "inches") + 0.35)
  size <- min(0.85, graphics::par("pin")[1L] / needed)
  graphics::legend(
    "topleft", get("label"),
    col = vapply(layers, function(layer) layer$swatch %||% layer$colour, ""),
    lty = ifelse(kind == "line", 1L, NA), lwd = 1.5,
    pch = c(band = 15L, points = 16L, line = NA)[kind],
    pt.cex = ifelse(kind == "band", 2, 0.7), horiz = TRUE, bty = "n",
    cex = size, text.width = widths(size), x.intersp = 0.5, seg.len = 1.5
  )
}
