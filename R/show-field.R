# A field in words and pictures.

field_size_text <- function(field) {
  seen <- with_commas(sum(!is.na(field$value)))
  if (!field$grid) {
    return(paste(seen, "scattered points"))
  }
  extent <- field_extent(field$position)
  paste0(
    "a grid of ", paste(extent, collapse = " by "), ", with ",
    with_commas(prod(extent) - sum(!is.na(field$value))), " gaps"
  )
}

#' @export
print.lkp_field <- function(x, ...) {
  fit <- check_field(x)
  figures <- glance(fit)
  peaks <- field_peaks(fit, 0.95, likely)
  timed <- Filter(function(axis) !is.na(axis$clock$unit), fit$field$axes)
  period <- if (length(timed)) {
    frequency <- peaks[[paste0("frequency_", names(timed)[1L])]]
    text <- format_period(timed[[1L]]$clock, 1 / abs(frequency))
    paste0("period ", text, ", ")
  }
  found <- paste0(
    period, "wavelength ", format_size(peaks$wavelength),
    ifelse(is.na(peaks$direction), "", paste(
      " at", round(peaks$direction), "degrees"
    )), " (", percent(peaks$share), " of the variance)"
  )
  if (nrow(peaks) > 3L) {
    found <- c(found[1:3], paste("and", nrow(peaks) - 3L, "more: lkp_peaks()"))
  }
  if (!nrow(peaks)) found <- "none stands out"
  writeLines(c(
    paste0(
      "Levy kernel field: ", fit$field$name, " over ",
      toString(names(fit$field$axes))
    ),
    labelled("Data", field_size_text(fit$field)),
    labelled("Patterns", paste(found, collapse = "\n            ")),
    labelled("Noise", "standard deviation ", format_size(figures$sigma)),
    labelled("Run", if (fit$schedule$provisional) {
      "interrupted during warm-up; update(fit) finishes it"
    } else {
      paste0(
        figures$draws, " draws; the fills' Monte Carlo error is ",
        percent(figures$mc_error), " of their bands"
      )
    })
  ))
  invisible(x)
}

#' @export
print.lkp_patterns <- function(x, ...) {
  if (!nrow(x)) {
    writeLines("No peak stands out.")
    return(invisible(x))
  }
  shown <- !grepl("_(lower|upper)$", names(x)) | !"share" %in% names(x)
  print(as.data.frame(x)[shown], digits = 3L, ...)
  if (!all(shown)) writeLines("The columns *_lower and *_upper hold limits.")
  invisible(x)
}

#' @method glance lkp_field
#' @export
glance.lkp_field <- function(x, ...) {
  check_no_dots(...)
  fit <- check_field(x)
  draws <- field_draws_array(fit)
  table <- convergence_table(draws)
  tidy_table(list(
    sigma = mean(draws[, , "noise"]), components = mean(draws[, , "J"]),
    nobs = nobs(fit), draws = draw_count(fit),
    mc_error = if (fit$schedule$provisional) NA else field_error(fit$chains),
    rhat = worst_rhat(table), ess = -worst(-table$ess)
  ))
}

#' @method as.mcmc.list lkp_field
#' @export
as.mcmc.list.lkp_field <- function(x, ...) {
  check_no_dots(...)
  mcmc_chains(field_draws_array(check_field(x)), x$schedule)
}

#' @exportS3Method posterior::as_draws
as_draws.lkp_field <- function(x, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  posterior::as_draws_array(field_draws_array(check_field(x)))
}

#' @export
summary.lkp_field <- function(object, ...) glance.lkp_field(object, ...)

#' Maps and the spectrum of a field
#'
#' `"maps"` shows the data, the filled field and the width of its 95% bands.
#' `"spectrum"` shows the log of the spectral density, with the likely peaks
#' circled. Scattered points are predicted on a grid between them, unless they
#' have covariates.
#'
#' @param x An [lkp_field()].
#' @param type `"maps"` or `"spectrum"`.
#' @param layer With three axes, one whole number: the step along the third that
#'   is mapped. `NULL` takes the one with most gaps. The spectrum shows its
#'   highest value along that axis.
#' @param ... Must be empty.
#' @return `x`, invisibly.
#' @examples
#' heights <- volcano[seq(1, 87, 3), seq(1, 61, 3)]
#' heights[10:14, 8:12] <- NA
#' plot(lkp_field(heights, seed = 1))
#' @export
plot.lkp_field <- function(x, type = c("maps", "spectrum"), ..., layer = NULL) {
  check_no_dots(...)
  fit <- check_field(x)
  type <- check_choice(type, "type", c("maps", "spectrum"))
  maps <- if (type == "maps") field_maps(fit, layer) else spectrum_map(fit)
  wide <- length(maps[[1L]]$x) > 2.5 * length(maps[[1L]]$y)
  before <- graphics::par(
    mfrow = if (wide) c(length(maps), 1L) else c(1L, length(maps)),
    mar = c(3.5, 3.5, 3.2, 0.8), mgp = c(2.2, 0.7, 0)
  )
  on.exit(graphics::par(before))
  for (map in maps) draw_map(map, names(fit$field$axes), type == "spectrum")
  invisible(x)
}

# A map is list(x, y, z, title, limits, palette), and may have `points` with an
# x, a y and perhaps a z.
spectrum_map <- function(fit) {
  map <- field_spectrum(fit)
  peaks <- field_peaks(fit, 0.95, likely)
  at <- peaks[paste0("frequency_", names(fit$field$axes)[1:2])]
  list(c(map, list(
    title = "Spectrum, log10", limits = range(map$z), palette = "Inferno",
    points = list(x = c(at[[1L]], -at[[1L]]), y = c(at[[2L]], -at[[2L]]))
  )))
}

# The places that the maps fill: list(at, lines), with the positions of the
# lines along the first two axes.
mapped_places <- function(fit, layer) {
  field <- fit$field
  extent <- field_extent(field$position)
  lines <- lapply(extent, function(size) {
    seq(0, size - 1, length.out = if (field$grid) size else 40L)
  })
  gaps <- field_gaps(field)
  if (length(extent) == 3L) {
    most <- which.max(tabulate(match(gaps$position[, 3L], lines[[3L]]), 1e4L))
    lines[[3L]] <- lines[[3L]][
      check_count(layer %||% most, "layer", 1L, length(lines[[3L]]))
    ]
  }
  between <- !field$grid && is.null(field$xreg)
  list(
    at = if (between) list(position = as.matrix(expand.grid(lines))) else gaps,
    lines = lines
  )
}

field_maps <- function(fit, layer) {
  field <- fit$field
  mapped <- mapped_places(fit, layer)
  lines <- mapped$lines
  fills <- field_prediction(fit, mapped$at, 0.95)
  seen <- field_seen(field)
  value <- field$value[seen$row]
  on_map <- function(position, values) {
    cell <- round(t(t(position[, 1:2, drop = FALSE]) / c(
      lines[[1L]][2L], lines[[2L]][2L]
    ))) + 1
    own <- rep(TRUE, nrow(cell))
    if (length(lines) == 3L) own <- abs(position[, 3L] - lines[[3L]]) <= 0.5
    z <- matrix(NA_real_, length(lines[[1L]]), length(lines[[2L]]))
    replace(z, cell[own, , drop = FALSE], values[own])
  }
  data <- on_map(seen$position, value)
  filled <- on_map(mapped$at$position, fills$mean)
  width <- on_map(mapped$at$position, fills$upper - fills$lower)
  base <- list(
    x = axis_values(axis_coordinate(field$axes[[1L]], lines[[1L]])),
    y = axis_values(axis_coordinate(field$axes[[2L]], lines[[2L]])),
    limits = range(value, fills$mean), palette = "viridis"
  )
  list(
    c(base, list(z = data, title = field$name)),
    c(base, list(z = ifelse(is.na(filled), data, filled), title = "Filled")),
    c(base[c("x", "y")], list(
      z = width, title = "Width of the 95% band", palette = "Plasma",
      limits = c(0, max(width, 0, na.rm = TRUE))
    ))
  )
}

draw_map <- function(map, axes, spectrum) {
  colours <- grDevices::hcl.colors(64L, map$palette)
  if (spectrum) axes <- paste("frequency along", axes)
  graphics::image(
    map$x, map$y, map$z, zlim = map$limits, col = colours, xlab = axes[1L],
    ylab = axes[2L]
  )
  graphics::title(map$title, line = 1.9, font.main = 1L)
  graphics::points(map$points$x, map$points$y, col = "#56B4E9", cex = 2)
  # The key is a strip above the map, between its lowest and highest value.
  along <- graphics::grconvertX(seq(0.25, 0.75, length.out = 65L), "npc")
  up <- graphics::grconvertY(
    graphics::grconvertY(1, "npc", "inches") +
      c(0.4, 1.1) * graphics::par("csi"), "inches"
  )
  graphics::rect(
    along[-65L], up[1L], along[-1L], up[2L], col = colours, border = NA,
    xpd = NA
  )
  graphics::text(
    range(along), mean(up), format_size(map$limits), pos = c(2L, 4L), xpd = NA
  )
}
