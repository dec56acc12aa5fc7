# What each optional move is worth, by fitting without it.
# Rscript moves.R DATA [series = 16], with half as many stars.
source(system.file("bench", "common.R", package = "levykernel"))

optional <- c(
  "split", "relocate", "exchange", "alias", "family", "snap", "transfer"
)
odd <- function(items, count) {
  items[2 * round(seq(1, length(items) %/% 2L, length.out = count)) - 1]
}
count <- argument(2L, 16L)
curves <- read.csv(data_file("rrlyrae_g.csv"))
sets <- list(
  m3 = lapply(odd(read_set("m3_monthly.csv", 12), count), function(one) {
    list(one$train)
  }),
  stars = lapply(odd(split(curves, curves$id), count %/% 2L), function(one) {
    list(one$mag, one$time, se = one$magerr)
  })
)

# The time that a given Monte Carlo error would take is in proportion to this.
log_cost <- function(data, moves = NULL, seed = 1L) {
  run <- timed(suppressMessages(do.call(lkp_fit, c(data, list(
    until = "settled", control = lkp_control(moves = moves), seed = seed,
    cores = 1
  )))))
  log(run$cpu * glance(run$value)$mc_error^2)
}

for (name in names(sets)) {
  table <- collect(sets[[name]], function(data) {
    without <- vapply(optional, function(move) {
      log_cost(data, stats::setNames(0, move))
    }, 0)
    without - (log_cost(data) + log_cost(data, seed = 2L)) / 2
  })
  tell(paste(name, ": cost without each move, over that with all"), rbind(
    ratio = exp(colMeans(table)),
    log_error = apply(table, 2L, stats::sd) / sqrt(nrow(table))
  ))
}
