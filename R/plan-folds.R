# The folds of a backtest: which input rows each one fits and forecasts.

# Returns list(place, folds). `place` is the step of each input row. A fold is
# list(origin, train, test, horizon): its time, the input rows up to it, and
# those with a value in the h steps after it. The rows may be of several series.
backtest_folds <- function(series, h, origins, step) {
  series <- step_series(series)
  number <- row_numbers(series)
  times <- sort(unique(number[series$row]))
  place <- if (series$clock$stepped) {
    round(series$position)
  } else {
    findInterval(number, times)
  }
  if (is.numeric(origins) && !is.object(origins) && length(origins) == 1L) {
    last <- max(place[series$row]) - h -
      step * rev(seq_len(check_count(origins, "origins")) - 1L)
  } else {
    asked <- sort(unique(clock_number(series$clock, origins, "origins")))
    last <- vapply(
      asked + 1e-6 * series$clock$step,
      function(x) max(place[which(number <= x)], -Inf), 0
    )
  }
  folds <- lapply(unique(last), function(end) {
    train <- which(place <= end)
    test <- series$row[place[series$row] > end & place[series$row] <= end + h]
    if (!any(series$row %in% train)) {
      abort(
        "An origin has no values before it. Give fewer or later `origins`, or ",
        "a smaller `h` or `step`."
      )
    }
    at <- if (series$clock$stepped) {
      clock_time(series$clock, end)
    } else {
      number_time(series$clock, times[end])
    }
    list(origin = at, train = train, test = test, horizon = place[test] - end)
  })
  list(place = place, folds = folds)
}

# The folds of a long table for one of its series, which has these rows of it.
own_folds <- function(folds, rows) {
  lapply(folds, function(fold) {
    test <- match(fold$test, rows)
    list(
      origin = fold$origin, train = which(rows %in% fold$train),
      test = test[!is.na(test)], horizon = fold$horizon[!is.na(test)]
    )
  })
}

# The error from not knowing the kernel falls as 1 / n, for n values. A fit
# serves later origins until a new one would lower 1 / n by this much.
refit_gain <- 1 / 2000

# Gives each fold that may go on from the one before it its new rows, `added`.
with_added_rows <- function(folds, series, refit) {
  values <- function(fold) sum(series$row %in% fold$train)
  least <- if (isTRUE(refit)) 0 else if (isFALSE(refit)) Inf else refit_gain
  fitted <- values(folds[[1L]])
  for (i in seq_along(folds)[-1L]) {
    if (!isTRUE(1 / fitted - 1 / values(folds[[i]]) < least)) {
      fitted <- values(folds[[i]])
    } else {
      folds[[i]]$added <- setdiff(folds[[i]]$train, folds[[i - 1L]]$train)
    }
  }
  folds
}

# The rows of any input that lkp_fit() takes.
input_rows <- function(y, rows) {
  if (is.null(y) || inherits(y, "formula")) {
    y
  } else if (inherits(y, "ts")) {
    kept <- stats::ts(
      c(y)[rows], start = stats::start(y), frequency = stats::frequency(y)
    )
    if (inherits(y, "msts")) {
      structure(kept, msts = attr(y, "msts"), class = class(y))
    } else {
      kept
    }
  } else if (is.null(dim(y)) || isS4(y)) {
    y[rows]
  } else {
    y[rows, , drop = FALSE]
  }
}
