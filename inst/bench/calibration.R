# Simulation-based calibration (Talts et al., 2018), with the trend and the
# transform sampled. If the sampler is right, the rank of each true value among
# its posterior draws is uniform. Rscript calibration.R [replicates = 1000]
source(system.file("bench", "common.R", package = "levykernel"))
source(system.file("bench", "joint-model.R", package = "levykernel"))

quantities <- function(job, components, noise, power) {
  covariance <- plain_covariance(components, c(0, 1, 6), job$prior$sites)
  c(
    J = nrow(components), noise = noise, variance = covariance[1L],
    lag_1 = covariance[2L], lag_6 = covariance[3L], power = power
  )
}

# The chain starts from a second draw of the prior, not from the truth.
ranks <- function(job, seed) {
  set.seed(seed)
  truth <- draw_state(job)
  job$thin <- 8L
  result <- run_chains(
    with_new_data(job, truth)$job, list(draw_state(job)), 150L, 39L
  )[[1L]]
  draw <- rep(seq_len(39L), result$draws[, "J"])
  sampled <- vapply(seq_len(39L), function(i) {
    quantities(
      job, result$components[draw == i, , drop = FALSE],
      result$draws[[i, "noise"]], result$draws[[i, "power"]]
    )
  }, numeric(6L))
  true <- quantities(job, truth$components, truth$noise, truth$power)
  rowSums(sampled < true) + floor(runif(6L) * (rowSums(sampled == true) + 1))
}

p_values <- sapply(c(regular = FALSE, irregular = TRUE), function(irregular) {
  job <- joint_job(irregular, stand_in = !irregular)
  table <- collect(
    seq_len(argument(1L, 1000L)), function(seed) ranks(job, seed)
  )
  sapply(
    table, function(rank) chisq.test(tabulate(rank %/% 4L + 1L, 10L))$p.value
  )
})
tell("p-values of uniform ranks", p_values)
if (min(p_values) < 0.01 / length(p_values)) {
  stop("The sampler is not calibrated.")
}
