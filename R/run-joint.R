# What the chains of a joint model take from R and give back: see
# src/bridge/call_joint.c. A chain is saved as one of a single series is. Its
# `components` and `events` have a column for their `source` or `series`, its
# `draws` sum or average over the sources, and its `latent` holds for a draw:
#   unmix    W
#   sources  a row of draws for each source, and then for the common jumps
#   power, effect   of each series, and of all their covariates
#   unseen   a draw, the mean and the variance of each of unseen_cells()

# Moves in an iteration: of the common jumps, each of which costs a likelihood
# of every source, and of a stacked source other than the first.
joint_steps <- c(common = 3L, minor = 12L)

# job: that of one source, from sampler_job().
members_job <- function(fit, job, guide) {
  size <- length(fit$members)
  most <- joint_components(fit)
  sources <- lapply(seq_len(size + 1L), function(r) {
    job$pool <- fit$pool[[r]]
    job$max_components <- most[[1L + (r > size)]]
    if (fit$stacked && r > 1L) {
      job$steps <- min(job$steps, joint_steps[["minor"]])
    }
    job
  })
  rarity <- move_rarity(fit, guide)
  rarity[c("noise", "trend", "slope", "excursion", "scan")] <- 0
  common <- c(move_shares(NULL, rarity), list(
    prior = common_prior(fit), excursion_steps = 0, scan_steps = 0,
    steps = joint_steps[["common"]]
  ))
  sources[[size + 1L]][names(common)] <- common
  members <- lapply(fit$members, function(member) {
    events <- event_prior(member$series, member$model)
    # A hidden entry has no one value that could be an outlier.
    if (!is.null(events)) events$log_stray[member$hidden] <- -1e4
    c(hidden_ranges(member), list(
      model = model_data(member$series, member$model), row = member$row,
      events = events, learns_power = is.na(member$model$power)
    ))
  })
  c(job[c("engine", "climb")], list(
    sources = sources, members = members, size = size, stacked = fit$stacked,
    least_spread = defaults$joint$spread[1L],
    most_spread = defaults$joint$spread[2L]
  ))
}

# Runs the job, and returns for each chain what C gives for a single series.
sample_joint <- function(job) {
  job$states <- lapply(job$states, function(state) {
    c(state, list(loading = solve(state$unmix)))
  })
  Map(function(result, before) {
    c(joint_draws(result, job), list(
      state = joint_state(result, before, job), done = result$done,
      interrupted = result$interrupted
    ))
  }, .Call(C_joint, job), job$states)
}

joint_state <- function(result, before, job) {
  state <- result$state
  sources <- lapply(result$sources, `[[`, "state")
  total <- function(name) Reduce(`+`, lapply(sources, `[[`, name))
  state$unseen <- before$unseen
  if (!job$stacked && !is.null(state$values)) {
    for (p in seq_len(job$size)) {
      own <- job$members[[p]]
      state$values[own$row[(own$low %||% 0) == (own$high %||% 0)], p] <- NA
    }
    state$unseen <- t(state$values)[!is.na(t(state$values))]
  }
  state$values <- NULL
  c(state, list(
    sources = sources, tried = total("tried"), accepted = total("accepted"),
    outcomes = total("outcomes"), noise = total("noise") / length(sources)
  ))
}

# Returns list(draws, components, events, latent).
joint_draws <- function(result, job) {
  size <- job$size
  values <- result$values
  kept <- seq_len(ncol(values))
  effects <- length(result$state$effect)
  part <- rep(1:6, c(
    1, size^2, size, size, effects,
    nrow(values) - 1 - size * (size + 2) - effects
  ))
  sources <- lapply(result$sources, chain_draws, kept)
  latent <- lapply(kept, function(i) {
    list(
      unmix = matrix(values[part == 2L, i], size),
      sources = t(
        vapply(sources, function(x) x$draws[i, ], sources[[1L]]$draws[1L, ])
      ),
      power = values[part == 3L, i], effect = values[part == 5L, i],
      unseen = matrix(values[part == 6L, i], ncol = 3L)
    )
  })
  counts <- values[part == 4L, , drop = FALSE]
  draws <- sources[[1L]]$draws
  total <- function(name) {
    Reduce(`+`, lapply(sources, function(x) x$draws[, name]))
  }
  for (name in c("J", "variance")) draws[, name] <- total(name)
  draws[, "events"] <- colSums(counts)
  rows <- length(job$sources[[1L]]$model$time) * !job$stacked
  draws[, "log_lik"] <- draws[, "log_posterior"] <- values[1L, ] +
    rows * vapply(latent, function(x) c(determinant(x$unmix)$modulus), 0)
  draw <- unlist(lapply(sources, function(x) rep(kept, x$draws[, "J"])))
  components <- do.call(rbind, Map(function(x, r) {
    cbind(x$components, source = rep(r, nrow(x$components)))
  }, sources, seq_along(sources)))
  series <- rep(c(row(counts)), counts)
  list(
    draws = draws, components = components[order(draw), , drop = FALSE],
    events = cbind(result$events[seq_along(series), , drop = FALSE], series),
    pieces = no_pieces, latent = latent
  )
}

# A chain without draws, whose state stands as one.
provisional_joint <- function(fit, state) {
  sources <- lapply(state$sources, function(own) {
    list(
      draws = state_draw(own), components = own$components, events = no_events
    )
  })
  unseen <- c(state$unseen, numeric(3L * nrow(unseen_cells(fit))))
  values <- c(
    0, state$unmix, state$power, vapply(state$events, nrow, 0L), state$effect,
    unseen[seq_len(3L * nrow(unseen_cells(fit)))]
  )
  result <- list(
    values = matrix(values), sources = sources, state = state,
    events = do.call(rbind, state$events)
  )
  job <- list(size = length(fit$members), stacked = TRUE)
  c(joint_draws(result, job), list(state = state))
}
