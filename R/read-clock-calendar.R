# Months and local days, whose lengths vary. Months are counted from January of
# year 0, days and seconds from 1970-01-01.

# The mean time, in user units, from one unit of the coordinate to the next.
node_length <- function(clock) {
  if (is.null(clock$calendar)) {
    return(1)
  }
  calendar <- clock$calendar
  day_length(clock) * switch(calendar$by,
    day = 1,
    month = 365.25 / 12,
    365.25 / 12 * restart_months(calendar) / length(calendar$day)
  )
}

# The times, as doubles, of whole-numbered nodes of the clock's calendar.
node_time <- function(clock, node) {
  calendar <- clock$calendar
  if (isTRUE(calendar$middle)) {
    node <- month_start(node) + month_length(node) / 2
    if (clock$class == "Date") node <- floor(node)
  } else if (calendar$by == "month") {
    node <- month_start(node) + pmin(calendar$day, month_length(node)) - 1
  } else if (calendar$by != "day") {
    node <- restart_day(calendar, node)
  }
  if (clock$class == "Date") {
    return(node)
  }
  local_instant(86400 * node + calendar$second, clock$node_tz %||% clock$tz)
}

# Times to counts of nodes, linear between one node and the next.
calendar_coordinate <- function(clock, number) {
  day <- civil_seconds(clock, number, calendar_zone(clock)) / 86400
  node <- switch(clock$calendar$by,
    day = floor(day),
    month = month_of(day),
    restart_node(clock$calendar, floor(day))
  )
  node <- node - (number < node_time(clock, node))
  from <- node_time(clock, node)
  node + (number - from) / pmax(node_time(clock, node + 1) - from, 1)
}

calendar_number <- function(clock, coordinate) {
  node <- floor(coordinate)
  from <- node_time(clock, node)
  number <- from + (coordinate - node) * (node_time(clock, node + 1) - from)
  snap_whole(number, 1e-8 * day_length(clock))
}

# u: increasing distinct doubles. Returns a grid with a `calendar`, or NULL.
find_calendar <- function(u, clock) {
  shortest <- switch(clock$class, Date = 1, POSIXct = 22 * 3600, Inf)
  if (is.infinite(shortest) || min(diff(u)) < shortest) {
    return(NULL)
  }
  day <- floor(u)
  second <- 0
  if (clock$class == "POSIXct") {
    local <- local_seconds(u, clock$node_tz %||% clock$tz)
    day <- local %/% 86400
    # The median passes over a day on which the usual hour did not exist.
    second <- stats::median(local %% 86400)
  }
  grid <- if (min(diff(day)) >= 28) month_grid(u, day, second, clock)
  grid <- grid %||% restart_grid(u, day, second, clock)
  if (is.null(grid) && clock$class == "POSIXct") {
    calendar <- list(by = "day", day = NA_real_, second = second)
    grid <- calendar_grid(u, day, calendar, clock)
  }
  grid
}

month_grid <- function(u, day, second, clock) {
  month <- month_of(day)
  date <- day - month_start(month) + 1
  anchor <- if (all(date == month_length(month))) 31 else max(date)
  calendar <- list(by = "month", day = anchor, second = second)
  calendar_grid(u, month, calendar, clock)
}

# node: the node of `calendar` on which each of the times `u` should fall.
calendar_grid <- function(u, node, calendar, clock) {
  clock$calendar <- calendar
  if (any(abs(node_time(clock, node) - u) > 1e-5)) {
    return(NULL)
  }
  stride <- Reduce(common_divisor, unique(diff(node)))
  if ((node[length(u)] - node[1L]) / stride > longest_grid(length(u))) {
    return(NULL)
  }
  list(
    origin = node[1L], stride = stride, tolerance = 1e-6, nodes = length(u),
    calendar = calendar
  )
}

# u: increasing times; day, second: their local days, and usual time of day.
# Returns a grid, or NULL.
restart_grid <- function(u, day, second, clock) {
  gap <- diff(day)
  stride <- stats::quantile(gap, 0.5, names = FALSE, type = 1L)
  if (length(u) < 8L || stride < 5 || all(gap %% stride == 0)) {
    return(NULL)
  }
  candidates <- list(
    `month part` = month_parts(day), `year part` = year_parts(day, stride)
  )
  for (by in names(Filter(length, candidates))) {
    calendar <- list(by = by, day = candidates[[by]], second = second)
    node <- restart_node(calendar, day)
    grid <- if (stats::median(diff(node)) == 1) {
      calendar_grid(u, node, calendar, clock)
    }
    if (!is.null(grid)) {
      return(grid)
    }
  }
  NULL
}
