# The trend: a term (term-list.R). Its columns and its course beyond the data
# are in src/model/series.c.

# The columns that each kind of trend has in the mean.
trend_columns <- c(
  auto = 3L, none = 0L, constant = 1L, linear = 2L, quadratic = 3L
)

set_up_trend <- function(problem) {
  trend <- check_choice(problem$arguments$trend, "trend", names(trend_columns))
  if (trend == "auto" && series_is_sound(problem$series)) trend <- "constant"
  list(
    model = c(
      list(trend = trend, span = max(problem$series$t)),
      defaults[c("coefficient_variance", "bend_ratio")]
    ),
    nuisance = family_defaults(problem$model)[c(
      "shape_probability", "damping_mean", "damping_sd", "curve_mean",
      "curve_sd", "slope_low", "slope_high", "slope_wander"
    )]
  )
}

# Beyond the data the slope wanders, by a share of the data's overall slope. A
# source's `wander` is the variance that the slope gains in one span. Formats 1
# and 2 have none.
with_wander <- function(fit, source) {
  share <- fit$nuisance$slope_wander %||% 0
  if (share > 0 && fit$model$trend == "auto") {
    data <- source$data
    y <- tamed(data, data$absurd)$y
    u <- data$time / data$span
    slope <- stats::cov(u, to_z(data, y, typical_power(data))) / stats::var(u)
    source$wander <- share * slope^2
  }
  source
}

# What that adds to the variance of the trend at these times.
wander_variance <- function(source, time) {
  source$wander * (time_beyond(source$data, time) / source$data$span)^3 / 3
}

# The same as random paths at the sorted times, as times by paths.
wander_paths <- function(source, time, count) {
  paths <- matrix(0, length(time), count)
  beyond <- time_beyond(source$data, time) / source$data$span
  for (rows in sides_beyond(source$data, time)) {
    gap <- diff(c(0, beyond[rows]))
    noise <- function() matrix(stats::rnorm(length(rows) * count), ncol = count)
    running <- function(x) matrix(apply(x, 2L, cumsum), ncol = count)
    change <- sqrt(gap) * noise()
    # Over a gap, the level gains the mean slope and a part of its own.
    paths[rows, ] <- running(
      gap * (running(change) - change / 2) + sqrt(gap^3 / 12) * noise()
    )
  }
  sqrt(source$wander) * paths
}

trend_term <- list(
  set_up = set_up_trend, forecast = with_wander, place = 4,
  describe = function(fit) c(Mean = paste("trend", fit$model$trend))
)
