# Chooses an engine among the plans of plan-engine.R.

# The fastest exact plan. The sweep is exact to rounding, and serves any data.
exact_plan <- function(request) {
  if (is.null(grid_obstacle(request)) && request$n > request$extent) {
    return(plan_toeplitz(request))
  }
  plans <- lapply(
    planners[c("dense", "toeplitz", "semiseparable")], function(f) f(request)
  )
  cheapest(c(plans, list(plan_sweep(request, "ski"))))
}

auto_plan <- function(request) {
  plan <- exact_plan(request)
  if (!request$sampling) {
    return(plan)
  }
  if (is.null(grid_obstacle(request))) {
    # The pseudo-data of counts (src/block/latent.h) need a covariance that
    # holds all of their noise, which an autoregression of low order does not.
    if (isTRUE(request$counts)) {
      return(plan)
    }
    # The Vecchia engine is blind to how sharp a line is.
    longest <- if (isTRUE(request$lines)) 2^17 else 8192
    return(if (request$extent > longest) plan_vecchia(request) else plan)
  }
  ski <- plan_ski(request)
  if (plan$name == "ski") ski else cheapest(list(plan, ski))
}

choose_engine <- function(engine, request, copies = 1L) {
  engine <- check_choice(engine, "engine", engine_names)
  control <- request$control
  if (engine != "ski") {
    check_unused("unless `engine` is \"ski\"", ski_grid = control$ski_grid)
  }
  if (engine != "vecchia") {
    check_unused(
      "unless `engine` is \"vecchia\"", vecchia_order = control$vecchia_order
    )
  }
  plan <- if (engine == "auto") {
    auto_plan(request)
  } else {
    planners[[engine]](request)
  }
  if (is.character(plan)) {
    subject <- if (engine == "auto") {
      "No `engine` can"
    } else {
      paste0("`engine` = \"", engine, "\" cannot")
    }
    abort(subject, " serve these data: ", plan, ".")
  }
  if (request$sampling) plan <- with_excursions(plan, request)
  check_memory(
    copies * plan$bytes, paste("The", plan$name, "engine"),
    "Use fewer `chains`, another `engine` or a shorter series."
  )
  plan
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

is_approximate <- function(plan) !identical(plan$error, 0)

# Log-likelihoods of draws, as fit_draws() gives them; -Inf where one fails.
log_lik_of <- function(data, draws, plan) {
  args <- list(model = data, draws = draws, engine = plan, cores = 1L)
  as.vector(.Call(C_log_lik, args)$log_lik)
}

# problem: one with a prior, or a fit. data: from model_data().
problem_request <- function(problem, data, sampling = TRUE) {
  c(
    engine_request(
      data, problem$series$clock$regular, problem$prior$basis,
      problem$prior$ceiling, problem$arguments$control, sampling
    ),
    counts = has_counts(data)
  )
}

# The one place where a fit's engine is chosen. An approximate one is refined
# once there are draws to measure its error on: see run-engine-check.R.
plan_engine <- function(problem) {
  data <- model_data(problem$series, problem$model)
  request <- c(
    problem_request(problem, data), lines = has_lines(problem$guide$spectrum)
  )
  arguments <- problem$arguments
  plan <- choose_engine(arguments$engine, request, arguments$chains)
  # Excursions balance a move of the noise by the kernel's weights.
  if (!is.null(arguments$kernel)) {
    if (arguments$engine == "auto") plan <- exact_plan(request)
    plan[c("excursion_steps", "most_steps")] <- list(NULL, 6)
  }
  # With less noise, the sweep runs out of digits on more than one block.
  if (plan$name == "ski" && request$n > native()$limits$one_block &&
        !request$errors && is.na(problem$model$noise)) {
    plan$noise_min <- 1e-6
  }
  plan
}

# The least standardised noise variance that a fit's chains may reach.
least_noise <- function(fit) max(fit$nuisance$noise_min, fit$engine$noise_min)

# Refuses an engine that cannot serve a problem at any range of frequencies.
check_engine_serves <- function(problem) {
  arguments <- problem$arguments
  basis <- arguments$kernel$basis %||% arguments$prior$basis
  problem$prior <- list(basis = basis, ceiling = 0)
  request <- problem_request(problem, model_data(problem$series, problem$model))
  invisible(choose_engine(arguments$engine, request, arguments$chains))
}
