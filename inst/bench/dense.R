# The dense likelihood at uneven times, under each value of the option
# `levykernel.blas` in the first argument, such as "auto,never". Run it once for
# each BLAS, with OPENBLAS_NUM_THREADS=1.
source(system.file("bench", "common.R", package = "levykernel"))

choices <- strsplit(argument(1L, "auto,never,always"), ",")[[1L]]
sizes <- c(100, 250, 500, 1000, 2000, 3000, 4000)

set.seed(1)
cat("BLAS:", extSoftVersion()[["BLAS"]], "\n")
tell("CPU milliseconds per likelihood, best of 3", collect(sizes, function(n) {
  kernels <- replicate(ceiling(2e7 / n^2), simplify = FALSE, {
    lkp_kernel(rexp(2L), runif(2L, 0, 0.5), exp(runif(2L, 3, 8)))
  })
  x <- sort(runif(n, 0, n))
  y <- rnorm(n)
  seconds <- function(blas) {
    options(levykernel.blas = blas)
    timed(lkp_loglik(kernels, y, x, noise = 0.5, engine = "dense"))$cpu
  }
  rounds <- replicate(3L, vapply(choices, seconds, 0), simplify = FALSE)
  c(n = n, 1e3 * do.call(pmin, rounds) / length(kernels))
}, cores = 1L))
