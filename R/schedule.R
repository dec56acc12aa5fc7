# How long the chains of a fit run. A schedule holds:
#   warmup, keep, thin  iterations to discard, draws to keep, and their interval
#   steps               moves per iteration
#   warmed              warm-up iterations done; less than `warmup` only after
#                       an interrupt
#   provisional         whether each chain's one draw is just its last state

new_schedule <- function(arguments, plan) {
  iter <- arguments$iter
  warmup <- arguments$warmup
  if (!is.null(warmup)) warmup <- check_count(warmup, "warmup", 0L)
  if (is.null(iter)) {
    usual <- clamp(30 * round(5e5 / plan$cost), 300, 1500)
    usual_warmup <- usual %/% if (plan$cost < 50) 5 else 3
    warmup <- warmup %||% usual_warmup
    iter <- warmup + usual - usual_warmup
  }
  iter <- check_count(iter, "iter")
  warmup <- warmup %||% (iter %/% 2L)
  thin <- check_count(arguments$thin %||% 1L, "thin")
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
    steps = arguments$control$steps %||% default_steps(plan)
  )
}

check_draws_size <- function(draws) {
  check_memory(
    3000 * draws, "Keeping the draws", "Lower `iter`, or raise `thin`."
  )
}

# The likelihoods that an iteration may spend. A dearer likelihood gets more
# time, but fewer of them. Microseconds throughout.
affordable_steps <- function(plan) {
  budget <- min(1.9e6 * (plan$cost / 6)^0.55, 4e7)
  clamp(round(budget / plan$cost / 6000), 1, 48)
}

# The part of those that excursions may use, where there are any.
excursion_share <- function(plan) {
  affordable <- affordable_steps(plan)
  affordable - max(round(affordable / 3), 1)
}

# Excursions leave sharp lines alone, so they displace other moves only in a fit
# that takes over ten seconds without them.
default_steps <- function(plan) {
  affordable <- affordable_steps(plan)
  if (!has_excursions(plan)) {
    return(affordable)
  }
  cheap <- floor(1e7 / plan$cost / 6000)
  clamp(cheap, affordable - excursion_share(plan), affordable)
}

has_excursions <- function(plan) !is.null(plan$rough_order)

# Adds the settings of the excursion move (src/sampler/move_excursion.c) to a
# plan, if a Vecchia engine of low order is much cheaper than the plan's own.
with_excursions <- function(plan, request, order = 128) {
  if (!plan$method %in% c("toeplitz", "vecchia")) {
    return(plan)
  }
  if (plan$impute) {
    filled <- grid_holes(request$time, plan$order)$time
    request$time <- sort(c(request$time, filled))
  }
  request$sampling <- FALSE
  rough <- plan_grid(request, "vecchia", order)
  saving <- plan$cost / rough$cost
  share <- excursion_share(plan)
  if (saving < 4 || share == 0 || rough$bytes > 2 * plan$bytes) {
    return(plan)
  }
  plan$rough_order <- order
  plan$bytes <- plan$bytes + rough$bytes
  # An excursion of ten likelihoods' cost adds about one to the mean step's.
  spare <- share / default_steps(plan)
  plan$excursion <- list(
    steps = round(10 * spare * saving), lambda = 20 * order
  )
  plan
}
