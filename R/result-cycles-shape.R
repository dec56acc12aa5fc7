# The shape of each cycle over one period, from the posterior of its harmonics'
# coefficients: see src/posterior/shape.h.

# A shape conditions on at most this many values, from the middle of the series.
shape_points <- 65536L

# found: from find_cycles(). Returns for each cycle a list of:
#   centre, phase       a position near mid-series, and fractions of the period
#                       after it
#   stepped             whether those are the steps of the series
#   effect, response    the `mean`, `lower` and `upper` at each phase: as a part
#                       of the transformed series, and in the data's units
#   amplitude           its median and limits, in the data's units
#   variance, peak      standardised, and a position
# Without `bands`, `effect` and `response` are left out.
cycle_shapes <- function(fit, found, probability, bands) {
  if (!length(found$cycles)) {
    return(list())
  }
  # Each harmonic of each draw costs a solve.
  waves <- sum(!is.na(found$table$cycle)) / length(found$index)
  count <- clamp(min(moment_draws(fit) %/% 8, 300 %/% waves), 2, 48)
  chosen <- shape_draws(found, count)
  places <- sort(unique(unlist(chosen)))
  source <- source_of(fit, found$index[places])
  source <- middle_source(source)
  time <- source$data$time
  centre <- time[which.min(abs(time - mean(range(time))))]
  harmonics <- lapply(places, function(place) {
    wanted <- vapply(chosen, function(own) place %in% own, NA)
    draw_harmonics(found$table, place, found$cycles[wanted], diff(range(time)))
  })
  posterior <- .Call(C_shapes, list(
    model = source$data, draws = source$draws, centre = centre,
    harmonics = harmonics, cores = source$cores
  ))
  level <- mean_levels(fit, source)
  Map(function(cycle, own) {
    own <- match(own, places)
    draws <- lapply(own, function(i) {
      c(
        own_coefficients(posterior[[i]], harmonics[[i]], cycle$id),
        power = source$draws$power[i], level = level[i]
      )
    })
    summarise_shape(fit, cycle, draws, centre, probability, bands)
  }, found$cycles, chosen)
}

# For each cycle, the places in `found$index` of the draws that give its shape.
# Cycles share `count` draws, and a rare one gets a few of its own.
shape_draws <- function(found, count) {
  shared <- spread_over(seq_along(found$index), count)
  lapply(found$cycles, function(cycle) {
    own <- intersect(shared, cycle$central)
    least <- ceiling(count / 4)
    if (length(own) >= least) own else spread_over(cycle$central, least)
  })
}

# The source with only the middle of its data. Each draw's values, with its
# events taken out, become latent values, so that no row number is left behind.
middle_source <- function(source, points = shape_points) {
  data <- source$data
  n <- length(data$y)
  if (n > points) {
    rows <- (n - points) %/% 2L + seq_len(points)
    values <- draw_values(data, source$draws)[rows, , drop = FALSE]
    source$draws$latent <- list(row = seq_along(rows), value = values)
    source$draws$events <- NULL
    source$data <- data_rows(data, rows)
  }
  source
}

# What C needs of the `cycles` in one draw: for each harmonic, its peaks and the
# spacing of the times that it is averaged over. Also its `cycle` and number
# `k`. Peaks with less than the `least` contrast are left out.
draw_harmonics <- function(table, place, cycles, span, least = 0.2) {
  ids <- vapply(cycles, `[[`, 0L, "id")
  spacing <- vapply(cycles, function(cycle) {
    own <- which(
      table$group == place & table$cycle == cycle$id & table$harmonic > 0
    )
    top <- own[order(-table$weight[own])[1L]]
    anchor_spacing(
      min(cycle$window, span), table$frequency[top] / table$harmonic[top],
      cycle$frequency, table$lambda[top] * table$harmonic[top]
    )
  }, 0)
  peaks <- table_rows(table, which(
    table$group == place & table$cycle %in% ids & table$harmonic > 0 &
      table$contrast > least
  ))
  peaks$group <- match_first(paste(peaks$cycle, peaks$harmonic))
  first <- !duplicated(peaks$group)
  list(
    kernels = table_kernels(peaks, sum(first)),
    spacing = spacing[match(peaks$cycle[first], ids)],
    cycle = peaks$cycle[first], k = peaks$harmonic[first]
  )
}

# The seven anchors of a `window` lie whole periods apart. A wave may run at any
# frequency within its peak's width, and there the `usual` one over all draws is
# a better guess than the peak's `own`.
anchor_spacing <- function(window, own, usual, lambda) {
  frequency <- clamp(usual, own - 4 / lambda, own + 4 / lambda)
  floor(window / 7 * frequency) / frequency
}

# One cycle's share of a draw's posterior: list(k, mean, root), with a cosine
# and a sine for each harmonic k, and root root' their covariance.
own_coefficients <- function(posterior, harmonics, id) {
  own <- harmonics$cycle == id
  rows <- which(rep(own, each = 2L))
  # Rounding may leave the covariance short of full rank.
  upper <- suppressWarnings(chol(posterior[rows, rows + 1L], pivot = TRUE))
  upper[seq_along(rows) > attr(upper, "rank"), ] <- 0
  root <- t(upper[, order(attr(upper, "pivot")), drop = FALSE])
  list(k = harmonics$k[own], mean = posterior[rows, 1L], root = root)
}

# Whether the period is a whole number of steps, as far as the series shows.
has_whole_period <- function(fit, cycle) {
  period <- 1 / cycle$frequency
  drift <- abs(period - round(period)) * max(cycle$window / period, 10)
  fit$series$clock$stepped && drift < 0.5
}

summarise_shape <- function(fit, cycle, draws, centre, probability, bands) {
  period <- 1 / cycle$frequency
  whole <- has_whole_period(fit, cycle)
  stepped <- all(whole, round(period) < 4 * cycle$top, period < 400)
  size <- if (stepped) round(period) else clamp(24 * cycle$top, 192, 768)
  phase <- (seq_len(size) - 1) / size
  each <- ceiling((if (size > 400) 300 else 600) / length(draws))
  effect <- with_seed(1L, lapply(draws, shape_samples, phase, each))
  in_units <- function(shapes) {
    do.call(cbind, Map(function(z, draw) {
      from_z(fit$model, z + draw$level, draw$power)
    }, shapes, draws))
  }
  # A transform keeps the order of values, so the ends alone give the range.
  ends <- in_units(lapply(effect, function(z) {
    at <- function(sign) cbind(max.col(sign * t(z), "first"), seq_len(each))
    rbind(z[at(-1)], z[at(1)])
  }))
  half_range <- (ends[2L, ] - ends[1L, ]) / 2
  response <- if (bands) in_units(effect)
  effect <- do.call(cbind, effect)
  highest <- phase[which.max(rowMeans(effect))]
  peak <- centre + (highest - round(highest)) * period
  clock <- fit$series$clock
  # Dates, months and seasons name whole steps.
  on_step <- stepped || clock$stepped && clock$class == "Date" ||
    whole && (clock$class != "numeric" || clock$unit %in% "years")
  list(
    centre = centre, phase = phase, stepped = stepped,
    effect = if (bands) row_band(effect, probability) * fit$model$scale,
    response = if (bands) row_band(response, probability),
    amplitude = stats::quantile(half_range, c(0.5, probability), names = FALSE),
    variance = mean(effect^2),
    peak = if (on_step) round(peak) else peak
  )
}

# Standardised shapes from one draw: a row for each phase, and `count` columns.
shape_samples <- function(draw, phase, count) {
  angle <- outer(2 * phase, rep(draw$k, each = 2L))
  waves <- cospi(angle - rep(c(0, 0.5), each = length(phase)))
  noise <- matrix(stats::rnorm(ncol(draw$root) * count), ncol = count)
  waves %*% (draw$mean + draw$root %*% noise)
}

# The mean of the standardised series under each draw of a source. For counts it
# is raised by the noise, as their mean is.
mean_levels <- function(fit, source) {
  model <- fit$model
  draws <- source$draws
  if (!length(hidden_rows(fit$series, model))) {
    y <- tamed(fit$series, model$absurd)$y
    return(vapply(draws$power, function(p) mean(to_z(model, y, p)), 0))
  }
  draws$events <- NULL
  level <- colMeans(draw_values(source$data, draws))
  if (has_counts(model)) level <- with_mean_noise(model, t(level), draws$noise)
  c(level)
}

# In the user's units.
cycle_period <- function(clock, cycle) {
  1 / real_frequency(clock, cycle$frequency)
}

cycle_table <- function(fit, cycles, level) {
  clock <- fit$series$clock
  column <- function(get, size = 1L) vapply(cycles, get, numeric(size))
  frequency <- column(function(cycle) {
    limits <- stats::quantile(cycle$frequencies, band_probabilities(level))
    c(cycle$frequency, rev(range(limits, cycle$frequency)))
  }, 3L)
  period <- function(row) 1 / real_frequency(clock, frequency[row, ])
  amplitude <- column(function(cycle) cycle$shape$amplitude, 3L)
  position <- column(function(cycle) cycle$shape$peak)
  table <- data.frame(
    period = period(1L), period_lower = period(2L), period_upper = period(3L),
    amplitude = amplitude[1L, ], amplitude_lower = amplitude[2L, ],
    amplitude_upper = amplitude[3L, ],
    peak = clock_time(clock, c(0, position))[-1L],
    harmonics = as.integer(column(function(cycle) cycle$harmonics)),
    variance = column(function(cycle) cycle$variance) * fit$model$units$weight,
    probability = column(function(cycle) cycle$probability)
  )
  structure(table, class = c("lkp_cycles", "data.frame"), clock = clock)
}
