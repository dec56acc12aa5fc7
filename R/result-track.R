#' Follow a cycle through time
#'
#' Gives a cycle's period and amplitude at each time, with bands, as a wavelet
#' plot does. It works across gaps and at uneven times.
#'
#' They come from the analytic signal of posterior paths, of the peaks from 2/3
#' to 3/2 of the period. The period is smoothed over about three cycles on
#' either side, so a change shows late at the ends. Two cycles within that range
#' show their beat.
#'
#' @inheritParams lkp_peaks
#' @param which A whole number: the row of [lkp_cycles()] to follow.
#' @param periods `NULL`, or two positive numbers: a range to follow instead.
#' @param ... Must be empty.
#' @param seed `NULL` or a whole number.
#' @return A data frame of class `lkp_track`, with a [plot()][plot.lkp_fit]
#'   method: up to 400 times `x`, and `period` and `amplitude` with their
#'   `_lower` and `_upper` limits.
#' @examples
#' time <- 1:300
#' y <- sin(2 * pi * cumsum(1 / (20 - time / 40))) + rnorm(300, sd = 0.2)
#' plot(lkp_track(lkp_fit(y, seed = 1)))
#' @export
lkp_track <- function(fit, which = 1, periods = NULL, ..., level = 0.95,
                      seed = 1) {
  check_no_dots(...)
  fit <- check_fit(fit)
  level <- check_level(level)
  if (!is.null(periods) && !missing(which)) {
    abort("Give `which` or `periods`, not both.")
  }
  part <- if (is.null(periods)) {
    part_of_cycle(fit, which)
  } else {
    part_of_periods(fit, periods)
  }
  table <- part$table
  inside <- table$frequency >= part$range[1L] & !table$slow &
    table$frequency <= part$range[2L] & !table$cycle %in% part$others
  holding <- unique(table$group[inside])
  if (!length(holding)) {
    abort("No sampled kernel has a peak within these `periods`.")
  }
  grid <- track_grid(fit, part$range)
  places <- spread_over(holding, min(part_draws(fit), grid$paths %/% 4L))
  kept <- table$group %in% places
  table <- table_rows(table, kept)
  table$group <- match(table$group, places)
  source <- parted_source(
    fit, part$index[places], table, 1L + inside[kept], 1:2
  )
  each <- grid$paths %/% length(places)
  at <- list(
    time = grid$time,
    xreg = matrix(0, length(grid$time), source$data$covariates)
  )
  paths <- with_seed(seed, draw_paths(
    source, at, rep(each, length(places)), c_seeds(length(places)),
    latent = TRUE
  ))
  track_table(fit, source, grid, local_waves(paths, grid), level)
}

# These return the result of find_cycles() with a `range` of frequencies, and
# the ids of any `others` among its cycles to leave out.
part_of_cycle <- function(fit, which) {
  found <- chosen_cycle(fit, which, 0.95)
  is_fixed <- function(cycle) cycle$window >= fit$model$span
  others <- if (is_fixed(found$cycles[[1L]])) {
    Filter(is_fixed, found$cycles[-1L])
  }
  c(found, list(
    range = found$cycles[[1L]]$frequency * c(2 / 3, 3 / 2),
    others = pooled(others, "id")
  ))
}

part_of_periods <- function(fit, periods) {
  periods <- check_numbers(periods, "periods", 0)
  if (length(periods) != 2L || min(periods) == 0 || diff(periods) == 0) {
    refuse("periods", "two different positive numbers", periods)
  }
  range <- sort(step_frequency(fit$series$clock, 1 / periods))
  c(find_cycles(fit, 0), list(range = range))
}

# The even times at which paths are drawn: list(time, step, shown, paths). They
# reach past the data, since the analytic signal is poor near their ends.
track_grid <- function(fit, range) {
  span <- max(fit$series$t)
  step <- min(0.25 / min(range[2L], fit$prior$ceiling), span / 200)
  if (fit$series$clock$stepped) step <- max(floor(step), 1)
  margin <- ceiling(min(6 / range[1L], span) / step)
  count <- floor(span / step) + 1
  check_size(
    count, limits$grid, "Following this cycle needs too many times",
    " Fit a shorter stretch of the series."
  )
  list(
    time = step * seq(-margin, count - 1 + margin), step = step,
    shown = margin + unique(round(seq(1, count, length.out = 400L))),
    paths = as.integer(clamp(4e6 / max(count, length(fit$series$y)), 24, 200))
  )
}

# The `frequency` and `amplitude` of each path, as shown times by paths.
local_waves <- function(paths, grid) {
  count <- nrow(paths)
  size <- stats::nextn(count)
  edge <- pmin(seq_len(count), rev(seq_len(count))) / (grid$shown[1L] - 1)
  taper <- sinpi(pmin(edge, 0.5))^2
  # The Nyquist frequency is its own negative, and so counts once.
  positive <- 1 + sign(size / 2 - (seq_len(size) - 1))
  waves <- vapply(seq_len(ncol(paths)), function(j) {
    spectrum <- stats::fft(c(taper * paths[, j], numeric(size - count)))
    signal <- stats::fft(spectrum * positive, inverse = TRUE) / size
    turn <- signal * Conj(c(0, signal[-size]))
    # Beyond the data a path returns to the kernel's mean period.
    turn[-(min(grid$shown):max(grid$shown))] <- 0
    spread <- 3 * pi / max(abs(Arg(sum(turn))), 2 * pi / count)
    lag <- pmin(seq_len(size) - 1, size + 1 - seq_len(size))
    window <- stats::fft(stats::dnorm(lag, 0, spread))
    smooth <- stats::fft(stats::fft(turn) * window, inverse = TRUE)
    c(abs(Arg(smooth[grid$shown])), Mod(signal[grid$shown]))
  }, numeric(2L * length(grid$shown)))
  first <- seq_along(grid$shown)
  list(
    frequency = waves[first, , drop = FALSE] / (2 * pi * grid$step),
    amplitude = waves[-first, , drop = FALSE]
  )
}

track_table <- function(fit, source, grid, waves, level) {
  clock <- fit$series$clock
  each <- ncol(waves$amplitude) / length(source$index)
  power <- rep(source$draws$power, each = each)
  centre <- rep(mean_levels(fit, source), each = each * length(grid$shown))
  side <- function(sign) {
    from_z(fit$model, sign * waves$amplitude + centre, power)
  }
  summary <- function(values, name) {
    probability <- c(0.5, band_probabilities(level))
    table <- t(apply(values, 1L, stats::quantile, probability, names = FALSE))
    `colnames<-`(table, paste0(name, c("", "_lower", "_upper")))
  }
  period <- waves$frequency
  period[] <- 1 / real_frequency(clock, c(period))
  structure(
    data.frame(
      x = clock_time(clock, grid$time[grid$shown]), summary(period, "period"),
      summary((side(1) - side(-1)) / 2, "amplitude")
    ),
    class = c("lkp_track", "data.frame"), xlab = fit$series$names$x,
    unit = clock$unit
  )
}
