# A sharp peak that comes back each year is part of a cycle, and no outlier. The
# kernel sees that for itself where a season is a whole number of steps. A year
# of days or weeks is not, and feasts move within it, so each occurrence fits
# the others only roughly. The prior therefore allows no events there.

# Each value's distance from its neighbours and from the usual at its phase of
# each whole season, in robust standard deviations.
local_surprise <- function(series, periods) {
  y <- if (min(series$y) > 0) log(series$y) else series$y
  surprise <- y - robust_guess(y, 15L)
  for (period in periods[periods < max(series$t) / 8]) {
    phase <- round(series$t) %% round(period)
    surprise <- surprise - stats::ave(surprise, phase, FUN = stats::median)
  }
  surprise / max(stats::mad(surprise), 1e-6 * stats::sd(y), 1e-300)
}

# The entries at or beside a wild value that at least half of the other cycles
# echo, at about the same phase and size.
recurring_entries <- function(series, seasons) {
  whole <- abs(seasons - round(seasons)) <= 0.05
  cycles <- max(series$t) / seasons
  if (!any(!whole & cycles > 1)) {
    return(integer())
  }
  surprise <- local_surprise(series, seasons[whole])
  wild <- utils::head(order(-abs(surprise)), min(sum(abs(surprise) > 3), 1000L))
  lag <- outer(series$t[wild], series$t[wild], `-`)
  ratio <- outer(surprise[wild], surprise[wild], `/`)
  again <- logical(length(wild))
  for (period in seasons[!whole & cycles > 1]) {
    apart <- round(lag / period)
    echo <- apart != 0 & ratio > 0.4 & ratio < 2.5 &
      abs(lag - apart * period) <= max(period / 100, 1)
    echoes <- vapply(seq_along(wild), function(i) {
      length(unique(apart[i, echo[i, ]]))
    }, 0L)
    again <- again | echoes >= max(max(series$t) / period - 1, 2) / 2
  }
  near <- outer(wild[again], -1:1, `+`)
  sort(unique(near[near >= 1L & near <= length(series$y)]))
}
