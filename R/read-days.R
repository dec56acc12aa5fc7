# Civil days, months and time zones, as plain numbers.

is_dated <- function(clock) clock$class %in% c("Date", "POSIXct")

clock_zone <- function(clock) {
  if (clock$class != "POSIXct") "UTC" else c(clock$tz, "")[1L]
}

# The zone of a series' days and hours. Times that name none are in UTC, so that
# the machine's zone plays no part, unless they fall on its days.
calendar_zone <- function(clock) {
  clock <- clock$plain %||% clock
  zone <- clock$node_tz %||% clock_zone(clock)
  if (nzchar(zone) || !is.null(clock$calendar)) zone else "UTC"
}

day_length <- function(clock) if (clock$class == "POSIXct") 86400 else 1

month_of <- function(day) {
  guess <- floor(day / 30.436875) + 1970 * 12
  guess - (day < month_start(guess)) + (day >= month_start(guess + 1))
}

# The day on which a month starts. Years begin in March here, which puts the
# leap day last.
month_start <- function(month) {
  year <- (month - 2) %/% 12
  since_march <- (month - 2) %% 12
  leap_days <- year %/% 4 - year %/% 100 + year %/% 400
  365 * year + leap_days + (153 * since_march + 2) %/% 5 - 719468
}

month_length <- function(month) month_start(month + 1) - month_start(month)

# Days since 1970, or NA where there is no such date.
civil_day <- function(year, month, day) {
  index <- 12 * year + month - 1
  valid <- month >= 1 & month <= 12 & day >= 1 & day <= month_length(index)
  ifelse(valid, month_start(index) + day - 1, NA_real_)
}

# ISO 8601: week 1 holds 4 January, and a week belongs to its Thursday's year.
week_start <- function(year, week) {
  fourth <- month_start(12 * year) + 3
  monday <- fourth - (fourth + 3) %% 7 + 7 * (week - 1)
  ifelse(month_of(monday + 3) %/% 12 == year, monday, NA_real_)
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

# number: Date or POSIXct times as doubles. Returns seconds on a wall clock.
civil_seconds <- function(clock, number, zone) {
  if (clock$class == "Date") {
    return(86400 * number)
  }
  if (is.null(zone)) number else local_seconds(number, zone)
}

weekday_names <- c("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
