# Quarterly, daily and hourly series from R and the forecast package, beside ETS
# and TBATS. No default was chosen on these.
source(system.file("bench", "common.R", package = "levykernel"))

hold_out <- function(y, h, periods = frequency(y)) {
  list(
    train = forecast::msts(head(c(y), -h), periods, min(periods)),
    test = tail(c(y), h)
  )
}
hourly <- colMeans(matrix(forecast::taylor, 2L))
cases <- list(
  `UKgas, quarterly` = hold_out(UKgas, 8L),
  `JohnsonJohnson, quarterly` = hold_out(JohnsonJohnson, 8L),
  `woolyrnq, quarterly` = hold_out(forecast::woolyrnq, 8L),
  `taylor, daily` = hold_out(colMeans(matrix(hourly, 24L)), 14L, 7),
  `airquality temperature, daily` = hold_out(airquality$Temp, 14L, 7),
  `taylor, hourly` = hold_out(head(hourly, 24L * 35L), 168L, c(24, 168)),
  `taylor, hourly, later` = hold_out(tail(hourly, 24L * 35L), 168L, c(24, 168))
)
for (method in c("levykernel", "ets", "tbats")) {
  table <- collect(cases, function(case) do.call(scores, c(method, case)))
  tell(method, table[c("mase", "coverage", "msis", "cpu")])
}
