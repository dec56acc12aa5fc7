# Volatility: a term (term-list.R) for the changing scale of the series'
# surprises. It is learned after the kernel, by result-volatility-learn.R. A fit
# that has it holds `volatility`:
#   seasons, season_sd   the periods that the scale follows, and the prior size
#                        of each one's profile
#   sd, range, dof       the wander and the tails, as in C's volatility.h
#   coefficient, root, wander, variance   the posterior, as C gives it
#   time, square         the standardised surprises that it was learned from
#   filter               the autoregression of a value on those before it
#   base                 the standardised sd of a surprise at a scale of 1
# Its `model` may then have `event_odds`: see result-volatility-learn.R.

# Returns TRUE, FALSE or "auto". Formats 1 and 2 have none.
choose_volatility <- function(arguments, model) {
  wanted <- check_flag_or_auto(arguments$volatility %||% FALSE, "volatility")
  if (isTRUE(wanted) && has_counts(model)) {
    abort("`volatility` does not apply to `family` = \"", model$family, "\".")
  }
  if (has_counts(model) || arguments$control$prior_only) FALSE else wanted
}

# The design of the log variance at some times: a level, and some harmonics of
# each season, each times its prior sd.
scale_design <- function(volatility, time) {
  waves <- lapply(volatility$seasons, function(period) {
    k <- seq_len(clamp(period %/% 2, 1, defaults$volatility$harmonics))
    size <- volatility$season_sd / k^0.75 / sqrt(sum(k^-1.5))
    angle <- outer(2 * time / period, k)
    cbind(cospi(angle), sinpi(angle)) * rep(c(size, size), each = length(time))
  })
  do.call(
    cbind, c(list(rep(defaults$volatility$level_sd, length(time))), waves)
  )
}

# The posterior `mean` and `variance` of the log variance at any times. Between
# and beyond the surprises, the wander follows its own bridge.
log_variance <- function(volatility, time) {
  design <- scale_design(volatility, time)
  known <- c(-Inf, volatility$time, Inf)
  before <- findInterval(time, known)
  keep <- exp(
    -cbind(time - known[before], known[before + 1L] - time) / volatility$range
  )
  keep <- keep * (volatility$sd > 0)
  weight <- keep * (1 - keep[, 2:1, drop = FALSE]^2) /
    (1 - (keep[, 1L] * keep[, 2L])^2 + 1e-12)
  beside <- function(x) cbind(c(0, x, 0)[before], c(0, x, 0)[before + 1L])
  far <- volatility$sd^2 + rowSums((design %*% volatility$root)^2)
  list(
    mean = drop(design %*% volatility$coefficient) +
      rowSums(weight * beside(volatility$wander)),
    variance = far +
      rowSums(weight * keep * (beside(volatility$variance) - far))
  )
}

# A t variable is a normal whose variance is random. These are the mean and the
# variance of the log of that.
tail_moments <- function(dof) {
  c(mean = log(dof / 2) - digamma(dof / 2), variance = trigamma(dof / 2))
}

# The log density of normal values whose log variance is itself normal.
scaled_log_density <- function(x, mean, variance) {
  score <- seq(-5, 5, 0.5)
  sd <- exp((mean + outer(sqrt(variance) + 0 * x, score)) / 2)
  density <- stats::dnorm(x / sd, log = TRUE) - log(sd) +
    rep(log(proportions(stats::dnorm(score))), each = length(x))
  top <- density[cbind(seq_along(x), max.col(density, "first"))]
  top + log(rowSums(exp(density - top)))
}

# How much a surprise adds to the variance of a value k steps later, for k from
# 0. Lags that add next to nothing are left out.
surprise_weights <- function(volatility) {
  filter <- volatility$filter
  weight <- c(
    1, stats::ARMAtoMA(filter, lag.max = defaults$volatility$lags - 1L)
  )^2
  weight[seq_len(which.max(cumsum(weight) >= 0.995 * sum(weight)))]
}

# The factor by which the scale multiplies a predictive variance at each time,
# as the `mean` and `variance` of its log. It is a weighted mean of the squared
# scales of the surprises since the last value, and is taken to be log-normal.
scale_factor <- function(volatility, time) {
  weight <- surprise_weights(volatility)
  last <- volatility$time[pmax(findInterval(time, volatility$time), 1L)]
  count <- clamp(ceiling(abs(time - last) - 1e-6), 1, length(weight))
  target <- rep(seq_along(time), count)
  lag <- sequence(count)
  earlier <- time[target] - (lag - 1) * ifelse(time < last, -1, 1)[target]
  distinct <- unique(earlier)
  own <- table_rows(
    log_variance(volatility, distinct), match(earlier, distinct)
  )
  tail <- tail_moments(volatility$dof)
  part <- weight[lag] *
    exp(own$mean + tail[["mean"]] + (own$variance + tail[["variance"]]) / 2)
  sums <- unname(rowsum(cbind(part, part * own$variance, part^2), target))
  # The mean correlation of the wander among the first so many surprises.
  keep <- if (volatility$sd > 0) exp(-1 / volatility$range) else 1
  pairs <- cumsum(
    weight * (2 * stats::filter(weight, keep, "recursive") - weight)
  )
  alike <- (pairs / cumsum(weight)^2)[count]
  variance <- log1p(alike * expm1(sums[, 2L] / sums[, 1L])) +
    log1p(expm1(tail[["variance"]]) * sums[, 3L] / sums[, 1L]^2)
  list(
    mean = log(sums[, 1L] / cumsum(weight)[count]) - variance / 2,
    variance = variance
  )
}

# That factor as times by `count` columns, each of which stands for one
# quantile.
scale_quantiles <- function(volatility, time, count) {
  factor <- scale_factor(volatility, time)
  score <- stats::qnorm((rank(even_shares(count, sqrt(11))) - 0.5) / count)
  exp(factor$mean + outer(sqrt(factor$variance), score))
}

# Random standard normals with the wander's correlation, as times by paths.
wander_scores <- function(volatility, time, count) {
  scores <- matrix(stats::rnorm(length(time) * count), length(time))
  keep <- if (volatility$sd > 0) {
    exp(-diff(time) / volatility$range)
  } else {
    1 + 0 * time[-1L]
  }
  for (i in seq_along(keep)) {
    scores[i + 1L, ] <- keep[i] * scores[i, ] +
      sqrt(1 - keep[i]^2) * scores[i + 1L, ]
  }
  scores
}

# Scales the deviations of some paths from their means, at the sorted times. On
# the steps that follow the data, each surprise gets its own scale. Elsewhere
# each time gets its factor.
scaled_paths <- function(volatility, deviation, time) {
  scores <- wander_scores(volatility, time, ncol(deviation))
  if (!all(abs(time - max(volatility$time) - seq_along(time)) < 1e-6)) {
    factor <- scale_factor(volatility, time)
    return(deviation * exp((factor$mean + sqrt(factor$variance) * scores) / 2))
  }
  own <- log_variance(volatility, time)
  scale <- exp((own$mean + sqrt(own$variance) * scores) / 2) /
    sqrt(stats::rchisq(length(scores), volatility$dof) / volatility$dof)
  filter <- utils::head(volatility$filter, length(time))
  padded <- rbind(matrix(0, length(filter), ncol(scale)), deviation)
  surprise <- unclass(
    stats::filter(padded, c(1, -filter), sides = 1L)
  )[-seq_along(filter), , drop = FALSE]
  matrix(stats::filter(surprise * scale, filter, "recursive"), length(time))
}

describe_volatility <- function(fit) {
  volatility <- fit[["volatility"]]
  if (is.null(volatility)) {
    steady <- identical(choose_volatility(fit$arguments, fit$model), "auto")
    return(c(Scale = if (steady) "steady"))
  }
  clock <- fit$series$clock
  named <- function(steps) {
    format_period(clock, 1 / real_frequency(clock, 1 / steps))
  }
  parts <- c(
    if (length(volatility$seasons)) {
      paste(
        "follows the", paste(named(volatility$seasons), collapse = " and "),
        "season"
      )
    },
    if (volatility$sd > 0) {
      range <- named(signif(volatility$range, 2L))
      paste(
        "wanders over",
        if (is.na(clock$unit)) paste("a time of", range) else range
      )
    }
  )
  c(Scale = paste0("volatility that ", paste(parts, collapse = " and ")))
}

volatility_term <- list(
  set_up = function(problem) {
    choose_volatility(problem$arguments, problem$model)
    NULL
  },
  forecast = function(fit, source) {
    c(source, list(volatility = fit[["volatility"]]))
  },
  describe = describe_volatility, place = 8
)
