# The problem of several series in one model: see src/joint/joint.h. It is that
# of one source, which all the sources share, with these besides:
#   frame    a series with a row for each time that any has: it reads new times
#   members  for each series, its `series` and `model`, with the terms that it
#            has for itself; the `row` of the table for each of its entries, and
#            the `position` there of each input row. It may have a `delay` (see
#            term-joint-leads.R), entries that are `hidden`, and a `volatility`.
#   stacked  whether the entries are stacked, or else the table is completed
#   keys     a data frame with a row that names each series
# Its own `series` has an entry for each row of the table.

is_joint <- function(fit) inherits(fit, "lkp_joint")

# The table is completed if at least this share of it is seen, or the first if
# the entries are too many to stack.
least_seen <- c(0.2, 0.5)

refuse_in_joint <- function(what) {
  abort("lkp_joint() does not take ", what, ". lkp_batch() does.")
}

check_joint_arguments <- function(arguments) {
  given <- c(
    "`noise`" = !is.null(arguments$noise),
    "`engine`" = !identical(arguments$engine, "auto"),
    "`prior_only`" = arguments$control$prior_only,
    "`effects` that curve or lag" = any(arguments$effects %in% effect_choices),
    "a `kernel`" = !is.null(arguments$kernel)
  )
  if (any(given)) refuse_in_joint(names(which(given))[1L])
  check_choice(arguments$effects, "effects", c("auto", "linear"))
}

check_member <- function(series, first) {
  if (!is.null(series$offset)) refuse_in_joint("an offset()")
  if (!is.null(series$size)) refuse_in_joint(paste0("`", series$size$kind, "`"))
  if (series$clock$class != first$clock$class) {
    abort(
      "it has ", series$clock$class, " times, but the first series has ",
      first$clock$class, " times."
    )
  }
  twice <- anyDuplicated(series$t)
  if (twice) {
    abort(
      "it has two values at the time ", format(observed_times(series)[twice]),
      ". Add the column that tells them apart to `key`, or average them."
    )
  }
}

# The times of all the series as doubles in the unit of the first.
member_numbers <- function(series, first) {
  clock <- series$clock
  number <- row_numbers(series)
  if (clock$class != "difftime") {
    return(number)
  }
  as.double(number_time(clock, number), units = first$clock$unit)
}

# The values of each series on a rough common scale, so that their mean shows
# the clock and the frequencies that they have.
rough_values <- function(series) {
  y <- tamed(series, absurd_entries(series, numeric(), FALSE))$y
  (y - mean(y)) / max(root_mean_square(y - mean(y)), 1e-300)
}

# Returns list(frame, index): the index has, for each series, the frame's input
# row for each of its own.
joint_frame <- function(all, arguments) {
  first <- all[[1L]]
  numbers <- lapply(all, member_numbers, first)
  number <- sort(unique(unlist(numbers)))
  # Times that differ by rounding alone are one.
  number <- number[
    c(TRUE, diff(number) > 1e-7 * diff(range(number)) / length(number))
  ]
  index <- lapply(numbers, findInterval, number)
  table <- matrix(NA_real_, length(number), length(all))
  for (p in seq_along(all)) {
    table[index[[p]][all[[p]]$row], p] <- rough_values(all[[p]])
  }
  both <- table * table[, 1L]
  against <- colSums(both, na.rm = TRUE) < 0 & colSums(!is.na(both)) >= 10L
  table[, against] <- -table[, against]
  frame <- as_series(
    rowMeans(table, na.rm = TRUE), number_time(first$clock, number),
    min_points = 3L, varying = FALSE
  )
  if (isTRUE(abs(frame$clock$step / first$clock$step - 1) < 1e-6)) {
    named <- c("frequency", "periods")
    frame$clock[named] <- lapply(named, function(name) first$clock[[name]])
  }
  frame$clock[c("unit", "day_first")] <- first$clock[c("unit", "day_first")]
  frame$clock$packing <- first$clock$packing
  frame[c("names", "time_term")] <- first[c("names", "time_term")]
  list(frame = calendar_series(frame, arguments["clock"]), index = index)
}

# position: that of each of the series' input rows in the frame. The second pass
# of a doubled hour has no row of its own in the table, and is left unused.
new_member <- function(series, position, arguments, stacked) {
  again <- duplicated(position[series$row])
  if (any(again)) {
    series$unused <- Map(
      c, list(row = series$row[again], y = series$y[again]),
      list(series$unused$row, series$unused$y)
    )
    series$xreg <- series$xreg[!again, , drop = FALSE]
    for (name in c("y", "t", "se", "row")) {
      series[name] <- list(series[[name]][!again])
    }
  }
  arguments$clock <- "elapsed"
  member <- with_terms(blank_problem(series, arguments), "family")
  constant <- is_constant(series)
  if (constant) member$model <- NULL
  if (has_counts(member$model)) {
    top <- if (member$model$family == "binomial") 1 else Inf
    member$model <- list(rounded = TRUE, bounds = c(0, top))
    shifts <- "shift" %in% choose_events(arguments$events)
    member$arguments["events"] <- list(if (shifts) "shift")
  }
  member <- with_terms(
    member, c("calendar", "events", "trend", "transform", "covariates")
  )
  model <- member$model
  hidden <- if (isTRUE(model$rounded) || constant) {
    seq_along(member$series$y)
  } else {
    setdiff(hidden_rows(member$series, model), model$absurd)
  }
  c(
    member[c("series", "model")], list(position = position),
    if (length(hidden) && !stacked) list(hidden = hidden)
  )
}

# For C: how far below and above its given value each of a series' entries may
# be, as list(low, high); or NULL if none is hidden. A count is a Gaussian value
# that was rounded, after a square root (Kowal and Canale, 2020).
hidden_ranges <- function(member) {
  if (is.null(member$hidden)) {
    return(NULL)
  }
  model <- member$model
  y <- member$series$y
  # A constant is known to its tiny scale. Held exactly, it would have no
  # density.
  if (is_constant(member$series)) {
    return(list(low = 0 * y - 1, high = 0 * y + 1))
  }
  hidden <- seq_along(y) %in% member$hidden
  reach <- function(side, bound) {
    own <- if (isTRUE(model$rounded)) {
      to_z(model, pmax(y + side / 2, 0), model$power) -
        to_z(model, y, model$power)
    }
    hidden * ifelse(y == bound, side * 1e100, own %||% 0)
  }
  list(low = reach(-1, model$bounds[1L]), high = reach(1, model$bounds[2L]))
}

# The rows of the table. A few that no series has are kept, since a whole grid
# is far quicker.
table_positions <- function(frame, positions) {
  seen <- sort(unique(positions))
  whole <- frame$clock$regular && length(seen) >= 0.9 * (max(seen) + 1)
  if (whole) as.double(0:max(seen)) else seen
}

# all: a series from as_series() for each row of the `keys`.
joint_problem <- function(all, keys, arguments) {
  check_joint_arguments(arguments)
  for (p in seq_along(all)) {
    for_series(keys, p, check_member(all[[p]], all[[1L]]))
  }
  found <- joint_frame(all, arguments)
  frame <- found$frame
  positions <- lapply(found$index, function(rows) frame$position[rows])
  entries <- function() Map(function(x, own) x[own$row], positions, all)
  delays <- member_delays(frame, entries(), lapply(all, rough_values))
  positions <- Map(`+`, positions, delays)
  time <- table_positions(frame, unlist(entries()))
  stacked <- choose_stacked(all, length(time))
  if (stacked && isTRUE(arguments$volatility)) {
    refuse_in_joint("`volatility` where the values are stacked")
  }
  members <- lapply(seq_along(all), function(p) {
    member <- for_series(
      keys, p, new_member(all[[p]], positions[[p]], arguments, stacked)
    )
    member$row <- match(positions[[p]][member$series$row], time)
    c(member, if (delays[p] > 0) list(delay = delays[p]))
  })
  series <- c(frame[c("clock", "names", "shell")], list(
    y = stats::approx(frame$t, frame$y, time, rule = 2L, ties = mean)$y,
    t = time, row = seq_along(time), position = time
  ))
  problem <- with_terms(blank_problem(series, arguments), "trend")
  step <- frame$clock$step
  problem$model <- c(problem$model, no_scaling, list(
    power = 1, units = list(weight = 1, frequency = 1 / step, lambda = step)
  ))
  c(
    with_terms(problem, c("noise", "prior")),
    list(frame = frame, members = members, stacked = stacked, keys = keys)
  )
}

# Whether to stack the entries. times: the rows of the table.
choose_stacked <- function(all, times) {
  most <- native()$limits
  entries <- sum(vapply(all, function(series) length(series$y), 0))
  seen <- entries / (as.double(times) * length(all))
  errors <- any(vapply(all, function(series) !is.null(series$se), NA))
  fits <- entries <= most$stacked_rows && length(all) <= most$stacked_members
  if (!errors && seen >= least_seen[1L + fits]) {
    check_size(
      entries / seen, limits$points, "The table of the series is too large"
    )
    return(FALSE)
  }
  what <- if (errors) "with `se`" else "that share so few of their times"
  advice <- if (errors) "" else " Round the times to a common step."
  check_size(
    entries, most$stacked_rows, paste("Too many values of series", what), advice
  )
  check_size(
    length(all), most$stacked_members, paste("Too many series", what), advice
  )
  TRUE
}

# Whether each cell of the table has an entry, as rows by series.
seen_cells <- function(fit) {
  times <- seq_along(fit$series$t)
  vapply(
    fit$members, function(member) times %in% member$row, logical(length(times))
  )
}

# The cells that a draw reports, as a matrix of their rows and series, in the
# order of src/joint/.
unseen_cells <- function(fit) {
  unseen <- !seen_cells(fit) | fit$stacked
  for (p in seq_along(fit$members)) {
    unseen[fit$members[[p]]$row[fit$members[[p]]$hidden], p] <- TRUE
  }
  which(t(unseen), arr.ind = TRUE)[, 2:1, drop = FALSE]
}

# The series whose covariate each effect belongs to.
effect_owners <- function(fit) {
  counts <- vapply(fit$members, function(m) length(m$model$xreg_scale), 0L)
  rep(seq_along(counts), counts)
}
