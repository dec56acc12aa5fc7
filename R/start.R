# Takes a problem to a sampled fit, and a sampled fit further.

# fit: from new_fit(). data: from model_data(). z: the detrended data.
start_fit <- function(fit, data, z, context, init, options) {
  arguments <- fit$arguments
  series <- fit$series
  model <- fit$model
  fit$engine <- choose_engine(
    arguments$engine, fit_request(fit, data), arguments$chains
  )
  fit$schedule <- new_schedule(arguments, fit$engine)
  fit$nuisance$noise_min <- least_noise(fit)
  guide <- birth_guide(series, z, context$range)
  if (arguments$prior$tune) {
    start <- spectrum_start(guide, fit$prior$basis, model$span)
    fit$prior <- resolve_prior(arguments$prior, tuned_context(context, start))
  }
  noise <- roughness(z, series$clock$stepped)
  states <- initial_states(fit, init, guide, noise, arguments$chains)
  fit$chains <- lapply(states, function(state) list(state = state))
  run_fit(fit, guide, options)
}

continue_fit <- function(fit, iter, options) {
  fit <- migrate_fit(fit)
  schedule <- fit$schedule
  usual <- schedule$keep
  if (!is.null(iter)) {
    iter <- check_count(iter, "iter", schedule$thin)
    fit$schedule$keep <- iter %/% schedule$thin
  }
  check_draws_size(
    draw_count(fit) + as.double(fit$schedule$keep) * length(fit$chains)
  )
  guide <- birth_guide(
    fit$series, tame_residuals(fit$series, fit$model), searched_range(fit)
  )
  fit <- run_fit(
    fit, guide, options, earlier = if (!isTRUE(schedule$provisional)) fit$chains
  )
  fit$schedule$keep <- usual
  fit
}
