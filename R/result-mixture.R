# The predictive distribution, as a mixture over the draws of a source.

# New counts need the targets' `size`.
predictive_summary <- function(source, targets, probability, with_noise) {
  type <- if (with_noise) "response" else "latent"
  map_moments(source, targets, type, function(moments) {
    if (!has_counts(source$data)) {
      mixture_summary(
        source$data, moments$mean, moments$variance,
        source$draws$power[moments$draw], probability, source$cores
      )
    } else if (with_noise) {
      count_summary(source, moments, targets$size[moments$rows], probability)
    } else {
      rate_summary(source, moments, probability)
    }
  })
}

# Paths in the units of y, as targets by paths. They are dealt out to the draws
# in turn, so that any few of them are varied.
sample_paths <- function(source, targets, nsim, latent = FALSE) {
  from <- rep_len(seq_along(source$draws$noise), nsim)
  observed_paths(
    source, targets, standard_paths(source, targets, from, latent), from, latent
  )
}

# Takes standardised paths to the units of y. from: the draw of each.
observed_paths <- function(source, targets, paths, from, latent) {
  model <- source$data
  if (has_counts(model) && latent) {
    paths <- with_mean_noise(model, paths, source$draws$noise[from])
  }
  paths <- from_z(model, paths, source$draws$power[from])
  if (has_counts(model) && !latent) {
    paths <- draw_counts(model, paths, targets$size)
  }
  `colnames<-`(paths, paste0("sim_", seq_along(from)))
}

# Standardised means, targets by draws, taken back to the units of y (for
# counts, to their rate) and averaged.
average_centre <- function(source, z) {
  model <- source$data
  if (has_counts(model)) z <- with_mean_noise(model, z, source$draws$noise)
  y <- rowMeans(from_z(model, z, source$draws$power))
  if (is.null(model$bounds)) y else clamp(y, model$bounds[1L], model$bounds[2L])
}

# That average of the posterior means. It needs no variances, which makes it
# several times as fast as a prediction.
predictive_centre <- function(source, targets) {
  centre <- function(moments) average_centre(source, moments$mean)
  map_moments(source, targets, "mean", centre)[, 1L]
}
