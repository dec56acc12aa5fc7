# Coverage of lkp_cycles()'s intervals, and false cycles in noise.
# Rscript cycles.R [series = 200]
source(system.file("bench", "common.R", package = "levykernel"))
count <- argument(1L, 200L)

# One cycle of one to three harmonics, in white or red noise, at regular or
# uneven times.
covered <- collect(seq_len(count), function(i) {
  set.seed(i)
  n <- sample(80:200, 1L)
  x <- if (i %% 4L == 0L) sort(runif(n, 0, n)) else seq_len(n)
  period <- exp(runif(1L, log(8), log(n / 5)))
  size <- c(1, runif(2L, 0.2, 0.7))[seq_len(sample(3L, 1L))]
  start <- runif(length(size), 0, 2)
  shape <- function(phase) {
    colSums(size * cospi(2 * outer(seq_along(size), phase) + start))
  }
  noise <- stats::filter(rnorm(n), if (i %% 3L == 0L) 0.5 else 0, "recursive")
  y <- shape(x / period) + runif(1L, 0.2, 0.8) * c(noise)
  amplitude <- diff(range(shape(0:999 / 1000))) / 2
  fit <- suppressWarnings(lkp_fit(y, x, seed = i, cores = 1))
  top <- lkp_cycles(fit)[1L, ]
  peaks <- lkp_peaks(fit)
  line <- peaks[which.min(abs(peaks$period - period)), ]
  phase <- 2 * pi * x[1L] / period + pi * start[1L]
  phase <- line$phase + Arg(exp(1i * (phase - line$phase)))
  c(
    line = isTRUE(line$amplitude_lower <= 1 & 1 <= line$amplitude_upper),
    phase = isTRUE(line$phase_lower <= phase & phase <= line$phase_upper),
    found = isTRUE(abs(top$period / period - 1) < 0.05),
    period = isTRUE(top$period_lower <= period & period <= top$period_upper),
    amplitude = isTRUE(
      top$amplitude_lower <= amplitude & amplitude <= top$amplitude_upper
    )
  )
})
tell("Share found, and covered by the 95% intervals", colMeans(covered))

memory <- c(white = 0, red = 0.7, redder = 0.95, walk = 1)
noises <- collect(seq_len(count %/% 2L), function(i) {
  set.seed(i)
  kind <- (i - 1L) %% length(memory) + 1L
  y <- c(stats::filter(rnorm(200L), memory[[kind]], "recursive"))
  cycles <- lkp_cycles(suppressWarnings(lkp_fit(y, seed = i, cores = 1)))
  c(kind = kind, most = max(cycles$probability, 0))
})
tell("Noise: series, and those with a likely or a sure cycle", rowsum(
  cbind(series = 1, likely = noises$most > 0.5, sure = noises$most > 0.9),
  names(memory)[noises$kind]
))
