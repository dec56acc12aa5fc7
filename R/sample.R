# Runs the chains of a fit, by its schedule.

# How often each move is tried, relative to its usual share: 0 for those with
# nothing to do.
move_rarity <- function(fit, guide) {
  model <- fit$model
  sites <- fit$prior$sites
  # With a stand-in, every move is balanced, which does the work of a transfer.
  plain <- !has_excursions(fit$engine)
  events <- length(model$events) > 0L && !fit$control$prior_only
  # A new trend or event makes the engine read all the data again.
  reload <- clamp(fit$engine$cost / (0.05 * length(fit$series$y)), 0.1, 1)
  c(
    noise = is.na(model$noise), transfer = plain, power = is.na(model$power),
    trend = reload * (model$trend == "auto"), slope = model$trend == "auto",
    decay = any(sites$harmonics > 1 & sites$probability > 0),
    family = sites$probability[2L] > 0, alias = length(guide$alias) > 0L,
    snap = length(sites$low) > 2L,
    exchange = !is.null(fit$pool) && !inherits(fit, "lkp_lark"),
    excursion = !plain,
    events = reload * events, event_sizes = reload * events
  )
}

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
        fit$nuisance, learns_noise = is.na(fit$model$noise),
        learns_power = is.na(fit$model$power)
      ),
      events = event_prior(fit$series, fit$model),
      hidden = hidden_data(fit$series, fit$model),
      engine = plan, guide = guide[setdiff(names(guide), "spectrum")],
      pool = fit$pool,
      excursion_steps = plan$excursion_steps %||% 0, steps = steps,
      climb = min(30, fit$schedule$warmup %/% 3L),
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

sample_here <- function(job) .Call(C_sample, job)

# Advances every chain by `warmup` iterations and `keep` draws. Returns the fit
# with the new draws only, and `interrupted`.
run_stage <- function(fit, guide, warmup, keep, thin, options) {
  job <- c(
    sampler_job(fit, guide),
    list(warmup = warmup, keep = keep, thin = thin, cores = options$cores)
  )
  if (!is.null(job$hidden)) {
    # An even interval keeps these draws when the others are halved.
    job$hidden$every <- max(2L * (keep %/% latent_quota(fit) %/% 2L), 1L)
  }
  states <- lapply(fit$chains, function(chain) {
    replace(chain$state, "log_step", list(by_move(chain$state$log_step)))
  })
  results <- if (options$cores == 1L && has_future_plan()) {
    jobs <- lapply(states, function(state) c(job, list(states = list(state))))
    unlist(map_futures(jobs, "sample_here"), recursive = FALSE)
  } else {
    bar <- options$bar
    if (!is.null(bar)) bar <- bar$stage(warmup + keep * thin, options$share)
    sample_here(c(job, list(states = states, progress = bar)))
  }
  kept <- min(vapply(results, function(result) nrow(result$draws), 0L))
  done <- min(vapply(results, `[[`, 0L, "done"))
  fit$schedule$warmed <- fit$schedule$warmed + min(done, warmup)
  fit$chains <- Map(
    stage_chain, results, states, kept, warmup == 0, list(job$hidden$every)
  )
  list(fit = fit, interrupted = results[[1L]]$interrupted, kept = kept)
}

# Cuts a chain to `kept` draws; with none, its state stands as one.
# every: NULL, or the interval between the draws that have latent values.
stage_chain <- function(result, before, kept, continues, every) {
  state <- result$state
  if (continues) {
    state$outcomes <- state$outcomes + (before$outcomes %||% 0)
    state$tried <- state$tried + by_move(before$tried)
    state$accepted <- state$accepted + by_move(before$accepted)
  }
  state$fallbacks <- state$fallbacks + (before$fallbacks %||% 0)
  if (kept == 0L) {
    weight <- state$components[, "weight"]
    values <- c(state, J = length(weight), variance = sum(abs(weight)))
    values$events <- nrow(state$events)
    return(c(
      list(state = state, draws = t(unlist(values[draw_columns]))),
      state[names(draw_items)]
    ))
  }
  result$state <- state
  chain <- result[c("state", "draws", names(draw_items))]
  if (!is.null(every)) {
    chain$latent <- latent_list(result$latent, every, nrow(result$draws))
  }
  chain_draws(chain, seq_len(kept))
}

# Spends the first part of the warm-up, whose last draws fill the pool.
run_pilot <- function(fit, guide, options) {
  kept <- max(round(0.25 * fit$schedule$warmup), 10L)
  warmup <- max(round(0.6 * fit$schedule$warmup) - kept, 0)
  options$share <- 0.1
  stage <- run_stage(fit, guide, warmup, kept, 1L, options)
  stage$fit$schedule$provisional <- TRUE
  if (stage$interrupted) {
    return(stage)
  }
  fit <- stage$fit
  fit$schedule$warmed <- min(warmup + kept, fit$schedule$warmup)
  fit$pool <- new_pool(fit)
  if (!unsettled(fit)) {
    return(list(fit = fit, interrupted = FALSE))
  }
  fit$engine <- settle_engine(fit)
  fit$schedule$steps <- fit$control$steps %||% default_steps(fit$engine)
  # Another engine has another optimum, and may have other gaps to fill.
  if (!identical(fit$engine$order, stage$fit$engine$order)) {
    for (i in seq_along(fit$chains)) {
      fit$chains[[i]]$state[c("fill", "reference")] <- NULL
      fit$chains[[i]]$state$iteration <- 15
    }
  }
  list(fit = fit, interrupted = FALSE)
}

needs_check <- function(fit) {
  is_approximate(fit$engine) && !fit$control$prior_only
}

unsettled <- function(fit) needs_check(fit) && is.na(fit$engine$error)

needs_pilot <- function(fit) {
  fresh <- fit$schedule$warmed == 0 && fit$schedule$warmup >= 40L
  fresh || unsettled(fit)
}

# Runs `warmup` iterations, and adds `keep` draws to those in `earlier`.
extend_fit <- function(fit, guide, warmup, keep, options, earlier) {
  stage <- run_stage(fit, guide, warmup, keep, fit$schedule$thin, options)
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

# Adds stages until the chains agree, the work runs out, or the user interrupts.
run_until_agreed <- function(stage, guide, options) {
  while (!stage$interrupted) {
    fit <- stage$fit
    fit$schedule$keep <- nrow(fit$chains[[1L]]$draws)
    short <- fit_shortfall(fit)
    if (fit$schedule$keep > opening$most / 2 && short >= 1 &&
          is.null(fit$arguments$thin)) {
      fit <- halve_draws(fit)
    }
    more <- next_stage(fit, short)
    if (is.null(more)) {
      fit$schedule$open <- FALSE
      return(list(fit = fit, interrupted = FALSE, capped = short >= 1))
    }
    options$share <- min(more$keep / (fit$schedule$keep * (short - 1)), 0.9)
    if (more$restart) {
      fit$pool <- new_pool(fit)
      fit$schedule$warmed <-
        fit$schedule$warmup + fit$schedule$keep * fit$schedule$thin
      fit$schedule$warmup <- fit$schedule$warmed + more$warmup
    }
    stage <- extend_fit(
      fit, guide, more$warmup, more$keep, options,
      if (!more$restart) fit$chains
    )
  }
  stage
}

# Finishes the warm-up, and adds draws to those in `earlier`.
run_fit <- function(fit, guide, options, earlier = NULL) {
  stop_if_interrupted(options$place)
  fit$cores <- options$cores
  open <- isTRUE(fit$schedule$open)
  if (options$progress) {
    options$bar <- progress_bar("Sampling")
    on.exit(options$bar$close())
  }
  stage <- list(fit = fit, interrupted = FALSE)
  if (needs_pilot(fit)) stage <- run_pilot(fit, guide, options)
  if (!stage$interrupted) {
    schedule <- stage$fit$schedule
    options$share <- if (open) 0.5 else 1
    stage <- extend_fit(
      stage$fit, guide, schedule$warmup - schedule$warmed, schedule$keep,
      options, earlier
    )
  }
  if (open) stage <- run_until_agreed(stage, guide, options)
  fit <- stage$fit
  if (options$progress) options$bar$close()
  if (stage$interrupted) {
    remember_interrupt(options$place)
    warn_interrupted(fit)
    return(fit)
  }
  if (needs_check(fit)) fit$engine$error <- sampling_error(fit)(fit$engine)
  if (!open || stage$capped) warn_unconverged(fit, open)
  warn_about(fit)
  fit
}

join_chains <- function(earlier, later, kept) {
  earlier$state <- later$state
  for (name in if (kept > 0L) c("draws", names(draw_items))) {
    earlier[[name]] <- rbind(earlier[[name]], later[[name]])
  }
  if (kept > 0L) earlier$latent <- c(earlier$latent, later$latent)
  earlier
}
