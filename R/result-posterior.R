# The posterior under each draw, from C. A `source` is what these functions
# need: list(data, draws, spacing, cores), all standardised. For a decomposition
# it may also have a `split`: see src/posterior/posterior.h. For a forecast it
# may have `future` events, a trend's `wander` and `volatility`.

# targets: list(t, xreg). Returns C's points for the sorted rows `rows`.
target_points <- function(data, targets, rows) {
  list(
    time = targets$t[rows],
    xreg = standard_xreg(data, targets$xreg[rows, , drop = FALSE])
  )
}

# The standardised data under each draw, with its events taken out.
draw_values <- function(data, draws) {
  .Call(C_values, list(model = data, draws = draws, cores = 1L))$values
}

draw_moments <- function(source, at, variance) {
  .Call(C_moments, list(
    model = source$data, draws = source$draws, at = at,
    spacing = source$spacing, variance = variance, cores = source$cores,
    split = source$split
  ))
}

# A row per target: the mean, standard deviation and quantiles of the mixture.
mixture_summary <- function(scaling, mean, variance, power, probability,
                            cores) {
  .Call(C_mixture, list(
    model = scaling, mean = mean, variance = variance, power = power,
    probability = probability, cores = cores
  ))
}

# The `mean` and `variance` of each value given those before it.
one_step_moments <- function(source) {
  .Call(
    C_one_step,
    list(model = source$data, draws = source$draws, cores = source$cores)
  )
}

# Standardised paths at the points `at`: `counts` of them from each draw. With
# `latent`, they are of each draw's last part, without the noise.
draw_paths <- function(data, draws, at, counts, seeds, cores, latent = FALSE) {
  .Call(C_paths, list(
    model = data, draws = draws, at = at, first_path = c(0, cumsum(counts)),
    seeds = seeds, cores = cores, latent = latent
  ))$paths
}
