library(levykernel)

fit <- lkp_fit(window(AirPassengers, end = c(1956, 12)), seed = 1)
p <- predict(fit, h = 48)
truth <- window(AirPassengers, start = 1957)

print(lkp_peaks(fit))
cat(sprintf(
  "\nRMSE %.1f; %d of 48 months inside the 95%% band; mean band width %.0f\n",
  sqrt(mean((p$median - truth)^2)), sum(p$lower < truth & truth < p$upper),
  mean(p$upper - p$lower)
))

png("airline.png", width = 1200, height = 600, res = 130)
par(mar = c(4, 4, 0.5, 0.5))
plot(p, xlab = "year (dots: withheld months)", ylab = "passengers, thousands")
points(truth, pch = 16, cex = 0.5, col = "#D55E00")
invisible(dev.off())
cat("Wrote airline.png\n")
