# Outliers and level shifts: a term (term-list.R), sampled under the prior of
# src/model/events.h. A model with events has:
#   events   the kinds that its mean may have
#   absurd   the entries whose values lie far outside the rest. They start as
#            outliers, but the chain may think otherwise.
#   certain  those among them that stay outliers: values that are not positive
#            in a positive series, so that the transform can be kept, and those
#            that are beyond doubt.
#   recurring  the entries that can have no event: see term-events-recurring.R.

# "auto" gives none to values that are mostly the same, where every other value
# would be one.
choose_events <- function(series, events) {
  if (is.null(events)) {
    return(character())
  }
  if (!identical(events, "auto")) {
    if (!is.character(events)) {
      refuse("events", "NULL, \"auto\", or \"outlier\" and \"shift\"", events)
    }
    for (kind in events) check_choice(kind, "events", event_kinds)
    return(intersect(event_kinds, events))
  }
  y <- series$y
  middle <- stats::median(y)
  others <- sum(y != middle)
  lone <- others %in% 1:3 && middle != 0
  if (others > length(y) / 2 || lone) {
    event_kinds
  } else {
    character()
  }
}

# Whether the wild entries `rows` come back in most cycles of a season.
recurs <- function(series, rows, seasons) {
  lag <- abs(outer(series$t[rows], series$t[rows], `-`))
  again <- logical(length(rows))
  for (period in seasons) {
    cycles <- round(lag / period)
    alike <- cycles > 0 & abs(lag - cycles * period) <= min(1, period / 20)
    again <- again | rowSums(alike) >= max(max(series$t) / period / 2 - 1, 1)
  }
  again
}

# Those of the entries `rows` that lie a thousand ranges of the rest away. The
# likelihood with such a value in it has no digits left for the others.
beyond_doubt <- function(y, rows) {
  rest <- range(y[setdiff(seq_along(y), rows)])
  rows[diff(rest) > 0 & abs(y[rows] - mean(rest)) > 1000 * diff(rest)]
}

# Returns list(events, absurd, certain, recurring). keep_transform: whether
# zeros may be set aside for its sake.
event_setup <- function(series, events, seasons, keep_transform) {
  events <- choose_events(series, events)
  if (!"outlier" %in% events) {
    return(list(events = events))
  }
  certain <- if (keep_transform) stray_zeros(series$y) else integer()
  y <- replace(series$y, certain, robust_guess(series$y)[certain])
  if (min(y) > 0) y <- log(y)
  limit <- absurd_limit(length(y))
  bulk <- range(sort(y)[c(limit + 1L, length(y) - limit)], robust_guess(y))
  rows <- which(y < bulk[1L] - diff(bulk) | y > bulk[2L] + diff(bulk))
  rows <- utils::head(rows, native()$limits$events %/% 4L)
  rows <- rows[!recurs(series, rows, seasons)]
  room <- length(certain) <= native()$limits$events %/% 4L
  absurd <- union(certain[room], rows)
  absurd <- sort(absurd)
  certain <- union(intersect(certain, absurd), beyond_doubt(series$y, absurd))
  recurring <- recurring_entries(tamed(series, absurd), seasons)
  list(
    events = events, certain = certain, absurd = absurd,
    recurring = setdiff(recurring, absurd)
  )
}

# What C reads, or NULL. An outlier is Cauchy about the guess, with a scale that
# follows the transform.
event_prior <- function(series, model) {
  if (!length(model$events)) {
    return(NULL)
  }
  guess <- robust_guess(tamed(series, model$certain)$y)
  slope <- if (model$unit > 0) {
    ((guess + y_shift(model)) / model$unit)^(1 - typical_power(model))
  } else {
    1
  }
  scale <- defaults$events$stray * slope
  distance <- if (is.null(model[["link"]])) {
    (series$y - guess) / model$scale
  } else {
    to_z(model, series$y, 1) - to_z(model, guess, 1)
  }
  distance <- clamp(distance / scale, -1e150, 1e150)
  log_stray <- stats::dcauchy(distance, log = TRUE) - log(scale)
  # An outlier on a bound stands for all that lie beyond it.
  beyond <- hidden_rows(series, model)
  log_stray[beyond] <- stats::pcauchy(-abs(distance[beyond]), log.p = TRUE)
  utils::modifyList(defaults$events, list(
    shape = defaults$events$shape * (event_kinds %in% model$events),
    rate = defaults$events$rate *
      sqrt(1 + (defaults$event_values / length(guess))^6),
    guess = guess, log_stray = replace(log_stray, model$recurring, -1e4),
    certain = as.double(seq_along(guess) %in% model$certain)
  ))
}

# The events that a chain starts with, as C reads them.
starting_events <- function(series, model, power) {
  rows <- as.integer(model$absurd)
  value <- to_z(model, tamed(series, rows)$y[rows], power)
  cbind(kind = 0 * rows, row = rows, value = value)
}

set_up_events <- function(problem) {
  series <- problem$series
  model <- problem$model
  arguments <- problem$arguments
  keep_transform <- identical(arguments$transform, "auto") &&
    is.null(series$se) && !series_is_sound(series) &&
    is.null(model[["link"]]) && !any(series$y %in% model$bounds)
  list(model = event_setup(
    series, if (!has_counts(model)) arguments$events,
    season_periods(series, arguments$season), keep_transform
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
  set_up = set_up_events,
  forecast = function(fit, source) {
    c(source, list(future = future_events(fit, source$draws)))
  },
  describe = describe_events, place = 7
)
