# lkp_loglik() on a list of kernels beside SuperGauss, with one NormalToeplitz
# object reused. SuperGauss is handed its autocovariances ready made.
source(system.file("bench", "common.R", package = "levykernel"))

best_time <- function(code, repeats) {
  min(replicate(5L, timed(for (i in seq_len(repeats)) code())$wall)) / repeats
}

set.seed(1)
sizes <- c(96, 256, 1024, 4096, 16384, 1e5)
tell("Milliseconds per likelihood", collect(sizes, function(n) {
  count <- if (n <= 1024) 200L else if (n < 1e5) 40L else 8L
  kernels <- replicate(count, simplify = FALSE, {
    lkp_kernel(rexp(2L), runif(2L, 0, 0.5), exp(runif(2L, 3, 8)))
  })
  y <- rnorm(n)
  covariances <- lapply(kernels, function(k) {
    lkp_covariance(k, seq_len(n) - 1)$mean + c(0.25, numeric(n - 1))
  })
  peer <- SuperGauss::NormalToeplitz$new(n)
  theirs <- function() {
    vapply(covariances, function(acf) peer$logdens(y, acf), 0)
  }
  ours <- function() lkp_loglik(kernels, y, noise = 0.5)
  stopifnot(isTRUE(all.equal(ours(), theirs(), tolerance = 1e-8)))
  times <- 1e3 * sapply(list(ours, theirs), best_time, ceiling(2000 / n)) /
    count
  c(
    n = n, levykernel = times[1L], SuperGauss = times[2L],
    ratio = times[2L] / times[1L]
  )
}, cores = 1L))
