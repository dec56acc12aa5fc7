# nolint start: object_name_linter.

#' @rdname plot.lkp_fit
#' @exportS3Method ggplot2::autoplot
autoplot.lkp_fit <- function(object, ...) {
  panels <- panels_of(object, ...)
  first <- panels[[1L]]
  several <- length(panels) > 1L
  names <- vapply(panels, `[[`, "", "ylab")
  plot <- ggplot2::ggplot() +
    lapply(panels, function(panel) {
      lapply(panel$layers, gg_layer, factor(panel$ylab, names))
    }) +
    ggplot2::labs(x = first$xlab, y = if (!several) first$ylab)
  if (several) {
    return(plot + ggplot2::facet_grid(panel ~ ., scales = "free_y"))
  }
  if (isTRUE(first$log)) plot <- plot + ggplot2::scale_y_log10()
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
autoplot.lkp_kernel <- autoplot.lkp_fit

#' @exportS3Method ggplot2::autoplot
autoplot.lkp_kernels <- autoplot.lkp_fit

# nolint end

gg_layer <- function(layer, panel) {
  columns <- if (layer$kind == "band") {
    c(x = "x", ymin = "lower", ymax = "upper")
  } else {
    c(x = "x", y = "y")
  }
  data <- data.frame(layer[columns], panel = panel)
  mapping <- do.call(ggplot2::aes, lapply(columns, as.name))
  switch(layer$kind,
    band = ggplot2::geom_ribbon(mapping, data, fill = layer$colour),
    line = ggplot2::geom_path(
      mapping, data, colour = layer$colour, na.rm = TRUE
    ),
    points = ggplot2::geom_point(
      mapping, data, colour = layer$colour, size = 2 * point_size(layer$x)
    ),
    bars = ggplot2::geom_col(mapping, data, fill = layer$colour)
  )
}
