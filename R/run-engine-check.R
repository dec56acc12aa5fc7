# Checks a fit's approximate engine against an exact one, and refines it.

# Returns a function that gives a plan's error for a fit: the median over the
# differences of log-likelihood between the last distinct draws of each chain,
# which is all that a sampler sees. Gaps are first filled by a simulation, since
# the exact likelihood of a long series is quick only without them.
sampling_error <- function(fit) {
  checks <- lapply(seq_along(fit$chains), chain_check, fit = fit)
  function(plan) {
    error <- unlist(lapply(checks, function(check) check(plan)))
    if (anyNA(error)) Inf else max(stats::median(abs(error)), 1e-12)
  }
}

# The same for one chain, with a value for each difference. All its draws are
# scored on one version of the data, so that they differ in their kernels only.
chain_check <- function(chain, fit) {
  variance <- fit$chains[[chain]]$draws[, "variance"]
  count <- 1L + max(8L %/% length(fit$chains), 1L)
  picked <- utils::tail(which(!duplicated(variance)), count) +
    (chain - 1L) * length(variance)
  draws <- fit_draws(fit, picked)
  draws$power[] <- draws$power[1L]
  draws$events <- draws$latent <- NULL
  usable <- usable_draws(fit)
  nearest <- usable[which.min(abs(usable - picked[1L]))]
  data <- completed_data(fit, nearest, fit$engine$name == "vecchia")
  reference <- exact_plan(problem_request(fit, data, sampling = FALSE))
  reference$rank_tolerance <- 1e-4
  # A solve that fails here must not cost the user the draws.
  log_liks <- function(plan) {
    tryCatch(log_lik_of(data, draws, plan), error = function(e) NA_real_)
  }
  exact <- log_liks(reference)
  function(plan) {
    error <- log_liks(plan) - exact
    if (length(error) > 1L) diff(error) else error
  }
}

# The data under draw `index`, on the standardised scale: with its events taken
# out and, if `fill`, all gaps filled.
completed_data <- function(fit, index, fill) {
  data <- model_data(fit$series, fit$model)
  draw <- fit_draws(fit, index)
  z <- c(draw_values(data, draw))
  data[c("y", "unit", "centre", "scale")] <- list(z, 0, 0, 1)
  data[c("link", "bounds", "y_shift")] <- draw[c("events", "latent")] <- NULL
  time <- if (fill) grid_holes(data$time, Inf)$time
  if (!length(time)) {
    return(data)
  }
  xreg <- matrix(0, length(time), data$covariates)
  source <- list(data = data, draws = draw, cores = 1L)
  at <- list(time = time, xreg = xreg, history = data$history)
  z <- c(z, draw_paths(source, at, 1L, 0:1))
  sorted <- order(c(data$time, time))
  data[c("time", "y")] <- list(c(data$time, time)[sorted], z[sorted])
  if (data$covariates > 0L) data$xreg <- rbind(data$xreg, xreg)[sorted, ]
  data
}

# The plan for the rest of a fit, from the draws of its first stretch of
# warm-up.
settle_engine <- function(fit) {
  request <- problem_request(fit, model_data(fit$series, fit$model))
  tolerance <- fit$control$tolerance
  auto <- fit$arguments$engine == "auto"
  exact <- exact_plan(request)
  # Past the cost of an exact engine, or of a tolerable wait, stop refining.
  dearest <- min(if (auto) effort(exact), max(3 * effort(fit$engine), 1e4))
  plan <- refine_plan(
    refinements(fit$engine, request), sampling_error(fit), tolerance / 2,
    dearest
  )
  affordable <- exact$cost < 2e4 && !exact$impute
  if (auto && plan$error > tolerance && affordable) plan <- exact
  plan$noise_min <- fit$engine$noise_min
  if (is.null(fit$arguments$kernel)) {
    with_excursions(plan, request)
  } else {
    c(plan, most_steps = 6)
  }
}
