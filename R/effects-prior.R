# How far to shrink each calendar effect. A quick regression on daily means
# estimates the effects' sizes, and those set their prior variances.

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

# Positive data mostly vary in proportion to their level.
pilot_values <- function(series) {
  if (min(series$y) > 0) sqrt(series$y) else series$y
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

# x: a matrix. Returns its means over each day, in order of day.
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

# The prior standard deviation of each effect, in the units of z, the
# standardised values. Its variance lies halfway between the effect's own square
# and that typical of its kind, both net of noise. So a large effect is left
# alone, and one that noise could explain is drawn towards zero. An effect that
# the data cannot show gets the mean square of the others.
effect_sd <- function(series, z) {
  effects <- series$effects
  columns <- series$xreg[, effects$names, drop = FALSE]
  shape <- seq_along(effects$shape) + length(unique(effects$holidays$label))
  whole <- setdiff(seq_len(ncol(columns)), shape)
  z <- tame_values(without_effects(series), z, rowSums(columns != 0) > 0)
  day <- covered_days(series$clock, row_numbers(series)[series$row])$from
  means <- daily_means(
    cbind(z - hourly_means(series, z), columns[, whole, drop = FALSE]), day
  )
  pilot <- pilot_regression(
    means[, 1L], means[, -1L, drop = FALSE], sort(unique(day))
  )
  square <- pmax(pilot$estimate^2 - pilot$error, 0)
  seen <- !is.na(square)
  unseen <- if (any(seen)) max(mean(square[seen]), pilot$variance) else 1
  typical <- stats::ave(square, effects$kind[whole], FUN = function(x) {
    max(stats::median(x, na.rm = TRUE), pilot$variance / 2, na.rm = TRUE)
  })
  variance <- rep(unseen / 4, ncol(columns))
  variance[whole] <- ifelse(seen, (square + typical) / 2, unseen)
  signif(sqrt(pmax(variance, 1e-8)), 6L)
}
