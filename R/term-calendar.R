# The calendar: a term (term-list.R). It puts a series on the calendar that it
# keeps, and takes it off again. This may
# move its positions (see read-clock.R), add columns to its covariates
# (term-calendar-effects.R), and add a field:
#   doubled    NULL, or list(y, t, row, xreg, entry) for every present row,
#              where the two passes of a doubled hour share an entry of the
#              series

# arguments: those of lkp_fit(). series: from as_series(), or from a fit.
calendar_series <- function(series, arguments) {
  wanted <- check_choice(
    arguments$clock %||% "auto", "clock", c("auto", "wall", "elapsed")
  )
  series <- plain_series(series)
  if (wanted == "wall" && !is_dated(series$clock)) {
    abort(
      "`clock` = \"wall\" needs dates or date-times, but the series has ",
      series$clock$class, " times."
    )
  }
  holidays <- read_holidays(arguments$holidays, series$clock)
  choice <- choose_clock(series, wanted)
  tell_clock(series, choice)
  tell_missing_zone(series, holidays)
  series$clock$dated_by <- NULL
  series$clock$dated_by <- choose_dated_by(series, holidays)
  series <- with_effects(series, holidays, !is.null(arguments$season))
  if (is.null(choice$zone) && !choice$skip) {
    series$clock$reason <- choice$reason
    return(series)
  }
  moved <- with_clock(series, chosen_clock(series, choice))
  on_grid <- series$clock$regular && is.null(series$se)
  if (on_grid) share_doubled(moved) else moved
}

tell_clock <- function(series, choice) {
  clock <- series$clock
  if (identical(choice$reason, "guess")) {
    wall <- !is.null(choice$zone)
    inform(
      "The data do not show whether seasons move when the clocks change in ",
      clock$tz, ". They will follow ",
      if (wall) "the wall clock" else "elapsed time", "; `clock = \"",
      if (wall) "elapsed" else "wall", "\"` gives the other."
    )
  }
}

# Says so where local days or hours may matter, but the times have no zone.
tell_missing_zone <- function(series, holidays) {
  clock <- series$clock
  if (clock$class != "POSIXct" || diff(range(series$time[series$row])) < 2e5) {
    return(invisible())
  }
  missing <- if (clock_zone(clock) == "") {
    is.null(clock$calendar) &&
      any(zone_offset(clock$origin + c(0, 1.6e7), "") != 0)
  } else {
    length(clock$offsets) > if (is.null(holidays)) 1L else 0L
  }
  if (missing) {
    inform(
      "The times name no zone, so days and hours are those of UTC. For local ",
      "ones, give the zone, as in as.POSIXct(tz = )."
    )
  }
}

chosen_clock <- function(series, choice) {
  clock <- series$clock
  number <- series$time[series$row]
  clock$plain <- clock
  clock$reason <- choice$reason
  if (choice$skip && is.null(choice$zone)) {
    clock$open <- elapsed_slots(clock$open, number[1L])
  }
  if (choice$skip) {
    return(skipping_clock(clock, grid_slots(clock, number), number[1L]))
  }
  clock$zone <- choice$zone
  clock$origin <- clock$origin + min(local_seconds(number, choice$zone)) -
    number[1L]
  position <- number_position(clock, number)
  # Steps longer than the change of clocks fall off the grid.
  if (clock$stepped && any(position != round(position))) {
    clock[c("stepped", "tolerance")] <- list(FALSE, 2^-20)
  }
  clock
}

# The series, with an entry for every present row, at the positions of `clock`.
with_clock <- function(series, clock) {
  series$position <- number_position(clock, series$time)
  sorted <- order(series$position[series$row], series$time[series$row])
  series$row <- series$row[sorted]
  series$t <- series$position[series$row]
  series$y <- series$y[sorted]
  series["se"] <- list(series$se[sorted])
  series["xreg"] <- list(series$xreg[sorted, , drop = FALSE])
  clock$regular <- clock$stepped && !anyDuplicated(series$t) &&
    max(series$t) <= longest_grid(length(series$t))
  series$clock <- clock
  series
}

# The grid engines take one value at a position, so the two passes of a doubled
# hour enter as their mean. Whole numbers stay whole.
share_doubled <- function(series) {
  first <- !duplicated(series$t)
  if (all(first) || !series$clock$stepped) {
    return(series)
  }
  entry <- cumsum(first)
  series$doubled <- c(series[c("y", "t", "row", "xreg")], list(entry = entry))
  shared <- function(x) `rownames<-`(rowsum(x, entry) / tabulate(entry), NULL)
  whole <- all(series$y == round(series$y))
  series$y <- c(shared(series$y))
  if (whole) series$y <- round(series$y)
  if (!is.null(series$xreg)) series$xreg <- shared(series$xreg)
  series$t <- series$t[first]
  series$row <- series$row[first]
  series$clock$regular <- TRUE
  series
}

# The series as as_series() made it.
plain_series <- function(series) {
  series <- without_effects(every_row(series))
  series$clock$reason <- NULL
  plain <- series$clock$plain
  if (is.null(plain)) series else with_clock(series, plain)
}

# The series at positions that count the steps of `h`: open slots, or else
# elapsed time. A value outside the usual slots keeps a step of its own.
step_series <- function(series) {
  open <- series$clock$open
  series <- plain_series(series)
  if (is.null(open)) {
    return(series)
  }
  clock <- replace(series$clock, "open", list(open))
  number <- series$time[series$row]
  with_clock(
    series, skipping_clock(clock, used_slots(clock, number), number[1L])
  )
}

describe_calendar <- function(fit) {
  series <- fit$series
  clock <- series$clock
  kinds <- series$effects$kind
  shape <- kinds == "month" & grepl("^month shape", series$effects$names)
  holidays <- length(unique(series$effects$holidays$name))
  parts <- c(
    if (!is.null(clock$open)) {
      paste0(
        "open ", describe_open(clock),
        if (is.null(clock$skip)) " (cycles run on while closed)"
      )
    },
    if (holidays) paste(holidays, if (holidays > 1L) "holidays" else "holiday"),
    describe_dated_by(clock),
    if (any(shape)) "a shape over the month",
    series$effects$names[kinds != "holiday" & !shape]
  )
  c(
    Clock = if (!is.null(clock$reason)) {
      paste0(
        if (is.null(clock$zone)) "elapsed time" else paste("wall,", clock$zone),
        switch(clock$reason, data = " (from the data)", guess = " (a guess)")
      )
    },
    Calendar = if (length(parts)) paste(parts, collapse = "; ")
  )
}

describe_open <- function(clock) {
  slots <- clock$open$slots
  days <- weekday_names[sort((open_days(clock$open) + 3) %% 7 + 1)]
  paste0(
    if (length(days) == 7L) "daily" else paste(days, collapse = " "),
    if (length(slots) > length(days)) {
      paste0(", ", with_commas(length(slots)), " times a week")
    }
  )
}

calendar_columns <- function(series, x, newdata, xreg) {
  if (!is.null(series$effects)) {
    last <- covered_days(series$clock, max(as.double(x)))$from
    check_holidays_last(series$effects, last)
  }
  effect_columns(series, x)
}

calendar_term <- list(
  set_up = function(problem) {
    list(series = calendar_series(problem$series, problem$arguments))
  },
  columns = calendar_columns, describe = describe_calendar, place = 2
)
