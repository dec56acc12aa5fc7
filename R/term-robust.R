# Robust statistics, which keep a wild value out of the scaling and the start.

# The running median, which a run of three wild values does not move.
robust_guess <- function(y, width = 7L) {
  width <- min(width, length(y) - 1L + length(y) %% 2L)
  as.vector(stats::runmed(y, width, "constant"))
}

# The series with the entries `rows` replaced by the guess.
tamed <- function(series, rows) {
  if (length(rows)) series$y[rows] <- robust_guess(series$y)[rows]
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
