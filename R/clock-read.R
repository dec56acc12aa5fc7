# Whatever was given as times, as one of the classes that a clock knows.

# x: any object; tz: the zone of text that names none; day_first: how to read
# 01/02/2003 where the column does not settle it; coded: whether numbers such
# as 20030131 may be dates. Returns list(time, day_first); NA stays NA.
read_times <- function(x, arg, tz = "UTC", day_first = NA, coded = TRUE) {
  x <- time_vector(x, arg)
  if (is.character(x) || is.factor(x)) {
    read <- parse_times(as.character(x), arg, tz, day_first)
    x <- read$time
    day_first <- read$day_first
  }
  clock <- blank_clock(x)
  if (clock$class == "numeric") x <- time_numbers(x, arg)
  time <- number_time(clock, as.double(unclass(x)))
  if (clock$class == "numeric" && coded) time <- decode_dates(time)
  list(time = time, day_first = day_first)
}

time_vector <- function(x, arg) {
  if (inherits(x, c("POSIXlt", "timeDate"))) {
    return(as.POSIXct(x))
  }
  if (NCOL(x) != 1L) {
    abort("`", arg, "` must be one column of times, but has ", NCOL(x), ".")
  }
  if (is.data.frame(x)) time_vector(x[[1L]], arg) else x
}

time_numbers <- function(x, arg) {
  if (!is.numeric(x) && !(is.logical(x) && all(is.na(x)))) {
    abort(
      "`", arg, "` must hold numbers, dates or date-times, not ",
      class(x)[1L], "."
    )
  }
  as.double(x)
}

# read.csv() leaves 20030131 and 200301 as numbers, in which every new month or
# year would be a long gap. Other numbers are returned as they are.
decode_dates <- function(x) {
  first <- x[which.max(is.finite(x))]
  if (!isTRUE(first >= 180001 & first <= 22001231)) {
    return(x)
  }
  code <- if (first < 1e6) 100 * x + 1 else x
  known <- code[!is.na(code)]
  if (min(known) < 18000101 || max(known) > 22001231) {
    return(x)
  }
  day <- civil_day(code %/% 1e4, code %/% 100 %% 100, code %% 100)
  if (any(known != round(known)) || sum(!is.na(day)) < length(known)) {
    return(x)
  }
  .Date(day)
}

# Days since 1970, or NA where there is no such date.
civil_day <- function(year, month, day) {
  index <- 12 * year + month - 1
  valid <- month >= 1 & month <= 12 & day >= 1 & day <= month_length(index)
  ifelse(valid, month_start(index) + day - 1, NA_real_)
}
