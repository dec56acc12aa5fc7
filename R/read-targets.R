# The times at which to predict, as a user gives them.

check_steps <- function(h) {
  whole <- is.numeric(h) && length(h) == 1L && isTRUE(h == round(h))
  if (!whole || h < 1 || h > 1e8) {
    abort(
      "`h` must be one whole number from 1 to 1e8, not ",
      toString(deparse1(h), width = 40L), "."
    )
  }
}

step_targets <- function(series, h) {
  check_steps(h)
  clock <- series$clock
  if (!(clock$plain %||% clock)$stepped && is.null(clock$open)) {
    abort(
      "`h` counts steps, but the times are irregular. Give the times to ",
      "predict at in `newdata`."
    )
  }
  shut <- series$effects$shut
  if (is.null(clock$plain) && is.null(clock$open) && !length(shut)) {
    t <- next_positions(series$position, h)
    return(list(x = clock_time(clock, t), t = t))
  }
  number <- next_times(clock, max(series$time, na.rm = TRUE), h, shut)
  list(x = number_time(clock, number), t = number_position(clock, number))
}

# Trailing NA rows did not shape the grid, so may be rounded further off it.
next_positions <- function(position, h) {
  floor(max(position, na.rm = TRUE) + 0.25) + seq_len(h)
}

# The h times after `last`, as doubles, leaving out the days `shut`.
next_times <- function(clock, last, h, shut) {
  plain <- clock$plain %||% clock
  count <- h
  repeat {
    number <- if (is.null(clock$open)) {
      position <- next_positions(number_position(plain, last), count)
      as.double(clock_time(plain, position))
    } else {
      next_open(clock, last, count)
    }
    number <- number[!covered_days(clock, number)$from %in% shut]
    if (length(number) >= h) {
      return(number[seq_len(h)])
    }
    count <- 2 * count
  }
}

# predict(fit, 12) asks for the time 12, which is seldom meant if it lies long
# before the data or very long after. t: the positions of `newdata`.
check_not_steps <- function(series, newdata, t) {
  span <- max(series$t)
  far <- all(t < -min(span / 2, 50) | t > 10 * span)
  if (far && is_count(newdata)) {
    caution(
      "`newdata` holds times, and the time ", max(newdata), " is far from the ",
      "data.", steps_hint(newdata), class = "lkp_far_times"
    )
  }
}

given_targets <- function(series, newdata) {
  given <- newdata
  if (is.data.frame(newdata)) newdata <- time_column(series, newdata)
  if (inherits(newdata, "zoo")) {
    abort("`newdata` must be times, not a series. Use zoo::index(newdata).")
  }
  if (!length(newdata)) abort("`newdata` has no times.")
  clock <- series$clock
  number <- clock_number(clock, newdata, "newdata")
  t <- number_position(clock, number)
  check_not_steps(series, given, t)
  list(x = number_time(clock, number), t = t)
}

time_column <- function(series, newdata) {
  term <- series$time_term
  needed <- term$variables
  if (length(needed) && all(needed %in% names(newdata))) {
    env <- constants_env(term$constants)
    return(evaluate_term(term$expr, newdata, env, "newdata"))
  }
  name <- intersect(c(series$names$x, "x"), names(newdata))
  if (length(name)) {
    return(newdata[[name[1L]]])
  }
  # A lone covariate is not a time.
  if (length(newdata) == 1L && !names(newdata) %in% series$design$variables) {
    return(newdata[[1L]])
  }
  name <- c(setdiff(needed, names(newdata)), series$names$x)[1L]
  abort("The times are in ", missing_column(newdata, name, "newdata"))
}
