# Months and local days, whose lengths vary. Months are counted from January of
# year 0, days and seconds from 1970-01-01.

# The day on which a month starts. Years begin in March here, which puts the
# leap day last.
month_start <- function(month) {
  year <- (month - 2) %/% 12
  since_march <- (month - 2) %% 12
  leap_days <- year %/% 4 - year %/% 100 + year %/% 400
  365 * year + leap_days + (153 * since_march + 2) %/% 5 - 719468
}

month_length <- function(month) month_start(month + 1) - month_start(month)

month_of <- function(day) {
  guess <- floor(day / 30.436875) + 1970 * 12
  guess - (day < month_start(guess)) + (day >= month_start(guess + 1))
}

# Seconds by which local time is ahead of UTC. tz: a zone, or NULL for R's own.
zone_offset <- function(instant, tz) {
  if (isTRUE(tz %in% c("UTC", "GMT"))) {
    return(numeric(length(instant)))
  }
  instant <- floor(instant)
  local <- unclass(as.POSIXlt(.POSIXct(instant, tz)))
  day <- month_start(12 * (local$year + 1900) + local$mon) + local$mday - 1
  86400 * day + 3600 * local$hour + 60 * local$min + local$sec - instant
}

local_seconds <- function(instant, tz) instant + zone_offset(instant, tz)

# The inverse of local_seconds(). A local time that a change of clocks skips or
# repeats takes the earlier offset; as.POSIXct() leaves that to the platform.
local_instant <- function(local, tz) {
  before <- zone_offset(local - 86400, tz)
  after <- zone_offset(local + 86400, tz)
  i <- which(before != after)
  changed <- zone_offset(local[i] - before[i], tz) != before[i] &
    zone_offset(local[i] - after[i], tz) == after[i]
  before[i[changed]] <- after[i[changed]]
  local - before
}

day_length <- function(clock) if (clock$class == "POSIXct") 86400 else 1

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
  if (calendar$by == "month") {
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

common_divisor <- function(a, b) if (b == 0) a else common_divisor(b, a %% b)
