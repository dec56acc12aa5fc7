# The times and covariates at which to predict.

# Returns list(x, t, xreg): times in the input's class, their positions, and the
# design matrix or NULL, all in the order asked.
series_targets <- function(series, newdata = NULL, h = NULL, xreg = NULL) {
  if (!is.null(newdata) && !is.null(h)) {
    abort("Give `newdata` or `h`, not both.")
  }
  if (!is.null(xreg) && is.null(series$design)) {
    abort("`xreg` was given, but the series was fitted without covariates.")
  }
  if (is.null(newdata) && is.null(h)) {
    return(input_targets(series, xreg))
  }
  targets <- if (is.null(h)) {
    given_targets(series, newdata)
  } else {
    step_targets(series, h)
  }
  if (!is.null(series$effects)) {
    days <- covered_days(series$clock, max(as.double(targets$x)))
    check_holidays_last(series$effects, days$from)
  }
  c(targets, list(xreg = target_xreg(series, targets$x, newdata, xreg)))
}

input_targets <- function(series, xreg) {
  rows <- which(!is.na(series$position))
  t <- series$position[rows]
  x <- if (is.null(series$time)) {
    clock_time(series$clock, t)
  } else {
    number_time(series$clock, series$time[rows])
  }
  if (!is.null(xreg)) {
    xreg <- target_xreg(series, x, NULL, xreg)
  } else if (!is.null(series$xreg)) {
    require_covariates(series$xreg_all, rows, "xreg")
    xreg <- series$xreg_all[rows, , drop = FALSE]
  }
  list(x = x, t = t, xreg = xreg)
}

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

# Whether x could be a number of steps, or the steps 1, 2, ...
is_count <- function(x) {
  is.numeric(x) && !is.object(x) && all(x >= 1 & x == round(x) & x <= 1e4) &&
    (length(x) == 1L || all(x == seq_along(x)))
}

steps_hint <- function(x) {
  paste0(" To forecast ", max(x), " steps ahead, use `h = ", max(x), "`.")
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

# x: the target times.
target_xreg <- function(series, x, newdata, xreg) {
  cbind(given_xreg(series, x, newdata, xreg), effect_columns(series, x))
}

given_xreg <- function(series, x, newdata, xreg) {
  design <- series$design
  if (is.null(design)) {
    return(NULL)
  }
  data <- if (is.data.frame(newdata)) as.data.frame(newdata) else
    data.frame(row.names = seq_along(x))
  # A covariate that is a function of the time needs nothing from the user.
  if (is.name(series$time_term$expr) && !series$names$x %in% names(data)) {
    data[[series$names$x]] <- x
  }
  if (!is.null(xreg)) {
    given <- match_covariates(design, xreg, length(x), series$names$x)
    data[names(given)] <- given
    return(new_design_matrix(design, data, "xreg"))
  }
  absent <- setdiff(design$variables, names(data))
  if (length(absent)) {
    abort(
      "`xreg` is missing: the fit needs `", absent[1L], "` at each new time, ",
      "in `xreg` or as a column of `newdata`."
    )
  }
  new_design_matrix(design, data, "newdata")
}

# `xreg` as a data frame of n rows. Columns are matched by name, or by order
# where either side has no names.
match_covariates <- function(design, xreg, n, time_name) {
  if (inherits(xreg, "formula")) {
    abort("`xreg` must hold the covariates' values here, not a formula.")
  }
  if (n == 1L && is.vector(xreg, "numeric")) xreg <- t(xreg)
  given <- covariate_frame(xreg)
  if (nrow(given) != n) {
    abort("`xreg` has ", nrow(given), " rows, but there are ", n, " new times.")
  }
  wanted <- design$variables
  if (!is.null(colnames(xreg)) && design$named ||
        all(wanted %in% names(given))) {
    return(given)
  }
  order_covariates(given, wanted, time_name)
}

order_covariates <- function(given, wanted, time_name) {
  if (length(given) != length(wanted)) wanted <- setdiff(wanted, time_name)
  if (length(given) != length(wanted)) {
    abort(
      "`xreg` has ", length(given), " columns, but the fit had ",
      length(wanted), ": ", toString(wanted, width = 60L), "."
    )
  }
  stats::setNames(given, wanted)
}
