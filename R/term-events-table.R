# The events of a fit's draws, gathered into a table.

# The events that are more likely than not, or NULL if there are none.
likely_events <- function(fit) {
  if (length(fit$model$events) && mean(all_draws(fit)[, "events"]) >= likely) {
    table <- event_table(fit, 0.95, likely)
    if (nrow(table)) table
  }
}

# The table of lkp_events(), with each event's `entry` in the series.
event_table <- function(fit, level, least) {
  probabilities <- c(0.5, band_probabilities(level))
  events <- sized_events(fit)
  groups <- split(seq_along(events$row), list(events$place, events$kind), TRUE)
  probability <- vapply(groups, function(i) length(unique(events$draw[i])), 0) /
    draw_count(fit)
  groups <- groups[probability >= least]
  first <- vapply(groups, `[`, 0L, 1L)
  sizes <- vapply(groups, function(i) {
    stats::quantile(rowsum(events$size[i], events$draw[i]), probabilities)
  }, numeric(3L))
  table <- data.frame(
    x = observed_times(fit$series)[events$place[first]],
    type = event_kinds[events$kind[first] + 1], size = sizes[1L, ],
    size_lower = sizes[2L, ], size_upper = sizes[3L, ],
    probability = probability[probability >= least], entry = events$place[first]
  )[order(events$place[first]), ]
  `rownames<-`(table, NULL)
}

# Every draw's events as list(draw, kind, row, size, place), with the size in
# the data's units, and the entry under which the event is listed.
sized_events <- function(fit) {
  index <- seq_len(draw_count(fit))
  found <- fit_events(fit, index)
  table <- found$events %||% no_events
  events <- c(
    component_table(table, NULL, signed = TRUE)[colnames(table)],
    list(draw = as.integer(event_draws(found)))
  )
  shift <- events$kind == 1
  model <- fit$model
  power <- all_draws(fit)[events$draw, "power"]
  by_draw <- function(f, x) if (length(x)) c(f(model, t(x), power)) else x
  # A step is measured down from the level just after it.
  y <- fit$series$y
  clean <- tamed(fit$series, model$absurd)$y
  after <- ifelse(shift, level_from(clean, events$row), clean[events$row])
  before <- ifelse(shift, by_draw(to_z, after) - events$value, events$value)
  events$size <- ifelse(shift, after, y[events$row]) - by_draw(from_z, before)
  events$place <- events$row
  events$place[shift] <- likeliest_nearby(events$row[shift])
  events
}

# The median of up to seven values from each of `rows` on.
level_from <- function(y, rows) {
  starts <- unique(rows)
  vapply(starts, function(row) {
    stats::median(y[row:min(row + 6, length(y))])
  }, 0)[match(rows, starts)]
}

# Moves each row to a more frequent one at most two away.
likeliest_nearby <- function(rows) {
  distinct <- unique(rows)
  distinct <- distinct[order(-tabulate(match(rows, distinct)))]
  place <- rep(NA_real_, length(distinct))
  for (row in distinct) {
    if (is.na(place[distinct == row])) {
      place[is.na(place) & abs(distinct - row) <= 2] <- row
    }
  }
  place[match(rows, distinct)]
}
