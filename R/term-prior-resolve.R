# Turns an lkp_prior into the prior that C samples: complete, and standardised.

# A context is what a prior needs to know of the data, in standardised units:
#   units       user units per standardised unit: weight, frequency, lambda
#   span, range the time covered, and the frequencies searched
#   ceiling     the highest frequency that a harmonic may have
#   lambda_min, smallest, family, cutoff, jumps, lambda_shape, lambda_scale
#               defaults
#   slow_share  of the range's jumps, whose frequency is log-uniform
#   seasons     periods
#   wide        whether families may have very many peaks, which only the grid
#               engines can afford
#   half_seen   NULL, or those of the calendar that are up to twice the span
prior_context <- function(units, span, range, ...) {
  context <- c(defaults[c("smallest", "cutoff", "jumps", "lambda_shape")], list(
    units = units, span = span, range = range, ceiling = range[2L],
    lambda_min = 1.5 / range[2L], lambda_scale = defaults$lambda_spans * span,
    family = 0, slow_share = 0, seasons = numeric(), wide = FALSE
  ))
  utils::modifyList(context, list(...))
}

# With no data: unit variance, and 50 cycles of the highest frequency.
blank_context <- function(prior) {
  range <- prior$frequency %||% c(0, 0.5)
  units <- list(weight = 1, frequency = 1, lambda = 1)
  prior_context(units, 50 / range[2L], range)
}

# Returns list(value, hyperprior) for one number or c(shape, rate), multiplied
# by `factor`. A hyperprior of c(0, 0) means fixed.
scaled_hyper <- function(x, factor = 1) {
  if (length(x) == 1L) {
    return(list(value = x * factor, hyperprior = c(0, 0)))
  }
  list(value = x[1L] / x[2L] * factor, hyperprior = c(x[1L], x[2L] / factor))
}

resolve_prior <- function(prior, context) {
  units <- context$units
  cutoff <- if (is.null(prior$eta)) {
    scaled_hyper(defaults$cutoff_shape * c(1, 1 / context$cutoff))
  } else {
    scaled_hyper(
      if (length(prior$eta) == 1L) 1 / prior$eta else prior$eta,
      1 / units$weight
    )
  }
  out <- list(
    process = prior$process, basis = main_basis(prior$basis),
    alpha = prior$alpha %||% context$alpha %||% defaults$alpha,
    epsilon = prior$epsilon %||%
      clamp(context$smallest / cutoff$value, 1e-100, 0.1),
    sites = frequency_sites(prior, context), ceiling = context$ceiling,
    lambda_min = (prior$lambda_min %||% (context$lambda_min * units$lambda)) /
      units$lambda,
    decay_mean = defaults$decay_mean, slow_share = context$slow_share,
    slowest = signif(1 / context$span, 10L), span = context$span, steady = 1
  )
  gamma_at <- function(epsilon) {
    out$epsilon <- epsilon
    mass <- jump_summary(out, list(gamma = 1, eta = 1))[["rate"]]
    scaled_hyper(
      prior$gamma %||% (defaults$gamma_shape * c(1, mass / context$jumps))
    )
  }
  if (!is.null(prior$tolerance)) {
    out$epsilon <- tolerated_epsilon(
      out, gamma_at, cutoff$value * units$weight, prior$tolerance
    )
  }
  hypers <- list(
    gamma = gamma_at(out$epsilon), eta = cutoff,
    lambda_shape = scaled_hyper(prior$lambda_shape %||% context$lambda_shape),
    lambda_rate = if (is.null(prior$lambda_rate)) {
      scaled_hyper(1 / context$lambda_scale)
    } else {
      scaled_hyper(prior$lambda_rate, units$lambda)
    }
  )
  out$hyperpriors <- lapply(hypers, `[[`, "hyperprior")
  out$values <- lapply(hypers, `[[`, "value")
  out$values$eta <- 1 / out$values$eta
  round_numbers(out, c("epsilon", "lambda_min", "hyperpriors", "values"))
}

# Rounding keeps the draws the same when the data come in other units.
round_numbers <- function(x, names) {
  x[names] <- rapply(x[names], signif, "numeric", how = "replace", digits = 10L)
  x
}

# process: a list with process, epsilon and alpha. values: gamma and eta.
jump_summary <- function(process, values) {
  out <- .Call(
    C_jump_summary, c(process[c("process", "epsilon", "alpha")], values)
  )
  c(rate = out[1L], error = out[2L])
}

tolerated_epsilon <- function(process, gamma_at, cutoff, tolerance) {
  excess <- function(log_epsilon) {
    process$epsilon <- exp(log_epsilon)
    values <- list(gamma = gamma_at(process$epsilon)$value, eta = 1 / cutoff)
    log(jump_summary(process, values)[["error"]] / tolerance)
  }
  limits <- log(c(1e-50, 10))
  if (!isTRUE(excess(limits[1L]) < 0 && excess(limits[2L]) > 0)) {
    abort(
      "No `epsilon` from 1e-50 to 10 has a truncation error of `tolerance` = ",
      tolerance, "."
    )
  }
  exp(stats::uniroot(excess, limits, tol = 1e-12)$root)
}

# The frequency measure, as C's sites: single peaks and families over the range,
# then the atoms. None of these wanders: see term-trend.R.
frequency_sites <- function(prior, context) {
  atoms <- season_atoms(context)
  atoms$carrier <- 0 * atoms$frequency
  side_bands <- side_band_atoms(context)
  share <- sum(side_bands$probability)
  atoms$probability <- prior$season * (1 - share) * atoms$probability
  side_bands$probability <- prior$season * side_bands$probability
  zero <- list(
    frequency = 0, harmonics = 1, probability = prior$zero, carrier = 0
  )
  atoms <- Map(c, zero, atoms, side_bands)
  atoms$basis <- rep(main_basis(prior$basis), length(atoms$frequency))
  if (prior$basis == "auto") atoms <- with_rough_atoms(atoms)
  atoms <- lapply(atoms, `[`, atoms$probability > 0)
  family <- prior$family %||% context$family
  free <- (1 - sum(atoms$probability)) * c(1 - family, family)
  none <- numeric(2L + length(atoms$frequency))
  list(
    low = c(rep(context$range[1L], 2L), atoms$frequency),
    high = c(rep(context$range[2L], 2L), atoms$frequency),
    harmonics = c(1, defaults$family_harmonics, atoms$harmonics),
    probability = c(free, atoms$probability),
    basis = c(rep(main_basis(prior$basis), 2L), atoms$basis),
    carrier = c(0, 0, atoms$carrier), shortest = none, longest = none,
    least = none
  )
}

main_basis <- function(basis) if (basis == "auto") "laplace" else basis

# Gives a share of the atom at zero to a twin with the Cauchy basis.
with_rough_atoms <- function(atoms) {
  share <- defaults$rough * (atoms$frequency == 0)
  twins <- atoms
  twins$probability <- share * atoms$probability
  twins$basis[] <- "cauchy"
  atoms$probability <- (1 - share) * atoms$probability
  Map(c, atoms, twins)
}

# Each season has a family of its first 32 harmonics, and single peaks at them
# with probability falling as 1 / h. A longer season that has been seen several
# times has a second family with all its harmonics, for sharp features such as
# fixed holidays.
season_atoms <- function(context) {
  range <- context$range * (1 + c(-1, 1) * 1e-9)
  periods <- context$seasons
  periods <- periods[1 / periods >= range[1L] & 1 / periods <= range[2L]]
  all <- pmin(floor(range[2L] * periods), native()$limits$harmonics)
  count <- pmin(all, 32)
  h <- sequence(count)
  season <- rep(seq_along(periods), count)
  family <- ifelse(count > 1, defaults$season_family, 0)
  long <- defaults$long * family * context$wide * (all > count) *
    (1 - fade(context$span / periods, defaults$cycles))
  total <- vapply(count, function(k) sum(1 / seq_len(k)), 0)
  single <- ((1 - family) / total)[season] / h
  frequency <- h / periods[season]
  same <- match(signif(frequency, 10L), signif(frequency, 10L))
  first <- unique(same)
  single <- vapply(first, function(i) sum(single[same == i]), 0)
  list(
    frequency = c(1 / periods, 1 / periods, frequency[first]),
    harmonics = c(count, all, rep(1, length(first))),
    probability = c(family - long, long, single) / max(length(periods), 1L)
  )
}

# A season may change shape through the longest one, as a week does through the
# year. That puts side bands around each of its first three harmonics, and a
# family holds those of one. They reach almost to the next harmonic, as a
# holiday on a fixed weekday is a sharp change. None is needed where they fall
# on harmonics of the longest season. Until that has been seen several times,
# the family has only its two slowest changes.
side_band_atoms <- function(context) {
  longest <- max(context$seasons, context$half_seen, 0)
  ratio <- longest / context$seasons
  ratio <- ratio[context$wide & ratio > 8 & abs(ratio - round(ratio)) > 0.05]
  carrier <- c(outer(1:3, ratio))
  unseen <- fade(context$span / longest, defaults$cycles)
  most <- round(blend(2, defaults$side_bands, unseen))
  ends <- context$range * longest
  room <- pmin(carrier - ends[1L], ends[2L] - carrier)
  pairs <- floor(pmin(rep(ratio - 1, each = 3L), most, room))
  kept <- pairs >= 2
  list(
    frequency = rep(1 / longest, sum(kept)), harmonics = 2 * pairs[kept],
    probability = rep(defaults$modulated / sum(kept), sum(kept)),
    carrier = carrier[kept]
  )
}

# The supplement's tuning. start: the component table fitted to the periodogram.
tuned_context <- function(context, start) {
  lambda <- start$lambda
  spread <- max(log(mean(lambda)) - mean(log(lambda)), 0.05)
  shape <- stats::uniroot(
    function(a) log(a) - digamma(a) - spread, c(1e-3, 1e3)
  )$root
  context$lambda_shape <- max(shape, 0.05)
  context$lambda_scale <- mean(lambda) / context$lambda_shape
  context$cutoff <- sum(start$weight)
  context$jumps <- length(lambda)
  smallest <- min(context$smallest, start$weight / 2)
  context$alpha <- clamp(1 / mean(log(start$weight / smallest)), 0.05, 1.95)
  context
}
