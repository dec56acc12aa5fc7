# Periods of RR Lyrae stars, with no frequency range given, beside Lomb-Scargle
# and its three-harmonic form. Rscript rrlyrae.R DATA [first = 1] [every = 1]
# [peers = TRUE]
source(system.file("bench", "common.R", package = "levykernel"))

curves <- read.csv(data_file("rrlyrae_g.csv"))
stars <- read.csv(data_file("rrlyrae_periods.csv"))
stars <- stars[seq(argument(2L, 1L), nrow(stars), argument(3L, 1L)), ]

# The weighted sum of squares that a mean and some harmonics explain, at the
# frequencies step * 1:count. The normal equations are solved by elimination,
# for all frequencies at once.
explained <- function(star, harmonics, step, count) {
  weight <- 1 / star$magerr^2
  y <- star$mag - weighted.mean(star$mag, weight)
  side <- ceiling(sqrt(count))
  # Each frequency is a coarse one plus a fine one, so a product gives all sums.
  sums <- function(values, most) {
    above <- lapply(0:most, function(k) {
      angle <- -2i * pi * k * step * star$time
      fine <- exp(outer(angle, seq_len(side)))
      coarse <- exp(outer(angle, side * (seq_len(side) - 1)))
      crossprod(fine, values * coarse)[seq_len(count)]
    })
    function(k) if (k >= 0) above[[k + 1]] else Conj(above[[1 - k]])
  }
  window <- sums(weight, 2 * harmonics)
  signal <- sums(weight * y, harmonics)
  k <- -harmonics:harmonics
  gram <- lapply(k, function(i) lapply(k, function(j) window(i - j)))
  right <- lapply(k, signal)
  total <- 0
  for (i in seq_along(k)) {
    pivot <- Re(gram[[i]][[i]]) + 1e-9 * sum(weight)
    total <- total + Mod(right[[i]])^2 / pivot
    for (j in seq_along(k)[-seq_len(i)]) {
      factor <- gram[[j]][[i]] / pivot
      right[[j]] <- right[[j]] - factor * right[[i]]
      for (l in seq_along(k)[-seq_len(i)]) {
        gram[[j]][[l]] <- gram[[j]][[l]] - factor * gram[[i]][[l]]
      }
    }
  }
  total
}

# The period that explains most, over the frequencies up to `top`.
least_squares_period <- function(star, harmonics, top) {
  if (!argument(4L, TRUE)) {
    return(NA)
  }
  step <- 1 / (5 * harmonics * diff(range(star$time)))
  1 / (step * which.max(explained(star, harmonics, step, floor(top / step))))
}

table <- collect(seq_len(nrow(stars)), function(i) {
  star <- curves[curves$id == stars$id[i], ]
  run <- timed({
    fit <- lkp_fit(star$mag, star$time, se = star$magerr, seed = i, cores = 1)
    lkp_cycles(fit)[1L, ]
  })
  # The peers search the same range as the fit.
  top <- max(lkp_spectrum(fit)$frequency)
  c(
    id = stars$id[i], points = nrow(star), published = stars$period_days[i],
    top = top, found = run$value$period, probability = run$value$probability,
    one = least_squares_period(star, 1L, top),
    three = least_squares_period(star, 3L, top), cpu = run$cpu,
    warned = length(run$warnings) > 0L
  )
})
is_right <- function(period) {
  abs(period / table$published - 1) < 0.001 & !is.na(period)
}
right <- is_right(table$found)
sure <- which(table$probability > 0.9)
tell("Missed", table[!right, ])
tell("Share within 0.1% of the published period", c(
  levykernel = mean(right), lomb_scargle = mean(is_right(table$one)),
  three_harmonics = mean(is_right(table$three))
))
tell("levykernel", c(
  stars = nrow(table), sure = length(sure), right_when_sure = mean(right[sure]),
  mean_cpu = mean(table$cpu), most_cpu = max(table$cpu),
  warned = mean(table$warned)
))
