# The axis along one period of a cycle.

# The axis of one period, which runs from 0 to 1. Returns list(start, at,
# labels, name): the position at 0, the ticks, and what they count.
cycle_axis <- function(fit, cycle) {
  clock <- fit$series$clock
  period <- cycle_period(clock, cycle)
  # The calendar's labels must hold over the whole time that the phase does.
  kind <- calendar_kind(
    clock, period, min(0.02, 0.05 / (cycle$window * cycle$frequency))
  )
  steps <- clock$frequency %||% 0
  by_step <- has_whole_period(fit, cycle) && round(1 / cycle$frequency) == steps
  if (!is.na(kind)) {
    calendar_axis(fit, cycle, kind)
  } else if (by_step) {
    # As cycle() numbers the steps of a ts.
    first <- round(clock$origin * steps) %% steps
    at <- unique(clamp(round(pretty(c(1, steps), 8L)), 1, steps))
    list(
      start = -first, at = (at - 1) / steps, labels = as.character(at),
      name = "step of the cycle"
    )
  } else {
    extreme_axis(clock, cycle, period)
  }
}

calendar_axis <- function(fit, cycle, kind) {
  clock <- fit$series$clock
  period <- 1 / cycle$frequency
  by_step <- has_whole_period(fit, cycle) &&
    (cycle$shape$stepped || !is.null(clock$skip) || !is_dated(clock))
  offset <- if (by_step) 0:(round(period) - 1) else period * (0:2015) / 2016
  position <- cycle$shape$centre + offset
  number <- as.double(clock_time(clock, position))
  unit <- c(day = "hour", week = "weekday", year = "month")[[kind]]
  value <- civil_fields(clock, number)[[unit]]
  ticks <- which(value != c(value[length(value)], value[-length(value)]))
  ticks <- ticks[!duplicated(value[ticks])]
  ticks <- ticks[order(value[ticks])]
  if (length(ticks) > 12L) ticks <- ticks[value[ticks] %% 3 == 0]
  start <- position[ticks[1L]]
  labels <- calendar_label(clock, kind, number[ticks])
  if (!by_step) labels <- sub(":..$", ":00", labels)
  list(
    start = start, at = turns(position[ticks], start, period), labels = labels,
    name = c(
      day = "time of day", week = "day of the week", year = "time of year"
    )[[kind]]
  )
}

# Time from the shape's furthest point, which lies a quarter of the way along,
# so that a second dip half a period later is whole.
extreme_axis <- function(clock, cycle, period) {
  shape <- cycle$shape
  mean <- shape$effect[, "mean"]
  dips <- -min(mean) > 1.5 * max(mean)
  furthest <- shape$phase[if (dips) which.min(mean) else which.max(mean)]
  unit <- period_unit(clock, period)
  length <- period / unit$size
  at <- pretty(length * c(-0.25, 0.75))
  at <- at[at >= -0.25 * length & at <= 0.75 * length]
  lead <- 0.25 / cycle$frequency
  if (shape$stepped) lead <- round(lead)
  list(
    start = shape$centre + furthest / cycle$frequency - lead,
    at = at / length + lead * cycle$frequency,
    labels = format(at, trim = TRUE, drop0trailing = TRUE),
    name = paste(
      if (nzchar(unit$name)) unit$name else "time", "from the",
      if (dips) "trough" else "peak"
    )
  )
}

# The fraction of a period by which each position follows `start`. One that is a
# hair before a whole turn counts as that turn.
turns <- function(position, start, period) {
  ((position - start) / period + 1e-4) %% 1 - 1e-4
}
