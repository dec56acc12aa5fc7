#' Outliers and level shifts
#'
#' Lists the events that a fit found in the mean of its series. They are sampled
#' with the kernel, so each has a probability.
#'
#' An **outlier** is a value that says nothing about the series, such as a
#' typing error. The fit treats it as a gap. A **shift** is a lasting step in
#' level, which forecasts follow. A jump at the very last value may be either,
#' and the forecast's band then covers both, unless it is more than 14 standard
#' deviations of the data, which only an outlier can be.
#'
#' Forecasts allow for more events at the rate seen so far, with the sizes seen
#' so far. The first event of each kind does not count towards that rate, nor do
#' values far outside the range of all others, so a typing error leaves the band
#' as it was. A recent shift of a size that the series' own variation comes near
#' may yet pass, as a storm does. The band then reaches back towards the old
#' level, and the median stays near the new one. `vignette("model")` has the
#' prior.
#'
#' @inheritParams lkp_peaks
#' @param min_probability A number from 0 to 1: less probable events are left
#'   out.
#' @return A data frame with a row for each event, in order of time:
#'   * `x`: its time, in the input's class. For a shift that is the likeliest
#'     first time of the new level.
#'   * `type`: `"outlier"` or `"shift"`.
#'   * `size`, `size_lower`, `size_upper`: the median and limits, in the data's
#'     units, of the value less what the series was, or of the step.
#'   * `probability`: of the event. That of a shift includes the two times on
#'     either side.
#' @examples
#' fit <- lkp_fit(replace(Nile, 60, 8000), seed = 1)
#' lkp_events(fit)
#' @export
lkp_events <- function(fit, level = 0.95, min_probability = 0.1) {
  check_fit(fit)
  least <- check_number(min_probability, "min_probability", 0, 1)
  table <- event_table(fit, check_level(level), least)
  table[names(table) != "entry"]
}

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

# The events of the draws `index`: a matrix of `kind`, `row` and `value`, and
# how many each draw has. A fit of format 1 has none.
fit_events <- function(fit, index) {
  if (!length(fit$model$events)) {
    return(list(events = NULL, event_count = numeric(length(index))))
  }
  count <- all_draws(fit)[, "events"]
  events <- do.call(rbind, lapply(fit$chains, `[[`, "events"))
  list(
    events = events[item_rows(count, index), , drop = FALSE],
    event_count = count[index]
  )
}

# The draw of each event of fit_events(), as a factor with a level for each.
event_draws <- function(draws) {
  index <- seq_along(draws$event_count)
  factor(rep(index, draws$event_count), index)
}

# Every draw's events as list(draw, kind, row, size, place), with the size in
# the data's units, and the entry under which the event is listed.
sized_events <- function(fit) {
  index <- seq_len(draw_count(fit))
  found <- fit_events(fit, index)
  table <- found$events %||% no_events
  events <- c(
    component_table(table, NULL, signed = TRUE)[colnames(table)],
    list(draw = rep(index, found$event_count))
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

# The series with each likely outlier replaced by what it probably was.
cleaned_series <- function(fit) {
  series <- tamed(fit$series, fit$model$certain)
  events <- likely_events(fit)
  if (is.null(events)) {
    return(series)
  }
  stray <- events$type == "outlier"
  rows <- events$entry[stray]
  series$y[rows] <- fit$series$y[rows] - events$size[stray]
  # Taking a huge value's size away leaves only rounding.
  lost <- rows[abs(events$size[stray]) > 1e9 * fit$model$scale]
  tamed(series, lost)
}

# How much the likely outliers add at the times `time`, on the scale of a
# decomposition.
outlier_part <- function(fit, time) {
  model <- fit$model
  clean <- cleaned_series(fit)$y
  rows <- which(clean != fit$series$y)
  y <- fit$series$y[rows]
  size <- y - clean[rows]
  bent <- model$unit > 0 & y + y_shift(model) > 0 | !is.null(model[["link"]])
  power <- mean(all_draws(fit)[, "power"])
  size[bent] <- model$scale *
    (to_z(model, y[bent], power) - to_z(model, clean[rows][bent], power))
  c(size, 0)[match(time, fit$series$t[rows], length(rows) + 1L)]
}
