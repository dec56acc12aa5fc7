# Robust statistics, which keep a wild value out of the scaling and the start.

# The running median, which a run of three wild values does not move.
robust_guess <- function(y, width = 7L) {
  width <- min(width, length(y) - 1L + length(y) %% 2L)
  as.vector(stats::runmed(y, width, "constant"))
}

# The series with the entries `rows` replaced by a guess from the others.
tamed <- function(series, rows) {
  others <- setdiff(if (length(rows)) seq_along(series$y), rows)
  if (length(others)) {
    guess <- robust_guess(series$y[others])
    series$y[rows] <- stats::approx(
      c(0, others), c(guess[1L], guess), rows, rule = 2L
    )$y
  }
  series
}

# The most values that can be absurd at either end.
absurd_limit <- function(n) min(max(3L, n %/% 100L), n %/% 4L)

# The entries of a few values that are not positive, if the rest stay well clear
# of zero.
stray_zeros <- function(y) {
  rows <- which(y <= 0)
  if (!length(rows) || length(rows) > absurd_limit(length(y))) {
    return(integer())
  }
  guess <- robust_guess(y)[rows]
  change <- abs(diff(y))
  local <- robust_guess(c(change[1L], change), 15L)[rows]
  clear <- min(y[-rows]) > 2 * stats::median(change) &&
    min(y[-rows]) > 0.1 * stats::median(y)
  far <- guess - y[rows] > 8 * local & (local > 0 | y[rows] < 0)
  if (all(guess > 0) && (clear || all(far))) rows else integer()
}

# Whether the wild entries `rows` come back in most cycles of a season.
recurs <- function(series, rows, seasons) {
  lag <- abs(outer(series$t[rows], series$t[rows], `-`))
  again <- logical(length(rows))
  for (period in seasons) {
    cycles <- round(lag / period)
    alike <- cycles > 0 & abs(lag - cycles * period) <= min(1, period / 20)
    again <- again | rowSums(alike) >= max(max(series$t) / period / 2 - 1, 1)
  }
  again
}

# Those of the entries `rows` that lie a thousand ranges of the rest away. The
# likelihood with such a value in it has no digits left for the others.
beyond_doubt <- function(y, rows) {
  rest <- range(y[setdiff(seq_along(y), rows)])
  # A constant has no range, so its size stands in.
  unit <- if (diff(rest) > 0) diff(rest) else abs(rest[1L])
  rows[unit > 0 & abs(y[rows] - mean(rest)) > 1000 * unit]
}

# The entries of the least or greatest value, if that is repeated exactly while
# the rest vary and lie far from it, as a code for missing values is.
repeated_extremes <- function(y) {
  unlist(lapply(setdiff(range(y), 0), function(code) {
    rest <- y[y != code]
    far <- length(unique(rest)) >= 10L && length(rest) >= 2 / 3 * length(y) &&
      min(abs(rest - code)) > 2 * diff(range(rest))
    if (far) which(y == code)
  }))
}

# The entries whose values lie far outside the rest. keep_transform: whether
# that includes a few that no Box-Cox power can take.
absurd_entries <- function(series, seasons, keep_transform) {
  most <- round(0.8 * native()$limits$events)
  coded <- repeated_extremes(series$y)
  if (length(coded) > most) coded <- integer()
  series <- tamed(series, coded)
  low <- if (keep_transform) stray_zeros(series$y)
  y <- tamed(series, low)$y
  if (min(y) > 0) y <- log(y)
  limit <- absurd_limit(length(y))
  bulk <- range(sort(y)[c(limit + 1L, length(y) - limit)], robust_guess(y))
  rows <- which(y < bulk[1L] - diff(bulk) | y > bulk[2L] + diff(bulk))
  rows <- utils::head(rows, most %/% 3L)
  rows <- rows[!recurs(series, rows, seasons)]
  sort(utils::head(unique(c(coded, low[length(low) <= most], rows)), most))
}

# The least difference between two values, or 0 if all are the same.
resolution <- function(y) {
  gaps <- diff(sort(unique(y)))
  if (length(gaps)) min(gaps) else 0
}
