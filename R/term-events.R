# Outliers and level shifts: a term (term-list.R), sampled under the prior of
# src/model/events.h. A model with events has:
#   events   the kinds that its mean may have
#   absurd   the entries whose values lie far outside the rest. They are left
#            out of the scaling and start as outliers, but the chain may undo
#            that.
#   certain  those among them that stay outliers, because the transform cannot
#            take them, the likelihood would lose its digits, or they hold a
#            customary code
#   partial  the first and last entries, if they may be periods that were only
#            partly counted
#   recurring  the entries that can have no event: see term-events-recurring.R.

choose_events <- function(events) {
  if (identical(events, "auto")) {
    return(event_kinds)
  }
  if (!is.null(events) && !is.character(events)) {
    refuse("events", "NULL, \"auto\", or \"outlier\" and \"shift\"", events)
  }
  for (kind in events) check_choice(kind, "events", event_kinds)
  intersect(event_kinds, as.character(events))
}

# The log density of each value if it is an outlier, on the standardised scale,
# or the log probability of a count. It is Cauchy about the middle of that
# scale, whatever the values near it are.
stray_density <- function(series, model) {
  scale <- defaults$events$stray
  density <- if (has_counts(model)) {
    log(stray_count_chance(model, entry_counts(series), scale))
  } else {
    stray_value_density(series, model, scale)
  }
  # A code's value is paid for once. Each stretch of it then has the chance that
  # its share of the entries gives.
  rows <- coded_entries(series, model)
  y <- series$y[rows]
  share <- tabulate(match_first(y))[match_first(y)] / length(series$y)
  density[rows] <- ifelse(duplicated(y), 0, density[rows]) +
    log(share) * !(rows - 1L) %in% rows
  density
}

# The entries that hold a code: an absurd value that repeats, other than a bound
# or a count of zero.
coded_entries <- function(series, model) {
  rows <- sort(as.integer(model$absurd))
  y <- series$y[rows]
  rows[is_repeated(y) & !y %in% model$bounds]
}

stray_value_density <- function(series, model, scale) {
  y <- series$y
  power <- typical_power(model)
  taken <- setdiff(seq_along(y), model$certain)
  z <- y / model$scale
  z[taken] <- to_z(model, y[taken], power)
  density <- stats::dcauchy(clamp(z, -1e150, 1e150), 0, scale, log = TRUE)
  if (model$unit > 0) {
    density[taken] <- density[taken] +
      (power - 1) * log((y[taken] + y_shift(model)) / model$unit)
  }
  # An outlier on a bound stands for all that lie beyond it. Outages rest there,
  # so after the first it is as likely as not.
  beyond <- hidden_rows(series, model)
  tail <- stats::pcauchy(-abs(z[beyond]), 0, scale, log.p = TRUE)
  replace(density, beyond, ifelse(duplicated(y[beyond]), log(0.5), tail))
}

# A stray count is zero as often as not. Otherwise it is a Cauchy value on the
# standardised scale, rounded down to a whole number.
stray_count_chance <- function(model, counts, scale) {
  binomial <- model$family == "binomial"
  link <- if (binomial) stats::qlogis else log
  above <- function(count) {
    stats::pcauchy(
      link(count / pmax(counts$size + binomial, 1e-300)), model$centre,
      scale * model$scale, lower.tail = FALSE
    )
  }
  drawn <- pmax(above(counts$value) - above(counts$value + 1), 1e-300)
  ifelse(counts$size > 0, (drawn + (counts$value == 0)) / 2, 1)
}

# The rate of the gamma prior on the numbers of events in n values.
event_rate <- function(n) {
  defaults$events$rate * sqrt(1 + (defaults$event_values / n)^6)
}

# The first and last totals of a calendar's periods often cover only a part of
# them. That is an outlier, uniform between zero and most of the level beside
# it, since a smaller fall is far more often real. This adds its chance to the
# log densities of stray values, which are weighed at the `rate` of each entry.
with_partial_periods <- function(log_stray, series, model, guess, rate) {
  rows <- as.integer(model$partial)
  y <- series$y[rows]
  level <- defaults$events$partial_most * guess[rows]
  odds <- defaults$events$partial * (y > 0 & y < level) * model$scale / level
  replace(log_stray, rows, log(exp(log_stray[rows]) + odds / rate))
}

# Whether the values may be totals over a calendar's periods. Those of whole
# years are seldom given unfinished, and often fall far.
has_totals <- function(series, model) {
  clock <- series$clock
  clock$stepped && length(clock_seasons(clock)) > 0L &&
    !has_counts(model) && is.null(model[["link"]]) && !series_is_sound(series)
}

# What C reads, or NULL. At most a third of the values are outliers, and their
# runs number at most a third of the values that are not the median. So events
# never take the place of the series. One count cannot start a shift, since its
# link would make a single large order the forecast.
event_prior <- function(series, model, season = NULL) {
  if (!length(model$events)) {
    return(NULL)
  }
  y <- series$y
  guess <- robust_guess(linkable(tamed(series, model$absurd), model)$y)
  seasons <- season_periods(series, season)
  # Appended values have no odds of their own.
  odds <- lapply(model$event_odds, function(x) {
    c(x, numeric(length(y) - length(x)))
  })
  rate <- event_rate(length(y))
  log_stray <- with_partial_periods(
    stray_density(series, model), series, model, guess,
    defaults$events$shape[["outlier"]] / (rate + 1) / length(y)
  ) + (odds$outlier %||% 0)
  least <- length(model$absurd)
  sizes <- defaults$events[c("scale", "far_scale", "sudden")]
  # Steady counts can still double or stop, however little they have varied.
  if (has_counts(model)) {
    sizes <- lapply(sizes, `*`, max(defaults$events$link_sd / model$scale, 1))
  }
  utils::modifyList(replace(defaults$events, names(sizes), sizes), list(
    shape = defaults$events$shape * (event_kinds %in% model$events),
    rate = rate, earliest = defaults$events$apart,
    youngest = 1L + has_counts(model),
    seasons = seasons[seasons == round(seasons)],
    most_outliers = max(length(y) %/% 3L, least),
    most_runs = max(sum(y != stats::median(y)) %/% 3L, least, 1L),
    guess = guess, log_stray = replace(log_stray, model$recurring, -1e4),
    log_step = odds$shift, certain = as.double(seq_along(y) %in% model$certain),
    coded = as.double(seq_along(y) %in% coded_entries(series, model))
  ))
}

set_up_events <- function(problem) {
  series <- problem$series
  model <- problem$model
  arguments <- problem$arguments
  events <- choose_events(arguments$events)
  if (!"outlier" %in% events) {
    return(list(model = list(events = events)))
  }
  seasons <- season_periods(series, arguments$season)
  keep_transform <- identical(arguments$transform, "auto") &&
    is.null(series$se) && !series_is_sound(series) && is.null(model[["link"]])
  absurd <- if (has_counts(model)) {
    absurd_counts(series, model$family, seasons)
  } else {
    absurd_entries(series, seasons, keep_transform)
  }
  recurring <- recurring_entries(
    linkable(tamed(series, absurd), model), seasons
  )
  certain <- union(
    if (!has_counts(model)) beyond_doubt(series$y, absurd),
    absurd[is_code(series$y[absurd]) & is_repeated(series$y[absurd])]
  )
  list(model = list(
    events = events, certain = certain, absurd = absurd,
    partial = if (has_totals(series, model) && min(series$y) > 0) {
      unique(c(1L, length(series$y)))
    },
    recurring = setdiff(recurring, absurd)
  ))
}

describe_events <- function(fit) {
  kinds <- fit$model$events
  if (length(kinds)) {
    count <- table(factor(likely_events(fit)$type, kinds))
    names <- sub("shift", "level shift", kinds)
    names <- paste0(names, ifelse(count == 1, "", "s"))
    c(Events = paste0(
      paste(count, names, collapse = " and "), " likely",
      if (sum(count)) "; see lkp_events()"
    ))
  }
}

events_term <- list(
  set_up = set_up_events, describe = describe_events, place = 7
)
