# How long the chains of a fit run. A schedule holds:
#   warmup, keep, thin  iterations discarded, draws kept, and their interval
#   steps               moves per iteration
#   warmed              warm-up iterations done; less than `warmup` only after
#                       an interrupt
#   provisional         whether each chain's one draw is just its last state
#   open                whether the run is to go on until the chains agree. The
#                       first three then grow.

# What the chains must reach, for each monitored variable.
agreement <- list(rhat = 1.05, ess = 200)

# An open run starts with these, and thins its draws to stay below `most`.
opening <- list(warmup = 100L, keep = 200L, most = 1200L)

# The cap on the work of the longest series, in microseconds of one fast core.
most_work <- 2.4e8

new_schedule <- function(arguments, plan) {
  iter <- arguments$iter
  warmup <- arguments$warmup
  if (!is.null(warmup)) warmup <- check_count(warmup, "warmup", 0L)
  thin <- check_count(arguments$thin %||% 1L, "thin")
  steps <- arguments$control$steps %||% default_steps(plan)
  if (is.null(iter)) {
    # On the longest series, the first stage alone could pass the cap.
    work <- 2 * plan$cost * steps * arguments$chains *
      (opening$warmup + opening$keep)
    share <- clamp(most_work / 2 / work, 0.2, 1)
    warmup <- warmup %||% round(sqrt(share) * opening$warmup)
    iter <- warmup + 2 * ceiling(share * opening$keep / 2) * thin
  }
  iter <- check_count(iter, "iter")
  warmup <- warmup %||% (iter %/% 2L)
  if (iter - warmup < thin) {
    abort(
      "`iter` (", iter, ") counts the `warmup` (", warmup, "), and must leave ",
      "at least one draw to keep with `thin` = ", thin, "."
    )
  }
  keep <- (iter - warmup) %/% thin
  check_draws_size(as.double(keep) * arguments$chains)
  list(
    warmup = warmup, keep = keep, thin = thin, warmed = 0,
    steps = steps, open = is.null(arguments$iter)
  )
}

check_draws_size <- function(draws) {
  check_memory(
    3000 * draws, "Keeping the draws", "Lower `iter`, or raise `thin`."
  )
}

has_excursions <- function(plan) isTRUE(plan$excursion_steps > 0)

# An iteration makes a few dozen moves, or a few long excursions.
default_steps <- function(plan) {
  if (has_excursions(plan)) {
    max(round(1500 / plan$excursion_steps), if (plan$cost > 1e4) 4 else 5)
  } else {
    48
  }
}

# Microseconds that a move on the stand-in takes.
stand_in_cost <- 2

# Adds the most moves in an excursion (src/sampler/move_excursion.c), if the
# stand-in can serve. It needs times dense enough that aliases are faint.
with_excursions <- function(plan, request) {
  cycles <- request$extent * if (request$regular) 0.5 else request$top
  if (cycles <= 4 * request$n && request$n >= 30L) {
    plan$excursion_steps <- round(min(7 * plan$cost, 40 * sqrt(plan$cost), 2e4))
    plan$bytes <- plan$bytes + 500 * cycles + 1e7
  }
  plan
}

# The most iterations that a chain of an open run may take. The cap is on work,
# from the moves made and constant costs, so it never depends on the machine. It
# is about 30 seconds of one fast core for 500 points, and 240 at most.
iteration_cap <- function(fit) {
  schedule <- fit$schedule
  work <- clamp(3.3e7 * (length(fit$series$y) / 500)^0.6, 1.2e7, most_work)
  iterations <- schedule$keep * schedule$thin
  spent <- sum(solve_counts(fit)) * fit$engine$cost
  if (has_excursions(fit$engine)) {
    moves <- sum(vapply(fit$chains, function(chain) sum(chain$state$tried), 0))
    # Loading the stand-in and moving the events about double an exact move.
    spent <- 2 * spent +
      moves * stand_in_cost * max(mean(all_draws(fit)[, "J"]) / 6, 1)
  }
  min(work * iterations / max(spent, 1), 1e6)
}

# How many times longer the chains seem to need; at most 1 once they agree.
shortfall <- function(table) {
  max(
    agreement$ess / table$ess, (table$rhat - 1) / (agreement$rhat - 1), 0,
    na.rm = TRUE
  )
}

# The parameters are checked first, as the monitors cost more.
fit_shortfall <- function(fit) {
  of <- function(draws) shortfall(convergence_table(by_chain(fit, draws)))
  parameters <- of(parameter_draws(fit))
  if (parameters >= 1) parameters else of(monitor_draws(fit))
}

# The next stage of an open run, as list(warmup, keep, restart), or NULL if the
# run is over. Chains that are far from agreement may still be settling, so
# their draws become warm-up, and the stand-in is fitted again.
next_stage <- function(fit, short) {
  schedule <- fit$schedule
  kept <- schedule$keep * schedule$thin
  left <- iteration_cap(fit) - schedule$warmup - kept
  # Chains that have had time to settle, and would still need far more than the
  # cap, only waste the user's time.
  settled <- schedule$warmup > opening$warmup || left < 2 * kept
  hopeless <- settled && (short - 1) * kept > 3 * left
  if (short < 1 || left < 0.1 * kept || hopeless) {
    return(NULL)
  }
  restart <- short > 10 && left > 2 * kept && is.null(fit$arguments$warmup)
  more <- min(
    kept * if (restart) 1.5 else clamp(0.7 * short - 0.6, 0.25, 1), left
  )
  list(
    warmup = if (restart) kept %/% 2L else 0L, restart = restart,
    keep = 2L * as.integer(ceiling(more / schedule$thin / 2))
  )
}

# Keeps every other draw of each chain, the last among them.
halve_draws <- function(fit) {
  fit$chains <- lapply(
    fit$chains, chain_draws, 2L * seq_len(fit$schedule$keep %/% 2L)
  )
  fit$schedule$keep <- fit$schedule$keep %/% 2L
  fit$schedule$thin <- 2L * fit$schedule$thin
  fit
}
