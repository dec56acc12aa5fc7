# Series of a joint model that lead others. A leader's entries are put so many
# rows later in the table, its `delay`, and there meet the values that they
# foretell. The delays are chosen before sampling, by the evidence of the
# series' one-step surprises.

# The surprises of an autoregression of each column, at unit variance, with 0 in
# the gaps. The filter takes out what a series' own past foretells.
rough_surprises <- function(table) {
  apply(table, 2L, function(z) {
    seen <- !is.na(z)
    if (sum(seen) < 20L || stats::sd(z[seen]) == 0) {
      return(numeric(length(z)))
    }
    z <- stats::approx(which(seen), z[seen], seq_along(z), rule = 2L)$y
    errors <- stats::ar.burg(z, order.max = min(sum(seen) %/% 6L, 30L))$resid
    seen <- seen & !is.na(errors)
    score <- stats::qnorm(rank(errors[seen]) / (sum(seen) + 1))
    replace(numeric(length(z)), seen, score)
  })
}

# Returns list(lag, evidence), as matrices of series by series: the steps by
# which the row's series best leads the column's, and the log Bayes factor of
# that link. A lag other than 0 pays for having been chosen.
pair_leads <- function(surprises, most) {
  n <- nrow(surprises)
  seen <- surprises != 0
  at_lag <- function(lag) {
    rows <- seq_len(n - lag)
    product <- function(a, b) {
      crossprod(a[rows, , drop = FALSE], b[rows + lag, , drop = FALSE])
    }
    count <- pmax(product(seen, seen), 1)
    square <- product(surprises, surprises)^2 /
      (product(surprises^2, seen) * product(seen, surprises^2) + 1)
    -(count * log1p(-square) + log(count)) / 2
  }
  evidence <- at_lag(0L)
  lag <- 0 * evidence
  price <- log(most * ncol(surprises)^2) + defaults$joint$lead_odds
  for (steps in c(seq_len(most), -seq_len(most))) {
    own <- at_lag(abs(steps)) - price
    if (steps < 0) own <- t(own)
    better <- own > pmax(evidence, 0)
    lag[better] <- steps
    evidence[better] <- own[better]
  }
  list(lag = lag, evidence = evidence)
}

# The delay of each series, from 0. The strongest links join them in a tree.
# positions, values: those of each series' entries in the frame.
member_delays <- function(frame, positions, values) {
  size <- length(values)
  rows <- max(frame$t) + 1
  if (!frame$clock$regular || rows < 24 || rows * size > limits$points) {
    return(numeric(size))
  }
  table <- matrix(NA_real_, rows, size)
  for (p in seq_len(size)) table[positions[[p]] + 1, p] <- values[[p]]
  table <- utils::tail(table, 5000L)
  pairs <- pair_leads(
    rough_surprises(table), min(rows %/% 8L, defaults$effects$longest)
  )
  delays <- c(0, rep(NA, size - 1L))
  while (anyNA(delays)) {
    placed <- which(!is.na(delays))
    free <- which(is.na(delays))
    links <- pairs$evidence[free, placed, drop = FALSE]
    best <- arrayInd(which.max(links), dim(links))
    new <- free[best[1L]]
    old <- if (max(links) > 0) placed[best[2L]] else 1L
    delays[new] <- delays[old] + pairs$lag[new, old]
  }
  delays - min(delays)
}
