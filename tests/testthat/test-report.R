# What a scientist reads from a fit: lines, replicates and the draws.

test_that("a line's amplitude and phase are the simulated ones", {
  set.seed(1)
  inside <- replicate(8L, {
    x <- 50 + sort(runif(120L, 0, 150))
    phase <- runif(1L, -pi, pi)
    y <- 2 * cos(2 * pi * (x - x[1L]) / 11.3 + phase) + rnorm(120L, sd = 0.5)
    line <- lkp_peaks(suppressWarnings(lkp_fit(y, x, seed = 1)))[1L, ]
    expect_equal(line$amplitude, 2, tolerance = 0.15)
    miss <- Arg(exp(1i * (phase - line$phase)))
    expect_lt(abs(miss), 0.4)
    expect_lt(line$phase_upper - line$phase_lower, 2)
    c(
      line$amplitude_lower < 2 && 2 < line$amplitude_upper,
      line$phase_lower < line$phase + miss &&
        line$phase + miss < line$phase_upper
    )
  })
  expect_gte(sum(inside), 13L)
  broad <- lkp_peaks(lkp_fit(cumsum(rnorm(100L)), seed = 1))
  expect_true(is.na(broad$amplitude[1L]))
})

test_that("faint lines do not make a clear one their overtone", {
  comb <- function(clarity) {
    lines <- list(
      centre = 1:2 / 24, error = c(1e-5, 1e-5), width = c(0, 0),
      around = c(0, 0), strength = c(1, 3), clarity = clarity
    )
    1 / season_comb(lines, c(TRUE, TRUE), 1 / 24, 1500)$fundamental
  }
  expect_equal(comb(c(10, 300)), 12)
  expect_equal(comb(c(100, 300)), 24)
  expect_equal(comb(c(10, 30)), 24)
})

test_that("replicates pass a check on the model's data, and fail on skewed", {
  set.seed(1)
  skew <- function(y) mean(diff(y, 10L, 2L)^3) / stats::sd(diff(y, 10L, 2L))^3
  roughness <- function(y) stats::sd(diff(y))
  check <- function(noise) {
    y <- 0.02 * 1:400 + sin(2 * pi * 1:400 / 10) + noise
    fit <- lkp_fit(y, events = NULL, transform = "none", seed = 1)
    new <- simulate(fit, 400, seed = 1, type = "replicate")
    expect_lt(abs(mean(stats::cor(diff(new, 10L), diff(y, 10L)))), 0.1)
    expect_equal(mean(new[301:400, ]), mean(y[301:400]), tolerance = 0.05)
    vapply(c(skew, roughness), function(f) mean(apply(new, 2L, f) > f(y)), 0)
  }
  expect_lt(max(abs(check(rnorm(400L, sd = 0.4)) - 0.5)), 0.495)
  expect_gt(check(0.4 * rexp(400L))[1L], 0.995)
})

test_that("replicates keep covariates, error bars and families", {
  set.seed(1)
  price <- rnorm(80L)
  se <- rep(c(0.1, 2), 40L)
  fit <- quick_fit(3 * price + se * rnorm(80L), xreg = price, se = se)
  new <- simulate(fit, 200, type = "replicate")
  expect_gt(stats::cor(rowMeans(new), price), 0.97)
  spread <- apply(new, 1L, stats::sd)
  expect_gt(min(spread[se == 2]), 2 * max(spread[se < 2]))
  counts <- simulate(quick_fit(discoveries), 50, type = "replicate")
  expect_true(all(counts %% 1 == 0))
  expect_equal(mean(counts), mean(discoveries), tolerance = 0.3)
  expect_error(simulate(fit, type = "replicate", h = 2), "`h` does not apply")
})

test_that("paths of a prior_only fit do not follow the data", {
  y <- wavy(60)
  fit <- quick_fit(
    y, xreg = cos(1:60), transform = "none",
    control = lkp_control(prior_only = TRUE)
  )
  paths <- simulate(fit, 300, seed = 1)
  expect_lt(abs(mean(stats::cor(diff(paths), diff(y)))), 0.15)
})

test_that("the draws hold the coefficients, and the kernels their noise", {
  set.seed(1)
  price <- rnorm(80L)
  fit <- quick_fit(wavy(80) + price, xreg = cbind(price), iter = 200)
  draws <- suppressMessages(as.array(fit))
  expect_equal(mean(draws[, , "price"]), coef(fit)[["price"]], tolerance = 0.03)
  expect_equal(
    stats::sd(draws[, , "price"]) / sqrt(vcov(fit)["price", "price"]), 1,
    tolerance = 0.25
  )
  expect_equal(
    vapply(lkp_kernels(fit), attr, 0, "noise"), c(draws[, , "noise"])
  )
})

test_that("logLik() of a fixed kernel is the density of the seen values", {
  y <- replace(wavy(60), 20:24, NA)
  kernel <- lkp_kernel(1, 0.1, 50)
  fit <- lkp_fit(
    y, kernel = kernel, noise = 0.3, trend = "none", transform = "none",
    events = NULL, seed = 1
  )
  expect_equal(c(logLik(fit)), lkp_loglik(kernel, y, noise = 0.3))
  expect_error(logLik(quick_fit(discoveries)), "loo")
})

test_that("a long hourly record shows its gaps, and its spectrum by period", {
  hours <- as.POSIXct("2020-01-01", tz = "UTC") + 3600 * 1:1100
  fit <- quick_fit(replace(wavy(1100), 500:520, NA), hours, iter = 8)
  shown <- shown_forecast(fit, NULL, 0.95)
  expect_equal(shown$x[1:21], hours[500:520])
  expect_true("1 day" %in% spectrum_panel(fit, 0.95)$axis$labels)
  first <- lkp_cycles(fit)
  expect_identical(recent$cycles[[length(recent$cycles)]], first)
  skip_if_not_installed("ggplot2")
  built <- ggplot2::ggplot_build(ggplot2::autoplot(fit))
  expect_equal(built$plot$scales$get_scales("fill")$breaks[1L], "95% band")
})
