# How long the chains of a fit run. A schedule holds:
#   warmup, keep, thin  iterations discarded, draws kept, and their interval
#   steps               moves per iteration
#   warmed              warm-up iterations done; less than `warmup` only after
#                       an interrupt
#   provisional         whether each chain's one draw is just its last state
#   open                whether the run is to go on by the rules of
#                       run-stopping.R. The first three then grow.
# Until a run ends, it may also hold:
#   scale               the volatility's settings: see run-loud.R
#   compared            the forecasts of some draws: see result-mc-forecasts.R
#   before              the iterations of earlier runs, which cost this one no
#                       work
#   history             the error over `precision` after each stage
#   rejoins             how often it started again: see run-laggards.R

# The first stage of an open run, in iterations: of one that is to converge, and
# the longest and shortest of one that is to settle.
opening <- list(
  full = c(warmup = 100, keep = 200), long = c(warmup = 42, keep = 34),
  short = c(warmup = 12, keep = 8)
)

# A warm-up this long is a cheap one, and has room to fill a pool of proposals.
pooled_warmup <- 40L

# An open run thins its draws to keep at most this many from each chain.
most_kept <- 1200L

# The cap on the work of the longest series, in microseconds of one fast core.
most_work <- 2.4e8

# Returns list(warmup, keep), in iterations. The dearer an iteration, the fewer
# there are: a long series says so much that its draws differ little.
opening_length <- function(arguments, plan, steps, full) {
  each <- 2 * plan$cost * steps * arguments$chains
  if (!full) {
    share <- sqrt(min(4e3 / each, 1))
    lengths <- opening$short + share * (opening$long - opening$short)
    return(as.list(round(lengths)))
  }
  share <- clamp(most_work / 2 / (each * sum(opening$full)), 0.2, 1)
  list(
    warmup = round(sqrt(share) * opening$full[["warmup"]]),
    keep = 2 * ceiling(share * opening$full[["keep"]] / 2)
  )
}

# What a run aims for. LARK regression has no `until`. It and draws from the
# prior have no results to settle.
run_goal <- function(arguments) {
  until <- if (!arguments$control$prior_only) arguments$until
  until %||% "converged"
}

new_schedule <- function(arguments, plan) {
  full <- run_goal(arguments) == "converged"
  iter <- arguments$iter
  warmup <- arguments$warmup
  if (!is.null(warmup)) warmup <- check_count(warmup, "warmup", 0L)
  thin <- check_count(arguments$thin %||% 1L, "thin")
  steps <- arguments$control$steps %||% default_steps(plan, arguments)
  if (is.null(iter)) {
    first <- opening_length(arguments, plan, steps, full)
    warmup <- warmup %||% first$warmup
    iter <- warmup + 2 * ceiling(first$keep / 2) * thin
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

# The first iterations, in which a chain only seeks the posterior. They bring a
# long series there many times as fast as sampling does.
chain_climb <- function(fit) min(30, floor(0.75 * fit$schedule$warmup))

kept_iterations <- function(schedule) schedule$keep * schedule$thin

run_length <- function(schedule) schedule$warmup + kept_iterations(schedule)

check_draws_size <- function(draws) {
  check_memory(
    3000 * draws, "Keeping the draws", "Lower `iter`, or raise `thin`."
  )
}

# An iteration makes a few dozen moves, or a few long excursions. The error of a
# forecast falls with the number of draws more than with their independence, so
# a run that is only to settle takes them more often.
default_steps <- function(plan, arguments) {
  moves <- if (run_goal(arguments) == "settled") 400 else 1500
  steps <- if (has_excursions(plan)) {
    max(round(moves / plan$excursion_steps), if (plan$cost > 1e4) 4 else 5)
  } else {
    48
  }
  min(steps, plan$most_steps)
}

# Keeps every other draw of each chain, the last among them.
halve_draws <- function(fit) {
  keep <- fit$schedule$keep
  fit$chains <- lapply(
    fit$chains, chain_draws, 2L * seq_len(keep %/% 2L) + keep %% 2L
  )
  fit$schedule$keep <- keep %/% 2L
  fit$schedule$thin <- 2L * fit$schedule$thin
  fit
}
