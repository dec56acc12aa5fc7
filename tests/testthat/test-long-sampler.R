source(
  system.file("bench", "joint-model.R", package = "levykernel"), local = TRUE
)

# Functions of a state, each with light tails.
features <- function(state, prior) {
  parts <- state$components
  wandering <- which(prior$sites$longest > 0)
  wanders <- (parts[, "site"] + 1) %in% wandering
  size <- abs(parts[, "weight"])
  shift <- state$events[, "kind"] == 1
  spell <- state$events[, "end"] > 0
  stray <- state$events[!shift, "row"]
  side <- parts[, "frequency"] == side_bands$low
  c(
    J = nrow(parts), weight = sum(log(size)), heavy = sum(size > 0.5),
    lambda = sum(log(parts[, "lambda"])), frequency = sum(parts[, "frequency"]),
    wavy = sum(cos(20 * parts[, "frequency"])), decay = sum(parts[, "decay"]),
    single = sum(parts[, "site"] == 0), family = sum(parts[, "site"] == 1),
    zero = sum(parts[, "site"] == 2), negative = sum(parts[, "weight"] < 0),
    side = sum(side), side_weight = sum(log(size[side])),
    side_decay = sum(parts[side, "decay"]),
    log(unlist(state[c("noise", "gamma", "eta", "slope_variance")])),
    log(unlist(state[c("lambda_shape", "lambda_rate")])),
    extra = sum(log(state$extra)), slow = sum(parts[, "frequency"] < 0.3),
    power = state$power, middling = abs(state$power - 0.5),
    wander = tabulate(parts[, "site"] + 1, 64L)[wandering],
    wander_weight = sum(log(size[wanders])),
    wander_lambda = sum(log(parts[wanders, "lambda"])),
    steady = is_steady(state, prior), fade = log(state$fade),
    early = state$trend_shape == 2 && state$knot < 0,
    fades = state$trend_shape == 2, mixed = sum(spell) * sum(shift & !spell),
    knot = abs(state$knot - 0.5), flat = state$trend_shape == 0,
    bend = state$trend_shape == 3, outliers = sum(!shift), shifts = sum(shift),
    late = sum(state$events[, "row"] > 10),
    steps = sum(tanh(abs(state$events[shift, "value"]))), spells = sum(spell),
    spell_rows = sum((state$events[, "end"] - state$events[, "row"])[spell]),
    joined = sum((stray + 1) %in% stray), pieces = nrow(state$pieces),
    piece = tabulate(state$pieces[, "piece"], 8L),
    size = tabulate(state$pieces[, "size"], 4L)
  )
}

# `before` and `after` hold the features of states that should share one
# distribution. The pairs are independent, so each mean change has a z-score.
expect_same_distribution <- function(before, after, label) {
  change <- after - before
  z <- rowMeans(change) / pmax(apply(change, 1L, sd), 1e-12) *
    sqrt(ncol(change))
  expect_lt(max(abs(z)), 4.2, label = paste(label, names(which.max(abs(z)))))
}

kernel_moves <- setdiff(
  names(default_moves),
  c("events", "event_sizes", "effects", "excursion", "group_noise")
)

# Geweke (2004): drawing data given the state, then the state given the data,
# must leave the prior in place. Nor may the new states fit the data better than
# those that made them, as they would if a likelihood were counted twice.
expect_joint_distribution <- function(job, label, count = 1500L) {
  before <- replicate(count, draw_state(job), simplify = FALSE)
  after <- lapply(before, function(state) {
    gain <- accepted <- 0
    for (round in 1:3) {
      drawn <- with_new_data(job, state)
      start <- start_log_lik(drawn$job, drawn$state)
      state <- run_chains(drawn$job, list(drawn$state), keep = 6L)[[1L]]$state
      gain <- gain + state$log_lik - start
      accepted <- accepted + state$accepted
    }
    c(replace(state, "accepted", list(accepted)), gain = gain)
  })
  expect_same_distribution(
    sapply(before, features, job$prior), sapply(after, features, job$prior),
    label
  )
  gain <- vapply(after, `[[`, 0, "gain")
  expect_lt(abs(t.test(gain)$statistic), 4.2, label = paste(label, "gain"))
  invisible(rowMeans(sapply(after, `[[`, "accepted")))
}

# With a stand-in the moves are balanced, and follow other guides.
test_that("each move, with only its reverse, keeps the prior", {
  withr::local_seed(1)
  cases <- list(
    list(process = "stable", irregular = TRUE),
    list(
      process = "symmetric_gamma", irregular = TRUE, n = 12L, stand_in = TRUE
    ),
    list(process = "gamma", basis = "auto", stand_in = TRUE)
  )
  for (case in cases) {
    job <- do.call(joint_job, case)
    job$prior_only <- TRUE
    states <- replicate(1000L, draw_state(job), simplify = FALSE)
    before <- sapply(states, features, job$prior)
    idle <- if (is.null(case$irregular)) c("alias", "family", "scan")
    for (move in setdiff(kernel_moves, idle)) {
      job$moves <- by_probability(replace(0 * default_moves, move, 1))
      job$steps <- if (move == "scan") 20L else 150L
      # Small batches reuse their memory, which is most of the cost.
      after <- lapply(split(states, 1:100), run_chains, job = job)
      after <- lapply(unsplit(after, rep(1:100, 10L)), `[[`, "state")
      expect_gt(sum(sapply(after, function(state) sum(state$accepted))), 1000)
      expect_same_distribution(
        before, sapply(after, features, job$prior), paste(case$process, move)
      )
    }
  }
})

test_that("a fade that trades with slow jumps and the power keeps the prior", {
  withr::local_seed(3)
  job <- joint_job()
  job[c("prior_only", "steps")] <- list(TRUE, 600L)
  job$moves <- by_probability(
    replace(0 * default_moves, c("trend", "weight", "power"), c(1, 0.01, 0.01))
  )
  states <- replicate(2000L, draw_state(job), simplify = FALSE)
  after <- lapply(split(states, 1:200), run_chains, job = job)
  after <- lapply(unsplit(after, rep(1:200, 10L)), `[[`, "state")
  expect_same_distribution(
    sapply(states, features, job$prior), sapply(after, features, job$prior),
    "trend"
  )
})

test_that("the sampler keeps the joint distribution of parameters and data", {
  withr::local_seed(2)
  expect_joint_distribution(joint_job(n = 16L), "regular")
  expect_joint_distribution(
    joint_job(TRUE, 14L, basis = "gaussian", se = TRUE, covariates = 2L),
    "error bars and covariates"
  )
})

test_that("scans keep it alone, and so does the noise of each group", {
  withr::local_seed(2)
  job <- joint_job(TRUE, 14L, se = TRUE)
  job$steps <- 4L
  for (move in c("scan", "group_noise")) {
    job$moves <- by_probability(replace(0 * default_moves, move, 1))
    expect_gt(expect_joint_distribution(job, move, 700L)[[move]], 5)
  }
})

test_that("LARK regression keeps it, with bumps of one sign or both", {
  withr::local_seed(2)
  for (process in c("gamma", "symmetric_gamma")) {
    job <- bump_job(process)
    # Wide, clear bumps make up for each other's moves.
    job$prior$hyperpriors$lambda_rate <- c(5, 10)
    job$nuisance$noise_rate <- 400
    job$steps <- 400L
    expect_joint_distribution(job, paste("bumps", process), 600L)
  }
})

test_that("excursions keep it on every engine, even with a poor stand-in", {
  withr::local_seed(6)
  jobs <- list(
    toeplitz = joint_job(n = 16L, basis = "auto", stand_in = TRUE),
    vecchia = joint_job(
      n = 18L, engine = "vecchia", order = 3L, gaps = c(4:6, 9, 12:14),
      covariates = 1L, stand_in = TRUE
    ),
    semiseparable = joint_job(
      TRUE, 14L, basis = "cauchy", engine = "semiseparable", se = TRUE,
      stand_in = TRUE
    ),
    ski = joint_job(TRUE, 12L, engine = "ski", stand_in = TRUE)
  )
  for (engine in names(jobs)) {
    expect_equal(jobs[[engine]]$engine$method, engine)
    accepted <- expect_joint_distribution(jobs[[engine]], engine)
    expect_gt(accepted[["excursion"]], 5)
  }
})

test_that("the pieces of effects keep it, alone and with gaps and events", {
  withr::local_seed(9)
  job <- joint_job(n = 14L, covariates = 1L, pieces = TRUE)
  job$steps <- 4L
  job$moves <- by_probability(replace(0 * default_moves, "effects", 1))
  expect_gt(expect_joint_distribution(job, "pieces")[["effects"]], 5)
  job <- joint_job(
    n = 16L, engine = "toeplitz", gaps = c(5, 11), covariates = 1L,
    events = TRUE, stand_in = TRUE, pieces = TRUE
  )
  expect_gt(expect_joint_distribution(job, "with gaps", 700L)[["effects"]], 2)
})

test_that("events keep it, with gaps and with error bars", {
  withr::local_seed(7)
  jobs <- list(
    gaps = joint_job(
      n = 18L, engine = "toeplitz", gaps = c(5, 11, 12), events = TRUE,
      stand_in = TRUE
    ),
    errors = joint_job(TRUE, 14L, se = TRUE, covariates = 1L, events = TRUE)
  )
  for (label in names(jobs)) {
    accepted <- expect_joint_distribution(jobs[[label]], label)
    expect_gt(min(accepted[c("events", "event_sizes")]), 1)
  }
})

test_that("each kind of event move keeps it alone", {
  withr::local_seed(8)
  job <- joint_job(n = 14L, events = TRUE)
  job$steps <- 12L
  for (move in c("events", "event_sizes")) {
    job$moves <- by_probability(replace(0 * default_moves, move, 1))
    expect_joint_distribution(job, move, 1000L)
  }
})

test_that("events that follow the power keep it", {
  withr::local_seed(8)
  job <- joint_job(n = 14L, events = TRUE)
  # Guesses on one side of the unit all stretch the same way.
  job$events$guess <- job$events$guess + 3
  job$steps <- 12L
  job$moves <- by_probability(replace(0 * default_moves, "power", 1))
  expect_joint_distribution(job, "power")
})

test_that("prior_only returns the prior of J, beta, chi and lambda", {
  withr::local_seed(5)
  y <- sin(1:30)
  for (process in c("gamma", "symmetric_gamma", "stable")) {
    for (basis in names(envelopes)) {
      prior <- lkp_prior(
        process, basis,
        frequency = c(0.1, 0.4), gamma = 1, eta = 2, epsilon = 0.02,
        lambda_shape = 2, lambda_rate = 0.05, lambda_min = 10, zero = 0
      )
      fit <- lkp_fit(
        y,
        prior = prior, chains = 1, iter = 3100, warmup = 100, thin = 3,
        seed = nchar(paste(process, basis)),
        control = lkp_control(prior_only = TRUE)
      )
      kernels <- lkp_kernels(fit)
      count <- lengths(lapply(kernels, `[[`, "weight"))
      rate <- lkp_jump_rate(prior)
      expect_lt(abs(mean(count) - rate), 4 * sqrt(rate / 1000))
      expect_equal(var(count), rate, tolerance = 0.2)
      # A component's place in the list depends on its age, so one is picked at
      # random from each draw.
      picked <- (cumsum(count) - floor(runif(1000L) * count))[count > 0]
      one <- function(name) pooled(kernels, name)[picked]
      sides <- if (process == "gamma") 1 else 2
      size_cdf <- Vectorize(function(q) {
        sides * integrate(
          function(s) exp(s) * dlkp_jump(exp(s), prior), log(0.01), log(q)
        )$value
      })
      lambda_cdf <- function(q) {
        1 - pgamma(q, 2, 0.05, lower.tail = FALSE) / pgamma(
          10, 2, 0.05, lower.tail = FALSE
        )
      }
      uniform <- cbind(
        size_cdf(one("weight")), lambda_cdf(one("lambda")),
        punif(one("frequency"), 0.1, 0.4)
      )
      p <- apply(
        uniform, 2L, function(u) suppressWarnings(ks.test(u, punif)$p.value)
      )
      expect_gt(min(p), 1e-4)
    }
  }
})

test_that("imputing gaps gives the posterior of integrating them out", {
  withr::local_seed(4)
  y <- reference_sample(lkp_kernel(1, 0.1, 60), 1:80, 0.4)
  y[sample(2:79, 25)] <- NA
  fit <- quick_fit(y, trend = "constant", engine = "toeplitz", events = NULL)
  noise <- function(impute) {
    fit$engine[c("method", "order", "impute")] <- list("toeplitz", 79, impute)
    longer <- quiet_update(fit, iter = 1500)
    longer$chains <- lapply(longer$chains, chain_draws, 201:1650)
    draws_summary(longer)["noise", ]
  }
  both <- rbind(noise(TRUE), noise(FALSE))
  expect_lt(abs(diff(both$mean)), 4 * sqrt(sum(both$sd^2 / both$ess)))
  expect_equal(both$sd[1L], both$sd[2L], tolerance = 0.15)
})
