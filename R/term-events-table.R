# The events of a fit's draws, gathered into a table.

# The events that are more likely than not, or NULL if there are none.
likely_events <- function(fit) {
  if (length(fit$model$events) && mean(all_draws(fit)[, "events"]) >= likely) {
    table <- event_table(fit, 0.95, likely)
    if (nrow(table)) table
  }
}

# For each `row` that is `stray`, the first of its run in its `draw`. The other
# rows stand for themselves.
run_starts <- function(draw, row, stray) {
  own <- which(stray)[order(draw[stray], row[stray])]
  first <- c(TRUE, diff(row[own]) != 1 | diff(draw[own]) != 0)[seq_along(own)]
  replace(row, own, row[own][first][cumsum(first)])
}

# Whether each value shows only that the series was low, or beyond a bound.
at_limits <- function(series, model) {
  series$y %in% if (has_counts(model)) 0 else model$bounds
}

# What C needs to carry a model's events beyond the data, or NULL. An event at
# one of the entries `row` says nothing of the size of the next: its value is
# absurd, or at those limits.
event_rules <- function(series, model) {
  if (length(model$events)) {
    c(
      defaults$events[c("shape", "spell_scale", "spell_power")],
      list(row = sort(as.double(
        union(model$absurd, which(at_limits(series, model)))
      )))
    )
  }
}

# Draws as C reads them, with only these powers.
power_draws <- function(power, groups = 0L) {
  empty <- list(
    weight = numeric(), frequency = numeric(), lambda = numeric(),
    basis = "laplace"
  )
  draws <- plain_draws(rep(list(empty), length(power)), 0)
  draws$power <- unname(power)
  draws$extra <- numeric(length(power) * groups)
  draws
}

# A fit's draws as C reads them, with only their powers and events.
bare_draws <- function(fit) {
  power <- all_draws(fit)[, "power"]
  c(
    power_draws(power, length(fit$model$groups)),
    fit_events(fit, seq_along(power))
  )
}

# The table of lkp_events().
event_table <- function(fit, level, least) {
  events <- whole_events(fit)
  groups <- split(seq_along(events$row), list(events$place, events$kind), TRUE)
  probability <- vapply(groups, function(i) length(unique(events$draw[i])), 0) /
    draw_count(fit)
  groups <- groups[probability >= least]
  first <- vapply(groups, `[`, 0L, 1L)
  sizes <- vapply(groups, function(i) {
    stats::quantile(
      rowsum(events$size[i], events$draw[i]), c(0.5, band_probabilities(level))
    )
  }, numeric(3L))
  likeliest <- function(entry) {
    vapply(groups, function(i) which.max(tabulate(entry[i])), 0L)
  }
  start <- likeliest(events$row)
  last <- pmax(likeliest(events$last), start)
  time <- observed_times(fit$series)
  table <- data.frame(
    x = time[start], type = event_kinds[events$kind[first] + 1],
    size = sizes[1L, ], size_lower = sizes[2L, ], size_upper = sizes[3L, ],
    probability = probability[probability >= least],
    end = time[replace(last, last == length(time), NA)],
    lasting = vapply(groups, function(i) mean(events$lasting[i]), 0)
  )[order(start), ]
  `rownames<-`(table, NULL)
}

# As sized_events(), with each run as one event of its mean size, and with:
#   last     the last entry that it covers
#   lasting  the probability that it never ends
#   place    an entry that stands for it in every draw
whole_events <- function(fit) {
  events <- sized_events(fit)
  n <- length(fit$series$y)
  shift <- events$kind == 1
  start <- run_starts(events$draw, events$row, !shift)
  run <- match_first(
    ifelse(shift, -seq_along(start), as.double(events$draw) * (n + 1) + start)
  )
  rows <- tabulate(run)[run]
  events$size <- as.vector(rowsum(events$size, run))[run] / rows
  events$last <- ifelse(
    shift, ifelse(events$end == 0, n, events$end), start + rows - 1
  )
  events$lasting <- if (length(shift)) {
    c(.Call(C_lasting, list(
      model = model_data(fit$series, fit$model), draws = bare_draws(fit),
      events = event_rules(fit$series, fit$model), cores = 1L
    ))$lasting)
  }
  # A run goes under its surest entry, whatever neighbours it has in a draw.
  sureness <- tabulate(events$row[!shift], n)[events$row]
  ranked <- order(run, -sureness, events$row)
  events$place <- events$row[ranked][match(run, run[ranked])]
  events$place[shift] <- likeliest_nearby(start[shift])
  table_rows(events, events$row == start)
}

# Every draw's events as list(draw, kind, row, end, size), with the size in the
# data's units, or for counts in those of their rate.
sized_events <- function(fit) {
  found <- fit_events(fit, seq_len(draw_count(fit)))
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
  y <- linkable(fit$series, model)$y
  clean <- linkable(tamed(fit$series, model$certain), model)$y
  after <- clean[events$row]
  last <- ifelse(events$end > 0, events$end, length(y))
  after[shift] <- level_from(clean, events$row[shift], last[shift])
  before <- ifelse(shift, by_draw(to_z, after) - events$value, events$value)
  before <- by_draw(from_z, before)
  # A fall to zero or beyond a bound has no known depth, so there the level
  # before it is that of the data.
  deep <- which(shift & at_limits(fit$series, model)[events$row])
  rows <- events$row[deep]
  before[deep] <- level_from(clean, pmax(rows - 7, 1), pmax(rows - 1, 1))
  events$size <- ifelse(shift, after, y[events$row]) - before
  events
}

# The entries that are outliers in most draws, as list(row, size).
likely_outliers <- function(fit) {
  events <- sized_events(fit)
  stray <- events$kind == 0
  sizes <- split(events$size[stray], events$row[stray])
  sizes <- sizes[lengths(sizes) >= likely * draw_count(fit)]
  list(row = as.integer(names(sizes)), size = vapply(sizes, stats::median, 0))
}

# The median of up to seven values from each of `rows` on, to `last` at most.
level_from <- function(y, rows, last) {
  last <- pmin(rows + 6, last)
  key <- match_first(8 * rows + last - rows)
  vapply(which(!duplicated(key)), function(i) {
    stats::median(y[rows[i]:last[i]])
  }, 0)[key]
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
