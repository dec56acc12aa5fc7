# The start of the climb, which the chains share where it is dear. In it every
# chain would find the same strong peaks, so one does that for them all. Each
# then drops its own random part of the weaker ones, and climbs on alone.

# Among the aliases of uneven times, even the strongest peak may have a rival.
shares_climb <- function(fit, init) {
  identical(init, "spectrum") && inherits(fit, "lkp_fit") && all(
    fit$series$clock$regular, is.null(fit$arguments$kernel),
    length(fit$chains) > 1L, isTRUE(fit$schedule$open),
    fit$schedule$warmup >= opening$short[["warmup"]],
    fit$schedule$warmup < pooled_warmup
  )
}

# An interrupt leaves every chain at the state so far.
with_shared_climb <- function(fit, guide, options) {
  starts <- lapply(fit$chains, `[[`, "state")
  fit$chains <- fit$chains[1L]
  options$share <- 0.05
  stage <- run_stage(fit, guide, chain_climb(fit) %/% 2L, 0L, 1L, options)
  top <- stage$fit$chains[[1L]]$state
  stage$fit$chains <- lapply(starts, function(own) {
    state <- replace(top, c("rng", "reference"), list(own$rng, NULL))
    weight <- abs(state$components[, "weight"])
    kept <- weight > 0.1 * max(weight, 0) | stats::runif(length(weight)) < 0.6
    state$components <- state$components[kept, , drop = FALSE]
    stage_chain(list(state = state), fit, 0L)
  })
  stage$fit$schedule$provisional <- TRUE
  stage
}
