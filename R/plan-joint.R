# The engine of a joint model's sources, and the limits of their kernels.

# Each source has an exact engine on the rows of the table, with no gaps of its
# own to impute. Stacked entries have one dense matrix instead.
plan_joint <- function(problem) {
  size <- length(problem$members)
  request <- c(
    problem_request(problem, model_data(problem$series, problem$model)),
    as_it_is = TRUE
  )
  if (problem$stacked) {
    request$n <- sum(seen_cells(problem))
    plan <- plan_dense(request)
    plan$bytes <- plan$bytes * (8 + size / 2)
  } else {
    plan <- with_excursions(exact_plan(request), request)
    plan$bytes <- size * (plan$bytes / 5 + 2000 * request$n)
  }
  check_memory(
    plan$bytes, "The joint model", "Use fewer series, or shorter ones."
  )
  plan
}

# The most jumps of a source's own, and of those that are common to them all.
joint_components <- function(fit) {
  most <- fit$control$max_components
  common <- min(most, 20L)
  c(own = min(most, native()$limits$components - common), common = common)
}

# The prior of the common jumps, which are fewer.
common_prior <- function(fit) {
  prior <- fit$prior
  share <- defaults$joint$common
  prior$hyperpriors$gamma[2L] <- prior$hyperpriors$gamma[2L] / share
  prior$values$gamma <- prior$values$gamma * share
  prior
}
