# The model's joint distribution in plain R, for checking the sampler against.
# calibration.R and the test suite both use it.

internal <- asNamespace("levykernel")

# A job for the production sampler, on a small problem whose prior and scaling
# do not depend on the data. With `irregular`, it has families and aliases.
joint_job <- function(irregular = FALSE, n = 24L, process = "gamma",
                      basis = "laplace") {
  x <- seq_len(n) + if (irregular) 0.1 * sin(seq_len(n)^2) else 0
  prior <- lkp_prior(
    process, basis,
    frequency = if (irregular) c(0.1, 1.4), zero = 0.15, season = 0.25,
    alpha = if (process == "stable") 1.2
  )
  y <- 10 + cos(x) + sin(x^2)
  fit <- lkp_fit(
    y, x, season = 6, prior = prior, chains = 1, iter = 2, seed = 1,
    progress = FALSE
  )
  range <- internal$searched_range(fit)
  job <- internal$sampler_job(
    fit, internal$birth_guide(fit$series, y - mean(y), range)
  )
  job$prior$epsilon <- 0.03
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
      bend_ratio = 1
    )
  ))
  c(
    job,
    list(mass = mass, blank = fit$chains[[1L]]$state, cores = 1L, thin = 1L)
  )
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
  above <- stats::pgamma(
    prior$lambda_min, state$lambda_shape, state$lambda_rate, lower.tail = FALSE
  )
  cbind(
    weight = draw_jumps(count, prior, state$eta), frequency = frequency,
    lambda = stats::qgamma(
      above * stats::runif(count), state$lambda_shape, state$lambda_rate,
      lower.tail = FALSE
    ),
    decay = stats::rexp(count, 1 / prior$decay_mean),
    harmonics = pmin(
      sites$harmonics[site], floor(prior$ceiling / frequency + 1e-9)
    ),
    site = site - 1
  )
}

# A state of the chain, from the prior.
draw_state <- function(job) {
  state <- job$blank
  rest <- job$nuisance
  hypers <- lapply(
    job$prior$hyperpriors, function(h) stats::rgamma(1L, h[1L], h[2L])
  )
  state[names(hypers)] <- hypers
  state$eta <- 1 / state$eta
  state$components <- draw_components(
    stats::rpois(1L, state$gamma * job$mass), job$prior, state
  )
  state$noise <- stats::rgamma(1L, rest$noise_shape, rest$noise_rate)
  state$power <- stats::runif(1L)
  state$trend_shape <- sample(0:3, 1L, prob = rest$shape_probability) + 0
  state$knot <- stats::rbeta(1L, 2, 2)
  state$slope_variance <- exp(
    stats::runif(1L, log(rest$slope_low), log(rest$slope_high))
  )
  state$log_step[] <- 0
  state$rng <- internal$c_seeds()
  state
}

# The Laplace kernel of a table of components, at `lag`.
plain_covariance <- function(components, lag) {
  total <- 0 * lag
  for (j in seq_len(nrow(components))) {
    part <- components[j, ]
    share <- seq_len(part[["harmonics"]])^-part[["decay"]]
    wave <- 0
    for (h in seq_along(share)) {
      wave <- wave + share[h] * cospi(2 * h * part[["frequency"]] * lag)
    }
    total <- total + abs(
      part[["weight"]]
    ) * wave / sum(share) / (1 + (2 * pi * lag / part[["lambda"]])^2)
  }
  total
}

# The covariance of the standardised data, with the mean's coefficients in it.
plain_joint_covariance <- function(job, state) {
  time <- job$model$time
  u <- time / job$model$span
  shape <- c("flat", "line", "stop", "bend")[state$trend_shape + 1]
  centred <- function(f) tcrossprod(f(u) - f(0.5))
  line <- centred(function(u) if (shape == "stop") pmin(u, state$knot) else u)
  bend <- centred(function(u) pmax(u - state$knot, 0))
  plain_covariance(state$components, outer(time, time, `-`)) +
    diag(state$noise, length(u)) +
    job$model$coefficient_variance +
    state$slope_variance *
    ((shape != "flat") * line + (shape == "bend") * job$model$bend_ratio * bend)
}

# The job with data drawn given the state. The transform has no inverse below
# some 7 standard deviations, and the rare draw that falls there is redrawn.
with_new_data <- function(job, state) {
  model <- job$model
  root <- chol(plain_joint_covariance(job, state))
  repeat {
    base <- 1 + state$power * model$scale * drop(
      stats::rnorm(nrow(root)) %*% root
    ) / model$unit
    if (min(base) > 0) break
  }
  job$model$y <- model$unit * base^(1 / state$power)
  job
}

# Runs the production sampler from each state.
run_chains <- function(job, states, warmup = 0L, keep = 1L) {
  internal$sample_here(
    c(job, list(states = states, warmup = warmup, keep = keep))
  )
}
