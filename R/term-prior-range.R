# What a series tells its prior: the seasons, and the frequencies to search.

# The periods of `season`, in steps.
season_periods <- function(series, season) {
  if (is.null(season)) {
    return(numeric())
  }
  if (is.character(season)) {
    check_choice(season, "season", "auto")
    periods <- clock_seasons(series$clock)
    return(periods[periods >= 2 & periods <= max(series$t) + 1])
  }
  season <- check_numbers(season, "season", 0)
  periods <- (season > 0) / step_frequency(series$clock, 1 / season)
  check_size(length(periods), limits$seasons, "`season` has too many periods")
  if (any(periods == 0 | series$clock$stepped & periods < 2 - 1e-9)) {
    abort(
      "`season` must hold periods of at least two steps (",
      signif(2 * series$clock$step, 6L), " in the units of `x`), not ",
      min(season), "."
    )
  }
  unique(signif(periods, 12L))
}

# z: the detrended data.
frequency_range <- function(series, prior, z, seasons) {
  span <- max(series$t)
  if (is.null(prior$frequency)) {
    stepped <- series$clock$stepped
    return(c(0, if (stepped) 0.5 else default_ceiling(series, z, seasons)))
  }
  range <- signif(step_frequency(series$clock, prior$frequency), 12L)
  if (!series$clock$stepped) {
    check_size(
      diff(range) * span, limits$cycles,
      "The `frequency` range holds too many cycles over the span of the data",
      " Narrow the range."
    )
  } else if (range[1L] >= 0.5) {
    abort(
      "`frequency` starts above the Nyquist frequency of these regular times, ",
      signif(0.5 / series$clock$step, 6L), "."
    )
  } else {
    range[2L] <- min(range[2L], 0.5)
  }
  range
}

# Times far closer than the mean spacing, which is 1, are replicates.
distinct_gaps <- function(series) {
  gaps <- diff(series$t)
  gaps[gaps > 1e-4]
}

# Uneven times have no Nyquist frequency: their scatter tells a frequency from
# its aliases, far above the mean rate of sampling. But a wider search costs
# time and makes every peak less significant.
default_ceiling <- function(series, z, seasons) {
  span <- max(series$t)
  gaps <- distinct_gaps(series)
  usual <- stats::median(gaps)
  most <- limits$cycles / 10 / span
  ceiling <- clamp(0.5 / usual, 2 / span, most)
  # Regular times with a little jitter resolve no more than regular ones do.
  scattered <- mean(abs(gaps / usual - 1) > 0.05) > 0.2
  short <- stats::quantile(gaps, 0.1, names = FALSE)
  reach <- if (scattered) defaults$cycles_per_gap / short else 0
  ceiling <- blend(
    sparse_ceiling(series, z, ceiling, reach),
    crowded_ceiling(series, z, ceiling, min(reach, most)), sparseness(series)
  )
  signif(max(ceiling, 1.01 / seasons), 6L)
}

# Few points get all that their times can `reach`. More get four times their
# mean rate, and beyond that as much as their periodogram asks for.
sparse_ceiling <- function(series, z, usual, reach) {
  reach <- min(reach, defaults$sparse_cycles / max(series$t))
  if (reach > 4) {
    reach <- blend(
      reach, clamp(2 * last_signal(series$t, z, reach), 4, reach),
      fade(length(z), defaults$few_points)
    )
  }
  max(usual, reach)
}

# With many points, the range sets the size of the SKI grid, so it goes only as
# far as the data need. That is past the `usual` ceiling only if the strongest
# line up to `reach` lies there, and an engine can do without the grid.
crowded_ceiling <- function(series, z, usual, reach) {
  reach <- blend(reach, usual, fade(length(z), defaults$gridless_points))
  if (reach > usual) {
    seen <- periodogram(series$t, z, c(0, reach), FALSE)
    best <- which.max(seen$density)
    clear <- log(2) * seen$density[best] / stats::median(seen$density) >
      log(length(seen$density)) + 8
    if (clear && seen$frequency[best] > usual) {
      return(min(4.5 * seen$frequency[best], reach))
    }
  }
  min(usual, max(1.25 * last_signal(series$t, z, usual), 250 / max(series$t)))
}

# Returns list(ceiling, lambda_min): the highest harmonic and the broadest peak,
# for a search up to `top`. Where a few hundred points show nothing fast, the
# far part of the default range is searched for lines alone. Broad peaks there
# would only mimic the noise, and harmonics beyond it would rule out the
# stand-in.
finest_detail <- function(series, prior, z, top) {
  if (series$clock$stepped) {
    return(list(ceiling = top, lambda_min = 3))
  }
  sparse <- sparseness(series)
  harmonics <- defaults$family_harmonics^(sparse * !identical(prior$family, 0))
  slow <- (1 - fade(length(z), defaults$few_points)) * sparse
  if (slow > 0) {
    slow <- slow * is.null(prior$frequency) *
      (harmonics * last_signal(series$t, z, top) <= top)
  }
  list(
    ceiling = top * harmonics^(1 - slow),
    lambda_min = blend(
      3 * stats::median(distinct_gaps(series)), 1.5 / top, slow
    )
  )
}

series_context <- function(series, model, prior, z, season) {
  seasons <- season_periods(series, season)
  given <- if (is.numeric(season)) seasons
  range <- frequency_range(series, prior, z, given)
  stepped <- series$clock$stepped
  # A few dozen values cannot rule small jumps out, so their jumps are larger,
  # which keeps their bands honest.
  smallest <- defaults$smallest + 1 / (1e3 + length(z)^2 / defaults$small_jumps)
  detail <- finest_detail(series, prior, z, range[2L])
  prior_context(
    model$units, model$span, range,
    ceiling = detail$ceiling, lambda_min = detail$lambda_min,
    smallest = signif(min(smallest, roughness(z, stepped) / 3), 3L),
    family = defaults$sparse_family * sparseness(series), seasons = seasons,
    cutoff = family_defaults(model)$cutoff,
    lambda_scale = family_defaults(model)$lambda_spans * model$span,
    slow_share = defaults$slow_share * !stepped,
    wide = series$clock$regular && is.null(series$se) &&
      length(series$y) > model$span / 2,
    half_seen = if (identical(season, "auto")) {
      Filter(function(x) x <= 2 * model$span, clock_seasons(series$clock))
    }
  )
}
