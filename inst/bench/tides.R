# Tidal constituents at Halifax and Tuktoyaktuk.
# Rscript tides.R DATA [cores = 2]
source(system.file("bench", "common.R", package = "levykernel"))

level <- read.csv(data_file("sealevel_halifax_2003.csv"))
known <- read.csv(data_file("tidal_constituents.csv"))
run <- timed(
  lkp_fit(elevation_m ~ time, data = level, cores = argument(2L, 2L), seed = 1)
)
print(run$value)
writeLines(run$warnings)
peaks <- lkp_peaks(run$value)
nearest <- vapply(
  known$freq_cph, function(f) which.min(abs(3600 * peaks$frequency - f)), 0L
)
tell("Nearest peaks", data.frame(
  name = known$name,
  error_percent = 100 * (3600 * peaks$frequency[nearest] / known$freq_cph - 1),
  probability = peaks$probability[nearest]
))
tell("Seconds", c(wall = run$wall, cpu = run$cpu))

arctic <- read.csv(data_file("sealevel_tuktoyaktuk.csv.gz"))
main <- known[known$name %in% c("M2", "S2", "K1", "N2", "O1"), ]
for (seed in 1:3) {
  cycles <- lkp_cycles(
    lkp_fit(elevation ~ time, arctic, cores = argument(2L, 2L), seed = seed)
  )
  found <- 3600 / cycles$period
  nearest <- vapply(main$freq_cph, function(f) which.min(abs(found - f)), 0L)
  tell(paste("Tuktoyaktuk's nearest cycles, seed", seed), data.frame(
    name = main$name,
    error_percent = 100 * (found[nearest] / main$freq_cph - 1),
    probability = cycles$probability[nearest],
    amplitude = cycles$amplitude[nearest]
  ))
}
