# Times that miss a grid by a little: a logger that is a few seconds late, and
# months that are stamped near their middle, or on a working day near one date.
# Grids are as in read-clock-grid.R. u: increasing distinct doubles.

# The most by which such times may spread about their nodes.
near_spread <- list(
  seconds = 10, # of date-times, or if it is more,
  share = 0.01, # this share of their step,
  most = 0.15, # but never more than this share, which also holds for years
  days = 4 # of the dates of months
)

# Whether n times are unlikely to lie within this share of a step by chance.
beyond_chance <- function(share, n) share^(n - 2) <= 1e-4

# Returns a grid, or NULL. found: NULL, or a grid on which the times lie. It is
# kept unless it is so fine that it takes their lateness for gaps.
near_grid <- function(u, clock, found) {
  gap <- diff(u)
  if (!is.null(found) &&
        (!is.null(found$calendar) || found$stride > min(gap) / 2)) {
    return(NULL)
  }
  single <- gap[gap <= 1.5 * min(gap)]
  step <- mean(single)
  years <- all(
    clock$class == "numeric", abs(12 * step - 1) < 0.02, abs(u - 2000) < 1000
  )
  if (!years && clock$class != "POSIXct") {
    return(NULL)
  }
  allowed <- near_spread$most * step
  if (years) {
    step <- 1 / 12
  } else {
    allowed <- min(allowed, max(near_spread$seconds, near_spread$share * step))
    step <- round_step(step, diff(range(single)) / length(single))
  }
  grid_within(u, step, allowed, keep_step = years)
}

# The roundest number of seconds within `slack` of x.
round_step <- function(x, slack) {
  unit <- c(3600, 60, 1)
  round <- round(x / unit) * unit
  c(round[round > 0 & abs(round - x) <= slack], simplest_number(x, slack))[1L]
}

# The grid of about `step` about which the times spread by at most `allowed`.
grid_within <- function(u, step, allowed, keep_step) {
  line <- fit_line(u, diff(u), step)
  late <- u - u[1L] - step * line$count
  if (!keep_step && diff(range(late)) > min(1.5 * line$spread, allowed)) {
    step <- line$step
    late <- u - u[1L] - step * line$count
  }
  spread <- diff(range(late))
  if (spread > allowed || !beyond_chance(spread / step, length(u)) ||
        max(line$count) > longest_grid(length(u))) {
    return(NULL)
  }
  origin <- u[1L] + mean(late)
  aligned <- round(origin / step) * step
  if (abs(aligned - origin) <= spread) origin <- aligned
  finish_grid(list(origin = origin, stride = step), u, length(u))
}

# Returns a grid with a `calendar` of months, or NULL.
near_months <- function(u, clock) {
  gap <- diff(u)
  if (!is_dated(clock) || min(gap) < 24 * day_length(clock) ||
        !is.null(exact_grid(u, gap, min(gap)))) {
    return(NULL)
  }
  seconds <- civil_seconds(clock, u, clock$node_tz %||% clock_zone(clock))
  month <- month_of(seconds %/% 86400)
  middle <- function(x) sort(x)[ceiling(length(x) / 2)]
  date <- middle(seconds %/% 86400 - month_start(month) + 1)
  second <- middle(seconds %% 86400)
  calendars <- list(
    list(by = "month", day = 16, second = 0, middle = TRUE),
    list(by = "month", day = date, second = second),
    list(by = "month", day = 31, second = second)
  )
  nodes <- lapply(calendars, function(calendar) {
    node_time(replace(clock, "calendar", list(calendar)), month)
  })
  best <- which.min(vapply(nodes, function(node) sum(abs(u - node)), 0))
  late <- (u - nodes[[best]]) / day_length(clock)
  spread <- diff(range(late, 0))
  grid <- if (spread <= near_spread$days && !anyDuplicated(month) &&
                beyond_chance((spread + 1) / 30, length(u))) {
    calendar_grid(nodes[[best]], month, calendars[[best]], clock)
  }
  if (!is.null(grid)) {
    grid$tolerance <- grid$tolerance + 1.25 * max(abs(late)) / 28 / grid$stride
  }
  grid
}
