# A panel says what a plot shows, and show-plot.R and show-autoplot.R each draw
# it. It is list(layers, xlab, ylab), and may have `log` axes, `ylim`, a
# `title`, and an `axis` of its own for x, list(at, labels). Panels without
# titles share their x. A layer has a `kind`, "band", "line", "points" or
# "bars", its `x` and `y` (or `lower` and `upper`), a `colour`, and perhaps a
# `label` for the legend.

# From the Okabe-Ito palette, which colour-blind readers can tell apart.
ink <- list(
  data = "grey25", crowd = "#40404040", faint = "grey72",
  fit = "#0072B2", band = "#0072B233", shade = "#E69F0040",
  several = c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
)

# A screen shows no more than this many columns.
plot_columns <- 2000L

new_panel <- function(layers, xlab, ylab, ...) {
  list(layers = Filter(Negate(is.null), layers), xlab = xlab, ylab = ylab, ...)
}

# Indices of the lowest and highest `y` in each column of the plot, in order of
# `x`. Drawing only those looks the same as drawing all.
extremes <- function(x, y) {
  if (length(x) <= 4L * plot_columns) {
    return(seq_along(x))
  }
  x <- as.double(x)
  column <- as.integer((x - x[1L]) / (x[length(x)] - x[1L]) * plot_columns)
  ranked <- order(column, y)
  change <- diff(column[ranked]) != 0L
  sort(unique(ranked[c(TRUE, change) | c(change, TRUE)]))
}

# x: increasing. With `gaps`, the line breaks where x jumps.
line_layer <- function(x, y, colour, label = NULL, gaps = FALSE, width = 1) {
  kept <- extremes(x, y)
  if (gaps) kept <- with_breaks(x, kept)
  list(
    kind = "line", x = x[kept], y = y[kept], colour = colour, label = label,
    width = width
  )
}

# Puts NA between the indices that lie across a gap in x.
with_breaks <- function(x, kept) {
  x <- as.double(x)
  wide <- max(1.5 * stats::median(diff(x)), 3 * diff(range(x)) / plot_columns)
  after <- which(diff(x[kept]) > wide)
  c(kept, rep(NA, length(after)))[order(c(seq_along(kept), after + 0.5))]
}

# With `gaps`, the band is in pieces, which its `piece` numbers.
band_layer <- function(x, lower, upper, label = NULL, gaps = FALSE) {
  kept <- sort(unique(c(extremes(x, upper), extremes(x, lower))))
  broken <- is.na(if (gaps) with_breaks(x, kept) else kept)
  list(
    kind = "band", x = x[kept], lower = lower[kept], upper = upper[kept],
    piece = cumsum(broken)[!broken], colour = ink$band, label = label
  )
}

point_layer <- function(x, y, label = NULL, colour = ink$data) {
  kept <- extremes(x, y)
  list(
    kind = "points", x = x[kept], y = y[kept], colour = colour, label = label
  )
}

layer_values <- function(panel, names) {
  do.call(
    c, unname(unlist(lapply(panel$layers, `[`, names), recursive = FALSE))
  )
}

band_label <- function(level) if (!is.null(level)) paste0(100 * level, "% band")

# yearmon and difftime have no axis in base R or ggplot2.
axis_values <- function(x) {
  if (inherits(x, c("Date", "POSIXct"))) x else as.double(x)
}

# xlim: NULL, or the range of times that will be shown.
prediction_panel <- function(prediction, xlim = NULL) {
  columns <- c("x", "median", "lower", "upper")
  if (!all(columns %in% names(prediction)) || !nrow(prediction)) {
    abort("A prediction needs rows, and the columns ", toString(columns), ".")
  }
  observed <- attr(prediction, "observed")
  label <- band_label(attr(prediction, "level"))
  p <- prediction[order(prediction$x), ]
  if (!is.null(xlim)) p <- p[rows_around(p$x, xlim, 1L), ]
  x <- axis_values(p$x)
  layers <- if (nrow(p) == 1L) {
    list(
      line_layer(x[c(1L, 1L)], c(p$lower, p$upper), ink$band, label, width = 6),
      point_layer(x, p$median, "median", ink$fit)
    )
  } else {
    gaps <- isTRUE(observed$broken) || skips_like(x, observed$x)
    list(
      band_layer(x, p$lower, p$upper, label, gaps),
      line_layer(x, p$median, ink$fit, "median", gaps, width = 1.5)
    )
  }
  if (!is.null(observed)) {
    layers <- append(layers, observed_layers(observed, p, x, xlim), 1L)
  }
  new_panel(layers, observed$names$x %||% "x", observed$names$y %||% "y")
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

# The rows of the increasing x that lie within `limits`, and `margin` more on
# each side.
rows_around <- function(x, limits, margin) {
  ends <- findInterval(range(as.double(limits)), as.double(x))
  max(ends[1L] + 1L - margin, 1L):min(ends[2L] + margin, length(x))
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

trace_panels <- function(fit) {
  draws <- draws_array(fit)
  iteration <- fit$schedule$warmup + fit$schedule$thin * seq_len(nrow(draws))
  lapply(dimnames(draws)[[3L]], function(name) {
    layers <- lapply(seq_len(ncol(draws)), function(chain) {
      line_layer(
        iteration, draws[, chain, name], paste0(several_colour(chain), "AA"),
        width = 0.6
      )
    })
    skewed <- name %in% c("variance", "eta", "lambda_rate") &&
      min(draws[, , name]) > 0
    new_panel(layers, "iteration", name, log = if (skewed) "y")
  })
}

several_colour <- function(i) ink$several[(i - 1L) %% length(ink$several) + 1L]

order_panel <- function(fit) {
  count <- all_draws(fit)[, "J"]
  values <- max(min(count) - 1, 0):(max(count) + 1)
  share <- tabulate(match(count, values), length(values)) / length(count)
  new_panel(
    list(list(kind = "bars", x = values, y = share, colour = ink$fit)),
    "number of components, J", "posterior probability", ylim = c(0, max(share))
  )
}

# The data against the phase of one period, by default the first cycle's.
phase_panel <- function(fit, period) {
  if (is.null(period)) {
    period <- lkp_cycles(fit)$period[1L]
    if (is.na(period)) {
      abort("No cycle stands out, so give the `period` to fold at.")
    }
  }
  series <- fit$series
  period <- check_positive(period, "period")
  phase <- (series$t * step_frequency(series$clock, 1 / period)) %% 1
  kept <- seq(1L, length(phase), ceiling(length(phase) / (4L * plot_columns)))
  harmonics <- seq_len(clamp(length(phase) %/% 10L, 1L, 6L))
  design <- function(at) {
    angle <- outer(2 * pi * at, harmonics)
    cbind(1, cos(angle), sin(angle))
  }
  # The ridge keeps the curve tame across phases that were never seen.
  x <- design(phase[kept])
  shape <- solve(
    crossprod(x) + diag(c(0, harmonics, harmonics)^2 / 20),
    crossprod(x, series$y[kept])
  )
  grid <- seq(0, 1, length.out = 201L)
  new_panel(
    list(
      line_layer(
        grid, drop(design(grid) %*% shape), ink$fit, "harmonic fit", width = 1.5
      ),
      point_layer(phase[kept], series$y[kept], "data")
    ),
    paste("phase, at a period of", format_period(series$clock, period)),
    series$names$y
  )
}
