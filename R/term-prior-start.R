# The starting kernel of the paper's supplement: a Gaussian mixture is fitted
# to the periodogram, and each Gaussian is converted to the basis.

# Returns a component table, with the variance left over as `noise`.
spectrum_start <- function(guide, basis, span) {
  spectrum <- guide$spectrum
  if (!is.null(guide$candidates)) {
    return(sparse_start(spectrum, guide$candidates[1L], span))
  }
  mixture <- gaussian_mixture(spectrum, span)
  unit <- gaussian_as_basis(basis)
  list(
    weight = mixture$weight * unit[["weight"]], frequency = mixture$mean,
    lambda = unit[["lambda"]] / mixture$sd, noise = mixture$noise
  )
}

# The periodogram of sparse times is mostly aliases, and a mixture would fit
# them all. Only its best line is kept.
sparse_start <- function(spectrum, bin, span) {
  list(
    weight = 2 * spectrum$density[bin] / span,
    frequency = spectrum$frequency[bin], lambda = 10 * span,
    harmonics = defaults$family_harmonics, noise = 0.1
  )
}

# Whether some peak of the periodogram towers over all within 30 cycles of it.
has_lines <- function(spectrum) {
  width <- 2L * round(30 * spectrum$oversample) + 1L
  density <- spectrum$density
  length(density) > width &&
    any(density > 150 * stats::runmed(density, width, "constant"))
}

# Starts a narrow Gaussian on each clear peak, and three broad ones.
mixture_start <- function(spectrum, span) {
  peaks <- local_maxima(spectrum$density)
  clear <- peak_contrast(spectrum)[peaks] > log(length(peaks)) + 4
  peaks <- utils::head(peaks[clear], 12L)
  share <- cumulative_share(spectrum$density^0.5)[-1L]
  broad <- spectrum$frequency[findInterval(c(0.1, 0.4, 0.8), share) + 1L]
  list(
    mean = c(spectrum$frequency[peaks], broad),
    sd = c(
      rep(0.5 / span, length(peaks)),
      rep(max(diff(range(broad)) / 4, 2 / span), 3L)
    )
  )
}

# The periodogram as at most 6,000 point masses: its highest bins, and the rest
# pooled.
pooled_spectrum <- function(spectrum) {
  mass <- 2 * spectrum$width * spectrum$density
  count <- length(mass)
  if (count <= 6000L) {
    return(list(frequency = spectrum$frequency, mass = mass))
  }
  pool <- ceiling(seq_len(count) * 2000 / count)
  pool[order(-mass)[1:4000]] <- 2000 + 1:4000
  sums <- rowsum(cbind(mass, mass * spectrum$frequency), as.integer(pool))
  list(frequency = sums[, 2L] / sums[, 1L], mass = sums[, 1L])
}

# EM with the periodogram as weights, which is the limit of sampling from it. A
# flat component stands for the noise.
gaussian_mixture <- function(spectrum, span) {
  fit <- mixture_start(spectrum, span)
  points <- pooled_spectrum(spectrum)
  width <- spectrum$width * length(spectrum$density)
  fit$weight <- rep(sum(points$mass), length(fit$mean))
  fit$noise <- 2 * width *
    stats::quantile(spectrum$density, 0.25, names = FALSE) / 0.29
  for (step in 1:15) {
    distance <- outer(fit$mean, points$frequency, `-`)
    density <- fit$weight / fit$sd * stats::dnorm(distance / fit$sd)
    share <- density * rep(
      points$mass / (colSums(density) + fit$noise / width), each = nrow(density)
    )
    fit$weight <- pmax(rowSums(share), 1e-30)
    shift <- rowSums(share * distance) / fit$weight
    fit$mean <- fit$mean - shift
    fit$sd <- sqrt(
      pmax(rowSums(share * distance^2) / fit$weight - shift^2, (0.2 / span)^2)
    )
  }
  # The record's length alone spreads a line by about half a bin.
  fit$sd <- sqrt(pmax(fit$sd^2 - (0.6 / span)^2, (0.1 / span)^2))
  # White noise goes on beyond a narrow range of frequencies.
  fit$noise <- fit$noise / (2 * width) * spectrum$points / span
  fit
}

# The weight and lambda that bring the basis closest to a standard normal
# density, by least squares within three standard deviations.
gaussian_as_basis <- function(basis) {
  s <- seq(-3, 3, length.out = 61L)
  unit <- list(lkp_kernel(1, 0, 1, basis))
  fit <- function(lambda) {
    density <- kernel_values(unit, lambda * s, "spectrum")
    stats::.lm.fit(lambda * density, stats::dnorm(s))
  }
  lambda <- stats::optimize(
    function(l) sum(fit(l)$residuals^2), c(0.2, 5)
  )$minimum
  c(weight = fit(lambda)$coefficients, lambda = lambda)
}
