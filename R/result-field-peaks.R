# The spectrum of a field, and its peaks. Frequencies here are in cycles per
# step of C's, until peak_row() puts them in the user's units.

# For one of field_kernels(): the `density` of each component at each row of
# `frequency`, and a column of the `spread` of each.
field_bumps <- function(fit, kernel, frequency) {
  .Call(C_bumps, list(
    axes = ncol(frequency), blur = fit$model$blur, prior = fit$prior,
    components = kernel$components, marks = t(kernel$marks),
    frequency = t(frequency)
  ))
}

# Cycles per unit of each axis, in one cycle per step. Levels are their own
# unit.
field_frequency_units <- function(fit) {
  fit$model$pace / vapply(fit$field$axes, function(axis) {
    if (is.null(axis$levels)) axis$clock$step else 1
  }, 0)
}

# The noise of scattered points is spread over as many frequencies as they are.
field_noise_density <- function(fit, noise) {
  if (fit$field$grid) {
    return(noise)
  }
  noise * prod(fit$model$extent) / nobs(fit)
}

# The bumps of a draw that are peaks: clear of zero, and higher than all that is
# not. Returns a matrix of `share`, `height`, the centre, and the variances.
draw_peaks <- function(fit, kernel) {
  axes <- length(fit$model$pace)
  parts <- kernel$components
  centre <- cbind(parts[, "frequency"], kernel$marks)
  centre <- centre[, seq_len(axes), drop = FALSE]
  bumps <- field_bumps(fit, kernel, centre)
  clear <- vapply(seq_len(nrow(parts)), function(j) {
    spread <- matrix(bumps$spread[, j], 3L)[seq_len(axes), seq_len(axes)]
    sum(centre[j, ] * solve(spread, centre[j, ])) > 9
  }, NA)
  floor <- rowSums(bumps$density[, !clear, drop = FALSE]) +
    field_noise_density(fit, kernel$noise)
  height <- diag(bumps$density)
  weight <- abs(parts[, "weight"])
  variance <- t(bumps$spread[c(1L, 5L, 9L)[seq_len(axes)], , drop = FALSE])
  cbind(
    share = weight / (sum(weight) + kernel$noise), height = height, centre,
    t(t(variance) + (0.25 / fit$model$extent)^2)
  )[clear & height > 2 * floor, , drop = FALSE]
}

# The highest bump left takes those that overlap it, at c or at -c. Returns a
# list with, for each peak, a row for each draw that has it: its share and its
# centre.
grouped_bumps <- function(bumps, draw) {
  axes <- seq_len((ncol(bumps) - 2L) / 2L)
  centre <- t(bumps[, 2L + axes, drop = FALSE])
  variance <- t(bumps[, 2L + length(axes) + axes, drop = FALSE])
  left <- order(-bumps[, "height"])
  groups <- list()
  while (length(left)) {
    own <- centre[, left[1L]]
    offsets <- lapply(c(1, -1), function(sign) {
      (sign * centre[, left, drop = FALSE] - own + 0.5) %% 1 - 0.5
    })
    both <- variance[, left, drop = FALSE] + variance[, left[1L]]
    distance <- lapply(offsets, function(offset) colSums(offset^2 / both))
    flipped <- distance[[2L]] < distance[[1L]]
    offsets[[1L]][, flipped] <- offsets[[2L]][, flipped]
    near <- do.call(pmin, distance) < 4
    rows <- left[near]
    height <- bumps[rows, "height"]
    sums <- rowsum(cbind(
      bumps[rows, "share"], height,
      height * t(own + offsets[[1L]][, near, drop = FALSE])
    ), draw[rows])
    groups <- c(groups, list(
      cbind(sums[, 1L], sums[, -(1:2), drop = FALSE] / sums[, 2L])
    ))
    left <- left[!near]
  }
  groups
}

# The wavelength and the direction leave out an axis of time.
peak_row <- function(fit, group, draws, level) {
  frequency <- t(t(group[, -1L, drop = FALSE]) * field_frequency_units(fit))
  colnames(frequency) <- paste0("frequency_", names(fit$field$axes))
  timed <- vapply(fit$field$axes, function(axis) !is.na(axis$clock$unit), NA)
  space <- frequency[, !timed, drop = FALSE]
  angle <- NA
  if (ncol(space) > 1L) angle <- atan2(space[, 2L], space[, 1L]) * 180 / pi
  middle <- stats::median(angle[1L] + (angle - angle[1L] + 90) %% 180 - 90)
  values <- cbind(
    wavelength = 1 / sqrt(rowSums(space^2)),
    direction = middle %% 180 + (angle - middle + 90) %% 180 - 90,
    share = group[, 1L], frequency
  )
  limits <- apply(
    values, 2L, stats::quantile, c(0.5, band_probabilities(level)),
    na.rm = TRUE
  )
  ends <- outer(c("_lower", "_upper"), colnames(values), function(end, name) {
    paste0(name, end)
  })
  c(
    limits[1L, 1:2], probability = nrow(group) / draws, limits[1L, -(1:2)],
    stats::setNames(c(limits[-1L, ]), ends)
  )
}

field_peaks <- function(fit, level, min_probability) {
  kernels <- field_kernels(fit, spread_over(seq_len(draw_count(fit)), 400L))
  bumps <- lapply(kernels, draw_peaks, fit = fit)
  groups <- grouped_bumps(
    do.call(rbind, bumps), rep(seq_along(bumps), vapply(bumps, nrow, 0L))
  )
  groups <- Filter(function(group) {
    nrow(group) >= min_probability * length(kernels)
  }, groups)
  row <- function(group) peak_row(fit, group, length(kernels), level)
  blank <- row(matrix(1, 1L, length(fit$field$axes) + 1L))
  peaks <- as.data.frame(t(vapply(groups, row, blank)))
  peaks <- peaks[order(-peaks$probability * peaks$share), ]
  structure(`rownames<-`(peaks, NULL), class = c("lkp_patterns", "data.frame"))
}

# The geometric mean of the density over the draws, on a grid of frequencies of
# the first two axes. A third is taken at its highest. Returns list(x, y, z).
field_spectrum <- function(fit) {
  axes <- length(fit$model$pace)
  sizes <- pmin(2 * torus_extent(fit$model$extent), if (axes == 2L) 240 else 48)
  at <- lapply(sizes, function(size) seq(-0.5, 0.5, length.out = size + 1L))
  frequency <- as.matrix(expand.grid(at))
  kernels <- field_kernels(fit, spread_over(seq_len(draw_count(fit)), 12L))
  fit$model$blur <- pmax(fit$model$blur, 0.5 / sizes)
  logs <- vapply(kernels, function(kernel) {
    log10(
      rowSums(field_bumps(fit, kernel, frequency)$density) +
        field_noise_density(fit, kernel$noise)
    )
  }, frequency[, 1L])
  units <- field_frequency_units(fit)
  list(
    x = at[[1L]] * units[[1L]], y = at[[2L]] * units[[2L]],
    z = apply(array(rowMeans(logs), sizes + 1L), 1:2, max) +
      log10(fit$model$scale^2 / prod(units))
  )
}
