# Seasonal series of four to six years whose trend stops, beside ETS.
source(system.file("bench", "common.R", package = "levykernel"))

stopping_series <- function(i) {
  set.seed(1000 + i)
  n <- 12 * (4 + i %% 3)
  t <- seq_len(n + 18)
  trend <- pmin(t, n * runif(1, 0.5, 0.9)) * runif(1, 0.3, 1.5) *
    sample(c(-1, 1, 1), 1)
  season <- runif(1, 5, 20) * (sinpi(t / 6) + runif(1) * cospi(t / 3))
  y <- 200 + trend + season + rnorm(n + 18, sd = runif(1, 1, 6))
  list(train = ts(y[seq_len(n)], frequency = 12), test = y[-seq_len(n)])
}

table <- sapply(c("levykernel", "ets"), function(method) {
  colMeans(
    collect(
      1:60, function(i) do.call(scores, c(method, stopping_series(i), seed = i))
    )
  )
})
tell("60 series", table[c("rmse", "mase", "coverage"), ])
cat("RMSE over that of ETS:", table["rmse", 1L] / table["rmse", 2L], "\n")
