# Open times: the slots of the week at which a series has rows. A slot is a
# count of seconds from Thursday 00:00, as 1970 began. A clock's `open` is NULL
# or list(slots, zone, either): the usual slots; the zone whose wall clock they
# keep, or NULL for UTC; and whether the data would suit both.

week_seconds <- 7 * 86400

civil_number <- function(clock, seconds, zone) {
  if (clock$class == "Date") {
    return(seconds / 86400)
  }
  if (is.null(zone)) seconds else local_instant(seconds, zone)
}

# Counts the slots up to each time, and is linear across closed times.
slot_count <- function(slots, seconds) {
  week <- (seconds - slots[1L]) %/% week_seconds
  within <- seconds - week * week_seconds
  edges <- c(slots, slots[1L] + week_seconds)
  i <- findInterval(within, edges, all.inside = TRUE)
  week * length(slots) + i - 1 + (within - edges[i]) / diff(edges)[i]
}

# The inverse of slot_count().
slot_seconds <- function(slots, count) {
  whole <- floor(count)
  i <- whole %% length(slots) + 1
  gaps <- diff(c(slots, slots[1L] + week_seconds))
  whole %/% length(slots) * week_seconds + slots[i] + (count - whole) * gaps[i]
}

# number: the times of all rows, with or without a value. Returns an `open`.
find_open <- function(clock, number) {
  if (!may_close(clock, number)) {
    return(NULL)
  }
  number <- sort(unique(number))
  zone <- calendar_zone(clock)
  wall <- round(civil_seconds(clock, number, zone), 3L)
  elapsed <- round(civil_seconds(clock, number, NULL), 3L)
  if (!is.null(clock$calendar)) elapsed <- wall
  if (any(wall != round(wall))) {
    return(NULL)
  }
  unit <- Reduce(common_divisor, unique(abs(c(diff(wall), diff(elapsed)))))
  spread <- function(seconds) length(unique(seconds %% 86400))
  on_wall <- spread(wall) <= spread(elapsed)
  slots <- usual_slots(sort(unique(if (on_wall) wall else elapsed)), unit)
  if (!is.null(slots)) {
    list(
      slots = slots, zone = if (on_wall) zone,
      either = spread(wall) == spread(elapsed)
    )
  }
}

# Only dates and times with gaps between them can have closed slots.
may_close <- function(clock, number) {
  if (!is_dated(clock) || !all(clock$calendar$by == "day")) {
    return(FALSE)
  }
  steps <- diff(range(number)) / clock$step
  (!clock$stepped || steps > length(unique(number))) &&
    typical_gap(sort(number)) < 7.1 * day_length(clock)
}

# seconds: increasing, and whole multiples of `unit` apart. Returns the slots
# that usually have a row, or NULL if the gaps keep no timetable.
usual_slots <- function(seconds, unit) {
  if (86400 %% unit != 0 || !anyDuplicated(seconds %% 86400)) {
    return(NULL)
  }
  size <- week_seconds / unit
  # An outage of whole weeks says nothing about any slot.
  gap <- diff(seconds) / unit
  gap <- ifelse(gap > 2 * size, (gap - 1) %% size + 1, gap)
  index <- seconds[1L] %/% unit + c(0, cumsum(gap))
  last <- index[length(index)]
  slot <- seq_len(size) - 1
  seen <- tabulate(index %% size + 1, size)
  passed <- (last - slot) %/% size - (index[1L] - 1 - slot) %/% size
  # A slot with a row in each of the last two weeks has opened since.
  lately <- tabulate(index[index > last - 2 * size] %% size + 1, size) == 2L
  closed <- closed_slots(matrix(seen, ncol = 7L), matrix(passed, ncol = 7L)) &
    !lately
  if (is_timetable(closed, seen, passed)) {
    slot[!closed] * unit + seconds[1L] %% unit
  }
}

# seen, passed: how often each slot had a row, and lay within the data, with a
# column for each day from Thursday. A slot passed too seldom to judge follows
# its time of day, and is closed if it is in a weekend that never had a row.
closed_slots <- function(seen, passed) {
  rare <- function(seen, passed) {
    usual <- min(sum(seen^2 / pmax(passed, 1)) / sum(seen), 0.95)
    seen < 0.3 * usual * passed & stats::pbinom(seen, passed, usual) < 0.01
  }
  weekend <- is_weekend(seen)
  rare(seen, passed) | rare(rowSums(seen), rowSums(passed)) & seen < 2L |
    weekend & all(seen[weekend] == 0L, passed[weekend] > 0)
}

# slots: a matrix with a column for each day from Thursday.
is_weekend <- function(slots) col(slots) %in% 3:4

# Whether the closed slots explain the gaps 20 times as well as chance does,
# after paying for the choice of slots. The usual weekend is no choice.
is_timetable <- function(closed, seen, passed) {
  ways <- function(slots) lchoose(sum(passed[slots]), sum(seen[slots]))
  daily <- all(closed == closed[, 1L])
  pattern <- if (daily) closed[, 1L] else c(closed)
  edges <- sum(pattern != c(pattern[-1L], pattern[1L]))
  price <- min(lchoose(length(pattern), c(edges, sum(pattern))))
  if (all(closed == is_weekend(closed))) price <- 0
  any(closed) && sum(seen[!closed]) > 0.4 * sum(passed[!closed]) &&
    ways(TRUE) - ways(closed) - ways(!closed) - price > log(20)
}

# The same slots on the clock of UTC. instant: any time within the data.
elapsed_slots <- function(open, instant) {
  if (!is.null(open$zone)) {
    offset <- zone_offset(instant, open$zone)
    open$slots <- sort((open$slots - offset) %% week_seconds)
    open$zone <- NULL
  }
  open
}

# The open weekdays, with Thursday as 0.
open_days <- function(open) sort(unique(open$slots %/% 86400))

# The next `count` open times after the time `last`, as doubles.
next_open <- function(clock, last, count) {
  open <- clock$open
  now <- slot_count(open$slots, civil_seconds(clock, last, open$zone))
  # The margin covers hours that a change of clocks skips or repeats.
  margin <- ceiling(length(open$slots) / 7 + count / 1000)
  seconds <- slot_seconds(open$slots, floor(now) + (-margin):(count + margin))
  number <- civil_number(clock, seconds, open$zone)
  if (!is.null(open$zone) && min(diff(seconds)) <= 3600) {
    # Rows this close come in both passes of a doubled hour.
    number <- c(number, seconds - zone_offset(number + 86400, open$zone))
    number <- number[local_seconds(number, open$zone) == seconds]
  }
  utils::head(sort(unique(number[number > last + 1e-3])), count)
}

# The clock whose positions count only `slots`. first: the earliest time.
skipping_clock <- function(clock, slots, first) {
  clock$zone <- clock$open$zone
  clock$skip <- list(slots = slots, days = like_days(slots))
  clock["calendar"] <- list(NULL)
  clock$origin <- slot_count(slots, civil_seconds(clock, first, clock$zone))
  clock$step <- 7 * day_length(clock) / length(slots)
  clock[c("stride", "tolerance", "stepped")] <- list(1, 1e-6, TRUE)
  clock
}

# How many days the slots make, or NULL unless all days have the same hours.
like_days <- function(slots) {
  hours <- slots %% 86400
  days <- length(slots) / length(unique(hours))
  if (identical(hours, rep(unique(hours), days))) days
}

# The usual slots, and any other at which one of the times `number` falls.
used_slots <- function(clock, number) {
  seconds <- round(civil_seconds(clock, number, clock$open$zone))
  sort(unique(c(clock$open$slots, seconds %% week_seconds)))
}

# The slots that get a position. Short days are padded with gaps where that is
# cheap, so that the day stays a period.
grid_slots <- function(clock, number) {
  slots <- used_slots(clock, number)
  padded <- outer(unique(slots %% 86400), unique(slots - slots %% 86400), `+`)
  cheap <- length(padded) <= 1.5 * length(slots)
  if (cheap && is.null(like_days(slots))) sort(padded) else slots
}

# Cycles per position to cycles per unit of time. Where closed days are skipped,
# one cycle in each open day is seven in a week.
real_frequency <- function(clock, frequency) {
  days <- clock$skip$days
  if (is.null(days)) {
    return(frequency / clock$step)
  }
  weekly <- frequency * length(clock$skip$slots)
  daily <- ceiling(weekly / days - 0.5 - 1e-9)
  (weekly + daily * (7 - days)) / (7 * day_length(clock))
}

# The inverse of real_frequency().
step_frequency <- function(clock, frequency) {
  days <- clock$skip$days
  if (is.null(days)) {
    return(frequency * clock$step)
  }
  weekly <- pmin(frequency * 7 * day_length(clock), 1e300)
  daily <- round(weekly / 7)
  (daily * days + clamp(weekly - 7 * daily, -days / 2, days / 2)) /
    length(clock$skip$slots)
}
