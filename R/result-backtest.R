# The table of a backtest, and its scores.

backtest_columns <- c(
  "origin", "x", "horizon", "actual", "median", "lower", "upper", "baseline"
)

# Their limits and the median are the quantiles 0.05, 0.1, ..., 0.95.
crps_levels <- 1:9 / 10

# The CRPS is twice the pinball loss, averaged over all the quantiles.
quantile_crps <- function(prediction, actual) {
  percent <- 100 * crps_levels
  quantiles <- as.matrix(
    prediction[
      c("median", paste0("lower_", percent), paste0("upper_", percent))
    ]
  )
  level <- rep(c(0.5, band_probabilities(crps_levels)), each = length(actual))
  error <- actual - quantiles
  2 * rowSums(pmax(level * error, (level - 1) * error)) / (ncol(quantiles) + 1)
}

# The steps in the shortest whole season, or 1.
naive_period <- function(series) {
  series <- step_series(series)
  periods <- if (series$clock$stepped) {
    c(series$clock$frequency, clock_seasons(series$clock))
  }
  periods <- round(
    periods[periods >= 2 & periods < max(series$t) / 2] %||% numeric()
  )
  if (length(periods)) min(periods) else 1
}

# Returns list(baseline, scale) for a fold. values, places: one for each input
# row.
naive_forecast <- function(fold, values, places, period) {
  seen <- fold$train[!is.na(values[fold$train])]
  seen <- seen[order(places[seen])]
  place <- places[seen]
  latest <- match(
    places[fold$test] %% period, rev(place %% period), nomatch = 1L
  )
  change <- values[seen] - values[seen][match(place - period, place)]
  list(baseline = rev(values[seen])[latest], scale = mean(
    abs(change), na.rm = TRUE
  ))
}

# The rows of one series, with their `crps` and the `scale` of their MASE.
backtest_rows <- function(series, places, folds, predictions) {
  values <- row_values(series)
  period <- naive_period(series)
  do.call(rbind, Map(function(fold, p) {
    actual <- values[fold$test]
    naive <- naive_forecast(fold, values, places, period)
    data.frame(
      origin = fold$origin, x = p$x, horizon = as.integer(fold$horizon), actual,
      median = p$median, lower = p$lower, upper = p$upper,
      baseline = naive$baseline,
      crps = quantile_crps(p, actual), scale = naive$scale
    )
  }, folds, predictions))
}

# keys: NULL for one series. tables, observed: those of each series.
new_backtest <- function(keys, tables, observed) {
  table <- long_table(keys %||% list(), tables)
  own <- names(table)[seq_along(keys)]
  structure(
    table[c(own, backtest_columns)], class = c("lkp_backtest", "data.frame"),
    keys = if (length(own)) own,
    scores = table[c(own, "origin", "x", "crps", "scale")],
    observed = if (is.null(keys)) {
      observed[[1L]]
    } else {
      stats::setNames(observed, key_labels(keys))
    }
  )
}

#' @export
summary.lkp_backtest <- function(object, by = "horizon", ...) {
  check_no_dots(...)
  scores <- attr(object, "scores")
  if (is.null(scores) || !nrow(object) ||
        !all(backtest_columns %in% names(object))) {
    return(NextMethod())
  }
  keys <- attr(object, "keys")
  for (name in by) check_choice(name, "by", c("horizon", "origin", keys))
  object <- as.data.frame(object)
  scores <- scores[match_keys(object, scores[c(keys, "origin", "x")]), ]
  group <- key_ids(object[by])
  error <- abs(object$actual - object$median)
  sums <- rowsum(cbind(
    n = 1, mae = error, mase = error / scores$scale, crps = scores$crps,
    coverage = object$actual >= object$lower & object$actual <= object$upper,
    baseline_mae = abs(object$actual - object$baseline)
  ), group)
  table <- data.frame(
    key_rows(object[by], !duplicated(group)), n = as.integer(sums[, 1L]),
    sums[, -1L, drop = FALSE] / sums[, 1L], check.names = FALSE
  )
  key_rows(table, do.call(order, c(unname(table[by]), method = "radix")))
}
