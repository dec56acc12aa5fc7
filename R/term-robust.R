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

# The longest run that one move can take back: see src/events/stretch.c.
longest_start <- 128L

# The entries of the runs of TRUE in `flags` that keep() accepts, given each
# run's first and last entry.
kept_runs <- function(flags, keep) {
  runs <- rle(flags)
  last <- cumsum(runs$lengths)[runs$values]
  first <- last - runs$lengths[runs$values] + 1L
  kept <- keep(first, last) & last - first < longest_start
  sequence((last - first + 1L)[kept], first[kept])
}

# The entries of the runs of TRUE that are far too long for chance, given how
# common TRUE is elsewhere.
unlikely_runs <- function(flags) {
  kept_runs(flags, function(first, last) {
    rows <- last - first + 1
    chance <- (sum(flags) - rows + 1) / length(flags)
    rows * log(chance) < log(1e-3 / length(flags))
  })
}
