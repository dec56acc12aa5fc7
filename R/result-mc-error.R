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

# The quantile_errors() of the compared_forecasts(), with the attribute "ahead".
# Whole numbers would hide a small error, so counts are compared on the scale of
# their link, with a noise that stands for their scatter.
single_errors <- function(fit, compared) {
  source <- list(
    data = if (has_counts(fit$model)) no_scaling else fit$model,
    draws = list(power = all_draws(fit)[compared$index, "power"]),
    cores = fit_cores(fit)
  )
  errors <- quantile_errors(
    compared$mean, compared$variance + count_noise(fit$series, fit$model),
    source, draw_groups(fit, compared$index)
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
  errors <- if (is_joint(fit)) {
    joint_errors(fit)
  } else {
    single_errors(fit, compared)
  }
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
# chain it is 2 p (1 - p) / sqrt(S). Chains that seldom switch may agree by
# luck, and this does not.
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
