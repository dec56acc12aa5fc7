# The paper's wind sound: one long gap, then many short ones.
# Rscript wind.R DATA [cores = 2]
source(system.file("bench", "common.R", package = "levykernel"))

sound <- tuneR::readWave(data_file("wind.wav"), to = 1e5)
truth <- sound@left
fit_without <- function(gap) {
  sound@left[gap] <- NA
  run <- timed(lkp_fit(sound, cores = argument(2L, 2L), seed = 1))
  print(run$value)
  writeLines(run$warnings)
  fill <- timed(lkp_impute(run$value))
  tell(
    "Seconds",
    c(fit = run$wall, fit_cpu = run$cpu, fill = fill$wall, gb = peak_memory())
  )
  list(fit = run$value, filled = fill$value@left)
}

# Mean power in octaves of frequency, in dB.
octaves <- function(x) {
  spectrum <- spec.pgram(ts(x, frequency = 44100), taper = 0.5, plot = FALSE)
  10 * log10(
    tapply(
      spectrum$spec, cut(spectrum$freq, 22050 / 2^(8:0), dig.lab = 5L), mean
    )
  )
}

gap <- 45001:55000
fit <- fit_without(gap)$fit
times <- (gap - 1) / 44100
paths <- timed(simulate(fit, 2L, seed = 1, newdata = times))
tell(
  "Seconds", c(bands = timed(predict(fit, times))$wall, two_paths = paths$wall)
)
tell("Spectra", cbind(
  before = octaves(truth[gap - 1e4]), after = octaves(truth[gap + 1e4]),
  apply(paths$value, 2L, octaves)
))

for (size in c(30L, 100L)) {
  gap <- as.vector(outer(seq_len(size), seq(1000L, 99000L, 2000L), `+`))
  error <- fit_without(gap)$filled[gap] - truth[gap]
  cat(
    "Gaps of", size, "samples:",
    10 * log10(sum(as.double(truth[gap])^2) / sum(error^2)), "dB\n"
  )
}
