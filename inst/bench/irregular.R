# Three peaks at irregular times; the fastest makes 1,000 cycles.
# Rscript irregular.R [n = 100000] [engine = auto] [cores = 2]
source(system.file("bench", "common.R", package = "levykernel"))

n <- argument(1L, 1e5)
set.seed(1)
x <- runif(n, 0, 1000)
y <- sinpi(2 * 0.13 * x) + 0.7 * sinpi(2 * 0.47 * x + 0.3) +
  0.5 * cospi(2 * x) + rnorm(n, sd = 0.5)
run <- timed(
  lkp_fit(
    y, x, engine = argument(2L, "auto"), cores = argument(3L, 2L), seed = 1
  )
)
print(run$value)
writeLines(run$warnings)
tell("Peaks (true: 0.13, 0.47, 1)", lkp_peaks(run$value))
tell("Fit", c(seconds = run$wall, cpu = run$cpu, gb = peak_memory()))
# The fastest of three, since set-up varies by more than a few points cost.
sizes <- c(1e3, 4e5)
times <- sapply(sizes, function(m) {
  min(replicate(3L, timed(predict(run$value, runif(m, 0, 1000)))$wall))
})
tell(
  "Prediction",
  c(
    setup_seconds = times[1L],
    microseconds_per_point = 1e6 * diff(times) / diff(sizes)
  )
)
