# Periods of RR Lyrae stars. Rscript rrlyrae.R DATA [first = 1] [every = 4]
source(system.file("bench", "common.R", package = "levykernel"))

curves <- read.csv(data_file("rrlyrae_g.csv"))
stars <- read.csv(data_file("rrlyrae_periods.csv"))
stars <- stars[seq(argument(2L, 1L), nrow(stars), argument(3L, 4L)), ]

table <- collect(seq_len(nrow(stars)), function(i) {
  star <- curves[curves$id == stars$id[i], ]
  run <- timed(lkp_peaks(lkp_fit(
    mag ~ time,
    data = star, se = star$magerr, prior = lkp_prior(frequency = c(0.8, 5)),
    seed = i, cores = 1
  )))
  top <- run$value[is.finite(run$value$period), ][1L, ]
  c(
    id = stars$id[i], points = nrow(star), published = stars$period_days[i],
    found = top$period, probability = top$probability, cpu = run$cpu,
    warned = length(run$warnings) > 0L
  )
})
right <- abs(table$found / table$published - 1) < 0.001 & !is.na(table$found)
sure <- which(table$probability > 0.9)
tell("Missed", table[!right, ])
tell("Summary", c(
  stars = nrow(table), right = mean(right), sure = length(sure),
  right_when_sure = mean(right[sure]), mean_cpu = mean(table$cpu),
  most_cpu = max(table$cpu), warned = mean(table$warned)
))
