# Whether two seeds differ by about the Monte Carlo error that their fits state.
# Rscript seeds.R DATA [series = 40], with that many even-numbered ones a set.
source(system.file("bench", "common.R", package = "levykernel"))

sets <- list(
  m3 = list(read_set("m3_monthly.csv", 12), "auto"),
  m4_hourly = list(read_set("m4_hourly.csv.gz", 24), c(1, 7)),
  m4_weekly = list(read_set("m4_weekly.csv.gz", 1), 365.25 / 7)
)
for (name in names(sets)) {
  series <- sets[[name]][[1L]]
  number <- 2 * round(seq(1, length(series) %/% 2L, len = argument(2L, 40L)))
  table <- collect(series[number], function(one) {
    fits <- suppressWarnings(
      lkp_batch(rep(list(one$train), 2L), season = sets[[name]][[2L]], seed = 1)
    )
    h <- length(one$test)
    limits <- lapply(fits, function(fit) {
      as.matrix(predict(fit, h = h, level = 0.8)[c("median", "lower", "upper")])
    })
    band <- predict(fits[[1L]], h = h)
    gap <- (limits[[1L]] - limits[[2L]]) / (band$upper - band$lower)
    c(
      seen = max(colMeans(gap^2)),
      stated = sum(vapply(fits, function(fit) glance(fit)$mc_error, 0)^2)
    )
  })
  tell(paste(name, "in root mean square"), c(
    sqrt(colMeans(table)), ratio = sqrt(sum(table$seen) / sum(table$stated))
  ))
}
