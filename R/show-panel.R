# A panel says what a plot shows, and show-plot.R and show-autoplot.R each draw
# it. It is list(layers, xlab, ylab), and may have `log` axes, `ylim`, a
# `title`, and an `axis` of its own for x, list(at, labels). Panels without
# titles share their x. A layer has a `kind`, "band", "line", "points" or
# "bars", its `x` and `y` (or `lower` and `upper`), a `colour`, and perhaps a
# `label` and a `swatch` colour for the legend.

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

# The rows of the increasing x that lie within `limits`, and `margin` more on
# each side.
rows_around <- function(x, limits, margin) {
  ends <- findInterval(range(as.double(limits)), as.double(x))
  max(ends[1L] + 1L - margin, 1L):min(ends[2L] + margin, length(x))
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
