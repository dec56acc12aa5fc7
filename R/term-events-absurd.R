# The absurd values of term-events.R. They say only where the chains start and
# how the data are scaled, unless they are also certain.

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

# How many others of the sorted `x` lie within `reach` of each of `at`.
count_within <- function(at, x, reach) {
  findInterval(at + reach, x) -
    findInterval(at - reach, x, left.open = TRUE) - 1
}

# Whether the wild entries `rows` come back in most cycles of a season.
recurs <- function(series, rows, seasons) {
  time <- series$t[rows]
  again <- logical(length(rows))
  for (period in seasons) {
    whole <- period == round(period) && series$clock$stepped
    reach <- if (whole) 0 else min(1, period / 20)
    phase <- time %% period
    echoes <- count_within(
      phase, c(outer(sort(phase), -1:1 * period, `+`)), reach
    ) - count_within(time, sort(time), reach)
    again <- again | echoes >= max(max(series$t) / period / 2 - 1, 1)
  }
  again
}

# Whether each value is a customary code for a missing one: all nines, or an end
# of a 16-bit integer.
is_code <- function(y) {
  distinct <- unique(abs(y))
  codes <- distinct[
    grepl("^9[9.]+$", distinct) | distinct %in% c(32767, 32768, 65535)
  ]
  abs(y) %in% codes
}

is_repeated <- function(y) y %in% y[duplicated(y)]

# Whether each of some values lies over two ranges of the `rest` from them all.
is_far <- function(y, rest) {
  ends <- range(rest)
  pmax(ends[1L] - y, y - ends[2L]) > 2 * diff(ends)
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
repeated_extremes <- function(series, seasons, found = integer()) {
  y <- series$y
  others <- y[setdiff(seq_along(y), found)]
  ends <- range(others)
  # Another code at the far end is no part of the rest.
  repeated <- ends[ends %in% others[duplicated(others)] & is_code(ends)]
  more <- unlist(lapply(setdiff(ends, 0), function(code) {
    rows <- which(y == code)
    rest <- others[!others %in% c(code, repeated)]
    varied <- length(unique(rest)) >= if (is_code(code)) 3L else 10L
    far <- varied && length(rest) >= 2 / 3 * length(y) && is_far(code, rest)
    if (far) rows[is_code(code) | mean(recurs(series, rows, seasons)) < 0.8]
  }))
  if (length(more) < 2L) {
    return(c(found, more))
  }
  repeated_extremes(series, seasons, c(found, more))
}

# The entries of a few values that lie beyond the bulk of y by more than its
# range, and by more than `least`.
beyond_bulk <- function(y, least = 0) {
  limit <- absurd_limit(length(y))
  bulk <- range(sort(y)[c(limit + 1L, length(y) - limit)], robust_guess(y))
  margin <- max(diff(bulk), least)
  which(y < bulk[1L] - margin | y > bulk[2L] + margin)
}

# Of the wild entries `rows`, those that are not a step: the last values, if
# there are enough for a sudden shift and they are no code.
without_step <- function(y, rows) {
  last <- rows[rows > max(setdiff(seq_along(y), rows), 0L)]
  flat <- length(unique(y[last])) == 1L
  coded <- flat && any(
    is_code(y[last]), y[last] != 0 & y[last] %in% y[setdiff(rows, last)],
    last %in% beyond_doubt(y, rows)
  )
  step <- length(last) >= defaults$events$apart && !coded
  if (step) setdiff(rows, last) else rows
}

# The entries whose values lie far outside the rest. keep_transform: whether
# that includes a few that no Box-Cox power can take.
absurd_entries <- function(series, seasons, keep_transform) {
  coded <- repeated_extremes(series, seasons)
  plain <- tamed(series, coded)
  low <- if (keep_transform) stray_zeros(plain$y)
  y <- tamed(plain, low)$y
  rows <- union(low, beyond_bulk(if (min(y) > 0) log(y) else y))
  kept <- !recurs(series, rows, seasons) | rows %in% low & plain$y[rows] < 0
  without_step(series$y, sort(unique(c(coded, rows[kept]))))
}

# The same for counts: a few large ones, and zeros in unlikely runs.
absurd_counts <- function(series, family, seasons) {
  if (family != "poisson") {
    return(integer())
  }
  coded <- repeated_extremes(series, seasons)
  coded <- coded[series$y[coded] > stats::median(series$y)]
  counts <- entry_counts(tamed(series, coded))
  size <- replace(counts$size, counts$size == 0, max(counts$size))
  rate <- log((counts$value + 1) / size)
  rows <- beyond_bulk(rate, 3)
  rows <- rows[rate[rows] > stats::median(rate) & counts$value[rows] > 20]
  zeros <- unlikely_runs(counts$value == 0 & counts$size > 0)
  if (length(zeros) > length(size) / 3) zeros <- integer()
  rows <- union(rows, zeros)
  rows <- union(coded, rows[!recurs(series, rows, seasons)])
  without_step(series$y, sort(rows))
}
