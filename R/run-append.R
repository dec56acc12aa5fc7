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
    if (!is.null(events)) {
      count <- vapply(events[own], nrow, 0L)
      draw <- c(
        rep(seq_len(kept), chain$draws[, "events"]), rep(seq_len(kept), count)
      )
      chain$events <- do.call(
        rbind, c(list(chain$events), events[own])
      )[order(draw), , drop = FALSE]
      chain$draws[, "events"] <- chain$draws[, "events"] + count
    }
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

# fit: with its series extended. new: the entries to take in. Returns list(fit,
# table): for each of those, its median, lower and upper limits, the share of
# its forecast below it, and its standardised squared surprise.
append_entries <- function(fit, new, probability) {
  start <- window_start(fit, new[1L])
  rows <- (start + 1L):max(new)
  fit <- cut_draws(fit, start)
  found <- if (has_counts(fit$model)) {
    count_window(fit, rows, rows %in% new, probability)
  } else {
    event_window(fit, rows, rows %in% new, probability)
  }
  list(fit = with_window(fit, found$events, found$latent), table = found$table)
}

# NULL, or why the kernels no longer suit the data.
stale_reason <- function(fit) {
  appended <- fit[["appended"]]
  if (length(appended$scores) > appended$fitted / 2) {
    return("the series has grown by more than half")
  }
  # An event or two is no sign of a new kind of series, so scores are capped.
  squares <- pmin(utils::tail(appended$scores, 56L)^2, 9)
  chance <- stats::pchisq(sum(squares), length(squares))
  size <- mean(squares)
  if (length(squares) >= 10L && min(chance, 1 - chance) < 1e-4 &&
        (size > 2.2 || size < 0.4)) {
    paste(
      "the latest values stray far", if (size > 1) "more" else "less",
      "than their forecasts say"
    )
  }
}
