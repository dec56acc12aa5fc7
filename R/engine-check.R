# Checks an approximate engine against an exact one, and refines it.

is_approximate <- function(plan) !identical(plan$error, 0)

# The least standardised noise variance that a chain may reach. With less, the
# sweep runs out of digits on data too large for it to take as one block
# (DENSE_ROWS_MAX in src/engine/sweep.h).
least_noise <- function(fit) {
  limited <- fit$engine$name == "ski" && length(fit$series$y) > 2000L &&
    is.na(fit$model$noise) && is.null(fit$series$se)
  if (limited) 1e-6 else noise_floor
}

# Ever more accurate plans of the same engine.
refinements <- function(plan, request) {
  control <- request$control
  if (!is.null(control$vecchia_order) || !is.null(control$ski_grid)) {
    return(list(plan))
  }
  if (plan$name == "ski") {
    densities <- 8 * c(1, 1.5, 2, 3, if (!request$sampling) 2^(2:12))
    return(Filter(is.list, lapply(densities, plan_ski, request = request)))
  }
  top <- if (request$sampling) min(request$extent, 16384) else request$extent
  powers <- if (request$sampling) seq(10, 14, 0.5) else 7:25
  orders <- unique(pmin(round(2^powers), top))
  lapply(orders, plan_vecchia, request = request)
}

# The first plan whose error is within the tolerance, or else the first that is
# about as good as any. One error may be small by chance, so the plan before
# must have come close too. A plan dearer than `dearest` is not tried. error_of:
# a function of a plan.
refine_plan <- function(plans, error_of, tolerance, dearest = Inf) {
  plans <- plans[c(TRUE, vapply(plans[-1L], effort, 0) <= dearest)]
  errors <- numeric()
  for (i in seq_along(plans)) {
    if (!is_approximate(plans[[i]])) {
      return(plans[[i]])
    }
    plans[[i]]$error <- errors[i] <- error_of(plans[[i]])
    if (errors[i] <= tolerance && c(0, errors)[i] <= 4 * tolerance) {
      return(plans[[i]])
    }
  }
  plans[[which(errors <= 1.5 * min(errors))[1L]]]
}

# Returns a function that gives a plan's error for a fit: the median over the
# differences of log-likelihood between the last distinct draws of a chain,
# which is all that a sampler sees. Gaps are first filled by a simulation, since
# the exact likelihood of a long series is quick only without them.
sampling_error <- function(fit) {
  log_lik <- fit$chains[[1L]]$draws[, "log_lik"]
  picked <- utils::tail(which(!duplicated(log_lik)), 8L)
  draws <- fit_draws(fit, picked)
  draws$power[] <- draws$power[1L]
  data <- model_data(fit$series, fit$model)
  if (fit$engine$name == "vecchia" && length(data$y) <= fit$model$span) {
    data <- completed_data(fit, data, picked[1L])
  }
  request <- fit_request(fit, data, sampling = FALSE)
  reference <- exact_plan(request)
  reference$rank_tolerance <- 1e-4
  # A solve that fails here must not cost the user the draws.
  log_liks <- function(plan) {
    tryCatch(log_lik_of(data, draws, plan), error = function(e) NA_real_)
  }
  exact <- log_liks(reference)
  function(plan) {
    error <- log_liks(plan) - exact
    if (length(error) > 1L) error <- diff(error)
    if (anyNA(error)) Inf else stats::median(abs(error))
  }
}

# The gaps that the chain imputes, as C's points.
imputed_points <- function(data, plan) {
  time <- if (plan$impute) grid_holes(data$time, plan$order)$time else numeric()
  list(time = time, xreg = numeric(length(time) * data$covariates))
}

# The data with all gaps filled from draw `index`, on the standardised scale.
completed_data <- function(fit, data, index) {
  draw <- fit_draws(fit, index)
  fill <- imputed_points(data, list(impute = TRUE, order = Inf))
  z <- c(
    to_z(data, data$y, draw$power),
    draw_paths(data, draw, fill, 1L, c(0, 1), 1L)
  )
  sorted <- order(c(data$time, fill$time))
  data[c("time", "y", "unit", "centre", "scale")] <-
    list(c(data$time, fill$time)[sorted], z[sorted], 0, 0, 1)
  if (data$covariates > 0L) {
    data$xreg <- rbind(
      data$xreg, matrix(0, length(fill$time), data$covariates)
    )[sorted, ]
  }
  data
}

fit_request <- function(fit, data, sampling = TRUE) {
  engine_request(
    data, fit$series$clock$regular, fit$prior$basis, fit$prior$ceiling,
    fit$control, sampling
  )
}

# The plan for the rest of a fit, from the draws of its first stretch of
# warm-up.
settle_engine <- function(fit) {
  request <- fit_request(fit, model_data(fit$series, fit$model))
  tolerance <- fit$control$tolerance
  auto <- fit$arguments$engine == "auto"
  exact <- exact_plan(request)
  # Past the cost of an exact engine, or of a tolerable wait, stop refining.
  dearest <- min(if (auto) effort(exact), max(3 * effort(fit$engine), 1e4))
  plan <- refine_plan(
    refinements(fit$engine, request), sampling_error(fit), tolerance / 2,
    dearest
  )
  if (auto && plan$error > tolerance && exact$cost < 2e4) plan <- exact
  with_excursions(plan, request)
}
