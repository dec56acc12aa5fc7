# The `holidays` argument, as a table with a row for each day of each window:
#   name, offset   the holiday, and the days from its date
#   day            days since 1970
#   label          the name of that effect: "Easter", "Easter +1"

# Returns the table, or NULL.
read_holidays <- function(holidays, clock) {
  if (is.null(holidays)) {
    return(NULL)
  }
  if (!is_dated(clock) && !clock$unit %in% "years") {
    abort(
      "`holidays` needs a series with dates, but its times are ", clock$class,
      ". Give the dates as `x`."
    )
  }
  given <- if (is.data.frame(holidays)) {
    holiday_frame(holidays)
  } else if (is.list(holidays) && !is.object(holidays)) {
    holiday_list(holidays)
  } else {
    day <- holiday_days(holidays, "holidays")
    list(name = names(holidays) %||% rep("holiday", length(day)), day = day)
  }
  if (!length(given$day)) abort("`holidays` has no dates.")
  if (any(given$name %in% c("", NA))) {
    abort("`holidays` must name every holiday, or none in a vector of dates.")
  }
  expand_windows(given)
}

holiday_list <- function(holidays) {
  if (length(holidays) && is.null(names(holidays))) {
    abort("A list of `holidays` needs names, as in list(Easter = dates).")
  }
  days <- Map(holiday_days, holidays, sprintf("holidays$%s", names(holidays)))
  list(
    name = rep(names(holidays), lengths(days)),
    day = unlist(days, use.names = FALSE)
  )
}

holiday_frame <- function(frame) {
  for (name in setdiff(c("ds", "holiday"), names(frame))) {
    abort(
      "A data frame of holidays needs ", missing_column(frame, name, "holidays")
    )
  }
  if (!all(is.na(frame[["prior_scale"]]))) {
    abort(
      "`holidays$prior_scale` does not apply: the prior of each effect is ",
      "sized from the data. Drop that column."
    )
  }
  window <- function(name, sign) {
    days <- frame[[name]] %||% numeric(nrow(frame))
    days[is.na(days)] <- 0
    if (!is.numeric(days) || !all((sign * days) %in% 0:366)) {
      abort(
        "`holidays$", name, "` must hold whole numbers of days from 0 to ",
        sign * 366, "."
      )
    }
    days
  }
  list(
    name = as.character(frame[["holiday"]]),
    day = holiday_days(frame[["ds"]], "holidays$ds"),
    lower = window("lower_window", -1), upper = window("upper_window", 1)
  )
}

# A date-time means the date that it shows.
holiday_days <- function(dates, arg) {
  if (!length(dates)) {
    return(numeric())
  }
  if (inherits(dates, "timeDate")) dates <- format(dates, "%Y-%m-%d")
  time <- read_times(dates, arg)$time
  clock <- blank_clock(time)
  if (!is_dated(clock)) refuse(arg, "dates", dates)
  row <- which(!is.finite(unclass(time)))[1L]
  if (!is.na(row)) abort("`", arg, "` has no date in row ", row, ".")
  civil_seconds(clock, as.double(time), clock_zone(clock)) %/% 86400
}

expand_windows <- function(given) {
  lower <- given$lower %||% numeric(length(given$day))
  size <- (given$upper %||% 0) - lower + 1
  row <- rep(seq_along(size), size)
  offset <- lower[row] + sequence(size) - 1
  name <- given$name[row]
  sort_holidays(unique(data.frame(
    name = name, offset = offset, day = given$day[row] + offset,
    label = ifelse(offset == 0, name, sprintf("%s %+d", name, offset))
  )))
}

# Holidays stay in the order given, which no locale changes.
sort_holidays <- function(table) {
  table[order(match(table$name, table$name), table$offset, table$day), ]
}

# The days of the holidays on which the series shuts: those that have fallen on
# open days and never had a row, or all of them if none ever had. It takes more
# such days than chance gaps would give, and at least two.
shut_days <- function(series, holidays) {
  clock <- series$clock
  daily <- !is.null(clock$open) || clock$stepped
  if (!daily || step_days(clock) > 1 || is.null(series$time)) {
    return(numeric())
  }
  rows <- unique(covered_days(clock, series$time[!is.na(series$time)])$from)
  open <- seq(min(rows), max(rows))
  open <- open[open %% 7 %in% (rows %% 7)]
  day <- holidays$day
  due <- day %in% open
  worked <- holidays$label %in% holidays$label[day %in% rows]
  own <- holidays$offset == 0
  shut <- !worked &
    (holidays$label %in% holidays$label[due] | own & !any(worked[own]))
  count <- function(which) length(unique(day[which]))
  ordinary <- setdiff(open, day)
  chance <- stats::pbinom(
    count(shut & due) - 1, count(due), mean(!ordinary %in% rows),
    lower.tail = FALSE
  )
  sure <- count(shut & due) >= 2L && isTRUE(chance < 0.01)
  if (sure) sort(unique(day[shut])) else numeric()
}

# A forecast that runs on for longer than any wait between the given dates has
# probably outrun them. day: the last day asked for.
check_holidays_last <- function(effects, day) {
  dates <- effects$dates
  if (is.null(dates) || day <= effects$last_day) {
    return(invisible())
  }
  wait <- if (length(dates) > 1L) min(max(diff(dates)), 350) else 350
  if (day > max(dates) + wait) {
    caution(
      "The forecast runs to ", format(.Date(day)), ", but the last date in ",
      "`holidays` is ", format(.Date(max(dates))), ". Later holidays are ",
      "taken as ordinary days: give their dates too.",
      class = "lkp_holidays_ended"
    )
  }
}
