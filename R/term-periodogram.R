# Periodograms at any times. They guide the sampler and never enter its target,
# so the approximations here cost no accuracy.

# sum(values * exp(-2i pi f time)) at f = from + step * (0:(count - 1)). Values
# are spread onto a grid by cubic weights, after Press and Rybicki (1989).
fourier_sums <- function(time, values, from, step, count) {
  size <- stats::nextn(4L * count + 8L)
  at <- (time * step * size) %% size
  cell <- floor(at)
  x <- at - cell
  values <- values * exp(-2i * pi * from * time)
  weights <- cbind(
    -x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2,
    -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6
  )
  sums <- rowsum(
    cbind(weights * Re(values), weights * Im(values)), as.integer(cell),
    reorder = FALSE
  )
  cell <- unique(cell)
  grid <- complex(size)
  for (k in 1:4) {
    to <- (cell + k - 2) %% size + 1
    grid[to] <- grid[to] + complex(real = sums[, k], imaginary = sums[, k + 4L])
  }
  stats::fft(grid)[seq_len(count)]
}

# The same at whole times, from the nearest frequency of one FFT.
grid_sums <- function(time, values, frequency) {
  size <- stats::nextn(ceiling(max(time + 1) * if (max(time) < 1e5) 4 else 1))
  grid <- numeric(size)
  grid[time + 1] <- values
  stats::fft(grid)[round(frequency * size) + 1]
}

# Returns list(frequency, density, width, oversample, points): the two-sided
# spectral density of z at the centres of equal bins over `range`.
periodogram <- function(time, z, range, regular) {
  n <- length(z)
  span <- max(time)
  cycles <- diff(range) * span
  sparse <- !regular && n < defaults$sparse_points[2L]
  oversample <- clamp(2^18 / cycles, 1, if (sparse) 6 else 3)
  count <- clamp(ceiling(oversample * cycles), 16, limits$cycles)
  width <- diff(range) / count
  frequency <- range[1L] + width * (seq_len(count) - 0.5)
  taper <- if (n > 500L && !sparse) leak_taper(time, z, regular) else rep(1, n)
  sums <- if (regular) {
    grid_sums(time, taper * z, frequency)
  } else {
    fourier_sums(time, taper * z, frequency[1L], width, count)
  }
  power <- if (sparse) {
    lomb_scargle(time, sums, frequency, width)
  } else {
    Mod(sums)^2
  }
  list(
    frequency = frequency, width = width, oversample = count / cycles,
    points = n,
    density = signif(pmax(power / sum(taper^2), 1e-30) * span / n, 6L)
  )
}

# A taper keeps the loud bands of a long series out of the quiet ones. Where the
# quietest is very quiet, the edges of gaps leak too, and each run is tapered.
leak_taper <- function(time, z, regular) {
  run <- cumsum(c(TRUE, diff(time) > 1))
  if (regular && max(run) < length(z) / 200 && roughness(z, TRUE) < 1e-4) {
    size <- tabulate(run)
    return(sinpi(sequence(size) / (size[run] + 1))^2)
  }
  sinpi((time + 1) / (max(time) + 2))^2
}

# Least-squares power of a sinusoid with a floating mean (Zechmeister and
# Kuerster, 2009), on the scale of Mod(sums)^2. `sums` are those of centred
# data.
lomb_scargle <- function(time, sums, frequency, width) {
  n <- length(time)
  count <- length(frequency)
  first <- fourier_sums(time, 1, frequency[1L], width, count) / n
  second <- fourier_sums(time, 1, 2 * frequency[1L], 2 * width, count) / n
  # The ridge guards frequencies at which all points share a phase.
  cc <- (1 + Re(second)) / 2 - Re(first)^2 + 0.02
  ss <- (1 - Re(second)) / 2 - Im(first)^2 + 0.02
  cs <- Im(second) / 2 - Re(first) * Im(first)
  explained <- ss * Re(sums)^2 + cc * Im(sums)^2 - 2 * cs * Re(sums) * Im(sums)
  pmax(explained / (cc * ss - cs^2) / 2, 0)
}

# The density over its running median. Noise gives standard exponentials.
peak_contrast <- function(spectrum) {
  count <- length(spectrum$density)
  window <- min(
    clamp(count / 4, 31 * spectrum$oversample, 301 * spectrum$oversample),
    count - 1
  )
  level <- stats::runmed(
    spectrum$density, 2L * (window %/% 2L) + 1L, "constant"
  )
  log(2) * spectrum$density / as.vector(level)
}

# The highest frequency at which a line or a band rises clearly above the level
# of the top half of the spectrum.
last_signal <- function(time, z, ceiling) {
  spectrum <- periodogram(time, z, c(0, ceiling), FALSE)
  count <- length(spectrum$density)
  ratio <- log(2) * spectrum$density /
    stats::median(spectrum$density[-seq_len(count %/% 2L)])
  band <- min(ceiling(128 * spectrum$oversample), count)
  smooth <- c(numeric(band - 1L), diff(c(0, cumsum(ratio)), band) / band)
  max(0, spectrum$frequency[ratio > log(count) + 8 | smooth > 2])
}

# Refits the best peaks with several harmonics, which tells a period from its
# aliases far better. Returns the best bin near each, best first.
harmonic_candidates <- function(time, z, spectrum) {
  harmonics <- seq_len(clamp(length(z) %/% 8L, 1L, 4L))
  peaks <- local_maxima(spectrum$density, clamp(3e4 / length(z), 30, 400))
  offsets <- seq(-1.5, 1.5, 0.5)
  misfit <- function(frequency) {
    phase <- outer(2 * pi * frequency * time, harmonics)
    sum(stats::.lm.fit(cbind(1, cos(phase), sin(phase)), z)$residuals^2)
  }
  tried <- outer(offsets * spectrum$width, spectrum$frequency[peaks], `+`)
  misfits <- matrix(signif(vapply(tried, misfit, 0), 6L), length(offsets))
  best <- peaks + round(offsets[apply(misfits, 2L, which.min)])
  unique(
    clamp(best, 1L, length(spectrum$density))[order(apply(misfits, 2L, min))]
  )
}

# The shifts of frequency that the times can hardly tell from none.
alias_shifts <- function(time, top) {
  span <- max(time)
  count <- min(ceiling(8 * 2 * top * span), 2^19) + 16
  step <- 1 / (8 * span)
  window <- Mod(fourier_sums(time, 1, 0, step, count)) / length(time)
  peaks <- local_maxima(signif(window, 6L), 13L)[-1L]
  (peaks[window[peaks] > 0.3] - 1) * step
}

# What C's informed proposals draw from: see `guide` in src/sampler/chain.h.
# Also holds the periodogram, a guess at the `noise`, and the best `candidates`
# of sparse data.
birth_guide <- function(series, z, range, spectrum = NULL) {
  span <- max(series$t)
  spectrum <- spectrum %||%
    periodogram(series$t, z, range, series$clock$regular)
  share <- function(x) if (sum(x) > 0) x / sum(x) else 0
  count <- length(spectrum$density)
  mass <- 0.15 / count + 0.35 * share(spectrum$density^0.3) +
    0.5 * share(sqrt(pmax(peak_contrast(spectrum) - 3, 0)))
  guide <- list(
    spectrum = spectrum, log_height = log(2 * spectrum$density),
    sharpest = 2 * span, lambda_high = 300 * span, resolution = 1 / span,
    informed = 0.6, harmonic = 0.2, alias = numeric(),
    noise = roughness(z, series$clock$stepped)
  )
  if (sparseness(series) > 0) {
    guide$candidates <- harmonic_candidates(series$t, z, spectrum)
    mass[guide$candidates] <- mass[guide$candidates] +
      2 * share(1 / seq_along(guide$candidates))
    guide$alias <- alias_shifts(series$t, range[2L])
  }
  guide$cumulative <- cumulative_share(mass)
  guide
}

# 1 for uneven times so few that aliases matter, falling to 0 with their number.
sparseness <- function(series) {
  (!series$clock$stepped) * fade(length(series$y), defaults$sparse_points)
}

# A robust guess at the variance of the noise: repeated differences leave only
# the top of the spectrum.
roughness <- function(z, regular) {
  z <- z[seq_len(min(length(z), 1e5))]
  guess <- function(k) {
    stats::median(diff(z, differences = k)^2) / 0.455 / choose(2 * k, k)
  }
  orders <- if (regular) c(1L, 2L, 4L, 8L) else 1L
  clamp(min(vapply(orders, guess, 0), na.rm = TRUE), 10 * noise_floor, 1)
}
