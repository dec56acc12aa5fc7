# Carries the draws of a fit over new entries, without a new run. The kernels
# stay as they are. The events and latent values of a window of the latest
# entries are drawn again, given those before it.
#
# A fit that has been appended to holds `appended`:
#   fitted   how many entries the chains ran on
#   scores   the normal score of each later one, from the forecast before it

# The entries before the window that holds entry `first`. It cuts no spell.
window_start <- function(fit, first) {
  ends <- unlist(lapply(fit$chains, function(chain) chain$events[, "end"]))
  old <- first - 1L
  min(max(old - min(append_window$old, old %/% 2L), ends + 1), old)
}

# The fit's draws with only the events and latent values of the first entries.
cut_draws <- function(fit, entries) {
  hidden <- sum(hidden_rows(fit$series, fit$model) <= entries)
  fit$chains <- lapply(fit$chains, function(chain) {
    count <- chain$draws[, "events"]
    kept <- chain$events[, "row"] <= entries
    chain$draws[, "events"] <- tabulate(
      rep(seq_along(count), count)[kept], length(count)
    )
    chain$events <- chain$events[kept, , drop = FALSE]
    chain$latent <- if (hidden > 0L) lapply(chain$latent, utils::head, hidden)
    chain
  })
  fit
}

# Adds some tables of events and some latent values, one of each for each draw.
with_window <- function(fit, events, latent) {
  kept <- nrow(fit$chains[[1L]]$draws)
  fit$chains <- lapply(seq_along(fit$chains), function(i) {
    chain <- fit$chains[[i]]
    own <- (i - 1L) * kept + seq_len(kept)
    count <- vapply(events[own], nrow, 0L)
    draw <- c(
      rep(seq_len(kept), chain$draws[, "events"]), rep(seq_len(kept), count)
    )
    chain$events <- do.call(
      rbind, c(list(chain$events), events[own])
    )[order(draw), , drop = FALSE]
    chain$draws[, "events"] <- chain$draws[, "events"] + count
    if (any(lengths(latent) > 0L)) {
      old <- chain$latent %||% vector("list", kept)
      usable <- (lengths(old) > 0L | is.null(chain$latent)) &
        lengths(latent[own]) > 0L
      chain$latent <- replace(Map(c, old, latent[own]), !usable, list(NULL))
    }
    chain
  })
  fit
}

# Checks the entries after the first `old` against the model. One that its
# transform cannot take, or that would cost the others their digits, is a
# certain outlier.
with_new_values <- function(fit, old) {
  model <- fit$model
  series <- fit$series
  y <- series$y
  new <- seq_along(y) > old
  if (has_counts(model)) {
    check_counts(every_row(series), model$family)
    return(model)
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
    return(model)
  }
  rows <- union(which(wild), beyond_doubt(y, union(which(new), model$absurd)))
  rows <- rows[rows > old]
  replace(model, c("certain", "absurd"), list(
    c(model$certain, rows), c(model$absurd, rows)
  ))
}

# fit: with its series extended. new: the entries to take in. Returns list(fit,
# table): for each of those, its median, lower and upper limits, the share of
# its forecast below it, and its standardised squared surprise.
append_entries <- function(fit, new, probability) {
  start <- window_start(fit, new[1L])
  rows <- (start + 1L):max(new)
  fit <- cut_draws(fit, start)
  counts <- has_counts(fit$model)
  index <- spread_draws(fit, if (counts) {
    append_window$count_draws
  } else {
    min(append_window$draws, prediction_draws(fit))
  })
  forecasts <- window_forecast(fit, rows, index)
  pooled <- pooled_forecast(fit$model, forecasts)
  entries <- window_entries(fit, rows, pooled$power, forecasts$scale)
  found <- search_window(entries, pooled, rows %in% new, probability)
  draws <- if (counts) {
    count_draws(fit, rows, index, forecasts, found)
  } else {
    value_draws(fit, rows, entries, pooled, found)
  }
  # The results of counts look for shifts once there are some.
  if (counts && any(lengths(draws$events) > 0L)) fit$model$events <- "shift"
  list(fit = with_window(fit, draws$events, draws$latent), table = found$table)
}

# The volatility, with its settings as they were, given the surprises of some
# new entries.
with_new_surprises <- function(fit, entries, square) {
  old <- fit[["volatility"]]
  if (!is.null(old)) {
    time <- fit$series$t[entries]
    square <- clamp(square, 1e-4, 1e4)
    solved <- solve_scale(
      old[scale_setting_names],
      list(time = c(old$time, time), square = c(old$square, square))
    )
    if (solved$evidence > -Inf) fit$volatility[names(solved)] <- solved
  }
  fit
}

# new: from appended_rows(). Returns the fit with those rows, and with their
# table as its attribute "surprise".
append_rows <- function(fit, new, level) {
  probability <- c(0.5, band_probabilities(level))
  old <- length(fit$series$y)
  fit$appended <- fit[["appended"]] %||% list(fitted = old, scores = numeric())
  series <- extended_series(fit$series, new)
  entry <- attr(series, "entry")
  fit$series <- `attr<-`(series, "entry", NULL)
  fit$model <- with_new_values(fit, old)
  own <- !is.na(entry)
  table <- matrix(0, 0L, 5L)
  chunks <- split(entry[own], (seq_len(sum(own)) - 1L) %/% append_window$new)
  for (chunk in chunks) {
    step <- with_seed(chunk[1L], append_entries(fit, chunk, probability))
    fit <- with_new_surprises(step$fit, chunk, step$table[, 5L])
    table <- rbind(table, step$table)
  }
  below <- clamp(table[, 4L], 0, 1)
  fit$appended$scores <- c(
    fit$appended$scores, stats::qnorm(clamp(below, 1e-12, 1 - 1e-12))
  )
  present <- which(!is.na(new$y))
  row <- match(present, which(own))
  limits <- table[row, 1:3, drop = FALSE] + new$offset[present]
  structure(fit, surprise = data.frame(
    x = new$x[present], value = new$y[present], median = limits[, 1L],
    lower = limits[, 2L], upper = limits[, 3L],
    p_value = 2 * pmin(below, 1 - below)[row]
  ))
}
