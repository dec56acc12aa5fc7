# The fit with only some of its chains, and nothing measured.
with_chains <- function(fit, chains) {
  fit$chains <- chains
  fit$errors <- fit$cycles <- NULL
  fit
}

# The error as defined, by predict() from each chain apart.
error_by_predict <- function(fit, ...) {
  each <- sapply(fit$chains, simplify = "array", function(chain) {
    p <- predict(with_chains(fit, list(chain)), ..., level = 0.8)
    as.matrix(p[c("median", "lower", "upper")])
  })
  band <- predict(fit, ...)
  error <- apply(each, 1:2, sd) / sqrt(length(fit$chains)) /
    (band$upper - band$lower)
  max(sqrt(colMeans(error^2)))
}

# A fit whose last chain saw other data. Neither can leave its mode.
spliced <- function(a, b) with_chains(a, c(a$chains[1:3], b$chains[4L]))

two_waves <- function(period, gaps = integer()) {
  time <- 1:200
  y <- sinpi(2 * time / 10) + sinpi(2 * time / 17) +
    withr::with_seed(1, rnorm(200, 0, 0.1))
  quick_fit(
    replace(y, gaps, NA), chains = 4, iter = 60, events = NULL,
    init = lkp_kernel(0.5, 1 / period, 1e4), trend = "constant", noise = 0.1,
    control = lkp_control(
      max_components = length(period),
      moves = replace(0 * default_moves, "weight", 1)
    )
  )
}

test_that("the stated error is that of predict() from each chain", {
  gaps <- c(40:47, 120)
  fit <- with_errors(spliced(two_waves(c(10, 17), gaps), two_waves(10, gaps)))
  expect_equal(
    fit$errors$forecast, error_by_predict(fit, h = 28), tolerance = 0.15
  )
  expect_equal(
    fit$errors$fills, error_by_predict(fit, gaps), tolerance = 1e-3
  )
})

test_that("for counts it is near that of the rate, on the counts' band", {
  withr::local_seed(1)
  y <- rpois(120, 8 * exp(0.6 * sinpi((1:120) / 6)))
  counts <- function(...) {
    quick_fit(y, family = "poisson", chains = 4, trend = "constant", ...)
  }
  blind <- lkp_prior(frequency = c(0.3, 0.5), zero = 0)
  fit <- with_errors(spliced(counts(), counts(prior = blind)))
  expect_equal(
    fit$errors$forecast, error_by_predict(fit, h = 22), tolerance = 0.4
  )
})

test_that("chains held in different modes give a large error and a warning", {
  both <- two_waves(c(10, 17))
  expect_lt(glance(both)$mc_error, 0.025)
  fit <- spliced(both, two_waves(c(10, 23)))
  expect_gt(glance(fit)$mc_error, 0.075)
  errors <- with_errors(fit)$errors
  expect_equal(errors$probability, 0.25)
  expect_equal(
    lkp_cycles(fit)$probability[abs(lkp_cycles(fit)$period - 17) < 1], 0.75
  )
  expect_warning(
    longer <- update(fit, until = "settled", progress = FALSE),
    "chains disagree about the (forecast|cycle)", class = "lkp_unconverged"
  )
  expect_gt(glance(longer)$mc_error, 0.075)
})

test_that("the errors of groups are those of a mean", {
  withr::local_seed(1)
  fit <- list(chains = rep(list(list(draws = matrix(0, 40L))), 4L))
  groups <- draw_groups(fit, 1:160)
  expect_equal(as.vector(table(groups$part)), rep(20, 8))
  draws <- matrix(rnorm(160 * 4000), 160)
  errors <- spread_errors(groups, function(i) colMeans(draws[i, ]))
  expect_equal(
    vapply(errors, function(e) sqrt(160 * mean(e^2)), 0),
    c(chains = 1, parts = 1, drift = 1), tolerance = 0.05
  )
  rising <- spread_errors(groups, function(i) mean((i - 1) %% 40))
  expect_equal(c(rising$chains, rising$drift), c(0, 10))
})

test_that("two seeds differ by about what their fits state", {
  series <- list(ldeaths, mdeaths, fdeaths, USAccDeaths, Nile, lh, LakeHuron)
  squares <- sapply(series, function(y) {
    fits <- lkp_batch(list(y, y), seed = length(y))
    p <- lapply(fits, predict, h = 16)
    gap <- (p[[1L]]$median - p[[2L]]$median) / (p[[1L]]$upper - p[[1L]]$lower)
    c(mean(gap^2), sum(sapply(fits, function(fit) glance(fit)$mc_error)^2))
  })
  expect_lt(sqrt(sum(squares[1L, ]) / sum(squares[2L, ])), 1.3)
})

test_that("one chain is compared in parts, and one draw with nothing", {
  expect_gt(glance(quick_fit(wavy(), chains = 1, iter = 80))$mc_error, 0)
  lone <- quick_fit(wavy(), chains = 1, iter = 2)
  expect_identical(glance(lone)$mc_error, NA_real_)
  expect_output(print(lone), "MC error: too few draws to tell")
})
