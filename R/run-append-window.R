# Takes one entry into the draws of a fit, by the sampler of
# src/events/append.h. Some draws do that, and each of the others takes the
# events of one of them.

# A table of events as it is at other Box-Cox powers. `from` and `to` have a
# power for each event. A shift keeps the level before it, in the data's units.
events_at_power <- function(events, data, from, to) {
  moved <- which(from != to)
  if (!length(moved)) {
    return(events)
  }
  model <- replace(data, "bounds", NULL)
  from <- from[moved]
  to <- to[moved]
  shift <- events[moved, "kind"] == 1
  value <- events[moved, "value"]
  after <- t(data$y[events[moved, "row"]])
  before <- ifelse(shift, to_z(model, after, from) - value, value)
  least <- 1e-3 * model$unit - y_shift(model)
  before <- to_z(model, pmax(from_z(model, t(before), from), least), to)
  size <- to_z(model, after, to) - before
  events[moved, "value"] <- ifelse(shift, size, before)
  events
}

# The prior of the events at the entries `rows`, which end the series so far. It
# is the whole series' prior, given the `earlier` events of so many draws. The
# odds of loud and recurring values come from those values, so it has none. A
# shift needs two values, so that one wild value leaves the forecast alone.
window_prior <- function(fit, rows, earlier, draws) {
  model <- fit$model
  model[c("event_odds", "recurring", "partial")] <- NULL
  prior <- event_prior(fit$series, model)
  if (is.null(prior)) {
    return(NULL)
  }
  n <- max(rows)
  earlier <- earlier[prior$coded[earlier[, "row"]] == 0, , drop = FALSE]
  stray <- earlier[, "kind"] == 0
  runs <- run_starts(earlier[, "draw"], earlier[, "row"], stray)
  seen <- c(sum((runs == earlier[, "row"])[stray]), sum(!stray) / 2) / draws
  by_entry <- c("log_stray", "certain", "coded", "guess")
  utils::modifyList(prior, c(table_rows(prior[by_entry], rows), list(
    shape = (prior$shape + seen) * (prior$shape > 0),
    rate = (event_rate(n) + 1) * n / length(rows) - 1, earliest = 0L,
    youngest = 2L, most_outliers = n, most_runs = n
  )))
}

# Returns list(age, size): those at entry n of the latest shift that is still on
# in each of so many draws, or 0.
latest_shifts <- function(events, n, draws) {
  on <- events[events[, "kind"] == 1 & events[, "end"] == 0, , drop = FALSE]
  on <- on[order(on[, "row"]), , drop = FALSE]
  list(
    age = replace(numeric(draws), on[, "draw"], n - on[, "row"]),
    size = replace(numeric(draws), on[, "draw"], on[, "value"])
  )
}

# What C reads of the hidden values among the entries `rows`, or NULL.
window_hidden <- function(fit, rows) {
  hidden <- hidden_data(fit$series, fit$model)
  own <- which(hidden$row %in% rows)
  if (length(own)) {
    hidden$row <- hidden$row - (rows[1L] - 1L)
    by_entry <- intersect(c("row", "value", "size"), names(hidden))
    replace(hidden, by_entry, table_rows(hidden[by_entry], own))
  }
}

# The latent values of the draws `index` in the window, as C reads them. A new
# one starts just beyond its bound.
window_latent <- function(fit, rows, index, data, hidden, power) {
  old <- first_latent(fit, index, max(rows) - 1L)
  value <- old$value[old$row %in% rows, , drop = FALSE]
  if (length(rows) %in% hidden$row) {
    side <- if (has_counts(data)) 0 else utils::tail(hidden$value, 1L)
    value <- rbind(
      value, standard_values(data, data$y[max(rows)], power) + 0.05 * side
    )
  }
  list(row = hidden$row, value = value)
}

moved_rows <- function(events, by) {
  events[, "row"] <- events[, "row"] + by
  events[, "end"] <- events[, "end"] + by * (events[, "end"] > 0)
  events
}

# Runs C on the entries `rows` for the draws `index`. factor: of the volatility.
# Returns list(events, latent, ahead), the last as entry_surprise() takes it.
sample_window <- function(fit, rows, index, forecast, factor) {
  data <- model_data(fit$series, fit$model)
  start <- rows[1L] - 1L
  inside <- seq_along(rows)
  power <- rep_len(forecast$power, length(index))
  events <- numbered_events(fit_events(fit, index))
  draw <- events[, "draw"]
  events <- events_at_power(
    events, data, all_draws(fit)[index[draw], "power"], power[draw]
  )
  late <- events[, "row"] > start
  hidden <- window_hidden(fit, rows)
  draws <- c(
    power_draws(power, length(data$groups)),
    counted_events(moved_rows(events[late, , drop = FALSE], -start), index)
  )
  if (!is.null(hidden)) {
    draws$latent <- window_latent(fit, rows, index, data, hidden, power)
  }
  earlier <- events[!late, , drop = FALSE]
  job <- list(
    model = data_rows(data, rows), hidden = hidden, draws = draws,
    events = window_prior(fit, rows, earlier, length(index)),
    mean = forecast$mean[inside, ], factor = factor, rng = c_seeds(),
    covariance = unlist(lapply(forecast$covariance, `[`, inside, inside)),
    cores = 1L
  )
  shifts <- latest_shifts(earlier, max(rows), length(index))
  found <- .Call(C_append, c(job, shifts))
  list(
    events = dealt_events(fit, data, found$events, start, index, power),
    latent = if (!is.null(hidden)) found$series[hidden$row, , drop = FALSE],
    ahead = list(
      mean = found$ahead[, 1L], variance = found$ahead[, 2L], power = power
    )
  )
}

# The window's events for every draw of the fit, with a column for the draw.
# tables: those of the draws `index`, at these powers.
dealt_events <- function(fit, data, tables, start, index, power) {
  own <- all_draws(fit)[, "power"]
  donor <- pmax(findInterval(seq_along(own), index), 1L)
  count <- vapply(tables, nrow, 0L)
  draw <- rep(seq_along(own), count[donor])
  events <- do.call(rbind, tables)[item_rows(count, donor), , drop = FALSE]
  events_at_power(
    cbind(moved_rows(events, start), draw), data, power[donor[draw]], own[draw]
  )
}

# The fit with the events and latent values of sample_window() after `start`.
# Only the draws `index` have those latent values, so the others lose theirs.
with_window <- function(fit, start, index, found) {
  kept <- nrow(fit$chains[[1L]]$draws)
  if (!is.null(found$latent)) {
    values <- rbind(first_latent(fit, index, start)$value, found$latent)
    latent <- vector("list", draw_count(fit))
    latent[index] <- split(values, col(values))
  }
  for (i in seq_along(fit$chains)) {
    chain <- fit$chains[[i]]
    own <- (i - 1L) * kept + seq_len(kept)
    old <- cbind(chain$events, draw = rep(own, chain$draws[, "events"]))
    events <- rbind(
      old[old[, "row"] <= start, , drop = FALSE],
      found$events[found$events[, "draw"] %in% own, , drop = FALSE]
    )
    draw <- events[, "draw"] - own[1L] + 1
    chain$events <- events[order(draw), colnames(no_events), drop = FALSE]
    chain$draws[, "events"] <- tabulate(draw, kept)
    if (!is.null(found$latent)) chain$latent <- latent[own]
    fit$chains[[i]] <- chain
  }
  fit
}
