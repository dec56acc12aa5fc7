source(
  system.file("bench", "joint-model.R", package = "levykernel"), local = TRUE
)

# A large jump that passes is a run of outliers or a spell, and only the
# exchange of a stretch leads from one to the other. The joint distribution has
# too few such jumps to show an error in that move.
test_that("a run of outliers and a spell have their exact odds", {
  withr::local_seed(10)
  rows <- 5:7
  inside <- 1:14 %in% rows
  job <- joint_job(n = 14L, events = TRUE)
  job$moves <- by_probability(replace(0 * default_moves, "events", 1))
  job$steps <- 4L
  z <- sin(1:14) / 10 + 2 * inside
  job$model$y <- 10 + job$model$scale * z
  state <- draw_parameters(job)
  state[c("power", "eta", "noise", "trend_shape")] <- list(1, 1, 0.02, 0)
  state$components <- draw_components(1L, job$prior, state)
  state$components[, "weight"] <- 0.05
  state$events <- cbind(kind = 0, row = rows, value = 0, end = 0)
  state$reference <- c(state, list(fill = numeric()))

  covariance <- plain_joint_covariance(job, state)
  density <- function(z, kept) {
    exp(normal_log_density(z[kept], covariance[kept, kept]))
  }
  prior <- job$events
  amounts <- seq(0.005, 5, 0.01)
  fits <- vapply(amounts, function(a) density(z - a * inside, 1:14), 0)
  spell <- prior$shape[2L] *
    -diff((1 + 1:2 / prior$spell_scale)^-prior$spell_power) *
    0.01 * sum(fits * dgamma(amounts, 2, scale = prior$scale) / 2)
  run <- prior$shape[1L] * -diff(2 * prior$run_share / 3:4) * density(z, -rows)
  # This density of an outlier makes the two equally likely.
  job$events$log_stray <- replace(rep(-20, 14L), rows, log(spell / run) / 3)

  states <- lapply(1:20, function(i) replace(state, "rng", list(c_seeds())))
  shares <- vapply(run_chains(job, states, keep = 200L), function(chain) {
    count <- chain$draws[, "events"]
    places <- as.data.frame(chain$events)[c("kind", "row", "end")]
    text <- do.call(paste, places)
    kept <- tapply(text, rep(seq_along(count), count), function(x) {
      toString(sort(x))
    })
    runs <- sum(kept == "0 5 0, 0 6 0, 0 7 0")
    runs / (runs + sum(kept == "1 5 7"))
  }, 0)
  expect_lt(abs(mean(shares) - 0.5), 0.08)
})

test_that("on a grid, the events' stand-in equals the engine", {
  withr::local_seed(9)
  job <- joint_job(n = 30L, covariates = 1L, events = TRUE)
  job$moves <- by_probability(replace(0 * default_moves, "events", 1))
  counts <- replicate(20L, {
    drawn <- with_new_data(job, draw_state(job))
    state <- run_chains(drawn$job, list(drawn$state))[[1L]]$state
    c(state$tried[["events"]], state$accepted[["events"]])
  })
  expect_gt(sum(counts[1L, ]), 200)
  expect_equal(counts[2L, ], counts[1L, ])
})

test_that("it still does where dozens of events move at once", {
  withr::local_seed(1)
  jumps <- function(count) replace(numeric(1200), sample.int(1200, count), 1)
  y <- rnorm(1200) + 20 * cumsum(jumps(8) * rnorm(1200)) +
    jumps(40) * runif(1200, 4, 15)
  state <- quick_fit(y, iter = 120, chains = 1)$chains[[1L]]$state
  expect_gt(nrow(state$events), 20L)
  expect_gt(state$tried[["events"]], 20)
  expect_equal(state$accepted[["events"]], state$tried[["events"]])
})

test_that("a job can reseed, restart and continue its chains", {
  withr::local_seed(10)
  job <- joint_job(n = 16L, engine = "toeplitz", gaps = 5:6, stand_in = TRUE)
  run <- function(states, ...) {
    lapply(run_chains(c(job, list(...)), states, 3L, 4L), `[[`, "state")
  }
  edited <- function(states, ...) lapply(states, utils::modifyList, list(...))
  states <- run(list(draw_state(job), draw_state(job)))
  plain <- run(states)

  expect_identical(
    run(states, seeds = 1:4),
    run(c(edited(states[1L], rng = 1:2), edited(states[2L], rng = 3:4)))
  )
  expect_error(run(states, seeds = 1:2), "`seeds`")
  expect_identical(
    run(states, restart_at = 2L),
    run(edited(states, iteration = 2, fill = NULL, reference = NULL))
  )
  expect_identical(run(states, continues = FALSE), plain)
  added <- plain[[2L]]
  counts <- c("tried", "accepted", "outcomes")
  added[counts] <- Map(`+`, added[counts], states[[2L]][counts])
  expect_identical(run(states, continues = TRUE)[[2L]], added)
  expect_identical(run(edited(states, fallbacks = 7))[[1L]]$fallbacks, 7)

  # Earlier versions saved this field.
  expect_identical(run(edited(states, patches = 1:5)), plain)
  named <- edited(states, log_step = c(retired = 1, noise = -2, weight = 1))
  step <- run_chains(job, named, keep = 0L)[[1L]]$state$log_step
  expect_identical(step[step != 0], c(weight = 1, noise = -2))
})

test_that("log_lik is the data's density, with the mean and the Jacobian", {
  withr::local_seed(3)
  for (irregular in c(FALSE, TRUE)) {
    job <- joint_job(irregular, basis = "auto", se = irregular, covariates = 1L)
    for (case in 1:15) {
      job <- with_new_data(job, draw_state(job))$job
      state <- run_chains(job, list(draw_state(job)))[[1L]]$state
      z <- plain_transform(job$model, job$model$y, state$power)
      expected <- normal_log_density(z, plain_joint_covariance(job, state)) +
        sum(log((job$model$y / 10)^(state$power - 1) / 0.7))
      expect_equal(state$log_lik, expected, tolerance = 1e-8)
    }
  }
})

test_that("every start finds a known kernel's two peaks", {
  truth <- lkp_kernel(c(0.5, 0.35), c(0.08, 0.23), c(200, 300))
  y <- simulate(truth, seed = 1, h = 256, noise = sqrt(0.15))[, 1L]
  for (init in list("spectrum", "uniform", "prior", lkp_kernel(1, 0.4, 500))) {
    peaks <- lkp_peaks(quick_fit(y, init = init), min_probability = 0.9)
    expect_equal(sort(peaks$frequency), truth$frequency, tolerance = 0.03)
  }
})
