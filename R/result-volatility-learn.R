# Learns the volatility of term-volatility.R from the one-step surprises under
# some kept draws. Their kernels stay as they are.

# The size of the scale's parts is chosen on at most this many of the latest
# surprises.
chosen_on <- 20000L

# Returns list(source, cleaned, jumps, base). The surprises of each draw are in
# standard deviations, as values by draws. `cleaned` has the events taken out,
# and `jumps` holds what their edges would add. `base` is the usual standard
# deviation, less any error bars.
surprises <- function(fit) {
  count <- if (length(fit$series$y) > chosen_on) 2L else 6L
  source <- fit_source(fit, count)
  steps <- one_step_moments(source)
  z <- draw_values(source$data, source$draws)
  draws <- source$draws
  events <- draws$events %||% no_events
  draw <- as.integer(event_draws(draws))
  shifts <- jumps <- 0 * z
  seen <- to_z(fit$model, source$data$y + 0 * z, draws$power)
  for (i in seq_along(draws$noise)) {
    own <- events[draw == i, , drop = FALSE]
    edges <- shift_edges(own, nrow(z))
    shifts[, i] <- cumsum(edges)
    jumps[, i] <- edges + outlier_edges(own, seen[, i], fit$model$absurd)
  }
  sd <- sqrt(steps$variance)
  own <- pmax(steps$variance - (source$data$error_variance %||% 0), noise_floor)
  list(
    source = source, cleaned = (z + shifts - steps$mean) / sd,
    jumps = jumps / sd,
    base = sqrt(stats::median(own[-seq_len(nrow(sd) %/% 2L), ]))
  )
}

# The step that a draw's shifts take at each of n values.
shift_edges <- function(events, n) {
  shift <- events[events[, "kind"] == 1, , drop = FALSE]
  spell <- shift[, "end"] > 0
  row <- c(shift[, "row"], shift[spell, "end"] + 1)
  edges <- numeric(n)
  edges[unique(row)] <- rowsum(
    c(shift[, "value"], -shift[spell, "value"]), row, reorder = FALSE
  )
  edges
}

# How far each outlier of a draw jumps, if it might be a loud value. An absurd
# one is not, nor is a run that changes far less than its size, as a code, a
# stuck reading or a collapse does.
outlier_edges <- function(events, seen, absurd) {
  stray <- events[events[, "kind"] == 0, , drop = FALSE]
  size <- numeric(length(seen))
  size[stray[, "row"]] <- seen[stray[, "row"]] - stray[, "value"]
  size[absurd] <- 0
  rows <- which(size != 0)
  run <- match_first(rows - seq_along(rows))
  sums <- function(x) rowsum(x^2, run)[run]
  change <- function(x) sums(c(0, diff(x))[rows] * duplicated(run))
  count <- tabulate(run)[run]
  ratio <- pmin(change(size), change(seen)) * count /
    (2 * pmax(count - 1, 1) * sums(size[rows]))
  size[rows] <- size[rows] * (count < 4L | ratio > 0.3)
  size
}

mean_squares <- function(surprise) clamp(rowMeans(surprise^2), 1e-4, 1e4)

# The posterior under some settings, which it keeps. data: list(time, square).
solve_scale <- function(settings, data) {
  c(settings, data, .Call(C_volatility, c(settings, data)))
}

# Tries each row of a table of settings. Returns list(settings, evidence): their
# geometric means under the posterior, and the evidence with a uniform prior.
averaged <- function(settings, table, data) {
  evidence <- vapply(seq_len(nrow(table)), function(i) {
    solve_scale(replace(settings, names(table), table[i, ]), data)$evidence
  }, 0)
  if (!any(is.finite(evidence))) {
    return(list(settings = settings, evidence = -Inf))
  }
  weight <- exp(evidence - max(evidence))
  settings[names(table)] <- lapply(table, function(x) {
    exp(stats::weighted.mean(log(x), weight))
  })
  list(settings = settings, evidence = max(evidence) + log(mean(weight)))
}

# The settings of the parts whose log Bayes factor is above `least`, or NULL if
# there is none. A steady scale has heavy tails too, so those are no evidence.
# drivers: the `count` of covariates, and a function for the table of the
# `first` so many.
choose_scale <- function(data, seasons, least, drivers) {
  rules <- defaults$volatility
  data <- table_rows(data, utils::tail(seq_along(data$time), chosen_on))
  span <- diff(range(data$time))
  tails <- data.frame(dof = rules$dof)
  steady <- list(
    seasons = numeric(), level_sd = rules$level_sd, season_sd = 0.6, sd = 0,
    range = 1, dof = 8
  )
  best <- averaged(steady, tails, data)
  best$evidence <- solve_scale(best$settings, data)$evidence
  with_part <- function(settings, table) {
    tried <- averaged(settings, table, data)
    if (isTRUE(tried$evidence - best$evidence > least)) {
      best <<- averaged(tried$settings, tails, data)
      best$evidence <<- solve_scale(best$settings, data)$evidence
    }
  }
  for (period in sort(seasons[seasons <= span / 2])) {
    settings <- best$settings
    settings$seasons <- c(settings$seasons, period)
    with_part(settings, data.frame(season_sd = rules$season_sd))
  }
  # Most series are steady, and a few settings are enough to show it.
  ranges <- exp(
    seq(log(min(rules$least_range, span)), log(span), length.out = 5L)
  )
  first <- averaged(
    replace(best$settings, "sd", 0.6), data.frame(range = ranges[c(2L, 4L)]),
    data
  )
  if (first$evidence - best$evidence > least - 2.5) {
    with_part(best$settings, expand.grid(sd = rules$sd, range = ranges))
  }
  settings <- with_drivers(best, data, drivers)
  parts <- c(settings$seasons, settings[["drivers"]]$columns)
  if (length(parts) || settings$sd > 0) settings
}

# Adds covariates to the settings of `best` while the evidence is for them, in
# the order of their correlation with the surprises' size. One of them is as
# likely to act as none, so the evidence need only pay for the choice.
with_drivers <- function(best, data, drivers) {
  rules <- defaults$volatility
  tails <- data.frame(dof = rules$dof)
  for (count in seq_len(min(drivers$count, rules$drivers))) {
    tried <- averaged(
      replace(best$settings, "drivers", list(drivers$first(count))), tails, data
    )
    tried$evidence <- solve_scale(tried$settings, data)$evidence
    if (!isTRUE(tried$evidence - best$evidence > log(drivers$count))) break
    best <- tried
  }
  # A wander may only have stood in for them.
  still <- replace(best$settings, "sd", 0)
  needless <- !is.null(still[["drivers"]]) &&
    best$evidence - solve_scale(still, data)$evidence < rules$evidence
  if (needless) still else best$settings
}

# Returns list(filter, noise_share): the autoregression of the mean kernel of a
# fit's `source`, and the noise's share of its one-step variance.
mean_filter <- function(fit, source) {
  order <- min(defaults$volatility$lags, length(source$data$y) - 1L)
  covariance <- rowMeans(
    kernel_values(source$draws$kernels, 0:order, "covariance")
  )
  surprise_filter(covariance, mean(mean_noise(fit, source$index)))
}

# The same for a covariance at the lags from 0 on, and a noise.
surprise_filter <- function(covariance, noise) {
  order <- length(covariance) - 1L
  noise <- noise + 1e-11 * covariance[1L]
  covariance[1L] <- covariance[1L] + noise
  filters <- stats::acf2AR(covariance / covariance[1L])
  surprise <- covariance[1L] * prod(1 - diag(filters)^2)
  list(filter = filters[order, ], noise_share = min(noise / surprise, 1))
}

# The settings for a fit's surprises, or NULL for a steady scale.
scale_settings <- function(fit, square) {
  wanted <- choose_volatility(fit$arguments, fit$model)
  xreg <- without_effects(fit$series)$xreg
  link <- if (!is.null(xreg)) {
    abs(stats::cov(scale(xreg), square^0.25))
  }
  drivers <- list(count = length(link), first = function(count) {
    driver_table(fit$series, fit$model, order(-link)[seq_len(count)])
  })
  choose_scale(
    list(time = fit$series$t, square = square),
    season_periods(fit$series, fit$arguments$season),
    if (isTRUE(wanted)) -Inf else defaults$volatility$evidence, drivers
  )
}

may_be_volatile <- function(fit) {
  inherits(fit, "lkp_fit") && !is_constant(fit$series) &&
    !isFALSE(choose_volatility(fit$arguments, fit$model))
}

# The parts of the scale are chosen with the events left in, and then fitted
# without them. Any that the warm-up chose stand.
with_volatility <- function(fit) {
  found <- surprises(fit)
  settings <- fit$schedule$scale %||%
    scale_settings(fit, mean_squares(found$cleaned + found$jumps))
  fit$schedule$scale <- NULL
  solved <- if (!is.null(settings)) {
    solve_scale(
      settings, list(time = fit$series$t, square = mean_squares(found$cleaned))
    )
  }
  if (isTRUE(solved$evidence == -Inf)) {
    caution("The volatility did not converge, so the scale is steady.")
  } else if (!is.null(solved)) {
    fit$volatility <- c(solved, mean_filter(fit, found$source), found["base"])
  }
  fit
}

# The sampler prices an event under a steady scale. This gives what to add to
# the log prior of an `outlier` or a `shift` at each value, so that its odds are
# those under the local scale, and whether the value is `ordinary` under it.
# square: the surprises with the events in them.
event_odds <- function(settings, time, square) {
  solved <- solve_scale(settings, list(time = time, square = square))
  if (solved$evidence == -Inf) {
    return(NULL)
  }
  own <- log_variance(solved, time)
  dof <- settings$dof
  # The scale at a value is taken from the others, so its own pull is undone.
  pull <- (dof + 1) / 2 * stats::plogis(log(square / dof) - own$mean) - 0.5
  mean <- own$mean - own$variance * pull + mean_log_tail(dof)
  local <- exp(mean + own$variance / 2)
  steady <- mean(local)
  ordinary <- square < 9 * local
  odds_at <- function(square) {
    under <- function(v) scaled_log_density(sqrt(square), log(v), 0)
    # Draws that take a loud stretch for outliers have a quiet scale, which is 1
    # here. A value that is ordinary for its stretch gains nothing from that.
    pmin(under(steady), ifelse(ordinary, under(min(steady, 1)), Inf)) -
      scaled_log_density(sqrt(square), mean, own$variance)
  }
  # What a value has beyond four local deviations is no part of a loud stretch,
  # so it never counts against an event.
  capped <- pmin(square, 16 * local)
  # An event also explains the surprise after its own, and a spell several more.
  after <- (c(capped[-1L], 0) + local) * pmin(1 / local - 1 / steady, 0) / 2
  outlier <- clamp(pmax(odds_at(square), odds_at(capped)) + after, -1e3, 1e3)
  list(outlier = outlier, shift = pmin(outlier, 0), ordinary = ordinary)
}
