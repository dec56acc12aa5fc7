# Airline and co2 extrapolation, mixing, and time beside auto.arima().
source(system.file("bench", "common.R", package = "levykernel"))

cases <- list(
  airline = list(
    train = window(AirPassengers, end = c(1956, 12)),
    test = AirPassengers[97:144]
  ),
  co2 = list(train = window(co2, end = time(co2)[200L]), test = co2[201:468])
)
for (name in names(cases)) {
  case <- cases[[name]]
  methods <- c(rep("levykernel", 5L), "auto.arima", "ets")
  table <- t(mapply(scores, methods, seed = 1:7, MoreArgs = case))
  tell(name, table[, c("rmse", "coverage", "width", "cpu")])
  cat(
    "CPU time over auto.arima:", mean(table[1:5, "cpu"]) / table[6L, "cpu"],
    "\n"
  )
}

tell("Airline: worst of J, noise and log_lik", collect(1:10, function(seed) {
  run <- timed(lkp_fit(cases$airline$train, seed = seed, cores = 1))
  result <- summary(run$value)
  worst <- result$variables[c("J", "noise", "log_lik"), ]
  c(
    rhat = max(worst$rhat), ess = min(worst$ess),
    ess_per_second = min(worst$ess) / run$cpu,
    yearly = with(result$peaks, probability[abs(frequency - 1) < 0.01][1L])
  )
}, cores = 1L))
