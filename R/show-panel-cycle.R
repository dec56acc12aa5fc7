# Panels of cycles and decompositions: see show-panel.R.

# The band and the mean of a shape. band: its `effect` or `response`.
shape_layers <- function(cycle, axis, band, labels = NULL) {
  shape <- cycle$shape
  period <- 1 / cycle$frequency
  x <- turns(shape$centre + shape$phase * period, axis$start, period)
  rows <- order(x)
  x <- x[rows]
  if (!shape$stepped) {
    rows <- c(rows, rows[1L])
    x <- c(x, x[1L] + 1)
  }
  band <- band[rows, , drop = FALSE]
  list(
    band_layer(x, band[, "lower"], band[, "upper"], labels[[1L]]),
    line_layer(x, band[, "mean"], ink$fit, labels[[2L]], width = 1.8),
    if (shape$stepped && length(x) <= 31L) {
      c(point_layer(x, band[, "mean"], colour = ink$fit), size = 0.8)
    }
  )
}

cycle_title <- function(label) paste("Cycle of", label)

component_panels <- function(parts) {
  pieces <- split(as.data.frame(parts), parts$component, drop = TRUE)
  xlab <- attr(parts, "xlab") %||% "x"
  views <- attr(parts, "cycles")
  if (is.null(views)) {
    names <- paste0(names(pieces), sprintf(" (%s)", attr(parts, "scale")))
    return(unname(Map(part_panel, pieces, xlab, names)))
  }
  ylab <- attr(parts, "ylab")
  scaling <- attr(parts, "scaling")
  notes <- c(attr(parts, "scale"), if (scaling$unit > 0) {
    paste("effects at a level of", format_size(transform_origin(scaling)))
  })
  if (length(notes)) ylab <- paste0(ylab, " (", toString(notes), ")")
  size <- vapply(pieces[names(views)], function(x) diff(range(x$mean)), 0)
  pieces[names(views)[size < 0.02 * max(size, 0)]] <- NULL
  pieces[attr(parts, "doubtful")] <- NULL
  pieces <- with_shifts_in_trend(pieces, attr(parts, "level"))
  panels <- unname(Map(function(part, name) {
    recent <- recent_part(part, name)
    part <- recent %||% part
    if (startsWith(name, "trend")) {
      for (column in c("mean", "lower", "upper")) {
        part[[column]] <- from_z(scaling, part[[column]], scaling$power)
      }
    }
    panel <- views[[name]] %||% part_panel(part, xlab, name)
    panel$ylab <- ylab
    panel$title <- if (name %in% names(views)) {
      cycle_title(name)
    } else {
      paste0(toupper(substr(name, 1L, 1L)), substring(name, 2L))
    }
    if (!is.null(recent)) panel$title <- paste(panel$title, "(latest)")
    panel
  }, pieces, names(pieces)))
  c(panels, attr(parts, "volatility"))
}

# A shift and the trend can make up for each other, so that neither alone is the
# series' level. level: NULL, or from level_table().
with_shifts_in_trend <- function(pieces, level) {
  if (is.null(level) || !all(c("trend", "events") %in% names(pieces))) {
    return(pieces)
  }
  at <- function(part) level[match(part$x, level$x), ]
  band <- c("mean", "lower", "upper")
  types <- attr(level, "types")
  pieces$trend[band] <- at(pieces$trend)[band]
  later <- as.double(pieces$trend$x) >= (attr(level, "from") %||% -Inf)
  if (mean(later) > 0.9) pieces$trend <- pieces$trend[later, ]
  pieces$events[band] <- at(pieces$events)$outlier
  if (!"outlier" %in% types) pieces$events <- NULL
  names(pieces)[names(pieces) == "events"] <- "outliers"
  if ("shift" %in% types) names(pieces)[1L] <- "trend and level shifts"
  pieces
}

# The latest three months or year of a calendar effect that would be solid ink
# over the whole span, or NULL.
recent_part <- function(part, name) {
  days <- c(month = 92, holidays = 366)[name]
  if (is.na(days) || !inherits(part$x, c("Date", "POSIXct"))) {
    return(NULL)
  }
  age <- as.double(difftime(max(part$x), part$x, units = "days"))
  if (max(age) > 3 * days) part[age < days, ]
}

part_panel <- function(part, xlab, name) {
  part <- part[order(part$x), ]
  x <- axis_values(part$x)
  # A line that turns at most points is drawn thin, so that it stays a line.
  busy <- sum(diff(sign(diff(part$mean))) != 0) > 100L
  new_panel(
    list(
      band_layer(x, part$lower, part$upper),
      line_layer(x, part$mean, ink$fit, width = if (busy) 0.6 else 1.8)
    ),
    xlab, name
  )
}

# The data folded on the cycle in row `which` of lkp_cycles().
cycle_panel <- function(fit, which, level) {
  found <- chosen_cycle(fit, which, level)
  cycle <- found$cycles[[1L]]
  axis <- cycle_axis(fit, cycle)
  series <- fit$series
  # An even sample of a long series could fall on a few phases.
  n <- length(series$t)
  rows <- sort(with_seed(1L, sample.int(n, min(n, 4L * plot_columns))))
  y <- cycle_data(fit, found, rows)
  x <- turns(series$t[rows], axis$start, 1 / cycle$frequency)
  if (cycle$shape$stepped) {
    # The values at each step are spread sideways in order of time.
    period <- length(cycle$shape$phase)
    x <- ((series$t[rows] - round(axis$start)) %% period +
      0.5 * (series$t[rows] / fit$model$span - 0.5)) / period
  }
  in_phase <- cycle$steady | abs(series$t[rows] - cycle$shape$centre) <=
    max(cycle$window, 1 / cycle$frequency) / 2
  dots <- function(kept, label, colour) {
    if (any(kept)) point_layer(x[kept], y[kept], label, colour)
  }
  new_panel(
    c(
      list(
        dots(!in_phase, "other times", ink$faint),
        dots(
          in_phase, if (cycle$steady) "data" else "data at mid-series",
          if (sum(in_phase) > 500L) ink$crowd else ink$data
        )
      ),
      shape_layers(
        cycle, axis, cycle$shape$response, list(band_label(level), "shape")
      )
    ),
    axis$name, rate_label(series), axis = axis,
    title = cycle_title(
      format_period(series$clock, cycle_period(series$clock, cycle))
    )
  )
}

# The values `rows`, less the trend, the covariates and all cycles but the
# first, at the data's mean level. Short-term variation and noise stay in.
cycle_data <- function(fit, found, rows) {
  if (has_counts(fit$model)) {
    # No link takes a count of zero, so counts are shown as the rates seen.
    counts <- entry_counts(fit$series)
    return((counts$value / pmax(counts$size, 1e-300))[rows])
  }
  places <- spread_over(found$cycles[[1L]]$central, min(part_draws(fit), 16))
  source <- split_by_cycle(fit, found, places)$source
  parts <- source$draws$parts
  removed <- rep(!seq_len(parts) %in% c(2L, parts), length(places))
  series <- cleaned_series(fit)
  others <- map_moments(
    source, list(t = series$t[rows], xreg = series$xreg[rows, , drop = FALSE]),
    "mean", function(moments) {
      t(rowsum(t(moments$mean) * removed, rep(seq_along(places), each = parts)))
    }
  )
  power <- source$draws$power
  others <- sweep(others, 2L, mean_levels(fit, source))
  y <- matrix(series$y[rows], length(rows), length(power))
  z <- to_z(fit$model, y, power) - others
  values <- rowMeans(from_z(fit$model, z, power))
  ifelse(series$y[rows] %in% fit$model$bounds, series$y[rows], values)
}

track_panels <- function(track) {
  x <- axis_values(track$x)
  unit <- attr(track, "unit") %||% NA
  lapply(c("period", "amplitude"), function(name) {
    band <- track[paste0(name, c("_lower", "_upper"))]
    # Where the cycle fades, its period's band would squash the rest.
    usual <- vapply(band, stats::quantile, numeric(2L), c(0.1, 0.9))
    new_panel(
      list(
        band_layer(x, band[[1L]], band[[2L]]),
        line_layer(x, track[[name]], ink$fit, width = 1.5)
      ),
      attr(track, "xlab") %||% "x",
      paste0(name, if (name == "period" && !is.na(unit)) paste0(", ", unit)),
      ylim = if (name == "period") {
        range(usual, track$period)
      } else {
        range(0, band)
      }
    )
  })
}
