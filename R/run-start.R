# Takes a problem to a sampled fit, and a sampled fit further.

# fit: from new_fit().
start_fit <- function(fit, guide, init, options) {
  states <- initial_states(fit, init, guide, fit$arguments$chains)
  fit$chains <- lapply(states, function(state) list(state = state))
  options$one_climb <- shares_climb(fit, init)
  run_fit(fit, guide, options)
}

# stopping: NULL, or a list with a new `until` or `precision`, which opens the
# run again. seed: NULL, or one for new random streams.
continue_fit <- function(fit, iter, stopping, options, seed) {
  if (!is.null(seed)) {
    fit$orders$seeds <- with_seed(seed, matrix(c_seeds(length(fit$chains)), 2L))
  }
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
  fit$arguments[names(stopping)] <- stopping
  fit$arguments <- with_stopping(fit$arguments)
  check_draws_size(
    draw_count(fit) + as.double(fit$schedule$keep) * length(fit$chains)
  )
  guide <- if (is_joint(fit)) {
    joint_guide(fit)
  } else {
    birth_guide(
      fit$series, tame_residuals(fit$series, fit$model), searched_range(fit)
    )
  }
  fit <- run_fit(fit, guide, c(options, goes_on = TRUE), earlier)
  if (!is.null(iter)) fit$schedule$keep <- schedule$keep
  fit
}
