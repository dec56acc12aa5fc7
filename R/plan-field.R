# The states and the moves with which C runs a field's chains.

# A component's marks: see src/field/bump.h.
no_marks <- matrix(0, 0L, 8L)

# kernel: list(components, marks, noise), and any hyperparameters.
field_state <- function(fit, kernel) {
  c(replace(fit$prior$values, names(kernel), kernel), list(
    power = 1, trend_shape = 0, knot = 0.5, fade = 1, slope_variance = 1,
    pieces = no_pieces, events = no_events, iteration = 0,
    log_step = by_move(c(noise = -2)), rng = c_seeds()
  ))
}

# Runs C's chains from `states`. job: what differs from a run that keeps
# nothing. Returns C's result for each.
call_field <- function(fit, data, states, job) {
  moves <- by_move(
    c(bump = 35, reshape = 55, noise = 4, transfer = 6) / 100
  )
  fixed <- list(
    warmup = 0, keep = 0, thin = 1, climb = 0, held = FALSE, draws = FALSE,
    prior = fit$prior, moves = moves, inner_moves = by_move(NULL),
    steps = fit$schedule$steps, excursion_steps = 0, scan_steps = 0,
    max_components = native()$limits$components,
    nuisance = fit$nuisance,
    # A field has its own guide, so this one of a series is not read.
    guide = list(
      log_height = 0, cumulative = c(0, 1), sharpest = 1, lambda_high = 1,
      resolution = 1, informed = 0, harmonic = 0, alias = numeric()
    ),
    states = lapply(states, function(state) {
      replace(state, "marks", list(t(state$marks)))
    })
  )
  .Call(C_field, c(data, replace(fixed, names(job), job)))
}
