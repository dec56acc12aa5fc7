# The tables that predictions come in, and the periods that totals sum over.

# values: columns of means, standard deviations, medians, the lower limit at
# each level, and the upper ones.
prediction_frame <- function(x, values, level) {
  count <- length(level)
  frame <- data.frame(
    x = x, mean = values[, 1L], median = values[, 3L], sd = values[, 2L],
    lower = values[, 4L], upper = values[, 4L + count]
  )
  for (i in seq_len(count)[count > 1L]) {
    names <- paste0(c("lower_", "upper_"), signif(100 * level[i], 12L))
    frame[names] <- list(values[, 3L + i], values[, 3L + count + i])
  }
  frame
}

# What a prediction's plot shows of the data.
observed_values <- function(series) {
  series <- plain_series(series)
  list(
    x = observed_times(series), y = given_values(series), names = series$names
  )
}

path_frame <- function(x, paths) {
  data.frame(x = x, `colnames<-`(paths, paste0("sim_", seq_len(ncol(paths)))))
}

calendar_totals <- c("day", "week", "month", "quarter", "year")

# Returns list(index, table): the period of each time x, and for each period its
# first time `x`, its last time `end`, its `steps` and whether it is `partial`.
total_periods <- function(series, x, total) {
  if (!length(x)) {
    table <- data.frame(x, end = x, steps = integer(), partial = logical())
    return(list(index = integer(), table = table))
  }
  rank <- rank(as.double(x), ties.method = "first")
  key <- if (is.numeric(total)) {
    (rank - 1L) %/% check_count(total, "total")
  } else if (check_choice(total, "total", c("all", calendar_totals)) == "all") {
    0 * rank
  } else {
    calendar_period(series$clock, as.double(x), total)
  }
  index <- match(key, sort(unique(key)))
  sorted <- order(rank)
  steps <- tabulate(index)
  table <- data.frame(
    x = x[sorted][!duplicated(index[sorted])],
    end = x[sorted][!duplicated(index[sorted], fromLast = TRUE)], steps
  )
  table$partial <- if (is.numeric(total)) {
    steps < total
  } else {
    total != "all" & is_partial(series, table, total)
  }
  list(index = index, table = table)
}

# A number for the calendar's period that holds each time. Weeks start on
# Monday.
calendar_period <- function(clock, number, unit) {
  plain <- clock$plain %||% clock
  if (!is_dated(plain) && !plain$unit %in% "years") {
    abort(
      "`total` = \"", unit, "\" needs dates, but the series has ", plain$class,
      " times. Give a number of steps."
    )
  }
  day <- covered_days(clock, number)$from
  switch(unit,
    day = day, week = (day + 3) %/% 7,
    month_of(day) %/% c(month = 1, quarter = 3, year = 12)[[unit]]
  )
}

# Whether each period of the table has fewer steps than the calendar gives it.
is_partial <- function(series, table, unit) {
  clock <- series$clock
  plain <- clock$plain %||% clock
  if (unit == "all" || !plain$stepped && is.null(clock$open)) {
    return(rep(NA, nrow(table)))
  }
  days <- c(day = 1, week = 7, month = 31, quarter = 92, year = 366)[[unit]]
  length <- (days + 1) * 86400 / unit_seconds(plain$unit)
  ends <- range(as.double(table$x)) + c(-1, 1) * (length + plain$step)
  all <- next_times(
    clock, ends[1L], ceiling(diff(ends) / min(plain$step, length)) + 1L,
    series$effects$shut
  )
  own <- calendar_period(clock, as.double(table$x), unit)
  table$steps <
    tabulate(match(calendar_period(clock, all, unit), own), length(own))
}
