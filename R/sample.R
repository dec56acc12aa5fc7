# Runs the chains of a fit, by its schedule.

# How much less often than usual each move is tried.
move_rarity <- function(fit, guide) {
  model <- fit$model
  sites <- fit$prior$sites
  learned <- is.na(model$noise)
  kernel <- !inherits(fit, "lkp_lark")
  # A new power or trend makes the engine read all the data again.
  n <- length(fit$series$y)
  reload <- if (n > 2000L) clamp(5 * fit$engine$cost / n, 0.1, 1) else 1
  c(
    noise = learned, noise_trade = learned && kernel,
    noise_birth = learned && kernel, power = reload * is.na(model$power),
    trend = reload * (model$trend == "auto"), slope = model$trend == "auto",
    decay = any(sites$harmonics > 1 & sites$probability > 0),
    family = sites$probability[2L] > 0, alias = length(guide$alias) > 0L,
    snap = length(sites$low) > 2L, excursion = has_excursions(fit$engine),
    # A long series has few steps to spare, and many other components.
    slow_ridge = any(sites$high == 0) * min(1, 500 / n)
  )
}

# All that C's sampler needs, but for the chains and how long to run them.
sampler_job <- function(fit, guide) {
  data <- model_data(fit$series, fit$model)
  plan <- fit$engine
  steps <- fit$schedule$steps
  guide$lambda_high <- max(guide$lambda_high, 10 * fit$prior$lambda_min)
  list(
    model = data, prior = fit$prior, nuisance = fit$nuisance, engine = plan,
    guide = guide[setdiff(names(guide), "spectrum")],
    fill = imputed_points(data, plan),
    moves = move_probabilities(fit$control$moves, move_rarity(fit, guide)),
    excursion = plan$excursion %||% list(steps = 1, lambda = 1),
    steps = steps, max_components = fit$control$max_components,
    impute_every = clamp(
      round(3 * impute_cost(fit$model$span) / (plan$cost * steps)), 1, 100
    ),
    regression = inherits(fit, "lkp_lark"), prior_only = fit$control$prior_only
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
  states <- lapply(fit$chains, `[[`, "state")
  results <- if (options$cores == 1L && has_future_plan()) {
    jobs <- lapply(states, function(state) c(job, list(states = list(state))))
    unlist(map_futures(jobs, "sample_here"), recursive = FALSE)
  } else {
    bar <- if (options$progress) {
      progress_bar(warmup + keep * thin, options$label %||% "Sampling")
    }
    on.exit(if (!is.null(bar)) bar(NULL))
    sample_here(c(job, list(states = states, progress = bar)))
  }
  kept <- min(vapply(results, function(result) nrow(result$draws), 0L))
  done <- min(vapply(results, `[[`, 0L, "done"))
  fit$schedule$warmed <- fit$schedule$warmed + min(done, warmup)
  fit$chains <- Map(stage_chain, results, states, kept)
  list(fit = fit, interrupted = results[[1L]]$interrupted, kept = kept)
}

# Cuts a chain to `kept` draws; with none, its state stands as one.
stage_chain <- function(result, before, kept) {
  state <- result$state
  state$outcomes <- state$outcomes + (before$outcomes %||% 0)
  state$fallbacks <- state$fallbacks + (before$fallbacks %||% 0)
  if (kept == 0L) {
    weight <- state$components[, "weight"]
    values <- c(state, J = length(weight), variance = sum(abs(weight)))
    draws <- t(unlist(values[draw_columns]))
    return(list(state = state, draws = draws, components = state$components))
  }
  draws <- result$draws[seq_len(kept), , drop = FALSE]
  list(
    state = state, draws = draws,
    components = result$components[seq_len(sum(draws[, "J"])), , drop = FALSE]
  )
}

# Spends the first part of the warm-up on a cheap form of an approximate
# engine, then checks it and settles on one that is accurate.
run_pilot <- function(fit, guide, options) {
  warmup <- max(round(0.4 * fit$schedule$warmup) - 10, 0)
  options$label <- "Choosing the engine"
  stage <- run_stage(fit, guide, warmup, 10L, 1L, options)
  if (!stage$interrupted) {
    stage$fit$schedule$warmed <- min(warmup + 10, fit$schedule$warmup)
    stage$fit$engine <- settle_engine(stage$fit)
    stage$fit$schedule$steps <- fit$control$steps %||%
      default_steps(stage$fit$engine)
  }
  stage
}

needs_check <- function(fit) {
  is_approximate(fit$engine) && !fit$control$prior_only
}

# Finishes the warm-up, and adds `keep` draws to those in `earlier`.
run_fit <- function(fit, guide, options, earlier = NULL) {
  fit$cores <- options$cores
  stage <- list(fit = fit, interrupted = FALSE)
  if (needs_check(fit) && is.na(fit$engine$error)) {
    stage <- run_pilot(fit, guide, options)
  }
  piloting <- stage$interrupted
  if (!piloting) {
    schedule <- stage$fit$schedule
    stage <- run_stage(
      stage$fit, guide, schedule$warmup - schedule$warmed, schedule$keep,
      schedule$thin, options
    )
  }
  fit <- stage$fit
  fit$schedule$provisional <- is.null(earlier) && (piloting || stage$kept == 0L)
  if (!is.null(earlier)) {
    fit$chains <- Map(join_chains, earlier, fit$chains, stage$kept)
  }
  if (stage$interrupted) {
    warn_interrupted(fit)
    return(fit)
  }
  if (needs_check(fit)) fit$engine$error <- sampling_error(fit)(fit$engine)
  warn_about(fit)
  fit
}

join_chains <- function(earlier, later, kept) {
  earlier$state <- later$state
  if (kept > 0L) {
    earlier$draws <- rbind(earlier$draws, later$draws)
    earlier$components <- rbind(earlier$components, later$components)
  }
  earlier
}

warn_interrupted <- function(fit) {
  caution(
    "Sampling was interrupted ",
    if (fit$schedule$provisional) {
      "during warm-up, so the fit holds only each chain's last state."
    } else {
      paste0("after ", nrow(fit$chains[[1L]]$draws), " draws per chain.")
    },
    " Continue with update(fit).",
    class = "lkp_interrupted"
  )
}
