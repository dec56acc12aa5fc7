# Events beyond the data: new ones, and the ends of shifts that are still on.
# vignette("model") states their prior.

# Numbers from 0 to 1 that are evenly spread, however many there are.
even_shares <- function(count, step = sqrt(3)) (seq_len(count) * step) %% 1

# Returns NULL if no draw has events, or a list of:
#   outlier, shift, spell  for each draw, the `rate` of new ones and the
#          `variance` of a size. The rate of outliers is per value, and the
#          others are per step. Spells also have their mean `duration`, in
#          steps.
#   ends   the `draw`, `size` and `time` of each shift that is to end
# fates: NULL, or a function that gives so many uniform numbers.
future_events <- function(fit, draws, fates = NULL) {
  events <- draws$events
  if (!NROW(events)) {
    return(NULL)
  }
  n <- length(fit$series$y)
  span <- max(fit$series$t)
  draw <- event_draws(draws)
  row <- events[, "row"]
  shift <- events[, "kind"] == 1
  spell <- events[, "end"] > 0
  y <- linkable(tamed(fit$series, fit$model$certain), fit$model)$y
  observed <- to_z(fit$model, t(y[row]), draws$power[draw])
  size <- ifelse(shift, events[, "value"], c(observed) - events[, "value"])
  mean_of <- function(x, kept) c(tapply(x[kept], draw[kept], mean, default = 0))
  expected <- function(kept, extent) {
    list(
      rate = pmax(tabulate(draw[kept], nlevels(draw)) - 1, 0) / extent,
      variance = mean_of(pmin(size^2, 9), kept)
    )
  }
  starts <- run_starts(as.integer(draw), row, !shift) == row
  # A shift between equal values, as on a bound, is a draw from the prior alone.
  changes <- c(FALSE, diff(fit$series$y) != 0)
  seen <- changes[row] | changes[events[, "end"] + 1]
  on <- which(shift & !spell)
  age <- n + 1 - row[on]
  # Given that it passes, this is uniform below the chance of reaching that age.
  odds <- passing_odds(as.integer(draw), shift, spell, n + 1 - row)[on]
  survival <- (fates %||% even_shares)(length(on)) * (1 + 1 / odds) *
    spell_survival(age)
  passing <- survival < spell_survival(age)
  list(
    outlier = expected(!shift & starts & !row %in% fit$model$absurd, n),
    shift = expected(shift & !spell & seen, span),
    spell = c(expected(spell & seen, span), list(
      duration = mean_of(events[, "end"] + 1 - row, spell) * span / (n - 1)
    )),
    ends = table_rows(list(
      draw = as.integer(draw[on]), size = size[on],
      time = span + (floor(spell_length(survival)) - age) * span / (n - 1)
    ), passing)
  )
}

# What the ends of shifts add to the standardised series, as times by draws.
end_offsets <- function(future, time) {
  ends <- future$ends
  offsets <- matrix(0, length(time), length(future$shift$rate))
  if (any(max(time) > ends$time)) {
    over <- rowsum(-ends$size * outer(ends$time, time, `<`), ends$draw)
    offsets[, sort(unique(ends$draw))] <- t(over)
  }
  offsets
}

# Means from C, times by (parts within draws), with those offsets in the part
# that holds the shifts.
with_end_offsets <- function(mean, source, time) {
  if (length(source$future$ends$draw)) {
    first <- 1L + (source$split$shifts %||% 0L)
    columns <- seq(first, ncol(mean), source$draws$parts)
    mean[, columns] <- mean[, columns] + end_offsets(source$future, time)
  }
  mean
}

# The variance that future events add, as times by draws. Each draw stands for
# one quantile of their number, so the mixture over draws has their heavy tails.
future_variance <- function(future, beyond, with_noise) {
  count <- length(future$shift$rate)
  each <- function(x) rep(x, each = length(beyond))
  added <- function(kind, exposure, step) {
    each(kind$variance) *
      stats::qpois(each(even_shares(count, step)), exposure * each(kind$rate))
  }
  strays <- with_noise &
    even_shares(count, (sqrt(5) - 1) / 2) < future$outlier$rate
  outer(beyond > 0, strays * future$outlier$variance) +
    added(future$shift, beyond, sqrt(2)) +
    added(future$spell, pmin(beyond, each(future$spell$duration)), sqrt(7))
}

# Random future events for standardised paths at the sorted times `time`, as
# times by paths. from: the draw of each path. Outliers come `with_noise`.
future_paths <- function(future, data, time, from, with_noise) {
  beyond <- time_beyond(data, time)
  outlier <- table_rows(future$outlier, rep(from, each = length(time)))
  cells <- length(time) * length(from)
  paths <- end_offsets(future, time)[, from, drop = FALSE] +
    (with_noise & beyond > 0 & stats::runif(cells) < outlier$rate) *
      sqrt(outlier$variance) * stats::rnorm(cells)
  # Shifts pile up from each end of the data outwards.
  for (rows in sides_beyond(data, time)) {
    for (kind in future[c("shift", "spell")]) {
      paths[rows, ] <- paths[rows, ] +
        new_shifts(table_rows(kind, from), beyond[rows])
    }
  }
  paths
}

# The sum of new shifts or spells at the increasing distances `beyond`, as times
# by paths. kind: their rate, variance and any duration, for each path.
new_shifts <- function(kind, beyond) {
  count <- length(beyond)
  reach <- beyond[count]
  # Past this many, each stands for several, which leaves their sum's variance.
  expected <- pmin(kind$rate * reach, 1000)
  path <- rep(seq_along(expected), stats::rpois(length(expected), expected))
  start <- stats::runif(length(path), 0, reach)
  size <- stats::rnorm(length(path)) *
    sqrt(kind$variance * kind$rate * reach / expected)[path]
  edge <- c(start, start + (kind$duration[path] %||% Inf))
  cell <- findInterval(edge, beyond) + 1L + (c(path, path) - 1) * (count + 1)
  steps <- matrix(0, count + 1L, length(expected))
  steps[unique(cell)] <- rowsum(c(size, -size), cell, reorder = FALSE)
  apply(steps, 2L, cumsum)[seq_len(count), , drop = FALSE]
}
