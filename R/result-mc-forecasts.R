# The forecasts by which result-mc-error.R compares the chains.

# The most times at which the forecast is compared, and the same for the fills.
compared_times <- 20L

# The positions at which results are compared: list(forecast, fills). The
# forecast reaches twice the square root of the number of values, in steps.
# Irrational strides keep the times from sharing one phase of a season.
compared_positions <- function(series) {
  n <- length(series$y)
  span <- max(series$t)
  share <- (seq_len(compared_times) * (sqrt(5) - 1) / 2) %% 1
  ahead <- share * 2 * sqrt(n) * span / max(n - 1, 1)
  if (series$clock$stepped) ahead <- unique(ceiling(ahead))
  gaps <- sort(setdiff(series$position[-series$row], series$t))
  # Each stretch of a long series needs a solve of its own, so one stands for
  # them all.
  gaps <- gaps[abs(gaps - gaps[ceiling(length(gaps) / 2)]) < 3000]
  list(
    forecast = span + ahead,
    fills = if (length(gaps) > compared_times) {
      gaps[unique(ceiling(share * length(gaps)))]
    } else {
      gaps
    }
  )
}

# The forecasts at the compared times, under about the draws that predict()
# uses. Returns list(mean, variance, key, index, ahead): two matrices of times
# by draws, a number that identifies each draw, its place, and which times are
# of the forecast. A draw of the schedule's last `compared` stands for any close
# to it, so a longer run adds only its new ones.
compared_forecasts <- function(fit) {
  series <- fit$series
  positions <- compared_positions(series)
  time <- unlist(positions, use.names = FALSE)
  old <- fit$schedule$compared
  draws <- all_draws(fit)
  key <- unname(draws[, "log_posterior"] + draws[, "noise"])
  index <- nearest_among(
    spread_draws(fit, moment_draws(fit)), which(key %in% old$key),
    draw_count(fit)
  )
  place <- match(key[index], old$key)
  new <- is.na(place)
  if (any(new)) {
    # Covariates are held at those of the last value before each time.
    rows <- pmax(findInterval(time, series$t), 1L)
    added <- map_moments(
      replace(source_of(fit, index[new]), "volatility", NULL),
      list(t = time, xreg = series$xreg[rows, , drop = FALSE]), "response",
      function(moments) cbind(moments$mean, moments$variance)
    )
    place[new] <- length(old$key) + seq_len(sum(new))
  }
  joined <- function(name, half) {
    own <- if (any(new)) added[, half * sum(new) + seq_len(sum(new))]
    matrix(c(old[[name]], own), length(time))[, place, drop = FALSE]
  }
  list(
    mean = joined("mean", 0L), variance = joined("variance", 1L),
    key = key[index], index = index,
    ahead = seq_along(time) <= length(positions$forecast)
  )
}

# Moves each of `index`, which are evenly spread over `count` places, to one of
# `held` that is nearer to it than to its neighbours.
nearest_among <- function(index, held, count) {
  if (!length(held)) {
    return(index)
  }
  nearest <- held[findInterval(index, held[-1L] - diff(held) / 2) + 1L]
  near <- abs(nearest - index) < count / length(index) / 2
  unique(ifelse(near, nearest, index))
}
