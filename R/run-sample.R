# Runs the chains of a fit, by its schedule.

# All that C's sampler needs, but for the chains and how long to run them.
sampler_job <- function(fit, guide) {
  plan <- fit$engine
  steps <- fit$schedule$steps
  guide$lambda_high <- max(guide$lambda_high, 10 * fit$prior$lambda_min)
  c(
    move_shares(fit$control$moves, move_rarity(fit, guide)),
    list(
      model = model_data(fit$series, fit$model), prior = fit$prior,
      nuisance = c(
        replace(fit$nuisance, "noise_min", least_noise(fit)),
        learns_noise = is.na(fit$model$noise),
        learns_power = is.na(fit$model$power)
      ),
      events = event_prior(fit$series, fit$model, fit$arguments$season),
      hidden = hidden_data(fit$series, fit$model),
      engine = plan, guide = guide[setdiff(names(guide), "spectrum")],
      pool = if (!is_joint(fit)) fit$pool,
      excursion_steps = plan$excursion_steps %||% 0, steps = steps,
      climb = chain_climb(fit), scan_steps = scan_plan(fit)$steps,
      max_components = fit$control$max_components,
      impute_every = clamp(
        round(4 * impute_cost(plan, fit$model$span) / (plan$cost * steps)), 1,
        10
      ),
      regression = inherits(fit, "lkp_lark"),
      prior_only = fit$control$prior_only
    )
  )
}

sample_here <- function(job) {
  if (!is.null(job$members)) {
    return(sample_joint(job))
  }
  lapply(.Call(C_sample, job), function(result) c(result$record, result[-1L]))
}

# Chains take turns every few iterations, so that an interrupt finds them level.
# If together they need more than this many bytes, each runs through in turn.
shared_bytes <- 1e9

# Returns C's result for each of the `states`. bar: NULL, or a function of the
# iterations done.
sample_chains <- function(job, states, bar) {
  count <- length(states)
  job_for <- function(chains) {
    job$seeds <- job$seeds[, chains]
    c(job, list(states = states[chains]))
  }
  if (job$cores == 1L && has_future_plan()) {
    jobs <- lapply(seq_len(count), job_for)
    return(unlist(map_futures(jobs, "sample_here"), recursive = FALSE))
  }
  size <- if (count * job$engine$bytes > shared_bytes) job$cores else count
  iterations <- job$warmup + job$keep * job$thin
  results <- list()
  for (group in split(seq_len(count), (seq_len(count) - 1L) %/% size)) {
    progress <- if (!is.null(bar)) {
      function(done) {
        bar((length(results) * iterations + length(group) * done) / count)
      }
    }
    results <- c(results, sample_here(c(job_for(group), progress = progress)))
    if (results[[length(results)]]$interrupted) job$cancelled <- TRUE
  }
  results
}

# Advances every chain by `warmup` iterations and `keep` draws. Returns the fit
# with the new draws only, and `interrupted`. With `continues`, the counts of
# moves go on from the chains' own. A fit's `orders` hold any `seeds` or
# `restart_at` for their states: see src/bridge/chain_io.c.
run_stage <- function(fit, guide, warmup, keep, thin, options,
                      continues = FALSE) {
  fit$errors <- fit$cycles <- fit$volatility <- fit$engine$checked <- NULL
  job <- sampler_job(fit, guide)
  job <- c(
    if (is_joint(fit)) members_job(fit, job, guide) else job,
    list(warmup = warmup, keep = keep, thin = thin, cores = options$cores),
    list(continues = continues), fit$orders
  )
  fit$orders <- NULL
  if (!is.null(job$hidden)) {
    # An even interval keeps these draws when the others are halved.
    job$hidden$every <- max(2L * (keep %/% latent_quota(fit) %/% 2L), 1L)
  }
  states <- lapply(fit$chains, `[[`, "state")
  bar <- options$bar
  if (!is.null(bar)) bar <- bar(warmup + keep * thin, options$share)
  results <- sample_chains(job, states, bar)
  kept <- min(vapply(results, function(result) nrow(result$draws), 0L))
  done <- min(vapply(results, `[[`, 0L, "done"))
  fit$schedule$warmed <- fit$schedule$warmed + min(done, warmup)
  fit$chains <- lapply(results, stage_chain, fit, kept, job$hidden$every)
  interrupted <- any(vapply(results, `[[`, NA, "interrupted"))
  list(fit = fit, interrupted = interrupted, kept = kept)
}

# Cuts a chain to `kept` draws; with none, its state stands as one.
# every: NULL, or the interval between the draws that have latent values.
stage_chain <- function(result, fit, kept, every) {
  state <- result$state
  if (kept == 0L) {
    return(if (is_joint(fit)) {
      provisional_joint(fit, state)
    } else {
      c(
        list(state = state, draws = state_draw(state)), state[names(draw_items)]
      )
    })
  }
  chain <- result[c("state", "draws", names(draw_items))]
  if (is_joint(fit)) {
    chain$latent <- result$latent
  } else {
    chain$draws <- with_extra(chain$draws, result$extra)
  }
  if (!is.null(every)) {
    chain$latent <- latent_list(result$latent, every, nrow(result$draws))
  }
  chain_draws(chain, seq_len(kept))
}

# Spends the first part of the warm-up, whose last draws fill the pool. first:
# whether the run is a new one.
run_pilot <- function(fit, guide, options, first) {
  done <- first * fit$schedule$warmed
  kept <- max(round(0.25 * fit$schedule$warmup), 4L)
  warmup <- max(round(0.6 * fit$schedule$warmup) - kept, 0)
  # A short warm-up stops only for the odds, at the end of the climb.
  pools <- needs_pool(fit, first)
  if (!pools) {
    kept <- 0L
    warmup <- chain_climb(fit)
  }
  options$share <- 0.1
  stage <- run_stage(fit, guide, max(warmup - done, 0), kept, 1L, options)
  stage$fit$schedule$provisional <- TRUE
  if (stage$interrupted) {
    return(stage)
  }
  fit <- stage$fit
  fit$schedule$warmed <- min(max(warmup, done) + kept, fit$schedule$warmup)
  if (pools) fit$pool <- new_pool(fit)
  fit <- with_laggards_rejoined(fit)
  measured(stage, {
    if (pools && is_unchecked(fit)) fit <- with_refined_engine(fit)
    fit$schedule$provisional <- FALSE
    if (first && needs_event_odds(fit)) fit <- with_event_odds(fit)
    fit$schedule$provisional <- TRUE
    fit
  })
}

# The fit with an engine that is accurate enough for its present draws.
with_refined_engine <- function(fit) {
  rough <- fit$engine
  fit$engine <- settle_engine(fit)
  fit$engine$checked <- TRUE
  fit$schedule$steps <- fit$control$steps %||%
    default_steps(fit$engine, fit$arguments)
  # Another engine has another optimum, and may have other gaps to fill.
  if (!identical(fit$engine$order, rough$order)) {
    fit$orders$restart_at <- chain_climb(fit) %/% 2L
  }
  fit
}

needs_check <- function(fit) {
  is_approximate(fit$engine) && !fit$control$prior_only
}

is_unchecked <- function(fit) needs_check(fit) && is.na(fit$engine$error)

# SKI's first grid is usually fine enough, so a short open run tries it for the
# whole of its first stage. Vecchia's first order usually is not.
needs_pool <- function(fit, first) {
  schedule <- fit$schedule
  hopeful <- isTRUE(schedule$open) && fit$engine$name == "ski"
  first && schedule$warmup >= pooled_warmup || is_unchecked(fit) && !hopeful
}

needs_pilot <- function(fit) {
  first <- fit$schedule$warmed == 0
  needs_pool(fit, first) ||
    first && chain_climb(fit) > 0 && needs_event_odds(fit)
}

# Runs `warmup` iterations, and adds `keep` draws to those in `earlier`.
extend_fit <- function(fit, guide, warmup, keep, options, earlier) {
  stage <- run_stage(
    fit, guide, warmup, keep, fit$schedule$thin, options, !is.null(earlier)
  )
  stage$fit$schedule$provisional <- is.null(earlier) && stage$kept == 0L
  if (!is.null(earlier)) {
    stage$fit$chains <- Map(join_chains, earlier, stage$fit$chains, stage$kept)
  }
  for (i in seq_along(fit$chains)) {
    latent <- stage$fit$chains[[i]]$latent
    stage$fit$chains[[i]]$latent <- thin_latent(latent, latent_quota(fit))
  }
  stage
}

# Runs `code`, which measures a stage's fit and gives a new one. An interrupt
# leaves the fit as it was.
measured <- function(stage, code) {
  tryCatch(
    list(fit = code, interrupted = FALSE),
    interrupt = function(condition) list(fit = stage$fit, interrupted = TRUE)
  )
}

# As next_stage(). Draws from an engine that proves too rough become warm-up.
checked_next_stage <- function(fit) {
  if (is_unchecked(fit)) {
    rough <- fit$engine
    fit <- with_refined_engine(fit)
    if (!identical(fit$engine$spacing, rough$spacing)) {
      schedule <- fit$schedule
      return(list(fit = fit, more = list(
        warmup = schedule$warmup, keep = schedule$keep, restart = TRUE
      )))
    }
  }
  rejoining_stage(fit) %||% next_stage(fit)
}

# Adds stages until run-stopping.R ends the run, or the user interrupts.
run_open <- function(stage, guide, options) {
  while (!stage$interrupted) {
    fit <- stage$fit
    fit$schedule$keep <- nrow(fit$chains[[1L]]$draws)
    more <- NULL
    stage <- measured(stage, {
      decision <- checked_next_stage(fit)
      more <- decision$more
      decision$fit
    })
    if (stage$interrupted) break
    fit <- stage$fit
    if (is.null(more)) {
      stage$fit$schedule[c("before", "history", "rejoins", "compared")] <- NULL
      stage$fit$schedule$open <- FALSE
      break
    }
    if (more$warmup > 0L) fit$pool <- new_pool(fit)
    if (fit$schedule$keep > most_kept / 2 && is.null(fit$arguments$thin)) {
      fit <- halve_draws(fit)
      more$keep <- 2L * ((more$keep + 3L) %/% 4L)
    }
    fit$schedule$warmed <- fit$schedule$warmup +
      more$restart * kept_iterations(fit$schedule)
    fit$schedule$warmup <- fit$schedule$warmed + more$warmup
    options$share <- 0.6
    stage <- extend_fit(
      fit, guide, more$warmup, more$keep, options,
      if (!more$restart) fit$chains
    )
  }
  stage
}

join_chains <- function(earlier, later, kept) {
  earlier$state <- later$state
  for (name in if (kept > 0L) c("draws", names(draw_items))) {
    earlier[[name]] <- rbind(earlier[[name]], later[[name]])
  }
  if (kept > 0L) earlier$latent <- c(earlier$latent, later$latent)
  earlier
}
