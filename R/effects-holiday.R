# Which effects the holidays get. `table` is as in holidays.R.

# A holiday that was over before the data, or on which the series is shut, needs
# no column. number: the times of the present values.
holiday_effects <- function(series, holidays, number) {
  clock <- series$clock
  day <- covered_days(clock, number)$from
  shut <- shut_days(series, holidays)
  dates <- sort(unique(holidays$day))
  holidays <- with_neighbours(series, day, holidays)
  live <- holidays$day >= min(day) & !holidays$day %in% shut
  kept <- holidays[holidays$label %in% holidays$label[live], ]
  hourly <- length(day) >= 4 * length(unique(day)) && clock$class == "POSIXct"
  list(
    holidays = if (nrow(kept)) kept, dates = dates, shut = shut,
    shape = if (hourly && nrow(kept)) colMeans(day_waves(clock, number))
  )
}

# Adds the day before or after a holiday that has no window, where the data
# clearly show an effect there, as on Christmas Eve. day: that of each value.
with_neighbours <- function(series, day, table) {
  bare <- table[!table$name %in% table$name[table$offset != 0], ]
  if (!nrow(bare) || step_days(series$clock) > 1) {
    return(table)
  }
  beside <- expand_windows(list(
    name = bare$name, day = bare$day, lower = rep(-1, nrow(bare)), upper = 1
  ))
  beside <- beside[beside$offset != 0 & !beside$day %in% table$day, ]
  if (!nrow(beside)) {
    return(table)
  }
  days <- sort(unique(day))
  chosen <- select_columns(
    pilot_days(series, day, day %in% c(table$day, beside$day)),
    holiday_indicators(table, days), holiday_indicators(beside, days), days, 20L
  )
  sort_holidays(rbind(table, beside[beside$label %in% chosen, ]))
}

# The labels of the holidays whose effect at a weekend clearly differs from that
# on a working day, as when an office is shut anyway. day: that of each value.
choose_weekend_holidays <- function(series, day, effects) {
  table <- effects$holidays
  days <- sort(unique(day))
  if (is.null(table) || step_days(series$clock) > 1) {
    return(NULL)
  }
  on <- holiday_indicators(table, days)
  weekend <- on & !days %% 7 %in% effects$working
  both <- colSums(weekend) > 0 & colSums(weekend) < colSums(on)
  if (!any(both)) {
    return(NULL)
  }
  z <- pilot_days(series, day, day %in% table$day)
  pilot <- pilot_regression(z, cbind(on, weekend[, both]), days)
  score <- (pilot$estimate^2 / pilot$error)[-seq_len(ncol(on))]
  colnames(on)[both][which(score > 3.5^2)]
}

# The days of each label, in the order of the table.
holiday_dates <- function(table) {
  split(as.double(table$day), factor(table$label, unique(table$label)))
}

# A row for each of `days`, and a column for each label.
holiday_indicators <- function(table, days) {
  do.call(cbind, lapply(holiday_dates(table), function(x) (days %in% x) + 0))
}
