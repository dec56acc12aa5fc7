# Whether two lines that wander keep their phases locked. If they are the
# harmonics j and k of one cycle, a wave that runs at k / j times the phase of
# the first accounts for the second. If they are unrelated, it does not.

# The share of a clear line's power that such a wave must account for.
locked_share <- 0.6

# The test reads at most this many steps, from the middle of the series.
lock_steps <- 16384L

# table: the peak_table() of the draws `index`. Returns a function of two lines
# and their harmonics, which remembers its answers.
lock_test <- function(fit, index, table) {
  spectrum <- NULL
  known <- list()
  function(pair, harmonics) {
    lower <- order(harmonics)
    key <- paste(pair$line[lower], harmonics[lower], collapse = " ")
    if (is.null(known[[key]])) {
      spectrum <<- spectrum %||% cyclic_spectrum(fit, index, table)
      pair <- table_rows(pair, lower)
      share <- explained_share(spectrum, pair, harmonics[lower])
      # The noise under a faint line cannot be accounted for.
      known[[key]] <<- share > locked_share / (1 + 1 / pair$clarity[2L])
    }
    known[[key]]
  }
}

# The Fourier transform of the posterior mean of all the peaks that make cycles,
# as list(frequency, value, size), for `size` times and as many zeros.
cyclic_spectrum <- function(fit, index, table) {
  places <- spread_over(seq_along(index), 3L)
  top <- max(table$frequency[!is.na(table$line)])
  table <- table_rows(table, table$group %in% places)
  table$group <- match(table$group, places)
  source <- middle_source(
    parted_source(fit, index[places], table, 2L - table$slow, 1:2), lock_steps
  )
  ends <- range(source$data$time)
  step <- if (fit$series$clock$stepped) 1 else 0.3 / top
  size <- min(floor(diff(ends) / step) + 1, lock_steps)
  time <- step * (round(mean(ends) / step - (size - 1) / 2) + seq_len(size) - 1)
  at <- list(time = time, xreg = matrix(0, size, source$data$covariates))
  means <- draw_moments(source, at, "mean")$mean
  padded <- stats::nextn(2L * size)
  cyclic <- rowMeans(means[, c(FALSE, TRUE), drop = FALSE])
  list(
    frequency = (seq_len(padded) - 1) / (padded * step), size = size,
    value = stats::fft(c(cyclic, numeric(padded - size)))
  )
}

# The share of the second line's power that the wave accounts for.
explained_share <- function(spectrum, pair, harmonics) {
  resolution <- 2 * spectrum$frequency[2L]
  fundamental <- pair$centre[1L] / harmonics[1L]
  band <- function(i, widths) {
    reach <- min(widths * (pair$width[i] + resolution), 0.45 * fundamental)
    abs(spectrum$frequency - pair$centre[i]) < max(reach, resolution)
  }
  first <- stats::fft(spectrum$value * band(1L, 4), inverse = TRUE)
  first[-seq_len(spectrum$size)] <- 0
  phase <- cumsum(Arg(first * Conj(c(1, first[-length(first)]))))
  wave <- stats::fft(
    Mod(first) * exp(1i * phase * harmonics[2L] / harmonics[1L])
  )
  wave <- wave * sum(spectrum$value * Conj(wave)) / sum(Mod(wave)^2)
  own <- band(2L, 1.5)
  left <- sum(Mod(spectrum$value - wave)[own]^2) /
    sum(Mod(spectrum$value[own])^2)
  if (is.finite(left)) 1 - left else 0
}
