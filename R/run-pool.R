# The pool of proposals that the chains share: see src/sampler/pool.h. It holds
#   components  a table, as a state has
#   places      of events: twice the row from 0, plus the kind, in order

# The most draws that give their components, and about the most components.
pool_size <- list(draws = 80L, components = 900L)

# From the draws that the fit has now.
new_pool <- function(fit) {
  if (is_joint(fit)) {
    return(source_pools(fit))
  }
  stacked <- function(name) do.call(rbind, lapply(fit$chains, `[[`, name))
  count <- all_draws(fit)[, "J"]
  most <- clamp(
    pool_size$components %/% max(mean(count), 1), 1, pool_size$draws
  )
  rows <- item_rows(count, spread_over(seq_along(count), most))
  events <- stacked("events")
  events <- events[events[, "end"] == 0, , drop = FALSE]
  seen <- rle(sort(unname(2 * (events[, "row"] - 1) + events[, "kind"])))
  list(
    components = stacked("components")[rows, , drop = FALSE],
    places = seen$values[seen$lengths > 0.015 * length(count)]
  )
}

# A pool for each source of a joint model, and for its common jumps.
source_pools <- function(fit) {
  components <- drawn_items(
    fit, "components", spread_draws(fit, pool_size$draws)
  )
  lapply(seq_len(length(fit$members) + 1L), function(r) {
    rows <- spread_over(
      which(components[, "source"] == r), pool_size$components
    )
    list(components = components[rows, 1:6, drop = FALSE], places = numeric())
  })
}
