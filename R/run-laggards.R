# Chains that are stuck on a wrong alias of uneven times. The rest of the kernel
# adapts to such an alias, so no move of one line may leave it. The same holds
# for a wrong mixing of several series. Such a chain goes on from the state of
# the best one, and the draws so far become warm-up.

# A run starts again for laggards at most this many times.
most_rejoins <- 3L

# Whether each chain lags over the `early` and the `late` half of its draws.
lagging <- function(fit) {
  log_lik <- matrix(all_draws(fit)[, "log_lik"], ncol = length(fit$chains))
  late <- seq_len(nrow(log_lik)) > nrow(log_lik) / 2
  means <- function(rows) colMeans(log_lik[rows, , drop = FALSE])
  # A longer series has more components, so its log-likelihood varies more.
  gap <- max(10, sqrt(length(fit$series$y) * max(length(fit$members), 1L)))
  least <- max(means(late)) - gap
  list(
    early = means(!late) < least, late = means(late) < least,
    best = which.max(means(late))
  )
}

may_lag <- function(fit) {
  (is_joint(fit) || scan_plan(fit)$steps > 0) &&
    nrow(fit$chains[[1L]]$draws) >= 4L &&
    !fit$control$prior_only
}

# A state with the random streams of another.
with_streams <- function(state, from) {
  if (is.null(state$sources)) {
    return(replace(state, "rng", from["rng"]))
  }
  replace(
    state, "sources", list(Map(with_streams, state$sources, from$sources))
  )
}

with_laggards_rejoined <- function(fit) {
  if (may_lag(fit)) {
    lags <- lagging(fit)
    for (i in which(lags$late)) {
      fit$chains[[i]]$state <- with_streams(
        fit$chains[[lags$best]]$state, fit$chains[[i]]$state
      )
    }
  }
  fit
}

# Returns NULL, or list(fit, more) as next_stage() does.
rejoining_stage <- function(fit) {
  count <- fit$schedule$rejoins %||% 0L
  if (may_lag(fit) && count < most_rejoins && is.null(fit$arguments$warmup) &&
        any(unlist(lagging(fit)[c("early", "late")]))) {
    fit <- with_laggards_rejoined(fit)
    fit$schedule$rejoins <- count + 1L
    kept <- kept_iterations(fit$schedule)
    list(fit = fit, more = new_stage(fit, max(kept %/% 4L, 4L), kept, TRUE))
  }
}
