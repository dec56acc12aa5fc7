# Which time a series keeps: the wall clock or elapsed time, and with or without
# its closed times. Quick regressions choose, before any kernel is sampled.

# Returns list(zone, skip, reason): the zone whose wall clock the positions
# follow, or NULL; whether they skip closed times; and, where the zone changes
# its clocks, "given", "data" or "guess". wanted: the `clock` argument.
choose_clock <- function(series, wanted) {
  clock <- series$clock
  open <- clock$open
  zone <- calendar_zone(clock)
  changing <- meets_clock_change(series)
  if (wanted == "elapsed" || !changing && is.null(open)) {
    return(list(skip = FALSE, reason = if (changing) "given"))
  }
  z <- tame_values(series)
  choice <- if (!changing) {
    list(zone = open$zone)
  } else if (wanted == "wall") {
    list(zone = zone, reason = "given")
  } else {
    wall_or_elapsed(series, z, zone)
  }
  choice$skip <- keeps_zone(open, choice$zone) &&
    (wanted == "wall" || !runs_while_closed(series, z))
  choice
}

# Whether there are open slots, and they stay fixed on the clock of `zone`.
keeps_zone <- function(open, zone) {
  !is.null(open) && (open$either || identical(open$zone, zone))
}

# Whether times of day matter, and the clocks change within a year of the data.
meets_clock_change <- function(series) {
  clock <- series$clock
  if (clock$class != "POSIXct" || !is.null(clock$calendar)) {
    return(FALSE)
  }
  time <- series$time[series$row]
  ends <- range(time)
  if (diff(ends) < 2 * 86400 || typical_gap(time) > 43200) {
    return(FALSE)
  }
  probes <- seq(ends[1L], ends[2L] + 366 * 86400, length.out = 500L)
  length(unique(zone_offset(probes, calendar_zone(clock)))) > 1L
}

wall_or_elapsed <- function(series, z, zone) {
  time <- series$time[series$row]
  evidence <- vapply(c(1, -1), wall_evidence, 0, time, z, zone)
  evidence <- evidence[which.max(abs(evidence))]
  open <- series$clock$open
  sure <- abs(evidence) > 4
  wall <- if (sure) {
    evidence > 0
  } else if (isFALSE(open$either)) {
    !is.null(open$zone)
  } else {
    # Only people close on some days of the week.
    length(open_days(open)) %in% 1:6 ||
      looks_human(local_seconds(time, zone), z, !is.null(open))
  }
  list(zone = if (wall) zone, reason = if (sure) "data" else "guess")
}

# The predictors of a value: each is the mean of the values so many seconds
# before it. The last six hours are left out, since they would let a few sharp
# details, such as a timer's, outweigh the shape of the whole day.
evidence_lags <- function(step, span) {
  near <- step * ceiling(3600 * c(6, 8, 10, 12) / step)
  days <- 86400 * seq_len(clamp(span / 86400 / 3, 1, 21))
  weeks <- days[days %% week_seconds == 0]
  unique(Filter(length, c(
    as.list(c(near, outer(c(step * -1:1, near[1L]), 86400 * 1:2, `+`))),
    list(days, days + near[1L], weeks, weeks + near[1L])
  )))
}

# The log-likelihood ratio of the wall clock to elapsed time, when each value is
# predicted from earlier ones (`direction` 1) or from later ones (-1). The two
# clocks differ only where the predictors reach across a change.
wall_evidence <- function(direction, time, z, zone) {
  step <- max(typical_gap(time), 3600)
  lags <- evidence_lags(step, diff(range(time)))
  reach <- direction * max(unlist(lags))
  inside <- time - reach >= time[1L] & time - reach <= max(time)
  rows <- which(inside & !duplicated(time %/% step))
  offset <- function(lag) zone_offset(time[rows] - lag, zone)
  across <- offset(0) != offset(reach)
  if (!any(across) || sum(!across) < 3L * length(lags)) {
    return(0)
  }
  value_at <- stats::approxfun(time, z, rule = 2L, ties = mean)
  predictors <- function(rows, wall) {
    now <- if (wall) local_seconds(time[rows], zone) else time[rows]
    cbind(1, do.call(cbind, lapply(lags, function(lag) {
      at <- c(outer(now, direction * lag, `-`))
      if (wall) at <- local_instant(unique(at), zone)[match(at, unique(at))]
      rowMeans(matrix(value_at(at), length(rows)))
    })))
  }
  train <- utils::tail(rows[!across], 5000L)
  test <- utils::tail(rows[across], 5000L)
  fit <- stats::lm.fit(predictors(train, FALSE), z[train])
  weights <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  spread <- max(sqrt(mean(fit$residuals^2)), 1e-6 * stats::sd(z), 1e-150)
  # Heavy tails keep one odd day from deciding.
  log_lik <- function(wall) {
    error <- z[test] - predictors(test, wall) %*% weights
    sum(stats::dt(error / spread, 4, log = TRUE))
  }
  # Neighbouring errors are alike, so several count as one.
  alike <- stats::acf(fit$residuals, 6L, plot = FALSE)$acf[-1L]
  (log_lik(TRUE) - log_lik(FALSE)) / (1 + 2 * sum(alike^2, na.rm = TRUE))
}

# The guess where no change of clocks settles it: people keep opening hours or
# have a daily shape, and neither is a tide's or the sun's. seconds: times on
# the wall clock; closes: whether some hours have no rows.
looks_human <- function(seconds, z, closes) {
  recent <- which(seconds > max(seconds) - 16 * week_seconds)
  hour <- seconds[recent] %/% 3600
  z <- c(tapply(z[recent], hour, mean))
  hour <- sort(unique(hour))
  profile <- tapply(z, hour %% 24, mean)
  daily <- stats::ave(z, hour %% 24)
  shaped <- sum(daily^2) > 2 * length(profile) * mean((z - daily)^2)
  (closes || shaped) && !looks_tidal(hour, z, daily) && !looks_solar(profile)
}

# A tide has a fast cycle beside its daily shape, or a bare half-day cycle.
looks_tidal <- function(hour, z, daily) {
  index <- hour - hour[1L]
  rest <- z - stats::ave(z, hour %% if (max(index) >= 335) 168 else 24)
  beside <- strongest_line(index, rest, 1 / 30)
  beside > max(0.25 * sum(rest^2), 0.1 * sum(daily^2)) ||
    all(0:23 %in% (hour %% 24)) &&
      strongest_line(index, daily, 1 / 13) > 0.9 * sum(daily^2)
}

# Whether hourly means follow the height of the sun: a cosine that peaks near
# midday and is cut off for the night.
looks_solar <- function(profile) {
  hour <- as.double(names(profile))
  height <- profile - stats::quantile(profile, 0.1)
  noon <- Arg(sum(height * exp(2i * pi * hour / 24))) %% (2 * pi) * 12 / pi
  fits <- vapply(seq(-0.6, 0.6, 0.1), function(cut) {
    arch <- pmax(cospi((hour - noon) / 12) - cut, 0)
    sum(arch * height) / sqrt(sum(arch^2) * sum(height^2))
  }, 0)
  night <- mean(height < 0.05 * max(height))
  isTRUE(max(fits) > 0.99 && night > 0.3 && abs(noon - 12.5) < 2.5)
}

# The sum of squares that the best sinusoid above the frequency `from` explains.
# index: whole numbers from 0.
strongest_line <- function(index, z, from = 0) {
  size <- stats::nextn(8 * (max(index) + 1))
  grid <- numeric(size)
  grid[index + 1] <- z
  bins <- seq(ceiling(from * size), size %/% 2) + 1
  2 * max(Mod(stats::fft(grid)[bins]))^2 / length(z)
}

# Whether a cycle goes on through the closed times, as a tide does. Skipping
# them would then smear its line over several. Slow variation and the odd day
# can mimic a line, so it must repeat often, and stand out among the days.
runs_while_closed <- function(series, z) {
  clock <- series$clock
  rows <- which(series$t > max(series$t) - 1e5 & !duplicated(series$t))
  if (!clock$stepped || length(rows) < 20L) {
    return(FALSE)
  }
  number <- series$time[series$row[rows]]
  seconds <- round(civil_seconds(clock, number, clock$open$zone))
  count <- round(slot_count(grid_slots(clock, number), seconds))
  cycle <- if (diff(range(seconds)) > 2 * week_seconds) week_seconds else 86400
  rest <- z[rows] - stats::ave(z[rows], seconds %% cycle)
  rest <- rest - stats::ave(rest, seconds %/% 86400 %% 7)
  index <- series$t[rows] - series$t[rows[1L]]
  days <- length(unique(seconds %/% 86400))
  elapsed <- strongest_line(index, rest, 8 / max(index))
  elapsed > 1.15 * strongest_line(count - min(count), rest) &&
    elapsed > clamp(3 * log(10 * days) / days, 0.1, 0.8) * sum(rest^2)
}
