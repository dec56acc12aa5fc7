# Outliers and level shifts: a term (term-list.R), sampled under the prior of
# src/model/events.h. A model with events has:
#   events   the kinds that its mean may have
#   absurd   the entries whose values lie far outside the rest. They are left
#            out of the scaling and start as outliers, but the chain may undo
#            that.
#   certain  those among them that stay outliers, because the transform cannot
#            take them or the likelihood would lose its digits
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

# The width of what counts as a repeat of each standardised value. It is at
# least the data's resolution. Where repeats are common elsewhere in the series,
# it grows to the usual change, so that one more is no evidence.
repeat_width <- function(z, absurd) {
  change <- abs(diff(z))
  ordinary <- change[setdiff(which(change > 0), c(absurd, absurd - 1L))]
  same <- rle(c(FALSE, change == 0))
  elsewhere <- (sum(change == 0) - rep(same$lengths, same$lengths)) / length(z)
  usual <- if (length(ordinary)) mean(ordinary) else 1
  pmax(4 * usual * elsewhere, resolution(z), 1e-3)
}

# The log density of each value if it is an outlier, on the standardised scale.
# After two equal values it may be the same again. Otherwise it is Cauchy about
# the guess, with a scale that follows the transform.
stray_density <- function(series, model, guess) {
  y <- series$y
  slope <- if (model$unit > 0) {
    ((guess + y_shift(model)) / model$unit)^(1 - typical_power(model))
  } else {
    1
  }
  scale <- defaults$events$stray * slope
  plain <- if (is.null(model[["link"]])) {
    cbind(y, guess) / model$scale
  } else {
    to_z(model, cbind(y, guess), 1)
  }
  distance <- clamp((plain[, 1L] - plain[, 2L]) / scale, -1e150, 1e150)
  log_stray <- stats::dcauchy(distance, log = TRUE) - log(scale)
  log_repeat <- -log(repeat_width(plain[, 1L], model$absurd))
  # An outlier on a bound stands for all that lie beyond it.
  beyond <- hidden_rows(series, model)
  log_stray[beyond] <- stats::pcauchy(-abs(distance[beyond]), log.p = TRUE)
  log_repeat[beyond] <- 0
  again <- c(FALSE, diff(y) == 0)
  share <- defaults$events$repeated * c(FALSE, again[-length(y)])
  ifelse(
    again & share > 0,
    log(share * exp(log_repeat) + (1 - share) * exp(log_stray)),
    log1p(-share) + log_stray
  )
}

# What C reads, or NULL. At most a third of the values are outliers, and their
# runs number at most a third of the values that are not the median. So events
# never take the place of the series.
event_prior <- function(series, model) {
  if (!length(model$events)) {
    return(NULL)
  }
  y <- series$y
  guess <- robust_guess(tamed(series, union(model$certain, model$absurd))$y)
  log_stray <- stray_density(series, model, guess)
  # Appended values have no odds of their own.
  odds <- lapply(model$event_odds, function(x) {
    c(x, numeric(length(y) - length(x)))
  })
  log_stray <- log_stray + (odds$outlier %||% 0)
  least <- length(model$absurd)
  utils::modifyList(defaults$events, list(
    shape = defaults$events$shape * (event_kinds %in% model$events),
    rate = defaults$events$rate *
      sqrt(1 + (defaults$event_values / length(y))^6),
    most_outliers = max(length(y) %/% 3L, least),
    most_runs = max(sum(y != stats::median(y)) %/% 3L, least, 1L),
    guess = guess, log_stray = replace(log_stray, model$recurring, -1e4),
    log_step = odds$shift, certain = as.double(seq_along(y) %in% model$certain)
  ))
}

set_up_events <- function(problem) {
  series <- problem$series
  model <- problem$model
  arguments <- problem$arguments
  events <- choose_events(if (!has_counts(model)) arguments$events)
  if (!"outlier" %in% events) {
    return(list(model = list(events = events)))
  }
  seasons <- season_periods(series, arguments$season)
  keep_transform <- identical(arguments$transform, "auto") &&
    is.null(series$se) && !series_is_sound(series) && is.null(model[["link"]])
  absurd <- absurd_entries(series, seasons, keep_transform)
  recurring <- recurring_entries(tamed(series, absurd), seasons)
  list(model = list(
    events = events, certain = beyond_doubt(series$y, absurd), absurd = absurd,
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
