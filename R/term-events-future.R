# Events beyond the data, which forecasts allow for.

# What each draw expects of events beyond the data. Returns NULL if none does,
# or list(outlier, shift), each with a `rate` and the `variance` of a size. The
# rate of outliers is per value, and that of shifts per step.
future_events <- function(fit, draws) {
  events <- draws$events
  if (!NROW(events)) {
    return(NULL)
  }
  count <- length(draws$noise)
  draw <- event_draws(draws)
  row <- events[, "row"]
  shift <- events[, "kind"] == 1
  observed <- to_z(
    fit$model, t(tamed(fit$series, fit$model$certain)$y[row]),
    draws$power[draw]
  )
  size <- ifelse(shift, events[, "value"], c(observed) - events[, "value"])
  key <- as.double(draw) * (max(row) + 2) + row
  # A run of outliers is one mishap.
  follows <- (key - 1) %in% key[!shift]
  expected <- function(counted, extent) {
    seen <- tabulate(draw[counted], count)
    squares <- tapply(pmin(size^2, 9)[counted], draw[counted], sum, default = 0)
    list(
      rate = pmax(seen - 1, 0) / extent, variance = c(squares) / pmax(seen, 1)
    )
  }
  future <- list(
    outlier = expected(
      !shift & !follows & !row %in% fit$model$absurd, length(fit$series$y)
    ),
    shift = expected(shift, fit$model$span)
  )
  if (any(future$outlier$rate > 0, future$shift$rate > 0)) future
}

# How far each time lies beyond the data.
time_beyond <- function(data, time) pmax(time - data$span, -time, 0)

# The variance that future events add, as times by draws. Each draw stands for
# one quantile of their number, so the mixture over draws has their heavy tails.
future_variance <- function(future, beyond, with_noise) {
  index <- seq_along(future$shift$rate)
  each <- function(x) rep(x, each = length(beyond))
  # Irrational steps spread the quantiles evenly, whatever the number of draws.
  shifts <- stats::qpois(
    each((index * sqrt(2)) %% 1), outer(beyond, future$shift$rate)
  )
  strays <- with_noise & (index * (sqrt(5) - 1) / 2) %% 1 < future$outlier$rate
  shifts * each(future$shift$variance) +
    outer(beyond > 0, strays * future$outlier$variance)
}

# Random future events for standardised paths at the sorted times `time`, as
# times by paths. from: the draw of each path.
future_paths <- function(future, data, time, from) {
  beyond <- time_beyond(data, time)
  each <- function(x) rep(x[from], each = length(time))
  cells <- length(time) * length(from)
  sizes <- function(count, kind) {
    sd <- sqrt(count * each(kind$variance))
    matrix(sd * stats::rnorm(cells), length(time))
  }
  paths <- sizes(
    beyond > 0 & stats::runif(cells) < each(future$outlier$rate), future$outlier
  )
  # Shifts pile up from each end of the data outwards.
  sides <- list(which(time > data$span), rev(which(time < 0)))
  gap <- numeric(length(time))
  for (rows in sides) gap[rows] <- diff(c(0, beyond[rows]))
  count <- stats::rpois(cells, gap * each(future$shift$rate))
  shifts <- sizes(count, future$shift)
  for (rows in Filter(length, sides)) {
    paths[rows, ] <- paths[rows, ] +
      apply(shifts[rows, , drop = FALSE], 2L, cumsum)
  }
  paths
}
