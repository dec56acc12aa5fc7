# Keeps the chains from taking a loud stretch for events. The odds come from
# result-volatility-learn.R.

# The fit with these odds. Chains that hold many events at ordinary values drop
# them and climb again, as they would leave them only slowly.
with_event_odds <- function(fit, odds) {
  fit$model$event_odds <- odds[c("outlier", "shift")]
  for (i in seq_along(fit$chains)) {
    events <- fit$chains[[i]]$state$events
    row <- events[, "row"]
    loud <- odds$ordinary[row] & !row %in% fit$model$absurd
    if (sum(loud) >= many_events) {
      fit$chains[[i]]$state$events <- events[!loud, , drop = FALSE]
      fit$orders$restart_at <- 0L
    }
  }
  fit
}

many_events <- 4

# Many events make every iteration slow, so a run that has them and is to go on
# learns the odds at once. Returns the fit, with any.
with_early_odds <- function(fit) {
  open <- wants_volatility(fit) && is.null(fit$model$event_odds)
  held <- mean(all_draws(fit)[, "events"]) - length(fit$model$absurd)
  if (!open || held < many_events) {
    return(fit)
  }
  found <- surprises(fit)
  square <- mean_squares(found$cleaned + found$jumps)
  odds <- new_event_odds(fit, scale_settings(fit, square), square)
  if (is.null(odds)) fit else with_event_odds(fit, odds)
}
