# The model's joint distribution in plain R, for checking the sampler against.
# calibration.R and the test suite both use it.

internal <- asNamespace("levykernel")

# A site of two pairs of side bands, which a fit gets only on long series.
side_bands <- list(low = 0.09, high = 0.09, harmonics = 4, carrier = 3.3)

with_side_bands <- function(sites) {
  sites$probability <- 0.85 * sites$probability
  added <- c(side_bands, probability = 0.15, basis = sites$basis[1L])
  added[c("shortest", "longest", "least")] <- 0
  Map(c, sites, added[names(sites)])
}

# The wandering sites with short memories, whose paths stay within the range of
# the transform.
with_short_wander <- function(prior) {
  sites <- prior$sites
  wanders <- sites$longest > 0
  sites$shortest[wanders] <- 1.5 * prior$span
  sites$longest[wanders] <- prior$span * c(9, 4, 5)
  sites$least[wanders] <- c(0, 0, 0.2)
  replace(prior, c("sites", "steady"), list(sites, 3))
}

# The job with a dictionary of every kind of piece, small enough to enumerate.
with_few_pieces <- function(job) {
  job$model$dictionary[c("more", "sizes")] <- list(0.8, c(1, 0.7, 0.4, 0.1))
  job$model$dictionary$table <- list(
    kind = c(0, 2, 1, 1, 0, 0, 1, 0), covariate = rep(1, 8L),
    knot = c(0, -0.5, 0, 0.5, 0, 0, 0, 0), delay = c(0, 0, 0, 0, 1, 2, 1, 0),
    rate = c(0, 0, 0, 0, 0.6, 0, 0.5, 0), start = c(rep(-1, 7L), 6.5),
    spread = rep(1, 8L), group = c(1, 2, 2, 2, 3, 3, 3, 4),
    weight = c(1, 0.2, 0.3, 0.5, 0.6, 0.3, 0.1, 1),
    first = c(1.5, 0.5, 0.5, 0.5, 0.8, 0.8, 0.8, 0.4)
  )
  job$moves <- proportions(replace(job$moves, "effects", 0.2))
  job
}

# Pieces from the prior, by enumeration within each group.
draw_pieces <- function(dictionary) {
  table <- dictionary$table
  groups <- split(seq_along(table$group), table$group)
  held <- unlist(lapply(groups, function(k) {
    sets <- as.matrix(expand.grid(rep(list(0:1), length(k))))
    m <- rowSums(sets)
    mass <- table$first[k[1L]] * dictionary$more^(m - 1) * factorial(m) *
      exp(sets %*% log(table$weight[k]))
    k[sets[sample.int(length(m), 1L, prob = replace(mass, 1L, 1)), ] == 1]
  }), use.names = FALSE)
  cbind(piece = held + 0, size = sample.int(4L, length(held), TRUE) + 0)
}

# The columns of a state's pieces at all times, each times its size.
plain_pieces <- function(job, state) {
  model <- job$model
  time <- all_times(job)
  columns <- vapply(state$pieces[, "piece"], function(k) {
    own <- lapply(model$dictionary$table, `[`, k)
    shaped <- function(x) {
      list(x, pmax(x - own$knot, 0), pmax(own$knot - x, 0))[[own$kind + 1]]
    }
    if (own$delay == 0) {
      return(shaped(over_holes(job, model$xreg[, 1L])) * (time >= own$start))
    }
    past <- shaped(model$history$value)
    mean <- stats::filter(
      (1 - own$rate) * past, own$rate, "recursive", init = past[1L]
    )
    mean[time - own$delay - model$history$first + 1]
  }, time)
  sweep(columns, 2L, model$dictionary$sizes[state$pieces[, "size"]], `*`)
}

# A job for the production sampler, on a small problem whose prior and scaling
# do not depend on the data. With `irregular`, it has families and aliases.
# gaps: times of the grid that the chain imputes. order: of the Vecchia engine.
joint_job <- function(irregular = FALSE, n = 24L, process = "gamma",
                      basis = "laplace", engine = "auto", order = NULL,
                      gaps = NULL, se = FALSE, covariates = 0L, events = FALSE,
                      stand_in = FALSE, pieces = FALSE) {
  x <- setdiff(seq_len(n), gaps)
  if (irregular) x <- x + 0.1 * sin(x^2)
  prior <- lkp_prior(
    process, basis,
    frequency = if (irregular) c(0.1, 1.4), zero = 0.3, season = 0.25,
    alpha = if (process == "stable") 1.2
  )
  y <- 10 + cos(x) + sin(x^2)
  fit <- suppressWarnings(lkp_fit(
    y, x, season = 6, prior = prior, chains = 1, iter = 2, seed = 1,
    xreg = if (covariates > 0L) cos(outer(x, seq_len(covariates) + 0.3)),
    effects = c("linear", "auto")[1L + pieces],
    events = if (events) "auto", progress = FALSE, engine = engine,
    control = lkp_control(
      vecchia_order = order, ski_grid = if (engine == "ski") 60 * n
    )
  ))
  if (!is.null(order)) {
    fit$engine[c("method", "order")] <- list("vecchia", order)
  }
  fit$engine$impute <- length(gaps) > 0L
  fit$engine$excursion_steps <- 60 * stand_in
  fit$schedule$steps <- c(48L, 6L)[1L + stand_in]
  fit$pool <- list()
  range <- internal$searched_range(fit)
  job <- internal$sampler_job(
    fit, internal$birth_guide(fit$series, y - mean(y), range)
  )
  if (pieces) job <- with_few_pieces(job)
  job$prior <- with_short_wander(job$prior)
  job$prior$sites <- with_side_bands(job$prior$sites)
  # Off a grid, the stand-in's cost grows with the highest harmonic.
  if (irregular) job$prior$ceiling <- 2.1
  job$prior$epsilon <- 0.03
  job$scan_steps <- 4L * irregular
  mass <- internal$jump_summary(job$prior, list(gamma = 1, eta = 1))[["rate"]]
  job$prior$hyperpriors <- list(
    gamma = c(4, 4 * mass / 2.5), eta = c(8, 8), lambda_shape = c(10, 10),
    lambda_rate = c(5, 200)
  )
  job <- utils::modifyList(job, list(
    nuisance = list(
      noise_shape = 2, noise_rate = 6, slope_low = 0.5, slope_high = 4
    ),
    model = list(
      unit = 10, centre = 0, scale = 0.7, coefficient_variance = 1,
      level_variance = 1.5, bend_ratio = 1,
      error_variance = if (se) 0.3 * cos(x)^2
    ),
    events = if (events) {
      list(
        shape = c(3, 2), rate = 2, scale = 0.7, sudden = 1.5, apart = 3,
        earliest = 3, youngest = 1, seasons = 5,
        run_share = 0.4, most_runs = 3, most_outliers = 6, far_share = 0,
        far_scale = 0.15, spell_scale = 3, spell_power = 1.5,
        guess = 10 + 2 * sin(x), certain = 0 * x
      )
    },
    impute_every = 1L
  ))
  if (se) {
    job$model[c("group_count", "group_index")] <- list(2L, seq_along(x) %% 2)
    job$nuisance$group_noise_shape <- 1.5
    job$moves <- proportions(replace(job$moves, "group_noise", 0.05))
  }
  typical <- list(eta = 1, lambda_shape = 1, lambda_rate = 0.025)
  job$pool <- list(
    components = draw_components(150L, job$prior, typical),
    places = if (events) c(0, 4:9, 12, 15, 18:21, 26, 27) else numeric()
  )
  c(job, list(
    mass = mass, blank = fit$chains[[1L]]$state, cores = 1L, thin = 1L,
    holes = gaps - 1
  ))
}

draw_jumps <- function(count, prior, eta) {
  size <- if (prior$process == "stable") {
    prior$epsilon * stats::runif(count)^(-1 / prior$alpha)
  } else {
    # Log-uniform proposals, kept with probability exp(-size).
    tried <- prior$epsilon *
      (40 / prior$epsilon)^stats::runif(40L * count + 40L)
    tried[stats::rexp(length(tried)) > tried][seq_len(count)]
  }
  size / eta * if (prior$process == "gamma") 1 else sample(
    c(-1, 1), count, TRUE
  )
}

draw_components <- function(count, prior, state) {
  sites <- prior$sites
  site <- sample.int(length(sites$low), count, TRUE, sites$probability)
  frequency <- sites$low[site] +
    stats::runif(count) * (sites$high - sites$low)[site]
  slow <- site <= 2L & stats::runif(count) < prior$slow_share
  ends <- log(c(sites$low[1L], sites$high[1L]) + prior$slowest)
  frequency[slow] <- exp(stats::runif(sum(slow), ends[1L], ends[2L])) -
    prior$slowest
  above <- stats::pgamma(
    prior$lambda_min, state$lambda_shape, state$lambda_rate, lower.tail = FALSE
  )
  weight <- draw_jumps(count, prior, state$eta)
  lambda <- stats::qgamma(
    above * stats::runif(count), state$lambda_shape, state$lambda_rate,
    lower.tail = FALSE
  )
  for (j in which(sites$longest[site] > 0)) {
    ends <- log(c(sites$shortest[site[j]], sites$longest[site[j]]))
    lambda[j] <- exp(stats::runif(1L, ends[1L], ends[2L]))
    own <- replace(prior, "epsilon", max(prior$epsilon, sites$least[site[j]]))
    weight[j] <- draw_jumps(1L, own, state$eta)
    # The jump is a sixth of the variance of a second difference over the span.
    lag <- abs(outer(0:2, 0:2, `-`)) * prior$span / 2
    among <- plain_envelopes[[sites$basis[site[j]]]](2 * pi * lag / lambda[j])
    weight[j] <- 6 * weight[j] / sum(among * tcrossprod(c(1, -2, 1)))
  }
  cbind(
    weight = weight, frequency = frequency, lambda = lambda,
    decay = stats::rexp(count, 1 / prior$decay_mean),
    harmonics = pmin(
      sites$harmonics[site], floor(prior$ceiling / frequency + 1e-9)
    ),
    site = site - 1
  )
}

# Rows of `places`, as many as a Poisson process with a gamma rate gives. Their
# weights sum to 1 at each of n rows, less what the data's length rules out.
draw_places <- function(places, weight, shape, rate, n) {
  count <- stats::rnbinom(1L, shape, 1 - sum(weight) / n / (rate + 1))
  places[sample.int(nrow(places), count, TRUE, weight), , drop = FALSE]
}

# Events from the prior. The values of outliers come later, with the data.
draw_events <- function(prior, n) {
  # Every stretch of rows, by its first and its last.
  places <- which(upper.tri(diag(n), diag = TRUE), arr.ind = TRUE)
  rows <- places[, 2L] - places[, 1L] + 1
  on <- places[, 2L] == n
  run <- function(d) ifelse(d == 1, 1, 2 * prior$run_share / d)
  spell <- function(d) {
    (1 + pmax(d - 2, 0) / prior$spell_scale)^-prior$spell_power
  }
  late <- places[, 1L] > prior$apart
  weights <- list(
    run(rows) - (!on) * run(rows + 1), late * on,
    late * (spell(rows) - (!on) * spell(rows + 1))
  )
  repeat {
    drawn <- Map(
      draw_places, list(places), weights, prior$shape[c(1L, 2L, 2L)],
      prior$rate, n
    )
    if (nrow(drawn[[1L]]) > prior$most_runs) next
    # A spell that outlasts the data is a shift that is still on.
    ended <- drawn[[3L]][, 2L] < n
    drawn[[2L]] <- rbind(drawn[[2L]], drawn[[3L]][!ended, , drop = FALSE])
    drawn[[3L]] <- drawn[[3L]][ended, , drop = FALSE]
    events <- as_events(drawn, prior)
    if (may_occur(drawn, events, prior, n)) {
      return(events)
    }
  }
}

# drawn: the stretches of the runs, of the shifts that are on, and of the
# spells.
as_events <- function(drawn, prior) {
  runs <- drawn[[1L]]
  outliers <- sequence(runs[, 2L] - runs[, 1L] + 1L, runs[, 1L])
  count <- nrow(drawn[[2L]]) + nrow(drawn[[3L]])
  size <- ifelse(
    stats::runif(count) < prior$far_share,
    prior$far_scale * sqrt(stats::runif(count)^-2 - 1),
    stats::rgamma(count, 2, scale = prior$scale)
  )
  cbind(
    kind = rep(c(0, 1), c(length(outliers), count)),
    row = c(outliers, drawn[[2L]][, 1L], drawn[[3L]][, 1L]),
    value = c(0 * outliers, size * sample(c(-1, 1), count, TRUE)),
    end = c(0 * outliers, 0 * drawn[[2L]][, 2L], drawn[[3L]][, 2L])
  )
}

may_occur <- function(drawn, events, prior, n) {
  runs <- drawn[[1L]]
  outliers <- events[events[, "kind"] == 0, "row"]
  on <- events[events[, "kind"] == 1 & events[, "end"] == 0, , drop = FALSE]
  length(outliers) <= prior$most_outliers &&
    !anyDuplicated(c(outliers, on[, "row"])) && all(
    !(runs[, 2L] + 1) %in% outliers, !anyDuplicated(c(drawn[[3L]] %*% c(n, 1))),
    !on[, "row"] %in% drawn[[3L]][, 1L],
    sum(abs(outer(on[, "row"], on[, "row"], `-`)) < prior$apart) == nrow(on),
    abs(on[, "value"]) <= prior$sudden | n + 2 - on[, "row"] >= prior$apart
  )
}

# A state from the prior, with an independent one as its reference. That makes a
# poor stand-in, which must not matter.
draw_state <- function(job) {
  state <- draw_parameters(job)
  state$reference <- draw_parameters(job)
  state$reference$fill <- 0 * job$holes
  state
}

# Whether a state has no slope and no slow jump.
is_steady <- function(state, prior) {
  parts <- state$components
  low <- parts[, "frequency"] == 0 |
    parts[, "site"] < 2 &
      parts[, "frequency"] * pmin(prior$span / 3, parts[, "lambda"]) < 1
  state$trend_shape == 0 &&
    !any(low & parts[, "lambda"] / (2 * pi) > min(prior$span / 30, 5))
}

draw_parameters <- function(job) {
  state <- job$blank
  state[c("reference", "fill")] <- NULL
  rest <- job$nuisance
  repeat {
    hypers <- lapply(
      job$prior$hyperpriors, function(h) stats::rgamma(1L, h[1L], h[2L])
    )
    state[names(hypers)] <- hypers
    state$eta <- 1 / state$eta
    state$components <- draw_components(
      stats::rpois(1L, state$gamma * job$mass), job$prior, state
    )
    state$trend_shape <- sample(0:3, 1L, prob = rest$shape_probability) + 0
    kept <- if (is_steady(state, job$prior)) 1 else 1 / job$prior$steady
    if (stats::runif(1L) < kept) break
  }
  state$noise <- stats::rgamma(1L, rest$noise_shape, rest$noise_rate)
  state$extra <- stats::rgamma(
    job$model$group_count, rest$group_noise_shape, rest$noise_rate
  )
  state$power <- if (rest$learns_power) stats::runif(1L) else 1
  late <- state$trend_shape == 2 && stats::runif(1L) < 0.8
  state$knot <- if (late) stats::rbeta(1L, 3, 1) else stats::runif(1L, -1, 1)
  state$fade <- rest$fade_low *
    (rest$fade_high / rest$fade_low)^(stats::runif(1L)^3)
  state$slope_variance <- exp(
    stats::runif(1L, log(rest$slope_low), log(rest$slope_high))
  )
  if (!is.null(job$model$dictionary)) {
    state$pieces <- draw_pieces(job$model$dictionary)
  }
  if (!is.null(job$events)) {
    state$events <- draw_events(job$events, length(job$model$time))
  }
  state$log_step[] <- 0
  state$rng <- internal$c_seeds()
  state
}

plain_envelopes <- list(
  laplace = function(u) 1 / (1 + u^2), gaussian = function(u) exp(-u^2 / 2),
  cauchy = function(u) exp(-abs(u)),
  two_pole = function(u) (4 * exp(-abs(u)) - exp(-4 * abs(u))) / 3
)

# The kernel of a table of components, at `lag`.
plain_covariance <- function(components, lag, sites) {
  total <- 0 * lag
  for (j in seq_len(nrow(components))) {
    part <- components[j, ]
    site <- part[["site"]] + 1
    harmonic <- multiple <- seq_len(part[["harmonics"]])
    if (sites$carrier[site] > 0) {
      harmonic <- ceiling(harmonic / 2)
      multiple <- sites$carrier[site] + c(-1, 1) * harmonic
    }
    share <- harmonic^-part[["decay"]]
    wave <- cos(tcrossprod(2 * pi * part[["frequency"]] * lag, multiple)) %*%
      (share / sum(share))
    envelope <- plain_envelopes[[sites$basis[site]]]
    total <- total + abs(part[["weight"]]) * c(wave) *
      envelope(2 * pi * lag / part[["lambda"]])
  }
  total
}

# The covariances of the autoregression that shares the first order + 1 of them.
as_autoregression <- function(covariance, order) {
  lags <- seq_len(order)
  weights <- solve(stats::toeplitz(covariance[lags]), covariance[lags + 1])
  for (lag in seq(order + 1, length(covariance) - 1)) {
    covariance[lag + 1] <- sum(weights * covariance[lag:(lag - order + 1)])
  }
  covariance
}

# The times of the data and of the holes, which together fill a grid.
all_times <- function(job) {
  time <- job$model$time
  if (length(job$holes)) seq_len(length(time) + length(job$holes)) - 1 else time
}

# Values at the data's times, joined by lines over the holes.
over_holes <- function(job, values) {
  if (length(job$holes) == 0L) {
    return(values)
  }
  stats::approx(job$model$time, values, all_times(job), ties = "ordered")$y
}

# The covariance of the standardised series, holes included, with the mean's
# coefficients in it.
plain_joint_covariance <- function(job, state) {
  model <- job$model
  time <- all_times(job)
  u <- time / model$span
  lag <- time - rep(time, each = length(time))
  errors <- model$error_variance + state$extra[model$group_index + 1]
  process <- plain_covariance(state$components, lag, job$prior$sites) +
    diag(state$noise + c(errors, 0 * u)[seq_along(u)])
  if (job$engine$method == "vecchia") {
    column <- as_autoregression(process[, 1], job$engine$order)
    process <- stats::toeplitz(column)
  }
  fixed <- cbind(
    sqrt(model$level_variance / model$coefficient_variance) + 0 * u,
    if (!is.null(model$dictionary)) {
      plain_pieces(job, state) / sqrt(model$coefficient_variance)
    } else if (model$covariates) {
      apply(model$xreg, 2L, over_holes, job = job)
    }
  )
  shape <- c("flat", "line", "fade", "bend")[state$trend_shape + 1]
  centred <- function(f) tcrossprod(f(u) - f(0.5))
  faded <- function(u) {
    knot <- max(state$knot, 0)
    pmin(u, knot) + stats::pexp(u - knot, state$fade) / state$fade
  }
  line <- centred(function(u) if (shape == "fade") faded(u) / faded(1) else u)
  bend <- centred(function(u) pmax(u - abs(state$knot), 0))
  process + model$coefficient_variance * tcrossprod(fixed) +
    state$slope_variance *
      ((shape != "flat") * line + (shape == "bend") * model$bend_ratio * bend)
}

plain_transform <- function(model, y, power) {
  model$unit * ((y / model$unit)^power - 1) / power / model$scale
}

# The standardised series at all times, drawn given the state, with its shifts.
draw_series <- function(job, state) {
  shifts <- state$events[state$events[, "kind"] == 1, , drop = FALSE]
  time <- all_times(job)
  root <- chol.default(plain_joint_covariance(job, state))
  z <- drop(stats::rnorm(length(time)) %*% root)
  for (j in seq_len(nrow(shifts))) {
    from <- job$model$time[shifts[j, "row"]]
    to <- c(Inf, job$model$time[-1L])[shifts[j, "end"] + 1]
    z <- z + shifts[j, "value"] * (time >= from & time < to)
  }
  z
}

# Draws the data given the state, and with them what the state holds of the
# unseen values. Returns list(job, state). The transform has no inverse below
# some 7 standard deviations, and the rare draw that falls there is redrawn.
with_new_data <- function(job, state) {
  if (job$regression) {
    return(with_new_bumps(job, state))
  }
  model <- job$model
  seen <- all_times(job) %in% model$time
  events <- state$events
  shift <- events[, "kind"] == 1
  repeat {
    z <- draw_series(job, state)
    base <- 1 + state$power * model$scale * z[seen] / model$unit
    if (min(base) > 0) break
  }
  y <- model$unit * base^(1 / state$power)
  if (!is.null(job$events)) {
    rows <- events[!shift, "row"]
    state$events[!shift, "value"] <- z[seen][rows]
    y[rows] <- stats::rlnorm(length(rows), log(10), 0.3)
    job$events$log_stray <- stats::dlnorm(y, log(10), 0.3, TRUE) +
      log(model$scale)
  }
  job$model$y <- y
  guess <- plain_transform(model, over_holes(job, y), state$power)
  state$fill <- (z - guess)[!seen]
  list(job = job, state = state)
}

# A joint_job() for LARK regression. Its bumps lie among its times.
bump_job <- function(process) {
  job <- joint_job(process = process, engine = "dense")
  job$model[c("time", "span", "unit")] <- list(job$model$time / 46, 0.5, 0)
  # Bumps have no wander.
  job$prior$sites$basis[] <- "laplace"
  job$prior$sites$longest[] <- job$prior$sites$least[] <- 0
  job$regression <- TRUE
  job
}

with_new_bumps <- function(job, state) {
  parts <- state$components
  model <- job$model
  distance <- abs(outer(parts[, "frequency"], model$time, `-`))
  z <- colSums(parts[, "weight"] * exp(-parts[, "lambda"] * distance)) +
    stats::rnorm(1L, sd = sqrt(model$level_variance)) +
    stats::rnorm(ncol(distance), sd = sqrt(state$noise))
  job$model$y <- model$scale * z
  list(job = job, state = state)
}

# Runs the production sampler from each state.
run_chains <- function(job, states, warmup = 0L, keep = 1L) {
  internal$sample_here(
    c(job, list(states = states, warmup = warmup, keep = keep))
  )
}

# The log density of the data under a state. It needs no stand-in, whose
# building would be most of the cost.
start_log_lik <- function(job, state) {
  job[c("excursion_steps", "pool")] <- list(0, NULL)
  run_chains(job, list(state), keep = 0L)[[1L]]$state$log_lik
}

# A joint_job() whose data hide the series. family: "poisson", "binomial", or
# "gaussian" for values held within bounds, which may have a sampled `power`.
hidden_job <- function(family, ..., power = FALSE) {
  job <- joint_job(...)
  job$model[c("unit", "centre", "scale")] <- list(0, -0.2, 0.7)
  job$nuisance$learns_power <- power
  if (power) {
    job$model[c("unit", "y_shift", "bounds")] <- list(1, 0.4, c(0, 2))
  } else {
    job$model$bounds <- if (family == "gaussian") c(-0.4, 0.9)
    for (name in c("moves", "inner_moves")) {
      job[[name]] <- proportions(replace(job[[name]], "power", 0))
    }
  }
  if (!is.null(job$events)) {
    job$events$guess <- 0.5 + sin(job$model$time) / 3
    # Only bounded values can take a shift of any size.
    job$events$far_share <- 0.3
  }
  n <- length(job$model$time)
  c(
    job[names(job) != "hidden"],
    list(family = family, size = rep_len(c(1, 4, 2, 0, 1), n))
  )
}

inverse_links <- list(poisson = exp, binomial = stats::plogis)

# The job with these counts, and a state whose latent series is z, holes
# included. The approximation is made from the counts alone, and is a poor one,
# which must not matter.
with_counts <- function(job, state, count, z) {
  model <- job$model
  seen <- all_times(job) %in% model$time
  rate <- (count + 0.5) / (job$size + 1)
  link <- if (job$family == "poisson") log(rate) else stats::qlogis(rate)
  curvature <- job$size * rate * if (job$family == "poisson") 1 else 1 - rate
  slope <- (count - job$size * rate) * model$scale + (-1)^seq_along(rate) / 2
  on_grid <- function(x) replace(0 * z, seen, x)
  blur <- 1 / mean(curvature * model$scale^2)
  state$latent <- c(
    z, on_grid((link - model$centre) / model$scale),
    on_grid(slope),
    on_grid(curvature * model$scale^2),
    on_grid(pmin(curvature * model$scale^2, 1 / blur)), blur
  )
  state$reference$fill <- 0 * z
  job$model$y <- link
  job$hidden <- list(
    family = job$family, row = seq_along(count), every = 1L, value = count,
    size = job$size
  )
  list(job = job, state = state)
}

# The same for values y within the bounds. stray: the rows of outliers.
with_bounded <- function(job, state, y, z, stray = integer()) {
  model <- job$model
  seen <- all_times(job) %in% model$time
  side <- (y == model$bounds[2L]) - (y == model$bounds[1L])
  link <- over_holes(job, y)
  if (model$unit > 0) {
    link <- ((link + model$y_shift)^state$power - 1) / state$power
  }
  offset <- z - (link - model$centre) / model$scale
  depth <- offset[seen]
  depth[stray] <- side[stray] * stats::rexp(length(stray))
  state$fill <- c(offset[!seen], depth[side != 0])
  state$reference$fill <- 0 * state$fill
  job$model$y <- y
  job$hidden <- if (any(side != 0)) {
    list(
      family = "gaussian", row = which(side != 0), every = 1L,
      value = side[side != 0]
    )
  }
  if (!is.null(job$events)) {
    job$events$log_stray <- ifelse(
      side == 0, stats::dnorm(y, log = TRUE) + log(model$scale),
      stats::pnorm(-side * y, log.p = TRUE)
    )
  }
  list(job = job, state = state)
}

# As with_new_data(), for a hidden_job(). Also returns `z` at the data's times.
with_hidden_data <- function(job, state) {
  model <- job$model
  seen <- all_times(job) %in% model$time
  events <- state$events
  shift <- events[, "kind"] == 1
  z <- draw_series(job, state)
  link <- model$centre + model$scale * z[seen]
  drawn <- if (job$family == "gaussian") {
    stray <- events[!shift, "row"]
    state$events[!shift, "value"] <- z[seen][stray]
    y <- link
    if (model$unit > 0) {
      y <- pmax(1 + state$power * link, 0)^(1 / state$power) - model$y_shift
    }
    y[stray] <- stats::rnorm(length(stray))
    y <- pmin(pmax(y, model$bounds[1L]), model$bounds[2L])
    with_bounded(job, state, y, z, stray)
  } else {
    rate <- inverse_links[[job$family]](link)
    count <- if (job$family == "poisson") {
      stats::rpois(length(rate), job$size * rate)
    } else {
      stats::rbinom(length(rate), job$size, rate)
    }
    # A stray count is geometric, or for a binomial uniform.
    stray <- events[!shift, "row"]
    state$events[!shift, "value"] <- z[seen][stray]
    size <- job$size
    if (job$family == "poisson") {
      count[stray] <- stats::rgeom(length(stray), 1 / (1 + size[stray]))
      log_stray <- stats::dgeom(count, 1 / (1 + size), log = TRUE)
    } else {
      count[stray] <- floor(stats::runif(length(stray)) * (size[stray] + 1))
      log_stray <- -log(size + 1)
    }
    if (!is.null(job$events)) job$events$log_stray <- log_stray
    with_counts(job, state, count, z)
  }
  c(drawn, list(z = z[seen]))
}
