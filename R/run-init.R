# Where the chains start.

# Returns one state per chain, as C reads them. problem: a fit without draws.
initial_states <- function(problem, init, guide, chains) {
  span <- problem$model$span
  regular <- problem$series$clock$regular
  if (!inherits(init, c("lkp_kernel", "lkp_fit"))) {
    if (!is.character(init)) {
      refuse("init", "a string, an lkp_kernel or an earlier fit", init)
    }
    init <- check_choice(init, "init", c("spectrum", "uniform", "prior"))
  }
  if (!is.null(problem$arguments$kernel)) init <- "uniform"
  shared <- if (identical(init, "spectrum")) {
    spectrum_start(guide, problem$prior$basis, span)
  } else if (identical(init, "uniform")) {
    edges <- seq(
      problem$prior$sites$low[1L], problem$prior$sites$high[1L],
      length.out = 11L
    )
    list(
      weight = rep(0.1, 10L), frequency = edges[-1L] - diff(edges) / 2,
      lambda = rep(span, 10L)
    )
  } else if (inherits(init, "lkp_kernel")) {
    init <- lkp_kernel(init$weight, init$frequency, init$lambda, init$basis)
    scale_table(unclass(init), problem$model$units, -1)
  }
  # At uneven times, strong lines leak into the whole periodogram like noise.
  noise <- min(shared$noise, guide$noise[is.null(shared$noise) || !regular])
  states <- lapply(seq_len(chains), function(chain) {
    state <- blank_state(problem, noise)
    if (inherits(init, "lkp_fit")) {
      return(carried_state(problem, state, check_fit(init), chain))
    }
    table <- if (is.null(shared)) prior_start(problem$prior) else shared
    if (identical(init, "spectrum")) {
      table <- scattered(problem, table, guide)
    }
    state$components <- placed_components(problem, table, state$eta)
    state
  })
  outliers <- starting_outliers(problem)
  lapply(states, function(state) {
    if (!is.null(problem$arguments$kernel)) {
      state$components <- fixed_components(fixed_table(problem))
    }
    state$events <- starting_events(outliers, problem$model, state$power)
    state
  })
}

# A state without components.
blank_state <- function(problem, noise) {
  model <- problem$model
  n <- length(problem$series$y)
  noise_step <- if (has_excursions(problem$engine)) 1 else 5 / sqrt(n)
  log_step <- by_move(log(c(noise = noise_step, power = 2 / sqrt(n))))
  c(problem$prior$values, list(
    noise = if (is.na(model$noise)) {
      signif(max(noise, 2 * least_noise(problem)), 6L)
    } else {
      model$noise
    },
    extra = rep(max(noise, noise_floor) / 4, length(model$groups)),
    power = if (is.na(model$power)) stats::runif(1L) else model$power,
    trend_shape = 1, knot = 0.5, fade = 1,
    slope_variance = sqrt(
      problem$nuisance$slope_low * problem$nuisance$slope_high
    ),
    pieces = starting_pieces(model), iteration = 0, log_step = log_step,
    rng = c_seeds()
  ))
}

prior_start <- function(prior) {
  draw <- .Call(
    C_prior_draw, list(prior = prior, n = 1L, rng = c_seeds())
  )[[1L]]
  table <- component_table(draw$components, NULL, signed = TRUE, prior)
  table$weight <- clamp(table$weight, -1e3, 1e3)
  table
}

# One chain's own version of the start, so that chains which agree have each
# found their way. It keeps the peaks that are beyond doubt and a random part of
# the rest, moves them by about their width, and adds some from the prior, and
# each season's family.
scattered <- function(problem, table, guide) {
  span <- problem$model$span
  if (!is.null(guide$candidates)) {
    best <- utils::head(guide$candidates, 3L)
    bin <- best[sample.int(length(best), 1L, prob = 3^-seq_along(best))]
    table <- sparse_start(guide$spectrum, bin, span)
  }
  count <- length(table$weight)
  width <- 1 / table$lambda + 0.05 / span
  beyond_doubt <- table$weight * length(problem$series$y) > 1e4 * table$noise
  kept <- stats::runif(count) < stats::runif(1L, 0.5, 1) | count == 1L |
    beyond_doubt
  table <- lapply(kept_columns(table), `[`, kept)
  jitter <- width[kept] * stats::rnorm(sum(kept))
  table$frequency <- abs(table$frequency + jitter)
  sites <- problem$prior$sites
  seasons <- which(sites$harmonics > 1 & sites$low == sites$high)
  # Off a grid, a long series pays for the square of the number of peaks.
  dear <- !problem$engine$method %in% c("toeplitz", "vecchia", "dense")
  seasons <- seasons[!dear | sites$harmonics[seasons] <= 12]
  families <- list(
    weight = ifelse(sites$carrier[seasons] > 0, 0.01, 0.1),
    frequency = sites$low[seasons],
    lambda = rep(10 * span, length(seasons)),
    harmonics = sites$harmonics[seasons], basis = sites$basis[seasons],
    carrier = sites$carrier[seasons]
  )
  extra <- prior_start(problem$prior)
  extra$weight <- pmin(abs(extra$weight), 0.05)
  extra <- table_rows(kept_columns(extra), if (!dear) seq_along(extra$weight))
  table <- Map(c, table, kept_columns(families), extra)
  for (name in c("weight", "lambda")) {
    table[[name]] <- table[[name]] * exp(stats::rnorm(length(table$weight)))
  }
  table
}

# A table with just the columns that place its components.
kept_columns <- function(table) {
  filled <- function(x, usual) rep_len(x %||% usual, length(table$weight))
  c(table[c("weight", "frequency", "lambda")], list(
    harmonics = filled(table$harmonics, 1), basis = filled(table$basis, ""),
    carrier = filled(table$carrier, 0)
  ))
}

# The last state of one of an earlier fit's chains, in the new problem's units.
carried_state <- function(problem, state, fit, chain) {
  old <- fit$chains[[(chain - 1L) %% length(fit$chains) + 1L]]$state
  units <- Map(`/`, fit$model$units, problem$model$units)
  # Variances under different links compare only once standardised.
  if (!identical(fit$model[["link"]], problem$model[["link"]])) {
    units$weight <- 1
  }
  table <- scale_table(
    component_table(old$components, NULL, prior = fit$prior), units
  )
  state$components <- placed_components(problem, table, state$eta)
  state$trend_shape <- old$trend_shape
  stretch <- units$lambda * fit$model$span / problem$model$span
  state$knot <- clamp(old$knot * stretch, -1, 1)
  state$fade <- clamp(
    old$fade / stretch, problem$nuisance$fade_low, problem$nuisance$fade_high
  )
  if (is.na(problem$model$noise)) {
    state$noise <- max(old$noise * units$weight, 2 * least_noise(problem))
  }
  if (is.na(problem$model$power)) state$power <- clamp(old$power, 0, 1)
  state
}

# Moves components into the support of the prior, and gives each its site.
placed_components <- function(problem, table, eta) {
  prior <- problem$prior
  sites <- prior$sites
  count <- length(table$weight)
  family <- rep_len(table$harmonics %||% 1, count) > 1
  site <- ifelse(
    family & sites$probability[2L] > 0 | sites$probability[1L] == 0, 2L, 1L
  )
  frequency <- clamp(
    signif(table$frequency, 10L), sites$low[1L], sites$high[1L]
  )
  # A component takes the first atom that fits, or a later one that fits fully.
  for (atom in seq_along(sites$low)[-(1:2)]) {
    fully <- (table$basis %||% "") == sites$basis[atom] &
      table$lambda >= sites$shortest[atom] &
      abs((table$carrier %||% 0) - sites$carrier[atom]) < 1e-6 &
      (table$harmonics %||% 1) == sites$harmonics[atom]
    on <- abs(table$frequency - sites$low[atom]) < 0.02 / problem$model$span &
      family == (sites$harmonics[atom] > 1) & (site <= 2L | fully)
    site[on] <- atom
    frequency[on] <- sites$low[atom]
  }
  lambda <- signif(pmax(table$lambda, 1.01 * prior$lambda_min), 6L)
  wanders <- sites$longest[site] > 0
  lambda[wanders] <- clamp(
    lambda, sites$shortest[site], sites$longest[site]
  )[wanders]
  least <- pmax(prior$epsilon, sites$least[site]) / eta /
    shown_share(prior, site, lambda)
  size <- signif(pmax(abs(table$weight), 2 * least), 6L)
  components <- cbind(
    weight = ifelse(table$weight < 0 & prior$process != "gamma", -size, size),
    frequency = frequency, lambda = lambda,
    decay = rep_len(table$decay %||% prior$decay_mean, count),
    harmonics = rep(1, count), site = site - 1
  )
  kept <- utils::head(order(-size), problem$control$max_components)
  components[kept, , drop = FALSE]
}
