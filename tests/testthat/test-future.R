# Moments and paths come from one routine, and must agree under every mix of
# terms. p: a prediction at the level 0.8.
expect_paths_follow <- function(p, paths, label) {
  # The two use different draws, whose own error adds to that of the paths.
  below <- c(lower = 0.1, median = 0.5, upper = 0.9)
  for (limit in names(below)) {
    # Counts and bounds put some probability on the limit itself.
    miss <- pmax(
      rowMeans(paths < p[[limit]]) - below[[limit]],
      below[[limit]] - rowMeans(paths <= p[[limit]])
    )
    expect_lt(max(miss), 0.04, label = paste(label, limit))
  }
  expect_lt(max(abs(rowMeans(paths) - p$mean) / p$sd), 0.15, label = label)
}

mixed_fits <- function() {
  withr::local_seed(1)
  n <- 120L
  wave <- 2 * sinpi(1:n / 6)
  steps <- 8 * (1:n > 30) - 9 * (1:n > 70) + 7 * (1:n > 112)
  strays <- 9 * (1:n %in% c(12, 47, 58, 90))
  loud <- rnorm(n) * rep(c(0.15, 0.8), c(80, 40))
  gap <- function(y) replace(y, 100:104, NA)
  fit <- function(y, ...) quick_fit(gap(y), ..., iter = 100, season = 12)
  list(
    wander = fit(cumsum(rnorm(n)) + wave, volatility = FALSE),
    events = fit(wave + steps + strays + rnorm(n, 0, 0.3), volatility = FALSE),
    volatility = fit(cumsum(loud) + wave, events = NULL, volatility = TRUE),
    all = fit(exp((wave + steps + strays + loud) / 9), volatility = TRUE),
    errors = fit(wave + loud, se = runif(n, 0.05, 0.3), volatility = TRUE),
    bounded = fit(pmax(wave + loud + 1, 0), volatility = TRUE),
    counts = fit(rpois(n, exp(rnorm(n, wave / 3, 0.5))), family = "poisson"),
    yes_no = fit(runif(n) < plogis(wave))
  )
}

test_that("paths follow the moments for each mix of terms, at any times", {
  # In a gap, on the next steps, between steps, and past skipped ones.
  at <- c(102, 121, 122, 125.5, 130, 160)
  fits <- mixed_fits()
  expect_gt(nrow(lkp_events(fits$events, min_probability = 0.5)), 4L)
  for (name in names(fits)) {
    for (type in c("response", "latent")) {
      expect_paths_follow(
        predict(fits[[name]], at, level = 0.8, type = type),
        simulate(fits[[name]], 12000, 1, at, type = type), paste(name, type)
      )
    }
  }
})

test_that("so do those of a joint model with events", {
  withr::local_seed(1)
  common <- cumsum(rnorm(60, 0, 0.3))
  y <- cbind(a = common + 9 * (1:60 > 54), b = common) + rnorm(120, 0, 0.2)
  fit <- suppressWarnings(lkp_joint(y, iter = 160, chains = 2, seed = 1))
  at <- c(61, 64, 90)
  paths <- simulate(fit, 4000, 1, at)
  expect_paths_follow(
    predict(fit, at, level = 0.8), as.matrix(paths[-(1:2)]), "joint"
  )
  p <- predict(fit, at, groups = list(both = c("a", "b")))
  expect_equal(p$mean[7:9], p$mean[1:3] + p$mean[4:6])
})

test_that("shifts that are still on end by the sampler's own prior", {
  withr::local_seed(1)
  rules <- defaults$events
  survival <- function(d) (1 + (d - 2) / rules$spell_scale)^-rules$spell_power
  events <- cbind(
    kind = 1, row = c(10, 25, 44, 52, 57), value = c(1, 1, 1, 2, 4),
    end = c(14, 30, 0, 0, 0)
  )
  age <- 61 - events[3:5, "row"]
  # Each way to call the three a spell or a lasting shift, and its prior.
  passes <- as.matrix(expand.grid(0:1, 0:1, 0:1))
  shape <- rules$shape[["shift"]]
  prior <- proportions(apply(passes, 1L, function(own) {
    gamma(shape + 2 + sum(own)) * gamma(shape + 3 - sum(own)) *
      prod(survival(age)^own)
  }))
  passing <- unname(colSums(passes * prior))

  draws <- plain_draws(rep(list(lkp_kernel(0, 0, 1)), 2000L), 1e-6)
  draws[c("events", "event_count")] <- list(
    events[rep(1:5, 2000L), ], rep(5, 2000L)
  )
  # Between equal values, these shifts bring no new ones.
  source <- list(
    data = plain_data(0:59, numeric(60)), draws = draws, spacing = 0,
    cores = 1L, events = event_rules(NULL, list(events = "shift"))
  )
  lasting <- .Call(C_lasting, source_job(source))$lasting
  expect_equal(lasting[1:5], c(0, 0, 1 - passing))
  steps <- c(1, 5, 20, 400)
  level <- vapply(steps, function(h) {
    sum(c(1, 2, 4) * (1 - passing * (1 - survival(age + h) / survival(age))))
  }, 0)
  at <- list(time = 59 + steps)
  expect_equal(
    rowMeans(draw_moments(source, at, "mean")$mean), level, tolerance = 0.01
  )
  paths <- draw_paths(source, at, rep(4, 2000L), c_seeds(2000L))
  expect_lt(max(abs(rowMeans(paths) - level)), 0.12)
})
