# LARK regression on the Bumps function of Donoho and Johnstone (1994).
source(system.file("bench", "common.R", package = "levykernel"))

centre <- c(0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81)
height <- c(4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2)
width <- c(5, 5, 6, 10, 10, 30, 10, 10, 5, 8, 5) / 1000
x <- seq_len(1024) / 1024
truth <- colSums(height * (1 + abs(outer(centre, x, `-`)) / width)^-4)
truth <- 7 * truth / sd(truth)

# A spike is a local maximum that rises by the noise's size over the lowest
# value within 5 points on each side.
spikes <- function(f) {
  x[Filter(function(i) {
    f[i] == max(f[i + -5:5]) && f[i] - max(min(f[i - 1:5]), min(f[i + 1:5])) > 1
  }, 6:1019)]
}

cases <- expand.grid(
  process = c("gamma", "symmetric_gamma", "stable"), seed = 1:3,
  stringsAsFactors = FALSE
)
tell("Bumps", cbind(cases, collect(seq_len(nrow(cases)), function(i) {
  set.seed(cases$seed[i])
  y <- truth + rnorm(1024)
  run <- timed(fitted(lkp_lark(y, x, lkp_prior(cases$process[i]), cores = 1)))
  near <- abs(outer(centre, spikes(run$value), `-`)) < 0.004
  c(
    mse = mean((run$value - truth)^2),
    spline_mse = mean(
      (fitted(smooth.spline(x, y, all.knots = TRUE)) - truth)^2
    ),
    found = sum(rowSums(near) > 0), false = sum(colSums(near) == 0),
    cpu = run$cpu, warned = length(run$warnings) > 0L
  )
})))
