# Finds the peaks that stand out in each draw, and matches them across draws.

# At most `most` draws, and fewer of a kernel with hundreds of peaks, since each
# peak is compared with all the others of its draw.
peak_draws <- function(fit, most) {
  some <- spread_draws(fit, 20L)
  peaks <- sum(fit_components(fit, some)$harmonics) / length(some)
  spread_draws(fit, min(most, max(2e7 %/% max(peaks, 1)^2, 60L)))
}

# Returns list(peaks, table): the peaks in the user's units, and the
# peak_table() of the draws `index`, with the row of each one's `peak` or NA.
find_peaks <- function(fit, index, level = 0.95) {
  table <- peak_table(fit, index)
  in_range <- table$frequency <= searched_range(fit)[2L] * (1 + 1e-9)
  cluster <- cluster_peaks(table, table$stands & in_range, fit$model$span)
  rows <- vapply(split(seq_along(cluster), cluster), function(members) {
    tallest <- tallest_by_draw(table, members)
    frequency <- table$frequency[tallest] * !table$slow[tallest]
    c(
      stats::quantile(
        frequency, c(0.5, band_probabilities(level)), names = FALSE
      ),
      c(sum(table$variance[members]), length(tallest)) / length(index)
    )
  }, numeric(5L))
  ranked <- order(-rows[4L, ])
  rows <- unname(rows[, ranked, drop = FALSE])
  real <- function(row) real_frequency(fit$series$clock, rows[row, ])
  table$peak <- match(cluster, sort(unique(cluster))[ranked])
  list(table = table, peaks = data.frame(
    frequency = real(1L), frequency_lower = real(2L),
    frequency_upper = real(3L), period = 1 / real(1L),
    variance = rows[4L, ] * fit$model$units$weight, probability = rows[5L, ]
  ))
}

# Of the rows `members`, the one of greatest height in each draw.
tallest_by_draw <- function(table, members) {
  tallest <- members[order(-table$height[members])]
  tallest[!duplicated(table$group[tallest])]
}

# A component table with a row for each harmonic in the draws `index`, and:
#   slow      whether it is too wide or too slow to complete a cycle
#   variance  the part of its weight that shows as change within the span
#   height    its spectral density at its centre
#   contrast  that over the rest of the spectrum there, noise included
#   stands    whether it stands out
# copies: how many independent series have each row's peak.
peak_table <- function(fit, index, copies = 1) {
  span <- fit$model$span
  table <- expand_families(fit_components(fit, index))
  data <- model_data(fit$series, fit$model)
  errors <- stats::median(data$error_variance %||% 0) +
    count_noise(fit$series, fit$model)
  noise <- (mean_noise(fit, index) + errors) * span / length(data$y)
  table$slow <- table$frequency * pmin(table$lambda / 1.5, 2 * span) < 1
  table$variance <- table$weight *
    ifelse(table$slow, varying_share(table, span), 1)
  # No peak counts as sharper than the span can resolve.
  top <- by_basis(table$basis, 0, "spectrum")
  lambda <- pmin(table$lambda, span / top)
  table$height <- table$variance * lambda * ifelse(table$slow, 1, 0.5) * top
  table$contrast <- table$height /
    (noise[table$group] + peak_background(table, span))
  bins <- pmax(2 * span / lambda, 1)
  table$stands <- table$contrast >= 1 / sqrt(copies) &
    copies * bins * (table$contrast - log1p(table$contrast)) >= 4
  table$stands <- seen_in_data(table, fit, data)
  table
}

peak_background <- function(table, span) {
  if (!length(table$weight)) {
    return(numeric())
  }
  .Call(C_background, list(
    weight = table$variance, frequency = table$frequency, lambda = table$lambda,
    basis = table$basis, slow = as.double(table$slow), span = span,
    count = as.double(tabulate(table$group))
  ))
}

# The share of each component's variance that shows as change within the span;
# the rest is an offset, which cannot be told from the mean. Two points lie
# span / sqrt(6) apart in root mean square.
varying_share <- function(table, span) {
  lag <- span / sqrt(6)
  basis <- rep_len(table$basis, length(table$lambda))
  1 - by_basis(basis, lag / table$lambda, "covariance") *
    cospi(pmin(2 * lag * table$frequency, 0.5))
}

# A family gives weight to all its harmonics, whether or not the data have them,
# so each must also show in the periodogram.
seen_in_data <- function(table, fit, data) {
  stands <- table$stands
  range <- searched_range(fit)
  shared <- which(
    stands & table$family & table$frequency <= range[2L] * (1 + 1e-9)
  )
  if (length(shared)) {
    range[2L] <- min(
      range[2L], max(table$frequency[shared]) + 20 / fit$model$span
    )
    seen <- periodogram(
      fit$series$t, detrended(data), range, fit$series$clock$regular
    )
    density <- density_around(seen, table$frequency[shared], (-2:2) / 4)
    stands[shared] <- do.call(pmax, asplit(density, 2L)) >
      3 * table$height[shared] / table$contrast[shared]
  }
  stands
}

# A row per frequency, and a column per offset, which is in cycles per span.
density_around <- function(seen, frequency, offsets) {
  near <- outer(
    (frequency - seen$frequency[1L]) / seen$width, seen$oversample * offsets,
    `+`
  )
  matrix(
    seen$density[clamp(round(near) + 1, 1, length(seen$density))],
    length(frequency)
  )
}

# Numbers the clusters among the `chosen` rows; the rest get NA. Slow components
# make the first. Then the frequency with most components around it takes all
# that are within reach, and so on. Broad components go last, so that they never
# join two sharp peaks.
cluster_peaks <- function(table, chosen, span) {
  cluster <- rep(NA_integer_, length(table$slow))
  cluster[chosen & table$slow] <- 1L
  frequency <- table$frequency
  # The stronger a line, the better its frequency is known. A season's is exact.
  free <- !(table$fixed %||% FALSE)
  blur <- pmin(0.1 + 4 * free / sqrt(table$contrast), 0.75) / span
  reach <- pmin(blur + 2 / table$lambda, frequency / 3)
  left <- which(chosen & !table$slow)
  left <- left[order(frequency[left])]
  id <- 1L
  while (length(left)) {
    f <- frequency[left]
    near <- findInterval(f + reach[left] / 2, f) -
      findInterval(f - reach[left] / 2, f, left.open = TRUE)
    seed <- left[which.max(near / sqrt(reach[left]))]
    core <- left[abs(f - frequency[seed]) <= reach[seed]]
    # A broad hump under a sharp line must not lend it its reach.
    core <- core[reach[core] <= 20 * reach[seed]]
    centre <- stats::median(frequency[core])
    taken <- abs(f - centre) <= pmax(stats::median(reach[core]), reach[left]) |
      left == seed
    id <- id + 1L
    cluster[left[taken]] <- id
    left <- left[!taken]
  }
  nearest_common(cluster, frequency, max(table$group, 0) / 2)
}

# A broad peak within reach of two clusters went to the first. Among those with
# at least `least` members, each member now goes to the nearest.
nearest_common <- function(cluster, frequency, least) {
  common <- setdiff(which(tabulate(cluster) >= max(least, 1)), 1L)
  if (length(common) > 1L) {
    rows <- which(cluster %in% common)
    centre <- tapply(frequency[rows], cluster[rows], stats::median)
    common <- common[order(centre)]
    centre <- sort(centre)
    borders <- centre[-1L] - diff(centre) / 2
    cluster[rows] <- common[findInterval(frequency[rows], borders) + 1L]
  }
  cluster
}

# A kernel for each of the `groups` in a peak_table().
table_kernels <- function(table, groups) {
  columns <- c("weight", "frequency", "lambda", "basis", "group")
  split_kernels(table[columns], groups)
}
