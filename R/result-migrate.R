# Brings a saved fit of an earlier format to the current one: see result-fit.R.

# Leaves the number of the format to its caller.
migrate_fit <- function(fit) {
  # Earlier formats may weigh moves that no longer exist.
  moves <- fit$control$moves
  if (!all(names(moves) %in% names(default_moves))) {
    fit$control["moves"] <- fit$arguments$control["moves"] <-
      list(moves[names(moves) %in% names(default_moves)])
  }
  with_level <- function(x) {
    x$model$level_variance <- x$model$coefficient_variance
    x
  }
  fit <- with_level(fit)
  if (is_joint(fit)) fit$members <- lapply(fit$members, with_level)
  if (!inherits(fit, "lkp_sm")) {
    if (fit$format == 1L) fit <- from_format_1(fit)
    if (fit$format <= 2L) fit <- from_format_2(fit)
    fit <- from_format_3(fit)
  }
  fit
}

# Format 1 has no events, and holds a value for each move by position.
from_format_1 <- function(fit) {
  moves <- c(
    "birth", "death", "split", "merge", "noise_birth", "noise_death", "weight",
    "lambda", "ridge", "slow_ridge", "frequency", "decay", "relocate", "alias",
    "family", "snap", "transfer", "noise_trade", "noise", "power", "trend",
    "slope", "excursion"
  )
  fit$chains <- lapply(fit$chains, function(chain) {
    chain$draws <- cbind(chain$draws, events = 0)
    for (name in c("log_step", "tried", "accepted")) {
      names(chain$state[[name]]) <- moves
      chain$state[[name]] <- by_move(chain$state[[name]])
    }
    chain
  })
  fit
}

# Format 2 has no spells, and its prior may lack some parts.
from_format_2 <- function(fit) {
  with_ends <- function(x) {
    if (NCOL(x$events) == 3L) {
      x$events <- cbind(x$events, end = 0 * x$events[, 1L])
    }
    x
  }
  fit$chains <- lapply(fit$chains, function(chain) {
    chain$state <- with_ends(chain$state)
    chain$state$reference <- with_ends(chain$state$reference)
    chain$events <- chain$events %||% no_events
    with_ends(chain)
  })
  sites <- fit$prior$sites
  sites$basis <- sites$basis %||% rep(fit$prior$basis, length(sites$low))
  sites$carrier <- sites$carrier %||% (0 * sites$low)
  fit$prior$sites <- sites
  if (is.null(fit$prior$slowest)) {
    fit$prior[c("slow_share", "slowest")] <- list(0, 1)
  }
  fit
}

# Format 3 has no wandering level or slope. Its line may stop at the knot, or be
# damped after the data. Its counts have a ceiling and no events, and its
# effects are straight.
from_format_3 <- function(fit) {
  model <- fit$model
  prior <- fit$prior
  prior$sites[c("shortest", "longest", "least")] <- list(0 * prior$sites$low)
  prior[c("span", "steady")] <- list(model$span, 1)
  learned <- is.null(fit$arguments$kernel)
  fit$prior <- if (learned) with_wander(prior, fit) else prior
  fit$arguments$effects <- "auto"
  trend <- trend_prior(model)
  fit$nuisance[
    c("damping_mean", "damping_sd", "curve_mean", "curve_sd", "slope_wander")
  ] <- NULL
  fit$nuisance[names(trend)] <- trend
  if (has_counts(model)) fit$model$events <- choose_events(fit$arguments$events)
  if (identical(model[["family"]], "poisson")) {
    fit$model[c("cap", "bounds")] <- list(model$bounds[2L], c(0, Inf))
  }
  fit$chains <- lapply(fit$chains, function(chain) {
    chain$draws <- format_4_draws(chain$draws)
    chain$pieces <- no_pieces
    if (is_joint(fit)) {
      chain$state$sources <- lapply(chain$state$sources, faded_state, trend)
      for (i in which(lengths(chain$latent) > 0L)) {
        chain$latent[[i]]$sources <- format_4_draws(chain$latent[[i]]$sources)
      }
    } else {
      chain$state <- faded_state(chain$state, trend)
    }
    chain
  })
  old <- fit[["volatility"]]
  if (!is.null(old)) {
    old$level_sd <- 2
    fit$volatility <- NULL
    found <- surprises(fit)
    fit$volatility <- c(
      solve_scale(scale_settings_of(old), old[c("time", "square")]),
      mean_filter(fit, found$source), found["base"]
    )
  }
  if (model$trend == "auto") fit$migrated <- TRUE
  fit
}

format_4_draws <- function(draws) {
  draws <- faded_draws(draws)
  before <- seq_along(draw_columns[-1L])
  cbind(
    draws[, before, drop = FALSE], pieces = 0, draws[, -before, drop = FALSE]
  )
}

# A line that stopped fades at once from its knot, and a damped one fades from
# the end of the data. Shape 1 is a line, and shape 2 fades.
faded_draws <- function(draws) {
  stopped <- draws[, "trend_shape"] == 2
  damped <- draws[, "trend_shape"] == 1 & draws[, "damping"] > 0.01
  draws[stopped, "slope_variance"] <-
    (draws[, "slope_variance"] * draws[, "knot"]^2)[stopped]
  draws[damped, "trend_shape"] <- 2
  draws[damped, "knot"] <- 1
  draws[!damped, "damping"] <- 1e4
  colnames(draws)[colnames(draws) == "damping"] <- "fade"
  draws[, colnames(draws) != "curve", drop = FALSE]
}

# A chain goes on from the nearest state that the trend's `prior` allows.
faded_state <- function(state, prior) {
  old <- c("trend_shape", "knot", "slope_variance", "damping", "curve")
  new <- as.list(faded_draws(t(unlist(state[old])))[1L, ])
  new$fade <- clamp(new$fade, prior$fade_low, prior$fade_high)
  new$slope_variance <- clamp(
    new$slope_variance, prior$slope_low, prior$slope_high
  )
  state[old] <- NULL
  if (!is.null(state$reference)) {
    state$reference <- faded_state(state$reference, prior)
  }
  c(state, new)
}
