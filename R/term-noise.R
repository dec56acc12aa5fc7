# White noise: a term (term-list.R). For counts it is their overdispersion.

# The least standardised noise variance of counts: a thousandth of that.
# Much less would make the latent series too near singular to move.
least_count_noise <- function(series, model) {
  signif(clamp(1e-3 * count_noise(series, model), noise_floor, 1e-3), 6L)
}

set_up_noise <- function(problem) {
  series <- problem$series
  model <- problem$model
  noise <- problem$arguments$noise
  if (!is.null(noise)) noise <- check_number(noise, "noise", 0, Inf)
  if (is_yes_no(series, model)) noise <- noise %||% defaults$yes_no_noise
  least <- noise_floor
  if (has_counts(model)) least <- least_count_noise(series, model)
  variance <- if (!is.null(noise)) {
    max(signif((noise / model$scale)^2, 12L), least)
  }
  list(
    model = list(noise = variance %||% NA_real_),
    nuisance = c(
      family_defaults(model)[c("noise_shape", "noise_rate")],
      noise_min = if (is.null(noise)) least else noise_floor
    )
  )
}

noise_term <- list(set_up = set_up_noise)
