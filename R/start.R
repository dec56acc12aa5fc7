# Takes a problem to a sampled fit, and a sampled fit further.

# fit: from new_fit(). data: from model_data(). z: the detrended data.
start_fit <- function(fit, data, z, context, init, options) {
  arguments <- fit$arguments
  series <- fit$series
  model <- fit$model
  guide <- birth_guide(series, z, context$range)
  request <- c(fit_request(fit, data), lines = has_lines(guide$spectrum))
  fit$engine <- choose_engine(arguments$engine, request, arguments$chains)
  fit$nuisance$noise_min <- least_noise(fit)
  fit$schedule <- new_schedule(
    arguments, fit$engine, run_goal(fit) == "converged"
  )
  if (has_counts(model)) fit <- ready_for_counts(fit, data)
  if (arguments$prior$tune) {
    start <- spectrum_start(guide, fit$prior$basis, model$span)
    fit$prior <- resolve_prior(arguments$prior, tuned_context(context, start))
  }
  noise <- roughness(z, series$clock$stepped)
  states <- initial_states(fit, init, guide, noise, arguments$chains)
  fit$chains <- lapply(states, function(state) list(state = state))
  run_fit(fit, guide, options)
}

# The pseudo-data of counts (src/sampler/latent.h) need a covariance that holds
# all of their noise, which an autoregression of low order does not.
ready_for_counts <- function(fit, data) {
  if (fit$engine$name == "vecchia") {
    fit$engine <- choose_engine(
      "toeplitz", fit_request(fit, data), fit$arguments$chains
    )
  }
  # The pseudo-data are drawn once an iteration, and a long run of moves on one
  # draw of them is wasted.
  fit$schedule$steps <- fit$control$steps %||%
    min(default_steps(fit$engine), 20)
  if (has_excursions(fit$engine)) {
    fit$engine$excursion_steps <- min(fit$engine$excursion_steps, 5000)
  }
  fit$nuisance[names(count_defaults$nuisance)] <- count_defaults$nuisance
  if (is.na(fit$model$noise)) {
    fit$nuisance$noise_min <- max(
      fit$nuisance$noise_min, least_count_noise(fit$series, fit$model)
    )
  }
  fit
}

# stopping: NULL, or a list with a new `until` or `precision`, which opens the
# run again.
continue_fit <- function(fit, iter, stopping, options) {
  fit <- migrate_fit(fit)
  schedule <- fit$schedule
  earlier <- if (!isTRUE(schedule$provisional)) fit$chains
  if (!is.null(iter)) {
    check_unused("with `iter`", until = stopping$until)
    iter <- check_count(iter, "iter", schedule$thin)
    fit$schedule$keep <- iter %/% schedule$thin
    fit$schedule$open <- FALSE
  } else if (length(stopping)) {
    fit$arguments["iter"] <- list(NULL)
    fit$schedule$open <- TRUE
    fit$schedule$history <- NULL
    fit$schedule$before <- schedule$warmed +
      schedule$thin * NROW(earlier[[1L]]$draws)
  }
  fit$arguments <- with_stopping(replace(fit$arguments, names(stopping), stopping))
  check_draws_size(
    draw_count(fit) + as.double(fit$schedule$keep) * length(fit$chains)
  )
  guide <- birth_guide(
    fit$series, tame_residuals(fit$series, fit$model), searched_range(fit)
  )
  fit <- run_fit(fit, guide, options, earlier)
  if (!is.null(iter)) fit$schedule$keep <- schedule$keep
  fit
}
