test_that("chains start apart in J and in their frequencies", {
  withr::local_seed(1)
  y <- sin(0.5 * (1:300)) + sin(1.3 * (1:300)) + rnorm(300)
  fit <- quick_fit(y, iter = 2)
  guide <- birth_guide(fit$series, y, c(0, 0.5))
  states <- initial_states(fit, "spectrum", guide, 8L)
  starts <- lapply(states, `[[`, "components")
  expect_gt(length(unique(vapply(starts, nrow, 0L))), 3L)
  free <- unlist(lapply(starts, function(x) x[x[, "site"] == 0, "frequency"]))
  expect_identical(anyDuplicated(free), 0L)
})

test_that("the monitors are what quadrature and dense algebra give", {
  fit <- quick_fit(
    wavy(60), trend = "constant", transform = "none", iter = 100, chains = 1
  )
  monitors <- monitor_draws(fit)[50L, ]
  kernel <- lkp_kernels(fit)[[50L]]
  noise <- joined_draws(fit)[[50L, "noise"]]^2
  band <- band_windows(fit)[, 3L]
  at <- seq(band[1L], band[2L], length.out = 2e5)
  density <- kernel_values(list(kernel), at, "spectrum") + noise
  expect_equal(
    monitors[["band3_variance"]], 2 * mean(density) * diff(band),
    tolerance = 0.01
  )
  expect_equal(monitors[["peak1_frequency"]], 1 / 12, tolerance = 0.01)
  time <- c(unique(60 - round(60^(0:11 / 11))), 65)
  covariance <- reference_matrix(kernel, time) + diag(noise, length(time)) +
    10 * fit$model$scale^2
  expect_equal(
    monitors[["forecast_variance"]],
    1 / solve(covariance)[length(time), length(time)], tolerance = 1e-6
  )
})

test_that("lines beside a season are found, and a drift is no line", {
  withr::local_seed(1)
  time <- 1:1200
  lines <- 1 / 24 + c(-3.3, 0, 2.4) / 1200
  y <- drop(sinpi(2 * outer(time, lines)) %*% c(0.5, 1, 0.7))
  near_season <- function(y) {
    fit <- quick_fit(y + rnorm(1200, 0, 0.3), season = 24, iter = 160)
    peaks <- lkp_peaks(fit, min_probability = 0.8)
    sort(peaks$frequency[abs(peaks$frequency - 1 / 24) < 0.01])
  }
  expect_equal(near_season(y), lines, tolerance = 1e-3)
  drifting <- simulate(lkp_kernel(1, 1 / 24, 600), seed = 1, h = 1200)[, 1L]
  expect_equal(near_season(drifting), 1 / 24, tolerance = 0.01)
})

test_that("the noise mixes on hundreds of uneven times, searched widely", {
  withr::local_seed(1)
  x <- sort(runif(220, 0, 220))
  y <- sinpi(x / 8) + rnorm(220, 0, 0.4)
  fits <- lapply(1:3, function(seed) quick_fit(y, x, iter = 200, seed = seed))
  # Now and then a short run lingers where a broad jump stands for the noise.
  ess <- vapply(fits, function(fit) summary(fit)$variables["noise", "ess"], 0)
  fit <- fits[[order(ess)[2L]]]
  expect_true(has_excursions(fit$engine))
  expect_gt(max(lkp_spectrum(fit)$frequency), 3.9)
  expect_gt(median(ess), 25)
  expect_equal(mean(joined_draws(fit)[, "noise"]), 0.4, tolerance = 0.15)
})

test_that("a family of side bands is a wave times a family", {
  side_bands <- list(
    weight = 2, frequency = 0.01, lambda = 500, harmonics = 6, decay = 1,
    carrier = 7.5, basis = "laplace"
  )
  share <- (1 / 1:3) / sum(1 / 1:3)
  lag <- 0:700
  expected <- 2 * cospi(0.15 * lag) / (1 + (2 * pi * lag / 500)^2) *
    drop(cospi(0.02 * outer(lag, 1:3)) %*% share)
  expect_equal(c(kernel_values(list(side_bands), lag, "covariance")), expected)
  peaks <- expand_families(side_bands)
  plain <- lkp_kernel(peaks$weight, peaks$frequency, peaks$lambda)
  expect_equal(c(kernel_values(list(plain), lag, "covariance")), expected)
})

test_that("the week's side bands run to its next harmonic, or to the top", {
  day <- as.Date("2015-01-01") + 0:1499
  sites <- quick_fit(wavy(1500L), day, iter = 2, chains = 1)$prior$sites
  expect_equal(sites$harmonics[sites$carrier > 0], 2 * c(51, 51, 26))
})

test_that("the data choose between a smooth and a wandering level", {
  withr::local_seed(1)
  rough_share <- function(y) {
    table <- fit_components(quick_fit(y, trend = "constant"), 1:300)
    seen <- table$weight / table$lambda * (table$frequency == 0)
    sum(seen[table$basis == "cauchy"]) / sum(seen)
  }
  smooth <- simulate(lkp_kernel(1, 0, 100), seed = 1, h = 300, noise = 0.01)
  expect_gt(rough_share(cumsum(rnorm(300))), 0.5)
  expect_lt(rough_share(smooth[, 1L]), 0.1)
})

test_that("a kernel of mixed bases is the sum of its peaks", {
  mixed <- lkp_kernel(c(1, 2), c(0, 0.1), c(50, 80), c("cauchy", "laplace"))
  lag <- 0:20
  expect_equal(
    lkp_covariance(mixed, lag)$mean,
    exp(-2 * pi * lag / 50) + 2 * cospi(0.2 * lag) / (1 + (pi * lag / 40)^2)
  )
  expect_identical(as.data.frame(mixed)$basis, c("cauchy", "laplace"))
  expect_error(lkp_kernel(1:2, 0, 1, c("cauchy", "flat")), "`basis` must be")
})

test_that("a move that is gone is refused, but not in a saved fit", {
  expect_error(lkp_control(moves = c(ridge = 2)), "names\\(moves\\)")
  fit <- readRDS(test_path("fixtures", "format-3.rds"))$fits$monthly
  fit$control$moves <- fit$arguments$control$moves <- c(ridge = 2, split = 1)
  expect_equal(quiet_update(fit, iter = 4)$control$moves, c(split = 1))
})
