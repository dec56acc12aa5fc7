# Three years of Victoria's half-hourly demand, with temperature.
# Rscript victoria.R DATA [cores = 2]
source(system.file("bench", "common.R", package = "levykernel"))

load <- read.csv(data_file("victoria_halfhourly.csv.gz"))
load$time <- as.POSIXct(load$time, "UTC", format = "%Y-%m-%dT%H:%M:%S%z")
attr(load$time, "tzone") <- "Australia/Melbourne"
run <- timed(
  lkp_fit(demand ~ time + temp, data = load, cores = argument(2L, 2L), seed = 1)
)
print(run$value)
writeLines(run$warnings)
tell("Fit", c(seconds = run$wall, cpu = run$cpu, gb = peak_memory()))
