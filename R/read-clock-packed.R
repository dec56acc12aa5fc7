# Dates packed into one number, as read.csv() leaves them: 20030131, 200301, or
# 202053 for a week. Read as numbers, every new month or year would be a gap.

# For each packing: how many digits follow the year, and its days since 1970
# given the year and those digits, or NA where there is no such date.
packings <- list(
  date = list(digits = 4, day = function(year, rest) {
    civil_day(year, rest %/% 100, rest %% 100)
  }),
  month = list(digits = 2, day = function(year, rest) civil_day(year, rest, 1)),
  `ISO week` = list(digits = 2, day = function(year, rest) {
    week_start(year, rest)
  }),
  `week from 1 January` = list(digits = 2, day = function(year, rest) {
    year_day(year, 7 * rest - 6)
  }),
  quarter = list(digits = 1, day = function(year, rest) {
    civil_day(year, 3 * rest - 2, 1)
  }),
  day = list(digits = 3, day = function(year, rest) year_day(year, rest)),
  `date and hour` = list(digits = 6, day = function(year, rest) {
    packed_time(year, 100 * rest)
  }),
  `date and time` = list(digits = 8, day = function(year, rest) {
    packed_time(year, rest)
  })
)

year_day <- function(year, day) {
  day <- month_start(12 * year) + day - 1
  ifelse(month_of(day) %/% 12 == year, day, NA_real_)
}

# rest: month, day, hour and minute, in two digits each.
packed_time <- function(year, rest) {
  minutes <- 60 * (rest %/% 100 %% 100) + rest %% 100
  day <- civil_day(year, rest %/% 1e6, rest %/% 1e4 %% 100)
  ifelse(minutes <= 1440 & rest %% 100 < 60, day + minutes / 1440, NA_real_)
}

# Returns Date or POSIXct times, or NULL unless all of x are in this packing.
unpack_dates <- function(x, packing) {
  digits <- packings[[packing]]$digits
  known <- x[!is.na(x)]
  years <- c(min(known, Inf), max(known, -Inf)) / 10^digits
  if (years[1L] < 1800 || years[2L] >= 2201 || any(known != round(known))) {
    return(NULL)
  }
  day <- packings[[packing]]$day(x %/% 10^digits, x %% 10^digits)
  if (!length(known) || sum(!is.na(day)) < length(known)) {
    return(NULL)
  }
  if (digits > 4) .POSIXct(round(86400 * day), "UTC") else .Date(day)
}

# The name of the packing that the numbers x are in, or NULL.
find_packing <- function(x, arg) {
  x <- x[is.finite(x)]
  packing <- Find(function(name) is_packed(x, name), names(packings))
  if (is.null(packing)) {
    doubt_packing(x, arg)
    doubt_calendar(x, arg)
  } else if (packing == "date") {
    tell_no_leap(x, arg)
  } else if (packing != "month") {
    inform("`", arg, "` was read as the year and its ", packing, ".")
  }
  packing
}

# A plain counter can spell the weeks, quarters or days of one year. So those
# must also leap at a new year, and lie close together as a calendar's do.
is_packed <- function(x, packing) {
  if (is.null(unpack_dates(x, packing))) {
    return(FALSE)
  }
  years <- unique(x %/% 10^packings[[packing]]$digits)
  widest <- if (packing == "day") 16 else 2
  grepl("date|month", packing) ||
    length(years) > 1L && stats::median(diff(sort(unique(x)))) <= widest
}

# Says so where numbers look like years and weeks, but were not read as such.
doubt_packing <- function(x, arg) {
  weeks <- length(x) >= 8L && min(x) >= 190000 && max(x) < 210000 &&
    all(x %% 100 %in% 0:53)
  if (weeks) {
    inform(
      "`", arg, "` looks like a year and a week, as in ", max(x), ", but was ",
      "read as plain numbers, in which week 53 is not followed by week 1. If ",
      "they are weeks, give the date of each."
    )
  }
}

# Says so where numbers are laid out as dates, with or without a time of day,
# but some are dates that only a climate model's calendar has.
doubt_calendar <- function(x, arg) {
  if (!length(x) || min(x) < 1e7) {
    return(invisible())
  }
  date <- x %/% 10^(2 * floor(log10(min(x) / 1e7) / 2))
  month <- date %/% 100 %% 100
  day <- date %% 100
  laid_out <- all(date < 3e7, month %in% 1:12, day %in% 1:31)
  odd <- x[is.na(civil_day(date %/% 1e4, month, day))]
  if (laid_out && length(odd)) {
    inform(
      "`", arg, "` looks like dates, but there is no ",
      format(odd[1L], scientific = FALSE), " outside a 360-day or all-leap ",
      "calendar. It was read as plain numbers, in which each new month is a ",
      "gap. Give a count of days, such as 360 * year + 30 * month + day, and ",
      "the length of the year as `season`."
    )
  }
}

# Says so where daily dates lack each 29 February, and no other day.
tell_no_leap <- function(x, arg) {
  day <- sort(unique(as.double(unpack_dates(x, "date"))))
  skipped <- day[which(diff(day) > 1)] + 1
  leap <- format(.Date(skipped), "%m%d") == "0229"
  if (length(leap) && all(leap, diff(day) <= 2, x %% 1e4 != 229)) {
    inform(
      "`", arg, "` has no 29 February, as in a no-leap calendar. It was read ",
      "as ordinary dates, so that day is a gap, and `h` counts it."
    )
  }
}
