# The date in a time written as text.

# Patterns for text from date_words(), each named by its groups: year, month,
# month name, day, quarter, ISO week and weekday; a and b are a day and a month
# in an order that the column must settle.
date_forms <- c(
  "y m d" = "^(\\d{4}) (\\d\\d?) (\\d\\d?)$",
  "a b y" = "^(\\d\\d?) (\\d\\d?) (\\d{4})$",
  "y m d" = "^(\\d{4})(\\d\\d)(\\d\\d)$",
  "y m" = "^(\\d{4}) (?:m )?(\\d\\d?)$",
  "m y" = "^(\\d\\d?) (\\d{4})$",
  "y q" = "^(\\d{4}) q ([1-4])$",
  "q y" = "^q ([1-4]) (\\d{4})$",
  "q y" = "^([1-4]) q (\\d{4})$",
  "y w u" = "^(\\d{4}) w (\\d\\d?)(?: ([1-7]))?$",
  "d n y" = "^(?:(\\d\\d?) )?([a-z]{3,}) (\\d{4})$",
  "n d y" = "^([a-z]{3,}) (\\d\\d?) (\\d{4})$",
  "y n d" = "^(\\d{4}) ([a-z]{3,})(?: (\\d\\d?))?$"
)

# text: lower case; refuse: as in parse_distinct(); hours: from time_format().
# Returns list(day, day_first), with NA days for text that is no date.
parse_dates <- function(text, day_first, refuse, hours = NULL) {
  distinct <- unique(text)
  index <- match(text, distinct)
  words <- date_words(distinct)
  short <- "^(\\d\\d? (\\d\\d?|[a-z]{3,})|[a-z]{3,}( \\d\\d?)?) \\d\\d$"
  refuse(
    grepl(short, words)[index], ", which has no four-digit year, so its ",
    "century and order are unknown. Convert the column with ",
    conversion_advice(short_format(distinct[grepl(short, words)]), hours),
    ", or whichever order is right."
  )
  field <- date_fields(words)[index, , drop = FALSE]
  open <- !is.na(field[, "a"])
  if (any(open)) {
    day_first <- settle_day_first(
      field[, "a"], field[, "b"], day_first, refuse, hours
    )
    order <- if (isFALSE(day_first)) c("m", "d") else c("d", "m")
    field[open, order] <- field[open, c("a", "b")]
  }
  list(day = field_days(field), day_first = day_first)
}

# A call that reads dates in the format `date`, and keeps any time of day.
conversion_advice <- function(date, hours) {
  if (is.null(hours)) {
    return(sprintf("as.Date(format = \"%s\")", date))
  }
  sprintf("as.POSIXct(format = \"%s %s\", tz = \"UTC\")", date, hours)
}

# A likely format of dates whose year has two digits.
short_format <- function(text) {
  numbers <- capture_groups(text, "^(\\d+)\\D+(\\d+)\\D+\\d+$")
  month_first <- any(as.double(numbers[, 2L]) > 12, na.rm = TRUE)
  format <- sub("[a-z]{4,}", "%B", sub("\\d\\d$", "%Y", text[1L]))
  format <- sub("[a-z]{3}", "%b", format)
  for (field in if (month_first) c("%m", "%d") else c("%d", "%m")) {
    format <- sub("\\d+", field, format)
  }
  sub("%Y", "%y", format, fixed = TRUE)
}

# Numbers and words with one space between them, less weekdays and ordinals.
date_words <- function(text) {
  weekday <- "\\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\\b"
  text <- gsub(weekday, "", text, perl = TRUE)
  text <- gsub("(?<=\\d)(st|nd|rd|th)\\b( of)?", "", text, perl = TRUE)
  text <- gsub("(\\d(?=[a-z])|[a-z](?=\\d))", "\\1 ", text, perl = TRUE)
  # A number with a decimal mark is not a year and a month.
  text[grepl("^\\d+,\\d+$|^\\d{4}\\.\\d+$", text)] <- NA
  trimws(gsub("[-/., \u5e74\u6708\u65e5]+", " ", text, perl = TRUE))
}

# A numeric matrix with a column for each kind of group in `date_forms`.
date_fields <- function(words) {
  kinds <- c("y", "m", "n", "d", "q", "w", "u", "a", "b")
  field <- matrix(NA_real_, length(words), 9L, dimnames = list(NULL, kinds))
  for (i in seq_along(date_forms)) {
    rows <- grep(date_forms[[i]], words, perl = TRUE)
    if (!length(rows)) next
    groups <- capture_groups(words[rows], date_forms[[i]])
    kind <- strsplit(names(date_forms)[i], " ", fixed = TRUE)[[1L]]
    groups[, kind == "n"] <- pmatch(
      groups[, kind == "n"], tolower(month.name), duplicates.ok = TRUE
    )
    field[rows, kind] <- as.double(groups)
  }
  field
}

field_days <- function(field) {
  either <- function(a, b) ifelse(is.na(a), b, a)
  month <- either(field[, "m"], either(field[, "n"], 3 * field[, "q"] - 2))
  day <- civil_day(field[, "y"], month, either(field[, "d"], 1))
  week <- week_start(field[, "y"], field[, "w"]) + either(field[, "u"], 1) - 1
  unname(either(day, week))
}

# a, b: the first and second numbers of each date; known: the order to fall
# back on, or NA.
settle_day_first <- function(a, b, known, refuse, hours) {
  by_day <- which(a > 12 & b <= 12)[1L]
  by_month <- which(b > 12 & a <= 12)[1L]
  refuse(
    seq_along(a) == max(by_day, by_month),
    ", but an earlier row has the day and month the other way round."
  )
  if (!is.na(by_day) || !is.na(by_month)) {
    return(!is.na(by_day))
  }
  refuse(
    is.na(known) & a != b & a <= 12, ", and no row tells the day from the ",
    "month. Convert the column with ", conversion_advice("%d/%m/%Y", hours),
    " or ", conversion_advice("%m/%d/%Y", hours),
    ", or write dates as 2003-01-31."
  )
  known
}
