# Keeps the chains from taking a loud stretch for events. Part-way through the
# warm-up, the volatility is learned from their states, and from then on the
# prior has the odds of result-volatility-learn.R.

needs_event_odds <- function(fit) {
  length(fit$model$events) > 0L && may_be_volatile(fit)
}

# So many events at ordinary values have bent the kernel.
many_events <- 4

# The fit with those odds, if its scale is not steady. Chains that hold many
# events at ordinary values would leave them only slowly, so they drop them and
# climb again.
with_event_odds <- function(fit) {
  found <- surprises(fit)
  square <- mean_squares(found$cleaned + found$jumps)
  settings <- scale_settings(fit, square)
  fit$schedule$scale <- settings
  odds <- if (!is.null(settings)) event_odds(settings, fit$series$t, square)
  if (is.null(odds)) {
    return(fit)
  }
  fit$model$event_odds <- odds[c("outlier", "shift")]
  for (i in seq_along(fit$chains)) {
    events <- fit$chains[[i]]$state$events
    row <- events[, "row"]
    loud <- odds$ordinary[row] & !row %in% fit$model$absurd
    if (sum(loud) >= many_events) {
      fit$chains[[i]]$state$events <- events[!loud, , drop = FALSE]
      fit$orders$restart_at <- chain_climb(fit) %/% 2L
    }
  }
  fit
}
