# Carries the draws of a fit over new entries, without a new run. The kernels
# stay as they are. For each entry in turn, the events and latent values of a
# window of the latest entries are drawn again, given those before it.
#
# A fit that has been appended to holds `appended`:
#   fitted   how many entries the chains ran on
#   scores   the normal score of each later one, from the forecast before it;
#            NA for a certain outlier

# Checks the entries after the first `old` against the model. Returns those that
# its transform or its bounds cannot take.
untaken_entries <- function(series, model, old) {
  y <- series$y
  new <- seq_along(y) > old
  if (has_counts(model)) {
    check_counts(every_row(series), model$family)
    return(integer())
  }
  bounds <- model$bounds %||% c(-Inf, Inf)
  outside <- new & (y < bounds[1L] | y > bounds[2L])
  if (is.null(model$guessed)) {
    refuse_row(series, outside, paste(
      "`y` must lie within the `bounds`", bounds[1L], "and", bounds[2L]
    ))
  }
  wild <- outside | new & (
    model$unit > 0 & y + y_shift(model) <= 0 |
      !is.null(model[["link"]]) & y %in% bounds
  )
  if (!"outlier" %in% model$events) {
    refuse_row(
      series, wild,
      "The fit's transform cannot take the value, and it has no outliers"
    )
  }
  which(wild)
}

# The model of a series with the entries after the first `old`. One that it
# cannot take, that would cost the others their digits, or that is a code far
# from those before it, is a certain outlier.
with_new_values <- function(series, model, old) {
  rows <- untaken_entries(series, model, old)
  if (!"outlier" %in% model$events) {
    return(model)
  }
  y <- series$y
  ends <- range(y[setdiff(seq_len(old), model$absurd)])
  codes <- y[coded_entries(series, model)]
  for (n in setdiff(seq_along(y), c(seq_len(old), rows))) {
    coded <- is_far(y[n], ends) && (is_code(y[n]) || y[n] %in% codes)
    huge <- !has_counts(model) && length(beyond_doubt(c(y[n], ends), 1L))
    if (coded || huge) {
      rows <- c(rows, n)
    } else {
      ends <- range(ends, y[n])
    }
  }
  replace(model, c("certain", "absurd"), list(
    c(model$certain, sort(rows)), c(model$absurd, sort(rows))
  ))
}

# The volatility, with its settings as they were, given the surprise of entry n.
# An event counts towards the scale only as a large ordinary value would. One is
# then no sign of a louder series, and several are.
with_new_surprise <- function(fit, n, found, factor) {
  old <- fit[["volatility"]]
  if (is.null(old)) {
    return(fit)
  }
  ahead <- found$ahead
  y <- tamed(fit$series, fit$model$certain)$y[n]
  z <- c(standard_values(fit$model, y, ahead$power))
  square <- mean((z - ahead$mean)^2 / ahead$variance)
  recent <- found$events[, "row"] >= n - 2 * found$events[, "kind"]
  if (sum(recent) > likely * draw_count(fit)) square <- min(square, 6 * factor)
  solved <- solve_scale(scale_settings_of(old), list(
    time = c(old$time, fit$series$t[n]),
    square = c(old$square, clamp(square, 1e-4, 1e4))
  ))
  if (solved$evidence > -Inf) fit$volatility[names(solved)] <- solved
  fit
}

# Takes in entry n of the fit's series. kept: as for forecast_for(). Returns
# list(fit, forecast, surprise), the last from entry_surprise().
append_entry <- function(fit, n, probability, kept) {
  start <- window_start(fit, n)
  rows <- (start + 1L):n
  index <- spread_draws(fit, append_window$draws)
  forecast <- forecast_for(fit, start, n, index, kept)
  scale <- scale_ahead(fit, fit$series$t[rows])
  factor <- exp(scale$mean + scale$variance / 2)
  found <- sample_window(fit, rows, index, forecast, factor)
  scale <- table_rows(scale, length(rows))
  surprise <- entry_surprise(fit, n, found$ahead, scale, probability)
  fit <- with_new_surprise(fit, n, found, exp(scale$mean))
  score <- stats::qnorm(clamp(surprise[4L], 1e-12, 1 - 1e-12))
  # A certain outlier says nothing of how well the kernels suit the series.
  if (n %in% fit$model$certain) score <- NA
  fit$appended$scores <- c(fit$appended$scores, score)
  list(
    fit = with_window(fit, start, index, found), forecast = forecast,
    surprise = surprise
  )
}

# Each entry has its own random numbers, and so has each fit.
entry_seed <- function(fit, n) {
  (sum(fit$chains[[1L]]$state$rng) + 7919 * n) %% .Machine$integer.max
}

# Whether a series ends with a step that its model must hold as outliers, but
# that a new fit would take as data.
is_outgrown <- function(series, fit) {
  problem <- tryCatch(
    with_terms(
      blank_problem(series, fit$arguments),
      c("family", "events", "trend", "transform")
    ),
    lkp_error = function(e) fit
  )
  !length(series$y) %in% problem$model$certain
}

# new: from appended_rows(). refit(fit): a new fit of its series. Returns the
# fit with those rows, and with their table as its attribute "surprise".
append_rows <- function(fit, new, level, refit) {
  probability <- c(0.5, band_probabilities(level))
  before <- fit$series
  extended <- function(count) {
    extended_series(before, new_rows_at(new, seq_len(count)))
  }
  series <- extended(length(new$y))
  entry <- attr(series, "entry")
  carried <- function(fit) {
    old <- length(fit$series$y)
    fit$appended <- fit[["appended"]] %||%
      list(fitted = old, scores = numeric())
    fit$model <- with_new_values(series, fit$model, old)
    columns <- fit[["volatility"]][["drivers"]]$columns
    if (length(columns)) {
      fit$volatility$drivers <- driver_table(series, fit$model, columns)
    }
    replace(fit, "series", list(`attr<-`(series, "entry", NULL)))
  }
  fit <- carried(fit)
  table <- matrix(NA_real_, length(entry), 4L)
  step <- NULL
  for (row in which(!is.na(entry))) {
    n <- entry[row]
    step <- with_seed(
      entry_seed(fit, n), append_entry(fit, n, probability, step$forecast)
    )
    fit <- step$fit
    table[row, ] <- step$surprise
    held <- all((n - 0:2) %in% fit$model$certain)
    if (held && is_outgrown(extended(row), fit)) {
      fit$series <- `attr<-`(extended(row), "entry", NULL)
      fit <- carried(with_seed(entry_seed(fit, n), refit(fit)))
      step <- NULL
    }
  }
  present <- which(!is.na(new$y))
  limits <- table[present, 1:3, drop = FALSE] + new$offset[present]
  below <- clamp(table[present, 4L], 0, 1)
  structure(fit, surprise = data.frame(
    x = new$x[present], value = new$y[present], median = limits[, 1L],
    lower = limits[, 2L], upper = limits[, 3L],
    p_value = 2 * pmin(below, 1 - below)
  ))
}
