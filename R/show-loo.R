#' Leave-one-out cross-validation
#'
#' Scores how well a fit predicts each value from all the others, for
#' `loo::loo_compare()`. That measures filling; [lkp_backtest()] measures
#' forecasts.
#'
#' Densities are in the data's units, so fits with different `transform`s
#' compare fairly. A count or a value on a bound gets a probability, so compare
#' like with like. A value that alone shows a holiday's effect scores too well,
#' and a warning of class `lkp_loo_optimistic` names it.
#'
#' @param x An [lkp_fit()].
#' @param ... Further arguments of `loo::loo()`.
#' @param draws `NULL` or a whole number: the most draws to use.
#' @param r_eff `NULL` to estimate it, or numbers, as for `loo::loo()`.
#' @return A `psis_loo`, with a point for each value present, in the input's
#'   order.
#' @seealso `vignette("loo2-non-factorized", "loo")` for the method.
#' @examples
#' if (requireNamespace("loo", quietly = TRUE)) {
#'   scores <- lapply(c(plain = "none", log = "log"), function(transform) {
#'     loo::loo(lkp_fit(lynx, transform = transform, iter = 150, seed = 1))
#'   })
#'   loo::loo_compare(scores)
#' }
#' @exportS3Method loo::loo
loo.lkp_fit <- function(x, ..., draws = NULL, # nolint: object_name_linter.
                        r_eff = NULL) {
  x <- check_fit(x)
  noted_draws(x)
  valid <- all_finite(r_eff) && all(r_eff > 0) &&
    length(r_eff) %in% c(1L, nobs(x))
  if (!is.null(r_eff) && !valid) {
    refuse("r_eff", "one positive number, or one for each value", r_eff)
  }
  n <- length(x$series$y)
  most <- check_count(draws %||% round(clamp(1e6 / n, 200, 1000)), "draws")
  chains <- length(x$chains)
  index <- spread_draws(x, chains * max(most %/% chains, 1L))
  check_output_size(n, 2 * length(index), "draws")
  log_lik <- pointwise_log_lik(x, index)
  r_eff <- rep_len(r_eff %||% relative_efficiency(log_lik, chains), nobs(x))
  check_lone_effects(every_row(x$series))
  result <- loo::loo(log_lik, r_eff = r_eff, ...)
  # loo_compare() warns if this differs between fits.
  series <- every_row(x$series)
  values <- given_values(series)[order(series$row)]
  attr(result, "yhash") <- c(sum(values), sum(values * cos(seq_along(values))))
  result
}

relative_efficiency <- function(log_lik, chains) {
  # Dividing by each value's greatest density keeps exp() above zero.
  efficiency <- loo::relative_eff(
    exp(sweep(log_lik, 2L, apply(log_lik, 2L, max))),
    rep(seq_len(chains), each = nrow(log_lik) / chains), cores = 1L
  )
  replace(efficiency, !is.finite(efficiency), 1)
}

# The prior of a calendar effect is sized from the data (term-calendar-prior.R).
# If one value alone shows the effect, leaving it out leaves it in that prior.
check_lone_effects <- function(series) {
  names <- series$effects$names
  if (!length(names)) {
    return(invisible())
  }
  on <- series$xreg[, names, drop = FALSE] != 0
  lone <- colSums(on) == 1L
  if (any(lone)) {
    rows <- sort(series$row[rowSums(on[, lone, drop = FALSE]) > 0])
    caution(
      "The score is too high in ", if (length(rows) > 1L) "rows " else "row ",
      toString(rows, width = 60L), ". A holiday that is seen once (",
      quote_names(names[lone]), ") has its prior sized from the value that ",
      "is left out. Refit with that value as NA to score it.",
      class = "lkp_loo_optimistic"
    )
  }
}

# The log density of each value given all the others: a row for each of the
# draws `index`, and a column for each present row of the input. The two passes
# of a doubled hour are left out together.
pointwise_log_lik <- function(fit, index) {
  model <- fit$model
  series <- every_row(fit$series)
  entry <- fit$series$doubled$entry %||% TRUE
  power <- all_draws(fit)[index, "power"]
  left_out <- lapply(
    left_out_moments(fit, index), function(x) x[entry, , drop = FALSE]
  )
  density <- if (has_counts(model)) {
    count_posterior(
      model, series$y, row_sizes(series), left_out$mean, left_out$variance
    )$log_density
  } else {
    value_log_density(model, series$y, power, left_out)
  }
  if ("outlier" %in% model$events) {
    density <- with_outlier_chance(fit, index, density, entry)
  }
  t(density)[, order(series$row), drop = FALSE]
}

# The log density of each value under normals on the standardised scale, as
# values by draws. A value on a bound gets the probability of all beyond it.
value_log_density <- function(model, y, power, normal) {
  if (model$unit > 0) y[y + y_shift(model) <= 0] <- NA
  z <- standard_values(model, replace(y, is.na(y), model$unit), power)
  ratio <- (y + y_shift(model)) / model$unit
  score <- (z - normal$mean) / sqrt(normal$variance)
  density <- stats::dnorm(score, log = TRUE) - log(normal$variance) / 2 +
    log_stretch(model, y) +
    if (model$unit > 0) outer(log(ratio), power - 1) else 0
  for (side in seq_along(model$bounds)) {
    on <- which(y == model$bounds[side])
    density[on, ] <- stats::pnorm(score[on, ], 0, 1, side == 1L, log.p = TRUE)
  }
  replace(density, is.na(y), -Inf)
}

# The log of the slope of z in y, but for a Box-Cox power; 0 on a bound.
log_stretch <- function(model, y) {
  bounds <- model$bounds
  link <- if (is.null(model[["link"]])) {
    0
  } else {
    log(diff(bounds) / (y - bounds[1L]) / (bounds[2L] - y))
  }
  (link - log(model$scale)) * !y %in% bounds
}

# Mixes log densities, values by draws, with those of being an outlier, at the
# odds that the draw's other outliers give. The sampler's odds for loud or
# recurring values come from those values, so they are left out.
with_outlier_chance <- function(fit, index, density, entry) {
  prior <- event_prior(fit$series, fit$model)
  own <- outlier_cells(fit_draws(fit, index))
  is_outlier <- matrix(0, length(prior$guess), length(index))
  is_outlier[own$cell] <- 1
  coded <- prior$coded == 1
  odds <- outlier_odds(prior, is_outlier * !coded) * !coded
  stray <- log(odds + coded) + stray_density(fit$series, fit$model)
  if (!has_counts(fit$model)) {
    stray <- stray + log_stretch(fit$model, fit$series$y)
  }
  stray <- stray[entry, , drop = FALSE]
  top <- pmax(density, stray)
  top + log(exp(density - top) + exp(stray - top)) -
    log1p(odds[entry, , drop = FALSE])
}

# The draws' outliers as list(cell, value): their places in a matrix of values
# by draws, and what replaces them.
outlier_cells <- function(draws) {
  events <- draws$events %||% no_events
  draw <- as.integer(event_draws(draws))
  stray <- events[, "kind"] == 0
  list(
    cell = cbind(events[, "row"], draw)[stray, , drop = FALSE],
    value = events[stray, "value"]
  )
}

# The mean and variance of each standardised value z given the others, as values
# by draws. They follow from the posterior given all the values: if that has
# mean m and variance v for the series without its noise, of variance s, and
# share = 1 - v / s, they are z - (z - m) / share and s / share.
#
# Where s is tiny, `share` is lost to rounding. Such a value is then taken from
# the same draw with more noise, ten times more each time, until it is not.
left_out_moments <- function(fit, index) {
  source <- fit_source(fit, 1L)
  source[c("spacing", "volatility")] <- list(0, NULL)
  n <- length(fit$series$y)
  mean <- variance <- matrix(NA_real_, n, length(index))
  todo <- seq_along(index)
  for (factor in 10^(0:15)) {
    source$draws <- fit_draws(fit, index[todo])
    added <- (factor - 1) * source$draws$noise
    source$draws$noise <- source$draws$noise + added
    both <- map_moments(
      source, fit$series[c("t", "xreg")], "latent",
      function(moments) cbind(moments$mean, moments$variance)
    )
    noise <- (source$data$error_variance %||% 0) +
      matrix(source$draws$noise, n, length(todo), byrow = TRUE)
    if (length(source$draws$extra)) {
      noise <- noise + source$draws$extra[source$data$group_index + 1, ]
    }
    share <- 1 - both[, -seq_along(todo), drop = FALSE] / noise
    z <- standard_values(fit$model, source$data$y, source$draws$power)
    latent <- source$draws$latent
    if (!is.null(latent)) z[latent$row, ] <- latent$value
    stray <- outlier_cells(source$draws)
    z[stray$cell] <- stray$value
    found <- is.na(mean[, todo]) & share > 1e-4 & share * noise > 1e-12
    mean[, todo][found] <- (z - (z - both[, seq_along(todo)]) / share)[found]
    variance[, todo][found] <- (noise / share - rep(added, each = n))[found]
    todo <- which(is.na(colSums(mean)))
    if (!length(todo)) {
      return(list(mean = mean, variance = variance))
    }
  }
  abort("The fit is too near singular to leave values out. Give more `noise`.")
}

# The prior odds that each value is an outlier, given which others are. Both are
# matrices of values by draws. See events_log_layout() in src/model/events.c.
outlier_odds <- function(prior, is_outlier) {
  n <- nrow(is_outlier)
  # The length of the run that ends just before each value.
  run_before <- function(flags) {
    c(0, (flags * sequence(rle(flags)$lengths))[-n])
  }
  survival <- function(rows) ifelse(rows == 1, 1, 2 * prior$run_share / rows)
  chance <- function(rows, ended) {
    ifelse(rows == 0, 1, survival(rows) - ended * survival(rows + 1))
  }
  apply(is_outlier, 2L, function(flags) {
    before <- run_before(flags)
    after <- rev(run_before(rev(flags)))
    ended <- seq_len(n) + after < n
    beside <- (before > 0) + (after > 0)
    runs <- sum(diff(c(0, flags)) == 1) + flags * (beside - 1)
    rate <- (prior$shape[["outlier"]] + runs - (beside == 2)) /
      (prior$rate + 1) / n
    rate^(1 - beside) * chance(before + after + 1, ended) /
      chance(before, TRUE) / chance(after, ended)
  })
}
