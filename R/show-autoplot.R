# nolint start: object_name_linter.

#' @rdname plot.lkp_fit
#' @exportS3Method ggplot2::autoplot
autoplot.lkp_fit <- function(object, ...) {
  panels <- panels_of(object, ...)
  first <- panels[[1L]]
  several <- length(panels) > 1L
  if (several && !is.null(first$title)) {
    return(gg_grid(panels))
  }
  plot <- gg_panels(panels, vapply(panels, `[[`, "", "ylab")) +
    ggplot2::labs(
      x = first$xlab, y = if (!several) first$ylab, title = first$title
    )
  if (several) {
    return(plot + ggplot2::facet_grid(panel ~ ., scales = "free_y"))
  }
  if (!is.null(first$log)) plot <- plot + ggplot2::scale_y_log10()
  if (identical(first$log, "xy")) {
    plot <- plot + do.call(ggplot2::scale_x_log10, gg_ticks(first$axis))
  } else if (!is.null(first$axis)) {
    plot <- plot + gg_axis(first$axis)
  }
  plot + ggplot2::coord_cartesian(ylim = first$ylim)
}

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_lark <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_sm <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_prediction <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_decomposition <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_track <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_joint <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_batch <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_predictions <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_backtest <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_kernel <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_kernels <- autoplot.lkp_fit

# nolint end

# Each layer's colour is a key of its own, and those with a label are listed.
gg_panels <- function(panels, names) {
  layers <- unlist(lapply(panels, `[[`, "layers"), recursive = FALSE)
  keys <- vapply(layers, function(x) x$label %||% x$colour, "")
  colours <- stats::setNames(pooled(layers, "colour"), keys)[!duplicated(keys)]
  listed <- unique(pooled(layers, "label"))
  ggplot2::ggplot() + unname(Map(function(panel, name) {
    lapply(panel$layers, gg_layer, factor(name, names))
  }, panels, names)) +
    ggplot2::scale_colour_manual(NULL, values = colours, breaks = listed) +
    ggplot2::scale_fill_manual(NULL, values = colours, breaks = listed) +
    ggplot2::theme(legend.position = "top")
}

gg_ticks <- function(axis) {
  if (is.null(axis)) {
    return(list())
  }
  list(breaks = axis$at, labels = axis$labels, minor_breaks = NULL)
}

gg_axis <- function(axis) do.call(ggplot2::scale_x_continuous, gg_ticks(axis))

# Facets share one scale, and these panels need an axis each. So each gets its
# own stretch of that scale, with its own ticks.
gg_grid <- function(panels) {
  ylab <- panels[[1L]]$ylab
  columns <- grid_columns(panels)
  panels <- Map(moved_panel, panels, 2 * seq_along(panels), columns)
  axes <- lapply(panels, `[[`, "axis")
  titles <- vapply(panels, function(panel) {
    paste0(panel$title, panel$note)
  }, "")
  gg_panels(panels, titles) +
    ggplot2::facet_wrap("panel", ncol = columns, scales = "free") +
    gg_axis(list(at = pooled(axes, "at"), labels = pooled(axes, "labels"))) +
    ggplot2::labs(x = NULL, y = ylab)
}

# The panel with its x moved to lie between `from` and `from + 1`.
moved_panel <- function(panel, from, columns) {
  if (!is.null(panel$axis) && grepl(" from the ", panel$xlab)) {
    panel$note <- paste0(" (", panel$xlab, ")")
  }
  panel$axis <- grid_axis(panel, columns)
  ends <- as.double(range(layer_values(panel, "x"), na.rm = TRUE))
  move <- function(x) from + (as.double(x) - ends[1L]) / max(diff(ends), 1e-300)
  at <- move(panel$axis$at)
  shown <- abs(at - from - 0.5) < 0.55
  panel$axis <- list(at = at[shown], labels = panel$axis$labels[shown])
  panel$layers <- lapply(panel$layers, function(layer) {
    replace(layer, "x", list(move(layer$x)))
  })
  panel
}

gg_layer <- function(layer, panel) {
  columns <- if (layer$kind == "band") {
    c(x = "x", ymin = "lower", ymax = "upper", group = "piece")
  } else {
    c(x = "x", y = "y")
  }
  data <- data.frame(layer[columns], panel = panel)
  data$key <- rep_len(layer$label %||% layer$colour, nrow(data))
  columns[if (layer$kind %in% c("band", "bars")) "fill" else "colour"] <- "key"
  mapping <- do.call(ggplot2::aes, lapply(columns, as.name))
  switch(layer$kind,
    band = ggplot2::geom_ribbon(mapping, data),
    line = do.call(ggplot2::geom_path, c(
      list(mapping, data, na.rm = TRUE),
      # Before version 3.4, ggplot2 has no such argument.
      if ("linewidth" %in% names(ggplot2::GeomPath$default_aes)) {
        list(linewidth = 0.4 * layer$width)
      }
    )),
    points = ggplot2::geom_point(mapping, data, size = 2 * point_size(layer)),
    bars = ggplot2::geom_col(mapping, data)
  )
}
