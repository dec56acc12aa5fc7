# Runs the chains of a field, in stages, by the rule of run-stopping.R. The
# result that it watches is the fills.

# What an iteration costs, in cells of a torus that cost as much.
field_cost <- function(fit) {
  seen <- nobs(fit)
  if (fit$field$grid) {
    prod(torus_extent(fit$model$extent))
  } else {
    seen^2 / 15 + seen^3 / 4e4
  }
}

# A large field says so much that its draws differ little, so it takes fewer.
field_schedule <- function(fit) {
  arguments <- fit$arguments
  iter <- arguments$iter
  share <- clamp(sqrt(3.5e4 / field_cost(fit)), 0.4, 1)
  keep <- max(round(48 * share / arguments$chains), 4L)
  warmup <- round(8 * share^2)
  if (!is.null(iter)) {
    warmup <- check_count(iter, "iter", 2L) %/% 2L
    keep <- iter - warmup
  }
  list(
    warmup = warmup, keep = keep, thin = 1L, warmed = 0, open = is.null(iter),
    steps = if (fit$field$grid) 300L else 24L, provisional = TRUE,
    climb = round(8 * share)
  )
}

# One broad Matern field, with much noise.
first_field_state <- function(fit) {
  components <- rbind(no_components, c(
    1, 0, max(mean(fit$model$extent) / 20, 1), 0, 1, 2
  ))
  field_state(
    fit, list(components = components, marks = rbind(no_marks, 0), noise = 0.05)
  )
}

# As run_stage(). The new draws join those that the chains have if `continues`.
field_stage <- function(fit, data, warmup, keep, options, continues = FALSE) {
  results <- call_field(fit, data, lapply(fit$chains, `[[`, "state"), list(
    warmup = warmup, keep = keep, cores = options$cores, continues = continues,
    progress = if (options$progress) {
      options$bar(warmup + keep, options$share)
    }
  ))
  kept <- min(vapply(results, function(x) nrow(x$record$draws), 0L))
  fit$chains <- Map(function(result, earlier) {
    state <- c(result$record$state, list(marks = t(result$last_marks)))
    new <- c(result$record[c("draws", "components")], list(
      marks = t(result$marks), sums = result$sums,
      reports = nrow(result$record$draws), state = state
    ))
    joined_field_chain(if (continues) earlier, new, kept)
  }, results, fit$chains)
  fit$schedule$provisional <- !continues && kept == 0L
  list(fit = fit, interrupted = results[[1L]]$interrupted)
}

# Adds the first `kept` draws of a stage. With none at all, a chain's state
# stands as one.
joined_field_chain <- function(earlier, new, kept) {
  state <- new$state
  if (is.null(earlier) && kept == 0L) {
    return(c(
      list(state = state, draws = state_draw(state)),
      state[c("components", "marks")]
    ))
  }
  items <- seq_len(sum(new$draws[seq_len(kept), "J"]))
  rows <- list(draws = seq_len(kept), components = items, marks = items)
  for (name in names(rows)) {
    new[[name]] <- rbind(
      earlier[[name]], new[[name]][rows[[name]], , drop = FALSE]
    )
  }
  if (!is.null(earlier)) {
    new$sums <- earlier$sums + if (new$reports > 0L) new$sums else 0
    new$reports <- earlier$reports + new$reports
  }
  new
}

# One chain climbs for all, until a stage changes its fills by little. Each then
# warms up from there on its own.
with_field_climb <- function(fit, data, options) {
  fit$chains <- list(list(state = first_field_state(fit)))
  options$share <- 0.1
  before <- NULL
  for (round in seq_len(12L)) {
    stage <- field_stage(fit, data, fit$schedule$climb - 1L, 1L, options)
    fit <- stage$fit
    if (stage$interrupted) break
    now <- field_moments(fit$chains)
    near <- 2 * default_precision * band_sds * sqrt(mean(now$variance))
    if (round > 1L && root_mean_square(now$mean - before) < near) break
    before <- now$mean
  }
  top <- fit$chains[[1L]]$state
  fit$chains <- lapply(seq_len(fit$arguments$chains), function(chain) {
    state <- replace(top, "rng", list(c_seeds()))
    joined_field_chain(NULL, list(state = state), 0L)
  })
  fit$schedule$provisional <- TRUE
  list(fit = fit, interrupted = stage$interrupted)
}

# The iterations that each chain may yet take, for `work` in those cells.
field_iterations_left <- function(fit, work) {
  schedule <- fit$schedule
  min(work / field_cost(fit) / length(fit$chains), most_kept) -
    (run_length(schedule) - (schedule$before %||% 0))
}

# As next_stage().
next_field_stage <- function(fit) {
  precision <- fit$arguments$precision
  excess <- field_error(fit$chains) / precision
  work <- 1.5e7 * clamp((default_precision / precision)^2, 1, 16)
  need <- excess^2
  if (fit$arguments$until == "converged") {
    need <- max(need, shortfall(convergence_table(field_draws_array(fit))))
    work <- 8 * work
  }
  grown_stage(fit, list(
    need = need, left = field_iterations_left(fit, work), far = excess > 2
  ))
}

field_stages <- function(fit, options) {
  data <- field_data(fit, watched_places(fit$field))
  stage <- list(fit = fit, interrupted = FALSE)
  if (is.null(fit$chains)) stage <- with_field_climb(fit, data, options)
  schedule <- fit$schedule
  options$share <- if (schedule$open) 0.6 else 1
  more <- list(
    warmup = schedule$provisional * schedule$warmup, keep = schedule$keep,
    restart = schedule$provisional
  )
  if (schedule$open && !schedule$provisional) more <- next_field_stage(fit)
  while (!stage$interrupted && !is.null(more)) {
    stage <- field_stage(
      stage$fit, data, more$warmup, more$keep, options, !more$restart
    )
    if (stage$fit$schedule$provisional) break
    stage$fit$schedule$keep <- nrow(stage$fit$chains[[1L]]$draws)
    more <- if (schedule$open) next_field_stage(stage$fit)
    if (!is.null(more)) {
      stage$fit$schedule$warmup <- stage$fit$schedule$warmup + more$warmup +
        more$restart * stage$fit$schedule$keep
    }
  }
  stage
}

run_field <- function(fit, options) {
  if (is.null(fit$chains)) stop_if_interrupted(fit$arguments)
  fit$cores <- options$cores * options$cores_given
  if (options$progress) options$bar <- progress_bar("Sampling")
  stage <- field_stages(fit, options)
  fit <- stage$fit
  if (stage$interrupted) {
    remember_interrupt(fit$arguments)
    warn_interrupted(fit)
    return(fit)
  }
  fit$schedule$open <- FALSE
  error <- field_error(fit$chains)
  if (error > distrust[["fills"]] * fit$arguments$precision) {
    caution(
      "The chains disagree about the filled gaps, whose Monte Carlo error is ",
      percent(error), " of the band's width. Run them for longer with ",
      "update(fit).", class = "lkp_unconverged"
    )
  }
  fit
}
