# A recent shift may be a passing disturbance, such as a storm or a strike, that
# the data end too soon to see the end of. Forecasts undo it in some draws.

# Each draw's shifts among the last values: their `size` together, and the `age`
# of the first, in values.
recent_shifts <- function(draws, n) {
  draw <- event_draws(draws)
  age <- n + 1 - draws$events[, "row"]
  recent <- draws$events[, "kind"] == 1 & age <= 2 * defaults$lapse$values
  by_draw <- function(x, f) c(tapply(x[recent], draw[recent], f, default = 0))
  list(size = by_draw(draws$events[, "value"], sum), age = by_draw(age, max))
}

# Returns NULL if no draw's shifts pass, or list(size, time) with an element for
# each draw. The time is infinite where they last. `quantile` decides each
# draw's fate. Its irrational steps spread evenly for any number of draws.
shift_lapses <- function(fit, source,
                         quantile = (seq_along(source$index) * sqrt(3)) %% 1) {
  if (!NROW(source$draws$events)) {
    return(NULL)
  }
  n <- length(fit$series$y)
  recent <- recent_shifts(source$draws, n)
  odds <- defaults$lapse$share / (1 - defaults$lapse$share) *
    exp(-recent$age / defaults$lapse$values) * (recent$size != 0)
  # The size can only lower the odds, so the other draws need no forecast.
  open <- which(quantile < odds / (1 + odds))
  if (!length(open)) {
    return(NULL)
  }
  span <- fit$model$span
  duration <- defaults$lapse$values * span / (n - 1)
  source$draws <- fit_draws(fit, source$index[open])
  ahead <- list(
    t = span + round(duration / 2), xreg = fit$series$xreg[n, , drop = FALSE]
  )
  moments <- draw_moments(source, target_points(source$data, ahead, 1L), TRUE)
  variance <- c(moments$variance) + source$draws$noise
  odds[open] <- odds[open] *
    exp(-recent$size[open]^2 / (2 * defaults$lapse$size^2 * variance))
  # Among the draws whose shifts pass, this is uniform again.
  within <- quantile * (1 + odds) / odds
  list(
    size = recent$size,
    time = ifelse(within < 1, span - duration * log(within), Inf)
  )
}

# What the lapses add to the standardised series, as times by draws.
lapse_offsets <- function(lapses, time) {
  outer(time, lapses$time, `>`) * rep(-lapses$size, each = length(time))
}

# Means from C, times by (parts within draws), with the lapses in the part that
# holds the shifts.
with_lapses <- function(mean, source, time) {
  if (is.null(source$lapses)) {
    return(mean)
  }
  first <- 1L + (source$split$shifts %||% 0L)
  columns <- seq(first, ncol(mean), ncol(mean) / length(source$lapses$size))
  mean[, columns] <- mean[, columns] + lapse_offsets(source$lapses, time)
  mean
}
