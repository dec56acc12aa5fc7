# Whether lkp_cycles() keeps unrelated peaks apart and joins harmonics, and how
# true its probabilities are on nightly records.
# Rscript grouping.R [parts = pairs,shapes,nightly] [series = 200] [first = 1]
source(system.file("bench", "common.R", package = "levykernel"))
wanted <- strsplit(argument(1L, "pairs,shapes,nightly"), ",")[[1L]]
numbers <- argument(3L, 1L) - 1L + seq_len(argument(2L, 200L))

log_uniform <- function(count, low, high) {
  exp(stats::runif(count, log(low), log(high)))
}

settled_fit <- function(...) suppressWarnings(lkp_fit(..., until = "settled"))

# Two peaks, each sharp or broad, at a ratio a tenth or more from a whole number
# or a half.
unrelated_pair <- function(i) {
  set.seed(i)
  n <- sample(200:400, 1L)
  slow <- log_uniform(1L, 16, 32)
  ratio <- sample(3:7, 1L) / 2 + stats::runif(1L, 0.1, 0.4)
  lambda <- slow * ifelse(stats::runif(2L) < 0.5, 1e4, log_uniform(2L, 10, 40))
  kernel <- lkp_kernel(
    c(1, log_uniform(1L, 0.3, 1.5)), c(1, ratio) / slow, lambda
  )
  list(
    y = simulate(kernel, h = n, noise = stats::runif(1L, 0.2, 0.6))[, 1L],
    period = slow / c(1, ratio)
  )
}

# A sawtooth, a pulse or two eclipses. The period of every other one drifts.
shaped_cycle <- function(i) {
  set.seed(i)
  n <- sample(250:400, 1L)
  period <- log_uniform(1L, 14, 32)
  drift <- stats::filter(stats::rnorm(n), 0.985, "recursive")
  drift <- (i %% 2L) * stats::runif(1L, 0.005, 0.03) * c(scale(drift))
  phase <- (cumsum((1 + drift) / period) + stats::runif(1L)) %% 1
  bump <- function(at, width) exp(-((phase - at) / width)^2 / 2)
  shape <- switch(i %% 3L + 1L,
    pmin(phase / 0.85, (1 - phase) / 0.15), bump(0.5, 0.07),
    -bump(0.25, 0.05) - 0.5 * bump(0.75, 0.05)
  )
  noise <- stats::rnorm(n, sd = stats::runif(1L, 0.1, 0.4))
  list(y = c(scale(shape)) + noise, period = period)
}

# One to three weak lines in red noise, seen on some nights of each season.
nightly_record <- function(i) {
  set.seed(i)
  n <- sample(200:700, 1L)
  nights <- which(seq_len(6L * n) %% 365 < 240)
  x <- sort(sample(nights, n)) + stats::runif(n, -0.12, 0.12)
  period <- log_uniform(sample(3L, 1L), 1.5, 200)
  size <- log_uniform(length(period), 5, 12) / sqrt(n)
  red <- simulate(lkp_kernel(0.3, 0, 60, "cauchy"), newdata = x, noise = 0.85)
  waves <- size *
    cospi(2 * outer(1 / period, x) + 2 * stats::runif(length(period)))
  list(x = x, y = colSums(waves) + red[, 1L], period = period)
}

if ("pairs" %in% wanted) {
  table <- collect(numbers, function(i) {
    pair <- unrelated_pair(i)
    rows <- lkp_cycles(settled_fit(pair$y, seed = i), min_probability = 0.5)
    near <- abs(outer(rows$period, pair$period, `/`) - 1) < 0.1
    both <- all(colSums(near) > 0)
    c(merged = !both && any(rows$harmonics > 1L), both = both)
  })
  tell(
    "Unrelated pairs: the share merged, and with both found", colMeans(table)
  )
}

if ("shapes" %in% wanted) {
  table <- collect(numbers, function(i) {
    cycle <- shaped_cycle(i)
    rows <- lkp_cycles(settled_fit(cycle$y, seed = i), min_probability = 0.5)
    c(
      drifts = i %% 2L,
      right = nrow(rows) == 1L && abs(rows$period / cycle$period - 1) < 0.03
    )
  })
  tell("Shapes that are one row with the right period", c(
    all = mean(table$right), drifting = mean(table$right[table$drifts == 1])
  ))
}

if ("nightly" %in% wanted) {
  table <- collect(numbers[seq_len(length(numbers) %/% 2L)], function(i) {
    record <- nightly_record(i)
    run <- timed(lkp_fit(record$y, record$x, seed = i))
    rows <- lkp_cycles(run$value)
    miss <- abs(outer(1 / rows$period, 1 / record$period, `-`))
    # The first row of each record stands for the record itself.
    cbind(
      probability = c(NA, rows$probability), cpu = run$cpu,
      true = c(NA, rowSums(miss < 2 / diff(range(record$x))) > 0),
      warned = length(run$warnings) > 0L
    )
  })
  records <- table[is.na(table$probability), ]
  tell("Nightly records", colMeans(records[c("warned", "cpu")]))
  band <- cut(table$probability, c(0, 0.2, 0.5, 0.9, 1))
  tell("Rows by their probability", cbind(
    rows = table(band), mean = tapply(table$probability, band, mean),
    true = tapply(table$true, band, mean)
  ))
}
