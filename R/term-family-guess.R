# Whether numbers are counts or yes-no, for `family = "auto"`.

# Zeros and ones are yes-no, unless they are scattered so thinly that counts at
# their rate would not be expected to show a 2 either. The two families then
# agree on the data, and only Poisson allows for a 2 later.
is_zero_one <- function(series) {
  y <- series$y
  if (!all(y %in% 0:1) || is_constant(series)) {
    return(FALSE)
  }
  larger <- length(y) * stats::ppois(1, mean(y), lower.tail = FALSE)
  larger > defaults$unseen_counts || !is_small_counts(series)
}

# Whole numbers that are small, or that are rare and scattered among zeros. They
# must also be about as rough as counts are: ratings and ramps are smoother.
is_small_counts <- function(series) {
  y <- series$y
  if (min(y) < 0 || any(y != round(y)) || is_constant(series)) {
    return(FALSE)
  }
  some <- y > 0
  share <- mean(some)
  rare <- share <= 0.4 && mean(diff(some) != 0) > 1.4 * share * (1 - share)
  (mean(y) <= defaults$small_count || rare) &&
    mean(diff(y)^2) / 2 > 0.4 * mean(y) * (1 - 2 / sqrt(length(y) + 4)) &&
    !is_underdispersed(series)
}

# Whether some simple signal leaves clearly less scatter than Poisson counts
# have, whose variance about any signal is at least their mean. The signals are
# a line with the covariates, and the value some steps before, which follows a
# cycle of any shape.
is_underdispersed <- function(series) {
  rows <- utils::tail(seq_along(series$y), 1e4)
  y <- series$y[rows]
  time <- if (series$clock$regular) series$t[rows] else rows
  lags <- seq_len(min(length(y) %/% 2L, 400L))
  tests <- vapply(lags, function(lag) {
    before <- y[match(time - lag, time)]
    total <- y + before
    # Each value is in two differences, which costs a third of the freedom.
    c(
      sum((y - before)^2, na.rm = TRUE), sum(total, na.rm = TRUE),
      sum(total > 0, na.rm = TRUE) * 2 / 3
    )
  }, numeric(3L))
  line <- stats::.lm.fit(cbind(1, time, series$xreg[rows, , drop = FALSE]), y)
  free <- 1 - line$rank / length(y)
  tests <- cbind(
    c(sum(line$residuals^2), free * sum(y), free * sum(y > 0)), tests
  )
  # The 1 keeps a few small counts that agree by chance from being proof.
  ratio <- (tests[1L, ] + 1) / (tests[2L, ] + 1)
  chance <- stats::pchisq(ratio * tests[3L, ], tests[3L, ]) *
    c(1, rep(length(lags), length(lags)))
  any(
    tests[3L, ] > 0 & ratio < defaults$count_scatter &
      chance < defaults$count_doubt
  )
}
