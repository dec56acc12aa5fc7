# The Monte Carlo error of what users read from a fit. Each result is computed
# from each chain apart, and the error follows from how far they differ.
#
# A fit's `errors` is a list of:
#   forecast, fills  the error of the median and the 80% limits, as a share of
#                    the 95% band's width; NA where there is nothing to compare
#   drifting         whether early and late draws differ more than chains do
#   probability      the largest error in the probability of a main cycle
#   period           the same for its period, as a share of its 95% interval
#   cycle            the frequency of the cycle with the larger of those two

# The most times at which the forecast is compared, and the same for the fills.
compared_times <- 20L

# A main cycle holds at least this share of the variance: on average, or if it
# is likely, in the draws that have it. That takes in a strong cycle's aliases.
main_cycle_share <- 0.05

# A cycle's errors may be this many times the forecast's. A band holds the
# noise, which every draw knows well, and a period's interval does not.
cycle_leeway <- 4

# One number on the scale of `precision`, or NA.
worst_error <- function(errors) worst(scaled_errors(errors))

scaled_errors <- function(errors) {
  of <- function(name) errors[[name]] %||% NA_real_
  c(
    forecast = of("forecast"), fills = of("fills"),
    probability = of("probability") / cycle_leeway,
    period = of("period") / cycle_leeway
  )
}

# LARK regression has no forecast, and draws from the prior forecast nothing.
has_results <- function(fit) {
  !inherits(fit, "lkp_lark") && !fit$control$prior_only
}

# The fit with its `errors`, and the `cycles` that were found on the way. Parts
# that it has already are kept.
with_errors <- function(fit) {
  if (!has_results(fit) || isTRUE(fit$schedule$provisional)) {
    return(fit)
  }
  fit <- with_band_errors(fit)
  if (is.null(fit[["cycles"]])) {
    fit$cycles <- group_cycles(fit)
    fit$errors <- c(fit$errors, cycle_errors(fit, fit$cycles))
  }
  fit
}

# Splits the draws `index` by chain, and into at least eight parts: an even
# number from each chain. Returns list(chain, part, late), with a value for each
# draw.
draw_groups <- function(fit, index) {
  kept <- nrow(fit$chains[[1L]]$draws)
  parts <- 2L * ceiling(4 / length(fit$chains))
  list(
    chain = (index - 1L) %/% kept, part = ((index - 0.5) * parts) %/% kept,
    late = (index - 0.5) %% kept > kept / 2
  )
}

# result: a function from places among the draws to an array of numbers. Returns
# a list of three such arrays, each an estimate of the standard error:
#   chains  from the spread between chains, which shows separate modes in full
#   parts   from that between parts of chains, which is the steadier estimate
#   drift   half the difference between late and early parts
# One is NULL where there are not two groups to compare.
spread_errors <- function(groups, result) {
  by_group <- function(group) lapply(split(seq_along(group), group), result)
  average <- function(values) Reduce(`+`, values) / length(values)
  standard_error <- function(values) {
    if (length(values) > 1L) {
      centre <- average(values)
      squares <- lapply(values, function(value) (value - centre)^2)
      sqrt(average(squares) / (length(values) - 1))
    }
  }
  parts <- by_group(groups$part)
  late <- groups$late[match(sort(unique(groups$part)), groups$part)]
  list(
    chains = standard_error(by_group(groups$chain)),
    parts = standard_error(parts),
    drift = if (any(late) && !all(late)) {
      abs(average(parts[late]) - average(parts[!late])) / 2
    }
  )
}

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

# The forecasts at the compared times, under about the draws that predict() uses.
# Returns list(mean, variance, key, index, ahead): two matrices of times by
# draws, a number that identifies each draw, its place, and which times are of
# the forecast. A draw of the schedule's last `compared` stands for any close to
# it, so a longer run adds only its new ones.
compared_forecasts <- function(fit) {
  series <- fit$series
  positions <- compared_positions(series)
  time <- unlist(positions, use.names = FALSE)
  old <- fit$schedule$compared
  key <- unname(rowSums(all_draws(fit)[, c("log_posterior", "noise"), drop = FALSE]))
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
  unique(ifelse(abs(nearest - index) < count / length(index) / 2, nearest, index))
}

# The quantile_errors() of those forecasts, with the attribute "ahead". Whole
# numbers would hide a small error, so counts are compared on the scale of their
# link, with a noise that stands for their scatter.
single_errors <- function(fit, compared) {
  source <- list(
    data = if (has_counts(fit$model)) no_scaling else fit$model, cores = fit$cores,
    draws = list(power = all_draws(fit)[compared$index, "power"])
  )
  errors <- quantile_errors(
    compared$mean, compared$variance + count_noise(fit$series, fit$model), source,
    draw_groups(fit, compared$index)
  )
  structure(errors, ahead = compared$ahead)
}

# The same for all the series of a joint model together.
joint_errors <- function(fit) {
  ahead <- compared_positions(fit$series)$forecast
  gaps <- spread_over(which(!seen_cells(fit)), compared_times)
  cells <- arrayInd(gaps, c(length(fit$series$t), length(fit$members)))
  targets <- lapply(seq_along(fit$members), function(p) {
    member <- fit$members[[p]]
    time <- c(ahead, fit$series$t[cells[cells[, 2L] == p, 1L]])
    rows <- pmax(findInterval(time, fit$series$t[member$row]), 1L)
    list(t = time, xreg = member$series$xreg[rows, , drop = FALSE])
  })
  parts <- prediction_parts(fit)
  groups <- draw_groups(fit, parts$index)
  errors <- map_joint(fit, parts, targets, TRUE, function(...) {
    quantile_errors(..., groups)
  })
  structure(
    do.call(rbind, errors), ahead = pooled(targets, "t") > fit$model$span
  )
}

# The fit with the `errors` of its forecast and fills, and whether they are
# `drifting`, unless it has them.
with_band_errors <- function(fit) {
  if (!is.null(fit[["errors"]])) {
    return(fit)
  }
  compared <- if (!is_joint(fit)) compared_forecasts(fit)
  if (isTRUE(fit$schedule$open)) fit$schedule$compared <- compared
  errors <- if (is_joint(fit)) joint_errors(fit) else single_errors(fit, compared)
  ahead <- attr(errors, "ahead")
  # The root mean square over the times, for the worst of the three quantiles.
  summarised <- function(rows) {
    apply(matrix(sqrt(colMeans(errors[rows, , drop = FALSE]^2)), 3L), 2L, max)
  }
  table <- rbind(summarised(ahead), summarised(!ahead))
  fit$errors <- list(
    forecast = worst(table[1L, ]), fills = worst(table[2L, ]),
    drifting = isTRUE(worst(table[, 3L]) > worst(table[, 1:2]))
  )
  fit
}

# A row for each time. The columns are the errors of the median and the 80%
# limits, for each of the three estimates of spread_errors().
quantile_errors <- function(mean, variance, source, groups) {
  quantiles <- function(places, probability = c(0.5, 0.1, 0.9)) {
    mixture_summary(
      source$data, mean[, places], variance[, places],
      source$draws$power[places], probability, source$cores
    )[, -(1:2), drop = FALSE]
  }
  band <- quantiles(seq_len(ncol(mean)), c(0.025, 0.975))
  # On a bound, the band may have no width and the quantiles no error.
  width <- pmax(band[, 2L] - band[, 1L], 1e-9 * abs(band[, 2L]), 1e-300)
  errors <- lapply(spread_errors(groups, quantiles), function(error) {
    (error %||% matrix(NA_real_, length(width), 3L)) / width
  })
  do.call(cbind, errors)
}

# The standard error of the share p of draws that have a cycle, from how often
# their chains take it up or drop it. For S such switches of a two-state Markov
# chain it is 2 p (1 - p) / sqrt(S). Chains that seldom switch may agree by luck,
# and this does not.
switching_error <- function(present, chain) {
  switches <- sum(diff(present) != 0 & diff(chain) == 0)
  2 * mean(present) * mean(!present) / sqrt(switches + max(chain) + 1)
}

# found: from group_cycles(). Returns list(probability, period, cycle), or NULL
# if there is no main cycle.
cycle_errors <- function(fit, found) {
  main <- Filter(function(cycle) {
    share <- if (cycle$probability >= likely) 1 else cycle$probability
    cycle$weight * share >= main_cycle_share
  }, found$cycles)
  groups <- draw_groups(fit, found$index)
  if (!length(main) || length(unique(groups$part)) < 2L) {
    return(NULL)
  }
  largest <- function(errors) max(0, errors$chains, errors$parts)
  errors <- vapply(main, function(cycle) {
    frequency <- cycle$frequencies
    # A difference is of no account if the cycle loses its phase sooner.
    width <- max(
      diff(stats::quantile(frequency, c(0.025, 0.975))), 0.5 / cycle$window
    )
    c(
      max(
        largest(spread_errors(groups, function(i) mean(i %in% cycle$draws))),
        switching_error(seq_along(groups$chain) %in% cycle$draws, groups$chain)
      ),
      largest(spread_errors(table_rows(groups, cycle$draws), function(i) {
        stats::median(frequency[i])
      })) / width
    )
  }, numeric(2L))
  list(
    probability = max(errors[1L, ]), period = max(errors[2L, ]),
    cycle = main[[col(errors)[which.max(errors)]]]$frequency
  )
}
