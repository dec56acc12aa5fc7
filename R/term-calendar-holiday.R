# Which effects the holidays get. `table` is as in term-calendar-dates.R.

# A holiday that was over before the data, or on which the series is shut, needs
# no column. day: that of each value.
holiday_effects <- function(series, holidays, day) {
  shut <- shut_days(series, holidays)
  dates <- sort(unique(holidays$day))
  holidays <- with_neighbours(series, day, holidays)
  live <- holidays$day >= min(day) & !holidays$day %in% shut
  if (!is.null(series$clock$open) && step_days(series$clock) == 1) {
    live <- live & holidays$day %% 7 %in% (day %% 7)
  }
  kept <- holidays[holidays$label %in% holidays$label[live], ]
  list(holidays = if (nrow(kept)) kept, dates = dates, shut = shut)
}

# Adds days within a week of a holiday that has no window, where the data show a
# clear effect: its eve, or the rush to catch up. day: that of each value.
with_neighbours <- function(series, day, table) {
  bare <- table[!table$name %in% table$name[table$offset != 0], ]
  if (!nrow(bare) || step_days(series$clock) > 1) {
    return(table)
  }
  beside <- expand_windows(list(
    name = bare$name, day = bare$day, lower = rep(-7, nrow(bare)), upper = 7
  ))
  # A day between two holidays belongs to the nearer.
  nearest <- stats::ave(abs(beside$offset), beside$day, FUN = min)
  beside <- beside[abs(beside$offset) == nearest & !beside$day %in% table$day, ]
  if (!nrow(beside)) {
    return(table)
  }
  days <- sort(unique(day))
  chosen <- select_columns(
    pilot_days(series, day, day %in% outer(table$day, -1:1, `+`)),
    holiday_indicators(table, days), holiday_indicators(beside, days), days,
    most = min((limits$covariates - length(unique(table$label))) %/% 4L, 50L),
    group = beside$name[!duplicated(beside$label)]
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

# A holiday changes some hours more than others. For data with several values a
# day, returns list(work, centre): a working day's excess over a weekend's in
# each half hour, and the means that day_shapes() takes off.
holiday_hours <- function(series, day, effects) {
  clock <- series$clock
  hourly <- clock$class == "POSIXct" && length(day) >= 4 * length(unique(day))
  if (!hourly || is.null(effects$holidays)) {
    return(NULL)
  }
  number <- series$time[series$row]
  z <- tame_values(series)
  half_hour <- factor(floor(48 * day_turn(clock, number)), 0:47)
  profile <- function(kept) {
    kept <- kept & !day %in% effects$dates
    c(tapply(z[kept], half_hour[kept], mean, default = 0), use.names = FALSE)
  }
  working <- day %% 7 %in% effects$working
  work <- profile(working) - profile(!working)
  work <- work - mean(work[half_hour])
  size <- max(root_mean_square(work[half_hour]), 1e-6 * abs(series$y), 1e-150)
  effects$hours <- list(work = signif(work / size, 6L), centre = numeric(7L))
  effects$hours$centre <- colMeans(day_shapes(effects, clock, number))
  effects$hours
}

# The share of its local day that has passed at each time.
day_turn <- function(clock, number) {
  civil_seconds(clock, number, calendar_zone(clock)) %% 86400 / 86400
}

# The shapes over the day that all holidays share: the one that turns a working
# day into a weekend, and six waves.
day_shapes <- function(effects, clock, number) {
  turn <- day_turn(clock, number)
  working <- covered_days(clock, number)$from %% 7 %in% effects$working
  angle <- outer(2 * turn, 1:3)
  shapes <- cbind(
    working * effects$hours$work[floor(48 * turn) + 1], cospi(angle),
    sinpi(angle)
  )
  colnames(shapes) <- paste(
    "holiday hours", c("work", paste0(rep(c("cos", "sin"), each = 3L), 1:3))
  )
  sweep(shapes, 2L, effects$hours$centre)
}
