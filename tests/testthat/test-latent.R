source(
  system.file("bench", "joint-model.R", package = "levykernel"), local = TRUE
)

# Functions of a state and its hidden values z, each with light tails.
hidden_features <- function(state, z) {
  size <- abs(state$components[, "weight"])
  c(
    J = length(size), weight = sum(log(size)), noise = log(state$noise),
    variance = log(sum(size) + 0.1), flat = state$trend_shape == 0,
    power = state$power, events = nrow(state$events),
    level = sum(tanh(z / 2)), shifts = sum(state$events[, "kind"]),
    spells = sum(state$events[, "end"] > 0),
    sizes = sum(state$events[, "kind"] * tanh(abs(state$events[, "value"]))),
    pieces = nrow(state$pieces), piece = tabulate(state$pieces[, "piece"], 8L),
    spread = sum(log1p(z^2)), rough = sum(log1p(diff(z)^2))
  )
}

# A state and data from the model are a draw from the posterior, and must still
# be one after some iterations (Geweke, 2004). Returns the moves' acceptances.
expect_posterior_kept <- function(job, label, count) {
  runs <- replicate(count, simplify = FALSE, {
    state <- draw_state(job)
    state$log_step[["glide"]] <- 2
    drawn <- with_hidden_data(job, state)
    start <- start_log_lik(drawn$job, drawn$state)
    run <- run_chains(drawn$job, list(drawn$state), keep = 10L)[[1L]]
    rows <- drawn$job$hidden$row
    z <- replace(drawn$z, rows, run$latent[, 10L])
    stray <- run$state$events[run$state$events[, "kind"] == 0, , drop = FALSE]
    z[stray[, "row"]] <- stray[, "value"]
    list(accepted = run$state$accepted, change = c(
      hidden_features(run$state, z[rows]) -
        hidden_features(state, drawn$z[rows]),
      gain = tanh((run$state$log_lik - start) / 10)
    ))
  })
  change <- sapply(runs, `[[`, "change")
  z <- rowMeans(change) / pmax(apply(change, 1L, sd), 1e-12) * sqrt(count)
  expect_lt(max(abs(z)), 4, label = paste(label, names(which.max(abs(z)))))
  rowMeans(sapply(runs, `[[`, "accepted"))
}

test_that("counts keep the joint distribution", {
  withr::local_seed(1)
  jobs <- list(
    poisson = hidden_job(
      "poisson", n = 14L, engine = "toeplitz", gaps = c(5, 11, 12),
      stand_in = TRUE, covariates = 1L, pieces = TRUE
    ),
    binomial = hidden_job("binomial", TRUE, 12L, covariates = 1L)
  )
  for (label in names(jobs)) {
    accepted <- expect_posterior_kept(jobs[[label]], label, 700L)
    expect_gt(min(accepted[c("walk", "glide", "carry")]), 2)
  }
})

test_that("counts with events keep it", {
  withr::local_seed(1)
  jobs <- list(
    poisson = hidden_job(
      "poisson", n = 16L, engine = "toeplitz", gaps = c(5, 11), events = TRUE
    ),
    binomial = hidden_job("binomial", TRUE, 14L, covariates = 1L, events = TRUE)
  )
  # A huge shift would give a count that no double holds.
  jobs$poisson$events$far_share <- 0
  for (label in names(jobs)) expect_posterior_kept(jobs[[label]], label, 600L)
})

test_that("values on bounds keep it, with a power, gaps, events and errors", {
  withr::local_seed(2)
  jobs <- list(
    events = hidden_job(
      "gaussian", n = 16L, engine = "vecchia", order = 3L, gaps = c(5, 11),
      events = TRUE, stand_in = TRUE, power = TRUE
    ),
    errors = hidden_job("gaussian", TRUE, 12L, se = TRUE)
  )
  for (label in names(jobs)) {
    accepted <- expect_posterior_kept(jobs[[label]], label, 500L)
    expect_gt(accepted[["walk"]], 2)
  }
})

test_that("each likelihood agrees with importance sampling from the prior", {
  withr::local_seed(3)
  job <- hidden_job("poisson", n = 5L)
  states <- replicate(1500L, draw_parameters(job), simplify = FALSE)
  roots <- lapply(states, function(s) chol(plain_joint_covariance(job, s)))
  each <- 150L
  noise <- rep(log(vapply(states, `[[`, 0, "noise")), each = each)
  white <- replicate(1500L, matrix(rnorm(5L * each), 5L), simplify = FALSE)
  z <- do.call(cbind, Map(crossprod, roots, white))
  link <- -0.2 + 0.7 * z
  # The chain's means of z and log(noise) against the weighted ones.
  expect_agreement <- function(drawn, values, weight) {
    run <- run_chains(drawn$job, list(drawn$state), 200L, 3000L)[[1L]]
    draws <- rbind(run$latent, log(run$draws[, "noise"]))
    expected <- drop(rbind(values, noise) %*% weight) / sum(weight)
    off <- (rowMeans(draws) - expected) / apply(draws, 1L, sd)
    expect_lt(max(abs(off)), 0.13, label = drawn$job$family)
  }
  start <- replace(states[[1L]], "reference", list(states[[2L]]))
  count <- c(0, 4, 0, 0, 1)
  expect_agreement(
    with_counts(job, start, count, numeric(5L)), z,
    exp(colSums(dpois(count, job$size * exp(link), log = TRUE)))
  )
  job$family <- "binomial"
  expect_agreement(
    with_counts(job, start, count, numeric(5L)), z,
    exp(colSums(dbinom(count, job$size, plogis(link), log = TRUE)))
  )

  # The first two values are seen, and the rest are drawn given them.
  job$family <- "gaussian"
  job$model$bounds <- c(-0.4, 0.9)
  y <- c(0.3, 0.1, -0.4, -0.4, 0.9)
  bound <- (y + 0.2) / 0.7
  given <- lapply(roots, function(r) forwardsolve(t(r[1:2, 1:2]), bound[1:2]))
  z <- do.call(cbind, Map(function(root, e, first) {
    crossprod(root, rbind(matrix(first, 2L, each), e[3:5, ]))
  }, roots, white, given))
  density <- mapply(function(r, e) prod(dnorm(e) / diag(r)[1:2]), roots, given)
  expect_agreement(
    with_bounded(job, start, y, bound + c(0, 0, -1, -1, 1)), z[3:5, ],
    rep(density, each = each) *
      (z[3L, ] < bound[3L] & z[4L, ] < bound[4L] & z[5L, ] > bound[5L])
  )
})

test_that("a value on a bound is an outlier with its exact probability", {
  withr::local_seed(4)
  job <- hidden_job("gaussian", n = 12L, events = TRUE)
  job$moves <- by_probability(replace(0 * default_moves, "events", 1))
  job$steps <- 4L
  job$pool <- NULL
  state <- draw_state(job)
  state$components <- state$components[0L, ]
  state$events <- state$reference$events <- state$events[0L, ]
  state[c("noise", "trend_shape")] <- list(1, 0)
  y <- replace(0.2 * sin(1:12), 6L, -0.4)
  z <- (y + 0.2) / 0.7
  drawn <- with_bounded(job, state, y, replace(z, 6L, z[6L] - 0.5))
  # The kernel is fixed, and the only event allowed is an outlier in row 6.
  drawn$job$events$shape <- c(3, 0)
  drawn$job$events$log_stray <- replace(rep(-1e4, 12L), 6L, -0.5)

  # The other values have the same density with the outlier and without.
  inverse <- solve(plain_joint_covariance(job, state))[6L, ]
  beyond <- pnorm(sum(inverse * z) / sqrt(inverse[6L]))
  odds <- 3 / ((job$events$rate + 1) * 12) * (1 - job$events$run_share) *
    exp(-0.5) / beyond

  states <- lapply(1:40, function(i) replace(drawn$state, "rng", list(0:1 + i)))
  runs <- run_chains(drawn$job, states, 20L, 1000L)
  share <- vapply(runs, function(run) mean(run$draws[, "events"]), 0)
  error <- sd(share) / sqrt(40)
  expect_lt(error, 0.004)
  expect_lt(abs(mean(share) - odds / (1 + odds)), 4 * error)
})
