# How often the chains try each move.

# How often each move is tried, relative to its usual share: 0 for those with
# nothing to do.
move_rarity <- function(fit, guide) {
  model <- fit$model
  sites <- fit$prior$sites
  # With a stand-in, every move is balanced, which does the work of a transfer.
  plain <- !has_excursions(fit$engine)
  # The events of counts move as their series is redrawn.
  events <- length(model$events) > 0L && !fit$control$prior_only &&
    !has_counts(model)
  # A new trend or event makes the engine read all the data again.
  reload <- clamp(fit$engine$cost / (0.05 * length(fit$series$y)), 0.1, 1)
  # The calendar's pieces are few, or mostly absent, and matter less to a
  # forecast than to the parameters.
  calendar <- if (run_goal(fit$arguments) == "settled") 0.3 else 1
  shaped <- model$dictionary$table$covariate
  effects <- max(0, ifelse(shaped <= length(model$xreg_scale), 1, calendar))
  rarity <- c(
    noise = is.na(model$noise), transfer = plain, power = is.na(model$power),
    trend = reload * (model$trend == "auto"), slope = model$trend == "auto",
    decay = any(sites$harmonics > 1 & sites$probability > 0),
    family = sites$probability[2L] > 0, alias = length(guide$alias) > 0L,
    snap = length(sites$low) > 2L,
    exchange = !is.null(fit$pool) && !inherits(fit, "lkp_lark"),
    excursion = !plain, scan = scan_plan(fit)$rarity,
    group_noise = length(model$groups) > 0L,
    events = reload * events, event_sizes = reload * events,
    effects = sqrt(reload) * effects
  )
  if (is.null(fit$arguments$kernel)) {
    return(rarity)
  }
  # A move of the slope is harmless where nothing else is left to sample.
  kept <- rarity[c(
    "noise", "group_noise", "power", "trend", "events", "event_sizes", "effects"
  )]
  replace(0 * default_moves, c(names(kept), "slope"), c(kept, 1))
}

# Returns list(moves, inner_moves): the probability of each of C's moves on the
# true likelihood, and within an excursion. `rarity` multiplies the named ones.
move_shares <- function(moves, rarity) {
  weight <- default_moves
  weight[names(moves)] <- moves
  weight[names(rarity)] <- weight[names(rarity)] * rarity
  if (sum(weight) == 0) abort("`moves` leaves no move that applies.")
  # The stand-in holds these fixed.
  outer <- c(
    "trend", "slope", "events", "event_sizes", "excursion", "scan",
    "group_noise", "effects"
  )
  inner <- replace(weight, outer, 0)
  if (sum(inner) == 0) {
    weight["excursion"] <- 0
  } else if (weight["excursion"] > 0) {
    weight <- weight - 0.97 * inner
  }
  list(moves = by_probability(weight), inner_moves = by_probability(inner))
}

# A move and its reverse share their weight.
by_probability <- function(weight) {
  reverse <- c(death = "birth", merge = "split")
  weight[reverse] <- weight[reverse] / 2
  weight[names(reverse)] <- weight[reverse]
  by_move(weight) / max(sum(weight), 1e-300)
}
