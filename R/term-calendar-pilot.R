# Quick regressions on daily means, which choose and size the calendar effects
# before any kernel is sampled.

# Values with the wildest pulled in, less a line and the covariates. spared:
# TRUE for each value that has a reason to be wild.
tame_values <- function(series, y = series$y, spared = FALSE) {
  ends <- stats::quantile(y, c(0.02, 0.98), names = FALSE)
  if (ends[2L] > ends[1L]) {
    ends <- ends + c(-1, 1) * diff(ends)
    y[!spared] <- clamp(y[!spared], ends[1L], ends[2L])
  }
  stats::.lm.fit(cbind(1, series$t, series$xreg), y)$residuals
}

# One tamed value for each day. The square root evens out the spread of positive
# data, which mostly grows with their level.
pilot_days <- function(series, day, spared = FALSE, root = TRUE) {
  y <- if (root && min(series$y) > 0) sqrt(series$y) else series$y
  z <- tame_values(series, y, spared)
  c(daily_means(z - hourly_means(series, z), day))
}

# The mean of z at each value's time of day, or 0 for daily and longer steps.
hourly_means <- function(series, z) {
  clock <- series$clock
  if (clock$class != "POSIXct") {
    return(0)
  }
  number <- series$time[series$row]
  seconds <- civil_seconds(clock, number, calendar_zone(clock))
  stats::ave(z, seconds %/% 3600 %% 24)
}

# x: a vector or matrix. Returns its means over each day, in order of day.
daily_means <- function(x, day) rowsum(x, day) / c(rowsum(day * 0 + 1, day))

# Regression of z on `columns`, a line and the weekdays, with autoregressive
# errors of an order too low to reach the month before. Returns list(whiten, qr,
# residuals, variance, estimate, error), where the last two are the columns'
# coefficients and their variances, or NA.
pilot_regression <- function(z, columns, day) {
  n <- length(z)
  weekdays <- if (n >= 21L && min(diff(day)) == 1) outer(day %% 7, 1:6, `==`)
  design <- cbind(1, day - mean(day), weekdays, columns)
  residuals <- stats::.lm.fit(design, z)$residuals
  weights <- if (n >= 10L && stats::sd(residuals) > 1e-8 * stats::sd(z)) {
    stats::ar.yw(residuals, order.max = min(14L, n %/% 5L))$ar
  }
  order <- length(weights)
  # The first values, which lack a past, are only scaled to the errors' size.
  shrink <- if (order) {
    sqrt(prod(1 - stats::ARMAacf(weights, lag.max = order, pacf = TRUE)^2))
  }
  whiten <- function(x) {
    if (!order) {
      return(x)
    }
    white <- matrix(stats::filter(x, c(1, -weights), sides = 1L), n)
    white[seq_len(order), ] <- shrink * x[seq_len(order), ]
    white
  }
  qr <- qr(whiten(design))
  white <- c(whiten(cbind(z)))
  residuals <- qr.resid(qr, white)
  variance <- if (n > qr$rank) sum(residuals^2) / (n - qr$rank) else mean(z^2)
  variance <- max(variance, 1e-12 * mean(z^2))
  kept <- seq_len(qr$rank)
  error <- rep(NA_real_, ncol(design))
  error[qr$pivot[kept]] <- variance *
    diag(chol2inv(qr$qr[kept, kept, drop = FALSE]))
  own <- ncol(design) - ncol(columns) + seq_len(ncol(columns))
  list(
    whiten = whiten, qr = qr, residuals = residuals, variance = variance,
    estimate = qr.coef(qr, white)[own], error = error[own]
  )
}

# The names of at most `most` of the `candidates` that add to the `known`
# columns, by forward selection. Each round takes the best of each `group`. A
# group's first needs a t that 1 series in 100 reaches by chance, and its later
# ones need 3.
select_columns <- function(z, known, candidates, day, most, group = 1L) {
  group <- rep_len(group, ncol(candidates))
  first <- stats::qnorm(1 - 0.005 / ncol(candidates))
  chosen <- integer()
  while (length(chosen) < most && length(day) >= 50L) {
    pilot <- pilot_regression(
      z, cbind(known, candidates[, chosen, drop = FALSE]), day
    )
    score <- candidate_scores(pilot, candidates, month_of(day + 10))
    passed <- which(score > ifelse(group %in% group[chosen], 3, first))
    if (!length(passed)) break
    passed <- passed[order(-score[passed])]
    chosen <- utils::head(c(chosen, passed[!duplicated(group[passed])]), most)
  }
  colnames(candidates)[sort(chosen)]
}

# Each candidate's absolute t. Its standard error is at least that shown by the
# spread between the groups `month`, so that one odd month is no effect.
candidate_scores <- function(pilot, candidates, month) {
  columns <- qr.resid(pilot$qr, pilot$whiten(candidates))
  size <- colSums(columns^2)
  estimate <- colSums(columns * pilot$residuals) / size
  misfit <- columns * (pilot$residuals - sweep(columns, 2L, estimate, `*`))
  variance <- pmax(pilot$variance * size, colSums(rowsum(misfit, month)^2))
  score <- abs(estimate) * size / sqrt(variance)
  rare <- colSums(candidates != 0) < 3
  replace(score, rare | size < 1e-6 | is.na(score), 0)
}
