# A long regular series. Rscript long.R [n = 100000] [cores = 2]
source(system.file("bench", "common.R", package = "levykernel"))

truth <- lkp_kernel(c(1, 0.5, 0.3), c(0.01, 0.05, 0.12), c(2000, 800, 400))
y <- simulate(truth, h = argument(1L, 1e5), noise = 0.3, seed = 1)[, 1L]
run <- timed(lkp_fit(y, cores = argument(2L, 2L), seed = 1))
print(run$value)
writeLines(run$warnings)
tell("Fit", c(seconds = run$wall, cpu = run$cpu, gb = peak_memory()))

nearby <- list(
  truth, lkp_kernel(1.02 * truth$weight, truth$frequency, 1.05 * truth$lambda)
)
difference <- function(engine) {
  diff(lkp_loglik(nearby, y, noise = 0.3, engine = engine))
}
both <- sapply(c("toeplitz", "vecchia"), difference)
tell("Difference of two nearby kernels", c(both, error = diff(unname(both))))
