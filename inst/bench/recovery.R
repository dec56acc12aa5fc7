# The paper's recovery experiment from each start, and peaks in white noise.
source(system.file("bench", "common.R", package = "levykernel"))

truth <- lkp_kernel(c(0.5, 0.35), c(0.08, 0.23), c(200, 300))
starts <- list(
  spectrum = "spectrum", uniform = "uniform", prior = "prior",
  wrong = lkp_kernel(c(1, 1, 1), c(0.15, 0.35, 0.45), 500)
)
sure_peaks <- function(y, ...) {
  peaks <- lkp_peaks(
    suppressWarnings(lkp_fit(y, cores = 1, until = "converged", ...))
  )
  peaks$frequency[peaks$probability > 0.9]
}

tell("Of 20: both peaks, and no third", colSums(collect(1:20, function(seed) {
  y <- simulate(truth, seed = seed, h = 256, noise = sqrt(0.15))[, 1L]
  vapply(starts, function(init) {
    found <- sort(sure_peaks(y, init = init, seed = seed))
    length(found) == 2L && all(abs(found - truth$frequency) < 0.01)
  }, NA)
})))

tell("Of 20 white noises: a peak", colSums(collect(1:20, function(seed) {
  set.seed(seed)
  c(
    plain = length(sure_peaks(rnorm(256))) > 0L,
    monthly = length(sure_peaks(ts(rnorm(120), frequency = 12))) > 0L
  )
})))
