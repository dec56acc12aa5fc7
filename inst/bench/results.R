# The cycles of daily births, and the time that results take beside the fit.
# Rscript results.R DATA
source(system.file("bench", "common.R", package = "levykernel"))

daily <- read.csv(data_file("daily.csv.gz"))
daily$date <- as.Date(daily$date)
set.seed(1)
uneven <- data.frame(date = sort(runif(1000L, 0, 1000)))
uneven$value <- sinpi(uneven$date / 8) + 0.5 * cospi(uneven$date / 4) +
  sinpi(uneven$date / 130) + rnorm(1000L, sd = 0.4)
series <- split(daily, daily$id)[c("electricity", "births")]
series$uneven <- uneven

grDevices::pdf(NULL)
types <- c("forecast", "spectrum", "covariance", "components", "cycle", "trace")
seconds <- sapply(names(series), function(name) {
  data <- series[[name]]
  run <- timed(lkp_fit(value ~ date, data = data, seed = 1, cores = 1))
  fit <- run$value
  tell(name, lkp_cycles(fit))
  ahead <- max(data$date) + 1:200
  c(
    points = nobs(fit), fit = run$cpu,
    forecast = timed(predict(fit, ahead))$cpu,
    predict = timed(predict(fit))$cpu, summary = timed(summary(fit))$cpu,
    by_peak = timed(lkp_decompose(fit))$cpu,
    by_cycle = timed(lkp_decompose(fit, by = "cycle"))$cpu,
    plot = vapply(types, function(type) timed(plot(fit, type))$cpu, 0)
  )
})
tell("CPU seconds", seconds)
