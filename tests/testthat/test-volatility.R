# A draw from the prior of a log variance, with its surprises.
scale_draw <- function(settings, time) {
  design <- scale_design(settings, time)
  wander <- settings$sd * drop(wander_scores(settings, time, 1L))
  log_variance <- drop(design %*% rnorm(ncol(design))) + wander
  list(
    log_variance = log_variance,
    square = exp(log_variance) * rt(length(time), settings$dof)^2
  )
}

scale_settings_for_tests <- list(
  seasons = 12, season_sd = 0.6, sd = 0.9, range = 20, dof = 12
)

test_that("the scale's posterior is the nearest normal, by dense algebra", {
  withr::local_seed(1)
  settings <- scale_settings_for_tests
  time <- sort(runif(60, 0, 80))
  square <- scale_draw(settings, time)$square
  solved <- solve_scale(settings, list(time = time, square = square))
  at <- c(time, 33.3, 90)
  prior <- tcrossprod(scale_design(settings, at)) +
    0.81 * exp(-abs(outer(at, at, `-`)) / 20)
  own <- log_variance(solved, at)
  # At the optimum, each surprise has its expected slope and curvature.
  score <- qnorm(ppoints(400))
  h <- own$mean[1:60] + outer(sqrt(own$variance[1:60]), score)
  part <- plogis(log(square / 12) - h)
  curvature <- 6.5 * rowMeans(part * (1 - part))
  covariance <- prior -
    prior[, 1:60] %*%
    solve(prior[1:60, 1:60] + diag(1 / curvature), prior[1:60, ])
  expect_equal(own$variance[1:60], diag(covariance)[1:60], tolerance = 0.02)
  expect_equal(own$variance[61:62], diag(covariance)[61:62], tolerance = 0.35)
  pull <- solve(prior[1:60, 1:60], own$mean[1:60])
  expect_lt(max(abs(pull - (6.5 * rowMeans(part) - 0.5))), 0.03)
  expect_equal(
    own$mean[61:62], drop(prior[61:62, 1:60] %*% pull), tolerance = 1e-6
  )
  expected <- sum(
    rowMeans(dt(sqrt(square) * exp(-h / 2), 12, log = TRUE) - h / 2)
  )
  ratio <- solve(prior[1:60, 1:60], covariance[1:60, 1:60])
  divergence <- (
    sum(diag(ratio)) - 60 - c(determinant(ratio)$modulus) +
      sum(pull * own$mean[1:60])
  ) / 2
  expect_lt(abs(solved$evidence - expected + divergence), 0.2)
})

test_that("the scale's posterior is calibrated, within the data and beyond", {
  withr::local_seed(2)
  scores <- replicate(600L, {
    drawn <- scale_draw(scale_settings_for_tests, 1:106)
    solved <- solve_scale(
      scale_settings_for_tests, list(time = 1:100, square = drawn$square[1:100])
    )
    own <- log_variance(solved, c(50, 100, 106))
    (drawn$log_variance[c(50, 100, 106)] - own$mean) / sqrt(own$variance)
  })
  expect_lt(max(abs(rowMeans(scores))), 0.17)
  expect_lt(max(abs(apply(scores, 1L, sd) - 1)), 0.14)
})

test_that("a forecast's variance and paths are those of L S e", {
  withr::local_seed(3)
  source <- list(data = list(y = 1:40), draws = list(
    kernels = list(lkp_kernel(1, 0, 30, "cauchy"))
  ))
  volatility <- list(
    seasons = 4, season_sd = 1, sd = 0, range = 1, dof = 1e6, time = 1:40,
    coefficient = c(0, 1, 0.5, -1, 0), root = diag(0, 5), wander = numeric(40),
    variance = numeric(40), filter = mean_filter(source, 0.3)
  )
  lower <- t(
    chol(reference_matrix(source$draws$kernels[[1L]], 1:46) + diag(0.3, 46))
  )[41:46, 41:46]
  scale <- exp(
    drop(scale_design(volatility, 41:46) %*% volatility$coefficient) / 2
  )
  scaled <- tcrossprod(lower %*% diag(scale))
  factor <- exp(scale_factor(volatility, 41:46)$mean)
  expect_equal(factor * rowSums(lower^2), diag(scaled), tolerance = 1e-3)
  expect_equal(
    scaled_paths(volatility, lower, 41:46), lower %*% diag(scale),
    tolerance = 0.01
  )
})

noisy_season <- function(seed, ...) {
  y <- withr::with_seed(
    seed, 12 - 10 * cospi(0:227 / 6) + rnorm(228, 0, c(4, 4, rep(0.8, 9), 4))
  )
  quick_fit(
    ts(replace(y, c(97, 103), NA), start = 2000, frequency = 12), iter = 100,
    ...
  )
}

test_that("bands, paths, totals, fills and residuals follow a noisy season", {
  withr::local_pdf(NULL)
  fit <- noisy_season(1)
  expect_output(print(fit), "volatility that follows the 1 year season")
  ahead <- predict(fit, h = 7)
  expect_equal(ahead$sd[c(1, 7)], c(4, 0.8), tolerance = 0.35)
  expect_lt(ahead$sd[7L], 1.2)
  expect_equal(predict(fit, 2019.5)$upper, ahead$upper[7L])
  expect_equal(
    apply(simulate(fit, 2000, 1, h = 7), 1L, sd), ahead$sd, tolerance = 0.1
  )
  totals <- predict(fit, h = 9, total = "quarter")
  expect_gt(totals$sd[1L], 3 * totals$sd[3L])
  fills <- predict(fit, 2008 + c(0, 0.5))
  expect_gt(fills$sd[1L], 3 * fills$sd[2L])
  spread <- tapply(
    residuals(fit, "standardised"), 1:228 %% 12 < 3, sd, na.rm = TRUE
  )
  expect_lt(max(abs(log(spread))), 0.3)
  scale <- lkp_volatility(fit, h = 7)
  expect_named(scale, c("x", "scale", "lower", "upper"))
  expect_equal(tail(scale$scale, 7L), ahead$sd, tolerance = 0.12)
  panels <- panels_of(fit, "components")
  expect_identical(panels[[length(panels)]]$title, "Volatility over 1 year")
  expect_silent(plot(fit, "components"))
  steady <- noisy_season(1, volatility = FALSE)
  expect_lt(diff(range(lkp_volatility(steady)$scale)), 1e-6)
  expect_equal(predict(steady, h = 7)$median, ahead$median, tolerance = 0.03)
})

test_that("a loud stretch is no run of events, and a calm outlier is found", {
  withr::local_seed(1)
  y <- 5 * sinpi(1:500 / 10) +
    rnorm(500, sd = rep(c(0.5, 3, 0.5), c(200, 70, 230)))
  y[400] <- y[400] + 4.5
  fit <- quick_fit(y, iter = 120)
  events <- lkp_events(fit, min_probability = 0.5)
  expect_true(400 %in% events$x)
  expect_lte(nrow(events), 3L)
  expect_lt(predict(fit, h = 1)$sd, 0.9)
  expect_gt(lkp_volatility(fit)$scale[235L], 2)
})

test_that("a steady series keeps a steady scale, unless told otherwise", {
  expect_null(quick_fit(wavy(200), iter = 60)$volatility)
  forced <- quick_fit(wavy(200), iter = 60, volatility = TRUE)
  expect_equal(predict(forced, h = 1)$sd, 0.3, tolerance = 0.3)
  expect_false(is.null(quiet_update(forced, iter = 4)$volatility))
  expect_error(quick_fit(wavy(), volatility = "yes"), "TRUE, FALSE or \"auto\"")
  counts <- withr::with_seed(1, rpois(40, 2))
  expect_error(
    quick_fit(counts, volatility = TRUE), "`volatility` does not apply"
  )
})

test_that("volatility works at uneven times, with error bars or a bound", {
  withr::local_seed(1)
  x <- sort(runif(120, 0, 100))
  y <- sinpi(x / 5) + rnorm(120, sd = ifelse(x > 50, 1, 0.15))
  fits <- list(
    quick_fit(y, x, se = rep(0.05, 120), iter = 30),
    quick_fit(pmax(y + 1.2, 0), x, iter = 30)
  )
  for (fit in fits) {
    band <- predict(fit, c(22.5, 82.5))
    expect_gt(band$sd[2L], 2.5 * band$sd[1L])
  }
})
