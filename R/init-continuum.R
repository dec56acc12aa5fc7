# A long series pins its spectrum down so tightly that a chain would take ages
# to climb to it. Its broad components are first fitted to the log periodogram,
# added one at a time.

# The periodogram away from `lines`, averaged over at least 8 independent
# frequencies a bin: list(frequency, level, count, width), with `level` a log.
binned_spectrum <- function(spectrum, lines, span) {
  size <- ceiling(max(8 * spectrum$oversample, length(spectrum$density) / 1200))
  clear <- rep(TRUE, length(spectrum$density))
  for (line in lines) clear[abs(spectrum$frequency - line) < 3 / span] <- FALSE
  bin <- (seq_along(clear) - 1L) %/% as.integer(size)
  sums <- rowsum(
    cbind(1, spectrum$frequency, spectrum$density)[clear, , drop = FALSE],
    bin[clear]
  )
  list(
    frequency = sums[, 2L] / sums[, 1L], level = log(sums[, 3L] / sums[, 1L]),
    count = size / spectrum$oversample / 2, width = size * spectrum$width
  )
}

# A fit is list(parts, floor): a column of log weight, frequency and log lambda
# for each component, and the log density of the noise. Returns bins by
# components.
continuum_parts <- function(parts, bins, basis) {
  kernels <- lapply(seq_len(ncol(parts)), function(j) {
    list(
      weight = exp(parts[1L, j]), frequency = abs(parts[2L, j]),
      lambda = exp(parts[3L, j]), basis = basis
    )
  })
  kernel_values(kernels, bins$frequency, "spectrum")
}

with_misfit <- function(fit, bins, basis) {
  fit$values <- continuum_parts(fit$parts, bins, basis)
  fit$total <- rowSums(fit$values) + exp(fit$floor)
  fit$residual <- bins$level - log(fit$total)
  fit$misfit <- sum(fit$residual^2) * bins$count / 2
  fit
}

# Levenberg-Marquardt steps. Frequencies move in units of their peak's width.
improve_continuum <- function(fit, bins, basis, steps) {
  damping <- 0.1
  for (step in seq_len(steps)) {
    scale <- rbind(1, exp(-fit$parts[3L, ]), 1)
    slope <- function(row) {
      moved <- fit$parts
      moved[row, ] <- moved[row, ] + 1e-3 * scale[row, ]
      (continuum_parts(moved, bins, basis) - fit$values) / 1e-3
    }
    jacobian <- cbind(fit$values, slope(2L), slope(3L), exp(fit$floor)) /
      fit$total
    normal <- crossprod(jacobian)
    for (try in 1:6) {
      change <- clamp(
        solve(
          normal + diag(damping, nrow(normal)),
          crossprod(jacobian, fit$residual)
        ),
        -3, 3
      )
      trial <- list(
        parts = fit$parts +
          scale * t(matrix(change[-length(change)], ncol = 3L)),
        floor = fit$floor + change[length(change)]
      )
      trial$parts[1L, ] <- pmax(trial$parts[1L, ], -40)
      trial$parts[3L, ] <- clamp(
        trial$parts[3L, ], -log(diff(range(bins$frequency))),
        log(4 / bins$width)
      )
      trial <- with_misfit(trial, bins, basis)
      if (trial$misfit < fit$misfit) break
      damping <- 5 * damping
    }
    if (trial$misfit >= fit$misfit) break
    damping <- damping / 3
    fit <- trial
  }
  fit
}

# For each of several widths, a component where the fit falls most short; keeps
# the one that helps most.
grow_continuum <- function(fit, bins, basis) {
  count <- length(bins$level)
  trials <- lapply(2^(0:floor(log2(count / 4))), function(size) {
    shortfall <- diff(c(0, cumsum(fit$residual)), size) / size
    at <- which.max(shortfall) + size %/% 2
    height <- fit$total[at] * expm1(max(shortfall, 0.05))
    lambda <- 3 / (size * bins$width)
    fit$parts <- cbind(
      fit$parts, c(log(4 * height / lambda), bins$frequency[at], log(lambda))
    )
    with_misfit(fit, bins, basis)
  })
  trials[[which.min(vapply(trials, `[[`, 0, "misfit"))]]
}

# Returns a component table, with the variance of the `noise`.
fit_continuum <- function(spectrum, lines, basis, span) {
  bins <- binned_spectrum(spectrum, lines, span)
  fit <- list(
    parts = matrix(0, 3L, 0L),
    floor = stats::quantile(bins$level, 0.1, names = FALSE)
  )
  fit <- with_misfit(fit, bins, basis)
  for (count in 1:30) {
    grown <- improve_continuum(
      grow_continuum(fit, bins, basis), bins, basis, 8L
    )
    if (fit$misfit - grown$misfit < 15) break
    fit <- grown
  }
  list(
    weight = exp(fit$parts[1L, ]), frequency = abs(fit$parts[2L, ]),
    lambda = exp(fit$parts[3L, ]),
    noise = exp(fit$floor) * spectrum$points / span
  )
}
