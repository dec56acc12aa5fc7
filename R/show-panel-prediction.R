# The panel of a prediction, with the data beside it: see show-panel.R.

# xlim: NULL, or the range of times that will be shown.
prediction_panel <- function(prediction, xlim = NULL) {
  columns <- c("x", "median", "lower", "upper")
  if (!all(columns %in% names(prediction)) || !nrow(prediction)) {
    abort("A prediction needs rows, and the columns ", toString(columns), ".")
  }
  observed <- attr(prediction, "observed")
  p <- prediction[order(prediction$x), ]
  bands <- prediction_bands(prediction)
  if (all(c("end", "steps", "partial") %in% names(p))) {
    return(totals_panel(p, bands, observed))
  }
  if (!is.null(xlim)) p <- p[rows_around(p$x, xlim, 1L), ]
  x <- axis_values(p$x)
  if (nrow(p) == 1L) {
    layers <- nested_bands(p, bands, function(lower, upper) {
      line_layer(x[c(1L, 1L)], c(lower, upper), ink$band, width = 6)
    })
    median <- point_layer(x, p$median, "median", ink$fit)
  } else {
    gaps <- isTRUE(observed$broken) || skips_like(x, observed$x)
    layers <- nested_bands(p, bands, function(lower, upper) {
      band_layer(x, lower, upper, gaps = gaps)
    })
    median <- line_layer(x, p$median, ink$fit, "median", gaps, width = 1.5)
  }
  seen <- if (!is.null(observed)) observed_layers(observed, p, x, xlim)
  new_panel(
    c(layers, seen, list(median)), observed$names$x %||% "x",
    observed$names$y %||% "y"
  )
}

# Returns list(suffix, level) for the bands of a prediction, widest first.
prediction_bands <- function(prediction) {
  names <- names(prediction)
  percent <- sub("lower_", "", grep("^lower_[0-9.]+$", names, value = TRUE))
  percent <- percent[sprintf("upper_%s", percent) %in% names]
  if (!length(percent)) {
    return(list(suffix = "", level = attr(prediction, "level")))
  }
  percent <- percent[order(-as.double(percent))]
  list(suffix = paste0("_", percent), level = as.double(percent) / 100)
}

# layer: makes one band from its limits. Bands are translucent, so each inner
# one is darker, and so is its swatch.
nested_bands <- function(p, bands, layer) {
  lapply(seq_along(bands$suffix), function(i) {
    limits <- p[paste0(c("lower", "upper"), bands$suffix[i])]
    own <- layer(limits[[1L]], limits[[2L]])
    own$label <- band_label(bands$level[i])
    own$swatch <- sprintf("%s%02X", ink$fit, round(255 * (1 - 0.8^i)))
    own
  })
}

# Each total is a box over its period, after those of the `past`. One that is
# partial has its own colour.
totals_panel <- function(p, bands, past) {
  first <- axis_values(p$x)
  extent <- as.double(p$end) - as.double(first)
  step <- c(
    (extent / (p$steps - 1))[p$steps > 1], diff(as.double(first)), 1
  )[1L]
  row <- rep(seq_len(nrow(p)), each = 2L)
  x <- first[row] + c(rbind(-0.4 * step, extent + 0.4 * step))
  medians <- function(rows, label, colour) {
    ends <- c(rbind(2L * rows - 1L, 2L * rows, NA))
    if (length(rows)) {
      list(
        kind = "line", x = x[ends], y = p$median[row][ends], colour = colour,
        label = label, width = 2
      )
    }
  }
  boxes <- nested_bands(p, bands, function(lower, upper) {
    list(
      kind = "band", x = x, lower = lower[row], upper = upper[row], piece = row,
      colour = ink$band
    )
  })
  partial <- p$partial %in% TRUE
  seen <- utils::tail(seq_along(past$end), max(4L * nrow(p), 24L))
  middle <- axis_values(past$x[seen]) +
    (as.double(past$end) - as.double(past$x))[seen] / 2
  new_panel(c(boxes, list(
    if (length(seen)) line_layer(middle, past$y[seen], ink$data, "data"),
    if (length(seen)) point_layer(middle, past$y[seen]),
    medians(which(!partial), "median", ink$fit),
    medians(which(partial), "partial period", ink$several[2L])
  )), past$names$x %||% "time", paste(c("total", past$names$y), collapse = " "))
}

# Whether the increasing times x take the steps of the data's, and those often
# jump, as they do over closed times.
skips_like <- function(x, observed) {
  steps <- diff(as.double(observed))
  usual <- stats::median(steps)
  even <- abs(steps / usual - 1) < 0.05
  same <- abs(stats::median(diff(as.double(x))) / usual - 1) < 0.05
  isTRUE(same && mean(even) > 0.5 && mean(steps > 1.5 * usual) > 0.002)
}

# Shades the runs and spells among `events` that reach into the times `seen`,
# between the two `heights`.
shaded_layer <- function(events, seen, heights) {
  first <- as.double(events$x)
  last <- as.double(events$end)
  last[is.na(last) & events$type == "outlier"] <- Inf
  ends <- clamp(rbind(first, last), min(as.double(seen)), max(as.double(seen)))
  ends <- ends[, which(ends[2L, ] > ends[1L, ]), drop = FALSE]
  if (length(ends)) {
    x <- seen[1L] + (c(ends) - as.double(seen[1L]))
    list(
      kind = "band", x = x, lower = rep(heights[1L], length(x)),
      upper = rep(heights[2L], length(x)), piece = c(col(ends)),
      colour = ink$shade, label = "passing event"
    )
  }
}

# The data beside a prediction p at x: dots under it, or a line up to it. Events
# are marked, and an outlier that would squash the plot is drawn at its edge.
observed_layers <- function(observed, p, x, xlim) {
  seen <- axis_values(observed$x)
  rows <- if (!is.null(xlim)) {
    rows_around(seen, xlim, 1L)
  } else if (length(seen) > plot_columns) {
    rows_around(seen, x, max(2L * length(x), 500L))
  } else {
    seq_along(seen)
  }
  seen <- seen[rows]
  y <- observed$y[rows]
  events <- observed$events
  first <- as.double(events$x)
  last <- as.double(events$end)
  runs <- events$type == "outlier"
  # Events of one type seldom overlap, so a time is in the latest to start.
  stray <- as.double(seen) <= c(-Inf, replace(last, is.na(last), Inf)[runs])[
    findInterval(as.double(seen), first[runs]) + 1L
  ]
  usual <- range(y[!stray], p$lower, p$upper)
  edges <- usual + c(-1, 1) * diff(usual) / 4
  beyond <- y < edges[1L] | y > edges[2L]
  y <- clamp(y, edges[1L], edges[2L])
  mark <- function(rows, label, colour) {
    if (any(rows)) {
      c(point_layer(seen[rows], y[rows], label, colour), size = 1.1)
    }
  }
  under <- mean(seen >= min(x) & seen <= max(x)) > 0.5
  list(
    shaded_layer(events, seen, range(y, usual)),
    if (under && length(rows) <= 4L * plot_columns) {
      point_layer(seen, y, "data")
    } else {
      line_layer(seen, y, ink$data, "data", gaps = TRUE)
    },
    mark(stray & !beyond, "outlier", ink$several[2L]),
    mark(beyond, "outlier, off the scale", ink$several[4L]),
    mark(as.double(seen) %in% first[!runs], "level shift", ink$several[3L])
  )
}
