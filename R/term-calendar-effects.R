# Calendar effects are covariates that the dates generate. They are the last
# columns of a series' `xreg`, and its `effects` is NULL or holds:
#   names, kind   for each column: its name, and "holiday", "month" or "year"
#   holidays      NULL, or the table of term-calendar-dates.R for those with a
#                 column
#   dates, shut   every day given, and those on which there are no rows
#   last_day      of the data
#   hours         NULL, or for hourly data: see holiday_hours()
#   weekend       the labels of the holidays that act differently at a weekend
#   month         the names of the chosen columns of term-calendar-month.R
#   sloped        NULL, or the months that have one of month_slopes()
#   jumps         the dates of the yearly jumps: see term-calendar-year.R
#   working       the weekdays that are working days, with Thursday as 0

# Returns NULL, or `effects` without its `names` and `kind`. seasonal: whether
# to search the month and the year.
choose_effects <- function(series, holidays, seasonal) {
  monthly <- seasonal && has_month_days(series)
  yearly <- seasonal && has_year_days(series)
  if (is.null(holidays) && !monthly && !yearly) {
    return(NULL)
  }
  clock <- series$clock
  present <- row_numbers(series)[series$row]
  day <- covered_days(clock, present)$from
  effects <- list(last_day = max(day), working = working_days(clock))
  if (!is.null(holidays)) {
    effects <- c(effects, holiday_effects(series, holidays, day))
    effects$weekend <- choose_weekend_holidays(series, day, effects)
    effects$hours <- holiday_hours(series, day, effects)
  }
  known <- function() generated_columns(effects, clock, present)
  if (monthly) {
    effects <- c(effects, choose_month_days(series, day, known(), effects))
  }
  if (yearly) effects$jumps <- choose_year_jumps(series, day, known())
  effects
}

with_effects <- function(series, holidays, seasonal) {
  effects <- choose_effects(series, holidays, seasonal)
  if (is.null(effects)) {
    return(series)
  }
  columns <- generated_columns(effects, series$clock, row_numbers(series))
  check_size(
    length(colnames(series$xreg)) + ncol(columns), limits$covariates,
    "`holidays` and `xreg` make too many columns",
    " Shorten the windows, or give several holidays one name."
  )
  if (is.null(holidays) && !ncol(columns)) {
    return(series)
  }
  all <- make.unique(c(colnames(series$xreg), colnames(columns), character()))
  effects$names <- colnames(columns) <- utils::tail(all, ncol(columns))
  found <- c(length(effects$month), length(effects$jumps))
  effects$kind <- rep(
    c("holiday", "month", "year"), c(ncol(columns) - sum(found), found)
  )
  series$effects <- effects
  if (ncol(columns)) {
    series$xreg_all <- cbind(series$xreg_all, columns)
    series$xreg <- series$xreg_all[series$row, , drop = FALSE]
  }
  series
}

without_effects <- function(series) {
  count <- length(series$effects$names)
  if (count) {
    kept <- seq_len(ncol(series$xreg) - count)
    given <- function(x) if (length(kept)) x[, kept, drop = FALSE]
    fields <- c("xreg", "xreg_all")
    series[fields] <- lapply(series[fields], given)
  }
  series$effects <- NULL
  series
}

# A matrix with a row for each of the times `number`, and perhaps no columns.
generated_columns <- function(effects, clock, number) {
  known <- !is.na(number)
  number[!known] <- number[known][1L]
  days <- covered_days(clock, number)
  count <- function(dates) {
    dates <- sort(unique(dates))
    findInterval(days$to - 0.5, dates) - findInterval(days$from - 0.5, dates)
  }
  table <- effects$holidays
  dates <- holiday_dates(table)
  weekends <- lapply(
    dates[effects$weekend], function(day) day[!day %% 7 %in% effects$working]
  )
  names(weekends) <- sprintf("%s at a weekend", names(weekends))
  cbind(
    matrix(0, length(number), 0L), do.call(cbind, lapply(dates, count)),
    if (!is.null(effects$hours)) {
      count(table$day[table$offset == 0]) * day_shapes(effects, clock, number)
    },
    do.call(cbind, lapply(weekends, count)),
    if (length(effects$month)) chosen_month_columns(days$from, effects),
    if (length(effects$jumps)) jump_columns(days$from, effects$jumps)
  )
}

# The generated columns at the times x, or NULL if the series has none.
effect_columns <- function(series, x) {
  names <- series$effects$names
  if (length(names)) {
    columns <- generated_columns(series$effects, series$clock, as.double(x))
    `colnames<-`(columns, names)
  }
}
