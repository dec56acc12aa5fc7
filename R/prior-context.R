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
  periods <- check_numbers(season, "season", 0) / series$clock$step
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

# Above this many irregular points, aliases fade and the cost of a wide range
# of frequencies begins to count.
sparse_max <- 2000L

is_sparse <- function(series) {
  !series$clock$stepped && length(series$y) <= sparse_max
}

# z: the detrended data.
frequency_range <- function(series, prior, z, seasons) {
  span <- max(series$t)
  if (is.null(prior$frequency)) {
    stepped <- series$clock$stepped
    return(c(0, if (stepped) 0.5 else default_ceiling(series, z, seasons)))
  }
  range <- signif(prior$frequency * series$clock$step, 12L)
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

default_ceiling <- function(series, z, seasons) {
  span <- max(series$t)
  gaps <- diff(series$t)
  # Times far closer than the mean spacing, which is 1, are replicates.
  ceiling <- 0.5 / stats::median(gaps[gaps > 1e-4])
  ceiling <- clamp(ceiling, 2 / span, limits$cycles / 10 / span)
  if (!is_sparse(series)) {
    ceiling <- min(
      ceiling, max(1.25 * last_signal(series$t, z, ceiling), 250 / span)
    )
  }
  signif(max(ceiling, 1.01 / seasons), 6L)
}

series_context <- function(series, model, prior, z, season) {
  seasons <- season_periods(series, season)
  given <- if (is.numeric(season)) seasons
  range <- frequency_range(series, prior, z, given)
  stepped <- series$clock$stepped
  families <- is_sparse(series) && !identical(prior$family, 0)
  prior_context(
    model$units, model$span, range,
    ceiling = range[2L] * if (families) family_harmonics else 1,
    lambda_min = if (stepped) 3 else 1.5 / range[2L],
    smallest = 10^floor(log10(min(defaults$smallest, roughness(z, stepped)))),
    family = if (is_sparse(series)) 0.5 else 0, seasons = seasons
  )
}
