# Calendar effects are covariates that the dates generate. They are the last
# columns of a series' `xreg`, and its `effects` is NULL or holds:
#   names, kind   for each column: its name, and "holiday", "month" or "year"
#   holidays      NULL, or the table of holidays.R for those with a column
#   dates, shut   every day given, and those on which there are no rows
#   last_day      of the data
#   hours         NULL, or for hourly data: see holiday_hours()
#   weekend       the labels of the holidays that act differently at a weekend
#   month         the names of the chosen month_columns()
#   jumps         the dates of the yearly jumps: see effects-year.R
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
  if (monthly) effects$month <- choose_month_days(series, day, known(), effects)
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

# The time of each input row, as doubles.
row_numbers <- function(series) {
  series$time %||% as.double(clock_time(series$clock, series$position))
}

# The length of a step in days, where a value stands for all of them.
step_days <- function(clock) {
  plain <- clock$plain %||% clock
  if (length(plain$open$slots) == 1L) {
    return(7)
  }
  if (!plain$stepped || !is.null(plain$open)) {
    return(1)
  }
  plain$step * unit_seconds(plain$unit) / 86400
}

# The days that each time stands for: list(from, to), with `to` just past them.
# A time starts its step, but any day of a month names that month.
covered_days <- function(clock, number) {
  plain <- clock$plain %||% clock
  day <- if (is_dated(plain)) {
    floor(civil_seconds(plain, number, calendar_zone(plain)) / 86400 + 1e-9)
  } else {
    month_start(floor(12 * number + 1e-6))
  }
  months <- months_per_step(plain)
  if (plain$stepped && months %in% 1:12) {
    month <- month_of(day)
    if (12 %% months == 0) month <- month %/% months * months
    return(list(from = month_start(month), to = month_start(month + months)))
  }
  list(from = day, to = day + max(round(step_days(plain)), 1))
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
    if (length(effects$month)) {
      month_columns(days$from, effects)[, effects$month, drop = FALSE]
    },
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

# For summary(): each effect with the days on which it was seen, or NULL.
effect_table <- function(fit) {
  series <- fit$series
  names <- series$effects$names
  if (!length(names)) {
    return(NULL)
  }
  model <- fit$model
  source <- fit_source(fit)
  moments <- coefficient_moments(source)
  column <- match(names, colnames(series$xreg))
  rows <- nrow(moments) - source$data$covariates + column
  part <- function(which) moments[rows, which, drop = FALSE]
  values <- mixture_summary(
    list(unit = 0, centre = 0, scale = model$scale), part(c(TRUE, FALSE)),
    part(c(FALSE, TRUE)), rep(1, length(source$index)), c(0.025, 0.975),
    source$cores
  ) / model$xreg_scale[column]
  day <- covered_days(series$clock, row_numbers(series)[series$row])$from
  seen <- rowsum(abs(series$xreg[, column, drop = FALSE]), day) > 0
  data.frame(
    days = colSums(seen), mean = values[, 1L], sd = values[, 2L],
    lower = values[, 3L], upper = values[, 4L], row.names = names
  )
}
