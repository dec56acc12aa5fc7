# The posterior under each draw, from C. A `source` is what these functions
# need: list(data, draws, spacing, cores), all standardised. For a decomposition
# it may also have a `split`: see src/posterior/posterior.h. It may have the
# rules of `events`, and `volatility`: see src/posterior/future.h.

# targets: list(t, xreg). Returns C's points for the sorted rows `rows`.
target_points <- function(data, targets, rows) {
  at <- covariate_points(data, targets, rows)
  if (length(data$groups)) {
    at$group <- row_groups(data, targets$xreg[rows, , drop = FALSE]) - 1
  }
  at
}

# A source as C's routines take it, with any further arguments.
source_job <- function(source, ...) c(source, list(model = source$data, ...))

# The standardised data under each draw, with its events taken out.
draw_values <- function(data, draws) {
  .Call(C_values, list(model = data, draws = draws, cores = 1L))$values
}

# With volatility, a mixture has at least this many normals, so that it can show
# the scale's own spread.
least_normals <- 100L

# The future at the points `at`, as a mixture of normals. type: "response",
# "latent", or "mean" for no variances. Returns list(mean, variance, draw): two
# matrices of points by normals, and the draw of each normal. The parts of a
# draw lie side by side.
draw_moments <- function(source, at, type) {
  count <- length(source$draws$noise)
  if (type == "mean") source$volatility <- NULL
  source$volatility <- with_drivers_at(source$volatility, at)
  copies <- max(ceiling(least_normals / count) * !is.null(source$volatility), 1)
  moments <- .Call(C_moments, source_job(
    source, at = at, latent = type != "response",
    copies = copies * (type != "mean")
  ))
  moments$draw <- rep(seq_len(count), each = copies)
  if (copies > 1) moments$mean <- moments$mean[, moments$draw, drop = FALSE]
  moments
}

# The same future as standardised paths: `counts` of them from each draw. With
# `latent`, they are of each draw's last part, without the noise.
draw_paths <- function(source, at, counts, seeds, latent = FALSE) {
  source$volatility <- with_drivers_at(source$volatility, at)
  .Call(C_paths, source_job(
    source, at = at, first_path = c(0, cumsum(counts)), seeds = seeds,
    latent = latent
  ))$paths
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
one_step_moments <- function(source) .Call(C_one_step, source_job(source))
