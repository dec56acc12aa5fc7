# A clock maps the user's times to positions and back. It is saved with every
# fit, so its fields are a frozen format:
#
#   class       "numeric", "Date", "POSIXct", "difftime", "yearmon", "yearqtr"
#   tz          the `tzone` of POSIXct times; NULL where there is none
#   unit        "days", "seconds", "years", a difftime's units, or NA
#   step        user units per unit of position (a mean, on a calendar)
#   stepped     whether every present value lies at a whole position
#   regular     stepped, without repeats, and not mostly gaps
#   calendar    NULL, or list(by = "month" or "day", day, second): a node on
#               that day of each month (31 is the month's end) or on each day,
#               at that second of the local day. With `middle` = TRUE, a node is
#               at the middle of each month. See also read-clock-restart.R
#   origin, stride
#               position = (coordinate - origin) / stride, where the coordinate
#               counts the calendar's nodes, or else is the time as a number
#   tolerance   stepped: how near a whole position is taken to be on it;
#               otherwise: the multiple to which positions are rounded
#   frequency   samples per time unit of a ts or zooreg; otherwise NULL
#   periods     the seasonal periods of an msts; otherwise NULL
#   day_first   how the input wrote dates such as 31/01/2003; NA if it did not
#
# These are absent where they do not apply:
#
#   packing     how the input packed dates into numbers: see read-clock-packed.R
#   node_tz     "UTC" for times that name no zone and are all its midnights
#   offsets     those from UTC, in seconds, that the input's text gave
#   open        the slots of the week that `h` steps through: see
#               read-clock-open.R
#   zone        the zone whose wall clock the coordinate follows
#   skip        list(slots, days): the coordinate counts only these slots of the
#               week, which make `days` like days; `step` is then a mean
#   plain       with `zone` or `skip`, the clock of elapsed time
#   dated_by    list(day, reason): whether a date is the "first" or "last" day
#               of a step of several days; see term-calendar-week.R
#   reason      why the wall clock was taken or not: see term-calendar-clock.R

# The clock of a series whose rows are its grid.
# sampling: list(start, rate, unit, frequency, periods); rows: the increasing
# rows of the present values.
sampled_clock <- function(sampling, rows) {
  clock <- blank_clock(0)
  clock$unit <- sampling$unit
  clock$origin <- sampling$start + (rows[1L] - 1) / sampling$rate
  clock$step <- clock$stride <- 1 / sampling$rate
  clock$tolerance <- 1e-6 + float_noise(clock$origin) * sampling$rate
  clock$regular <- rows[length(rows)] - rows[1L] <= longest_grid(length(rows))
  clock[c("frequency", "periods")] <- list(sampling$frequency, sampling$periods)
  clock
}

# The clock of a series with explicit times.
# time: all times, from read_times(); sorted: the present values' times as
# increasing doubles.
infer_clock <- function(time, sorted) {
  clock <- blank_clock(time)
  distinct <- sorted[c(TRUE, diff(sorted) > 0)]
  if (clock_zone(clock) == "" && all(distinct %% 86400 == 0)) {
    clock$node_tz <- "UTC"
  }
  grid <- find_calendar(distinct, clock)
  if (is.null(grid)) grid <- near_months(distinct, clock)
  if (is.null(grid)) grid <- find_grid(distinct)
  grid <- near_grid(distinct, clock, grid) %||% grid
  if (is.null(grid)) {
    grid <- mean_spacing(sorted)
    clock$stepped <- FALSE
  }
  clock$regular <- clock$stepped && grid$nodes == length(sorted)
  fields <- c("origin", "stride", "tolerance")
  clock[fields] <- grid[fields]
  clock["calendar"] <- list(grid$calendar)
  clock$step <- grid$stride * node_length(clock)
  clock
}

# number: times as doubles in the clock's unit; NA stays NA.
number_position <- function(clock, number) {
  known <- !is.na(number)
  number[known] <- clock_coordinate(clock, number[known])
  position <- (number - clock$origin) / clock$stride
  if (clock$stepped) {
    snap_whole(position, clock$tolerance)
  } else {
    round(position / clock$tolerance) * clock$tolerance
  }
}

clock_coordinate <- function(clock, number) {
  if (!is.null(clock$calendar)) {
    calendar_coordinate(clock, number)
  } else if (!is.null(clock$skip)) {
    slot_count(clock$skip$slots, civil_seconds(clock, number, clock$zone))
  } else if (!is.null(clock$zone)) {
    local_seconds(number, clock$zone)
  } else {
    number
  }
}

# position: doubles. Returns times in the clock's class.
clock_time <- function(clock, position) {
  number <- clock$origin + position * clock$stride
  if (!is.null(clock$calendar)) {
    number <- calendar_number(clock, number)
  } else if (!is.null(clock$skip)) {
    seconds <- slot_seconds(clock$skip$slots, snap_whole(number, 1e-7))
    number <- civil_number(clock, seconds, clock$zone)
  } else if (is_dated(clock)) {
    # A date a hair before midnight would print as the day before.
    slack <- if (clock$stepped) 1e-9 else clock$tolerance
    number <- snap_whole(number, min(slack * clock$stride, 0.01))
    if (!is.null(clock$zone)) number <- local_instant(number, clock$zone)
  }
  number_time(clock, number)
}

# Any acceptable times as finite doubles in the clock's unit.
clock_number <- function(clock, x, arg) {
  packing <- if (is_dated(clock)) c(clock$packing, "date", "month")
  x <- read_times(x, arg, clock_zone(clock), clock$day_first, packing)$time
  bad <- which(!is.finite(unclass(x)))
  if (length(bad)) {
    abort(
      "`", arg, "` must hold finite times, but row ", bad[1L], " is ",
      unclass(x)[bad[1L]], "."
    )
  }
  number <- convert_times(clock, x)
  if (is.null(number)) {
    abort(
      "`", arg, "` holds ", time_class(x), " times (row 1 is ", format(x[1L]),
      "), but the series has ", clock$class, " times.",
      if (is_count(x)) steps_hint(x)
    )
  }
  number
}

# Returns NULL where the class of `x` says nothing about the clock's times.
convert_times <- function(clock, x) {
  from <- time_class(x)
  if (from == "difftime") {
    units <- if (clock$class == "difftime") clock$unit
    if (clock$class == "numeric" && clock$unit %in% "seconds") units <- "secs"
    return(if (!is.null(units)) as.double(x, units = units))
  }
  if (from == clock$class) {
    return(as.double(unclass(x)))
  }
  if (from == "numeric") {
    return(if (!is_dated(clock)) x)
  }
  convert_dates(clock, x)
}

# x: Date, POSIXct, yearmon or yearqtr, and not of the clock's class.
convert_dates <- function(clock, x) {
  number <- as.double(unclass(x))
  days <- switch(time_class(x),
    Date = number,
    POSIXct = local_seconds(number, attr(x, "tzone")[1L]) / 86400,
    month_start(round(12 * number))
  )
  if (clock$class == "Date") {
    days
  } else if (clock$class == "POSIXct") {
    local_instant(days * 86400, clock$tz)
  } else if (clock$unit %in% "years") {
    # Any day of a month or quarter names that month or quarter.
    quarterly <- clock$class == "yearqtr" || identical(clock$frequency, 4)
    months <- if (quarterly) 3 else 1
    month_of(days) %/% months * months / 12
  }
}
