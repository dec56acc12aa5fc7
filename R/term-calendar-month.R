# Effects of the days of the month, found without being told.

# Daily or finer data, over at least three turns of the month.
has_month_days <- function(series) {
  clock <- series$clock
  is_dated(clock) && (clock$stepped || !is.null(clock$open)) &&
    step_days(clock) <= 1 && length(series$y) >= 60L &&
    max(series$t) * clock$step >= 85 * day_length(clock)
}

# The open weekdays, or else Monday to Friday. Thursday is 0.
working_days <- function(clock) {
  open <- open_days(clock$open)
  if (length(open) %in% 1:6) open else c(0, 1, 4, 5, 6)
}

# A running count of the working days, up to and including each day.
days_worked <- function(day, effects) {
  week <- cumsum(0:6 %in% effects$working)
  shut <- as.double(effects$shut[effects$shut %% 7 %in% effects$working])
  day %/% 7 * week[7L] + week[day %% 7 + 1] - findInterval(day, shut)
}

# Columns from which any shape over the month can be built: lines in the days
# gone, the working days gone and the days left, two curves, and a step at each
# day that month_columns() does not reach. Each averages about 0 over a month. A
# kernel cannot stand in for them, because months differ in length.
month_shapes <- function(day, effects) {
  month <- month_of(day)
  first <- month_start(month)
  date <- day - first + 1
  gone <- (date - 15.7) / 30
  worked <- days_worked(day, effects) - days_worked(first - 1, effects)
  steps <- 7:26
  columns <- cbind(
    gone, worked / (30 / 7 * length(effects$working)) - 0.52,
    (month_length(month) - date - 14.7) / 30,
    4 * gone^2 - 1 / 3, 10 * gone^3 - 1.5 * gone,
    sweep(outer(date, steps, `>=`), 2L, 1 - (steps - 1) / 30.4)
  )
  colnames(columns) <- paste("month shape", c(
    "days gone", "working days gone", "days left", "quadratic", "cubic",
    paste("from day", steps)
  ))
  columns
}

# Indicators of the days that may matter: the first and last five, the 15th, and
# the first and last three working days.
month_columns <- function(day, effects) {
  month <- month_of(day)
  first <- month_start(month)
  last <- month_start(month + 1) - 1
  worked <- function(day) days_worked(day, effects)
  working <- worked(day) > worked(day - 1)
  columns <- cbind(
    outer(day - first + 1, c(1:5, 15), `==`), outer(last - day, 0:4, `==`),
    outer(worked(day) - worked(first - 1), 1:3, `==`) & working,
    outer(worked(last) - worked(day), 0:2, `==`) & working
  )
  colnames(columns) <- paste("month", c(
    paste("day", c(1:5, 15)), "last day", paste("last day", -1:-4),
    paste("working day", 1:3), "last working day",
    paste("last working day", -1:-2)
  ))
  columns + 0
}

# A shape may be steeper in some months than in others, and then starts afresh.
# So each of `months` has a line of its own from its start, and the other months
# share one, which no data show and which only widens their band.
month_slopes <- function(day, months) {
  month <- month_of(day)
  own <- outer(month, months, `==`)
  columns <- cbind(own, rowSums(own) == 0) * (day - month_start(month) + 1) / 30
  colnames(columns) <- paste(
    "month shape slope in",
    c(format(.Date(month_start(months)), "%Y-%m"), "other months")
  )
  columns
}

# The columns that `effects$month` names.
chosen_month_columns <- function(day, effects) {
  cbind(
    month_shapes(day, effects), month_columns(day, effects),
    if (length(effects$sloped)) month_slopes(day, effects$sloped)
  )[, effects$month, drop = FALSE]
}

# Returns the fields `month` and `sloped` of the effects. day: that of each
# value; known: the holidays' columns.
choose_month_days <- function(series, day, known, effects) {
  days <- sort(unique(day))
  room <- limits$covariates - length(colnames(series$xreg)) - ncol(known)
  most <- min(room, 10L)
  z <- pilot_days(series, day)
  known <- daily_means(known, day)
  single <- month_columns(days, effects)
  shapes <- month_shapes(days, effects)
  beside <- cbind(known, nearby_cycle(z, days))
  search <- function(z, shapes) {
    search_month(z, beside, shapes, single, days, most)
  }
  any_shape <- length(select_columns(z, beside, shapes, days, min(most, 1L)))
  shaped <- if (any_shape) search(z, shapes)
  # A shape must fit better than single days do alone.
  if (!any_shape || shaped$cost >= search(z, shapes[, 0L])$cost) {
    return(list(month = select_columns(z, known, single, days, most)))
  }
  if (min(series$y) > 0) {
    # The pilot's square root bends a shape that is simple in the data's units.
    # The second term of the cost is the root's Jacobian.
    plain <- search(pilot_days(series, day, root = FALSE), shapes)
    if (plain$cost < shaped$cost + length(z) * mean(log(4 * series$y))) {
      shaped <- plain
    }
  }
  with_month_slopes(shaped, days, room)
}

# Adds month_slopes() to the result of search_month() if together they lower its
# Bayesian information criterion. As many late months as fit get their own.
with_month_slopes <- function(found, days, room) {
  room <- max(min(room - length(found$names) - 1L, 120L), 0L)
  months <- utils::tail(unique(month_of(days)), room)
  slopes <- month_slopes(days, months)
  n <- length(days)
  pilot <- pilot_regression(found$z, cbind(found$columns, slopes), days)
  gain <- n * log(found$variance / pilot$variance)
  if (length(months) > 2L && isTRUE(gain > length(months) * log(n))) {
    list(month = c(found$names, colnames(slopes)), sloped = months)
  } else {
    list(month = found$names)
  }
}

# Selects among the `shapes`, and then among the `single` days. Returns
# list(names, z, columns, variance, cost). The cost is the deviance, plus for
# each column what a t of 3 gains.
search_month <- function(z, known, shapes, single, days, most) {
  names <- character()
  for (candidates in Filter(ncol, list(shapes, single))) {
    added <- select_columns(z, known, candidates, days, most - length(names))
    known <- cbind(known, candidates[, added, drop = FALSE])
    names <- c(names, added)
  }
  variance <- pilot_regression(z, known, days)$variance
  list(
    names = names, z = z, columns = known, variance = variance,
    cost = length(z) * log(variance) + 3^2 * length(names)
  )
}

# Two harmonics of the strongest cycle of about a month. The kernel will take
# such a cycle, as of the moon or of four weeks, so it is no sign of a shape.
nearby_cycle <- function(z, days) {
  frequency <- seq(1 / 40, 1 / 24, length.out = 200L)
  power <- vapply(frequency, function(f) {
    Mod(sum(z * exp(2i * pi * f * days)))
  }, 0)
  angle <- outer(2 * frequency[which.max(power)] * days, 1:2)
  cbind(cospi(angle), sinpi(angle))
}
