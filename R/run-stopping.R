# When a run without `iter` stops. It goes on in stages, and after each one
# next_stage() looks at the draws. There are two goals:
#   settled    the results' Monte Carlo error (result-mc-error.R) is within
#              `precision`
#   converged  every monitored variable meets `agreement`
# Work is counted in moves and never by the clock, so that a seed gives the same
# draws on any number of cores.

until_choices <- c("auto", "settled", "converged")

default_precision <- 0.025

# Each of the scaled_errors() is not to be trusted at this many times
# `precision`. A probability's error cannot pass 0.29 with four chains, so its
# limit is lower: by default, a cycle that one of them lacks is past it.
distrust <- c(forecast = 3, fills = 3, probability = 2, period = 3)

agreement <- list(rhat = 1.05, ess = 200)

# The work that `until = "auto"` may spend on converging, in microseconds.
auto_work <- 1.5e6

# Checks `until` and `precision` among the arguments of a fit. Formats 1 and 2
# saved neither.
with_stopping <- function(arguments) {
  arguments$until <- check_choice(
    arguments$until %||% "auto", "until", until_choices
  )
  arguments$precision <- check_number(
    arguments$precision %||% default_precision, "precision", 1e-4, 1
  )
  if (!is.null(arguments$iter) && arguments$until != "auto") {
    abort("`until` does not apply with `iter`, which fixes the run's length.")
  }
  arguments
}

# For batches, backtests and LKP(), which read only the results of many fits.
settled_by_default <- function(arguments) {
  if (is.null(arguments[["iter"]])) {
    arguments$until <- arguments[["until"]] %||% "settled"
  }
  arguments
}

# Returns list(fit, more). `more` is the next stage as list(warmup, keep,
# restart), or NULL if the run is over. With `restart`, the draws so far become
# warm-up. `fit` has whatever errors were measured.
next_stage <- function(fit) {
  more <- grown_stage(fit, switch(run_goal(fit$arguments),
    converged = converging_aim(fit, work_cap(fit), 3),
    auto = converging_aim(fit, auto_work, 1)
  ))
  if (is.null(more) && has_results(fit)) {
    fit <- with_settling_errors(fit)
    more <- grown_stage(fit, settling_aim(fit))
  }
  list(fit = fit, more = more)
}

# The rule by which a run grows. aim is NULL if there is nothing to gain, or
# has:
#   need   how many times as many draws the goal seems to need
#   left   the iterations that may yet be spent on it
#   far    whether the chains may still be on their way. Their draws then become
#          warm-up.
#   least  NULL, or the list(warmup, keep) that the goal needs in any case
# A stage at most doubles the draws, since `need` is only a guess.
grown_stage <- function(fit, aim) {
  schedule <- fit$schedule
  kept <- kept_iterations(schedule)
  if (!isTRUE(aim$need > 1) || aim$left < 0.25 * kept) {
    return(NULL)
  }
  restart <- aim$far && aim$left > 1.5 * kept
  growth <- if (restart) 1.5 else clamp(aim$need - 0.7, 0.5, 1)
  warmup <- if (restart || is_early(schedule)) max(kept %/% 4L, 4L) else 0L
  new_stage(
    fit, max(warmup, aim$least$warmup - schedule$warmup),
    max(min(growth * kept, aim$left), aim$least$keep - kept), restart
  )
}

is_early <- function(schedule) schedule$warmup < opening$full[["warmup"]]

new_stage <- function(fit, warmup, iterations, restart) {
  list(
    warmup = if (is.null(fit$arguments$warmup)) as.integer(warmup) else 0L,
    keep = 2L * as.integer(ceiling(iterations / fit$schedule$thin / 2)),
    restart = restart && is.null(fit$arguments$warmup)
  )
}

# How many times longer the chains seem to need; below 1 once they agree.
shortfall <- function(table) {
  max(
    agreement$ess / table$ess, (table$rhat - 1) / (agreement$rhat - 1), 0,
    if (all(is.na(table$ess))) 1, na.rm = TRUE
  )
}

# The parameters are checked first, as the monitors cost more.
fit_shortfall <- function(fit) {
  of <- function(draws) convergence_table(by_chain(fit, draws))
  parameters <- of(parameter_draws(fit))
  if (shortfall(parameters) >= 1) {
    return(shortfall(parameters))
  }
  shortfall(Map(c, parameters, of(monitor_draws(fit))))
}

# The aim of convergence. The run gives up once it seems to need `patience`
# times the work that is left.
converging_aim <- function(fit, work, patience) {
  schedule <- fit$schedule
  kept <- kept_iterations(schedule)
  left <- iterations_left(fit, work)
  full <- opening_length(fit$arguments, fit$engine, schedule$steps, TRUE)
  # A short run says little of convergence, so it first becomes a full one.
  if (kept < full$keep && schedule$warmup < full$warmup) {
    lacking <- full$warmup + full$keep - schedule$warmup - kept
    return(if (patience * left > lacking) {
      list(need = full$keep / kept, left = lacking, far = FALSE, least = full)
    })
  }
  need <- if (left >= 0.25 * kept) fit_shortfall(fit) else 0
  had_time <- schedule$warmup > opening$full[["warmup"]] || left < 2 * kept
  if (!had_time || (need - 1) * kept <= patience * left) {
    list(need = need, left = left, far = need > 10)
  }
}

# The fit with its errors, which join the schedule's `history`. The cycles cost
# most to compare, so they wait until the forecast has settled, except among
# aliases.
with_settling_errors <- function(fit) {
  precision <- fit$arguments$precision
  fit <- with_band_errors(fit)
  settled <- !isTRUE(worst_error(fit$errors) > precision)
  if (settled || scan_plan(fit)$steps > 0) fit <- with_errors(fit)
  fit$schedule$history <- rbind(fit$schedule$history, cbind(
    iterations = run_length(fit$schedule),
    excess = worst_error(fit$errors) / precision
  ))
  fit
}

# The aim of settled results.
settling_aim <- function(fit) {
  excess <- worst_error(fit$errors) / fit$arguments$precision
  if (isTRUE(excess > 1) && !has_stalled(fit$schedule)) {
    far <- excess > if (fit$errors$drifting) 1.3 else 2
    list(
      need = excess^2, left = iterations_left(fit, settling_work(fit)),
      far = far && is_early(fit$schedule)
    )
  }
}

# Whether a run several times as long as an earlier one is hardly more precise.
# The further its error is from the aim, the longer it is given, and one that
# would warn goes on to the cap.
has_stalled <- function(schedule) {
  history <- schedule$history
  last <- history[nrow(history), ]
  times <- max(1.5 * last[["excess"]], 2)
  earlier <- history[, "iterations"] <= last[["iterations"]] / times
  any(earlier) && last[["excess"]] <= max(distrust) &&
    last[["excess"]] > 0.8 * history[max(which(earlier)), "excess"]
}

# The cap on the work of converging, in microseconds of one fast core: about 30
# seconds for 500 points, and `most_work` for the longest series. A joint
# model has that for each series.
work_cap <- function(fit) {
  each <- clamp(3.3e7 * (length(fit$series$y) / 500)^0.6, 1.2e7, most_work)
  each * max(length(fit$members), 1L)
}

# Settling gets a part of that, which grows as the work that `precision` needs.
# Weighing the aliases of uneven times takes more, and a run that would warn of
# them gets it all.
settling_work <- function(fit) {
  finer <- (default_precision / fit$arguments$precision)^2
  doubted <- scaled_errors(fit$errors) > distrust * fit$arguments$precision
  parts <- if (any(doubted, na.rm = TRUE)) 1 else 12
  if (scan_plan(fit)$steps == 0) parts <- 16
  work_cap(fit) * clamp(finer, 1, 16) / parts
}

# Microseconds that a move on the stand-in takes.
stand_in_cost <- 2

# How many more iterations of each chain this run may take for `work`.
iterations_left <- function(fit, work) {
  schedule <- fit$schedule
  spent <- sum(solve_counts(fit)) * fit$engine$cost
  if (has_excursions(fit$engine)) {
    moves <- sum(vapply(fit$chains, function(chain) sum(chain$state$tried), 0))
    jumps <- mean(all_draws(fit)[, "J"]) / max(length(fit$members), 1L)
    # Loading the stand-in and moving the events about double an exact move.
    spent <- 2 * spent +
      moves * stand_in_cost * max(jumps / 6, 1)
  }
  scan <- scan_plan(fit)
  scans <- sum(
    vapply(fit$chains, function(x) by_move(x$state$tried)["scan"], 0)
  )
  spent <- spent + scan$cost * scans / max(scan$steps / 2, 1)
  min(work * kept_iterations(schedule) / max(spent, 1), 1e6) -
    (run_length(schedule) - (schedule$before %||% 0))
}
