# Times written as text. strptime() is no help: it ignores what follows a match,
# reads "03" as the year 3, and takes month names from the locale.

# text: character; the rest as in read_times(). Returns list(time, day_first,
# offsets), with numeric, Date, POSIXct or (for bare times of day) difftime
# times, and any offsets from UTC that the text gave.
parse_times <- function(text, arg, tz, day_first) {
  distinct <- unique(text)
  index <- match(text, distinct)
  refuse <- function(bad, ...) {
    row <- match(which(bad)[1L], index)
    if (!is.na(row)) {
      abort("`", arg, "` has ", quote_text(text[row]), " in row ", row, ...)
    }
  }
  read <- parse_distinct(tolower(clean_text(distinct)), tz, day_first, refuse)
  read$time <- read$time[index]
  read
}

# refuse: function(bad, ...), which stops at the first TRUE in `bad`.
parse_distinct <- function(text, tz, day_first, refuse) {
  text[text %in% c("", "na", "n/a", "#n/a", "nan", "null")] <- NA
  number <- suppressWarnings(as.double(text))
  if (sum(!is.na(number)) >= sum(!is.na(text)) / 2) {
    refuse(!is.na(text) & is.na(number), ", which is not a number.")
    return(list(time = number, day_first = day_first))
  }
  parts <- split_time_of_day(text)
  if (all(parts$date %in% c("", NA))) {
    refuse(!is.na(text) & is.na(parts$second), ", which is not a time.")
    return(list(time = .difftime(parts$second, "secs"), day_first = day_first))
  }
  dates <- parse_dates(parts$date, day_first, refuse, time_format(text))
  bad <- is.na(dates$day + parts$second) | parts$second > 86400
  refuse(
    !is.na(text) & bad, ", which is not a date or time in a known form, such ",
    "as 2003-01-31 or 2003-01-31 05:00.", text_hint(text[!is.na(text) & bad])
  )
  list(
    time = join_times(dates$day, parts, tz), day_first = dates$day_first,
    offsets = sort(unique(parts$offset))
  )
}

# The strptime() format of the time of day in `text`, or NULL if it has none.
time_format <- function(text) {
  has <- function(pattern) any(grepl(pattern, text))
  twelve <- has("\\d ?[ap]\\.? ?m\\.?$")
  if (twelve || has("\\d:\\d\\d")) {
    paste0(
      if (twelve) "%I" else "%H", if (has("\\d:\\d\\d")) ":%M",
      if (has(":\\d\\d:\\d\\d")) ":%S", if (twelve) " %p"
    )
  }
}

join_times <- function(day, parts, tz) {
  if (!any(parts$timed)) {
    return(.Date(day))
  }
  local <- 86400 * day + parts$second
  instant <- local - parts$offset
  zoneless <- is.na(parts$offset)
  instant[zoneless] <- local_instant(local[zoneless], tz)
  .POSIXct(instant, tz)
}

# Returns list(date, timed, second, offset). `second` is 0 without a time of day
# and NA for an impossible one; `offset` is NA without a zone.
split_time_of_day <- function(text) {
  text <- sub("^(\\d{8}t\\d\\d)(\\d\\d)(\\d\\d)", "\\1:\\2:\\3", text)
  text <- sub("(^| )(\\d\\d?) ?([ap]m)$", "\\1\\2:00 \\3", text)
  groups <- capture_groups(text, paste0(
    "^(|.*?\\S(?=[t_ ]))(?:t|_| at | )?(\\d\\d?):(\\d\\d)",
    "(?::(\\d\\d(?:[.,]\\d+)?))? ?(?:([ap])\\.? ?m\\.?)?",
    " ?(z|utc|gmt)? ?(?:([+-])(\\d\\d?):?(\\d\\d)?)?$"
  ))
  timed <- !is.na(groups[, 1L])
  field <- function(j) {
    value <- as.double(chartr(",", ".", groups[, j]))
    replace(value, is.na(value), 0)
  }
  hour <- full_hour(field(2L), groups[, 5L])
  second <- 3600 * hour + 60 * field(3L) + field(4L)
  second[field(3L) > 59 | field(4L) >= 61 | field(8L) > 14] <- NA
  offset <- (3600 * field(8L) + 60 * field(9L)) *
    ifelse(groups[, 7L] == "-", -1, 1)
  offset[groups[, 6L] %in% "" & groups[, 7L] %in% ""] <- NA
  text[timed] <- groups[timed, 1L]
  list(date = text, timed = timed, second = second, offset = offset)
}

# half: "a", "p", or anything else on a 24-hour clock.
full_hour <- function(hour, half) {
  twelve <- half %in% c("a", "p")
  hour[twelve & hour > 12] <- NA
  ifelse(twelve, hour %% 12 + 12 * (half %in% "p"), hour)
}
