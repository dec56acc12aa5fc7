# Calendars that start afresh each year or month: weeks from 1 January, 8-day
# composites, the 1st and the 16th. Such a `calendar` is list(by = "year part"
# or "month part", day, second), where `day` holds the days of the year or month
# that have a node. A day past the end means the last one.

restart_months <- function(calendar) if (calendar$by == "year part") 12 else 1

restart_day <- function(calendar, node) {
  count <- length(calendar$day)
  months <- restart_months(calendar)
  month <- node %/% count * months
  pmin(
    month_start(month) + calendar$day[node %% count + 1] - 1,
    month_start(month + months) - 1
  )
}

# The last node on or before each day.
restart_node <- function(calendar, day) {
  months <- restart_months(calendar)
  cycle <- month_of(day) %/% months
  node <- cycle * length(calendar$day) - 1 +
    findInterval(day - month_start(cycle * months) + 1, calendar$day)
  node + (restart_day(calendar, node + 1) <= day)
}

month_parts <- function(day) {
  month <- month_of(day)
  date <- day - month_start(month) + 1
  dates <- sort(unique(ifelse(date == month_length(month), 31, date)))
  if (length(dates) %in% 2:6 && length(day) >= 3L * length(dates)) dates
}

# The stub at the end of the year has a node only if the data ever have one.
year_parts <- function(day, stride) {
  date <- day - month_start(month_of(day) %/% 12 * 12) + 1
  first <- (min(date) - 1) %% stride + 1
  dates <- seq(first, 365 + stride, stride)
  whole <- sum(dates <= first + 365 - stride)
  dates[seq_len(whole + (max(date) > dates[whole]))]
}
