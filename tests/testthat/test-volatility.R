# The prior covariance of the log variance.
scale_covariance <- function(settings, time) {
  lag <- outer(time, time, `-`)
  k <- 1:6
  season <- cospi(outer(2 * c(lag) / settings$seasons, k)) %*%
    proportions(k^-1.5)
  settings$level_sd^2 + settings$season_sd^2 * c(season) +
    settings$sd^2 * exp(-abs(lag) / settings$range)
}

# A draw from that prior, with its surprises.
scale_draw <- function(settings, time,
                       root = chol(scale_covariance(settings, time))) {
  log_variance <- drop(rnorm(length(time)) %*% root)
  list(
    log_variance = log_variance,
    square = exp(log_variance) * rt(length(time), settings$dof)^2
  )
}

scale_settings_for_tests <- list(
  seasons = 12, level_sd = 2, season_sd = 0.6, sd = 0.9, range = 20, dof = 12
)

test_that("the scale's posterior is the nearest normal, by dense algebra", {
  withr::local_seed(1)
  settings <- scale_settings_for_tests
  time <- sort(runif(60, 0, 80))
  square <- scale_draw(settings, time)$square
  solved <- solve_scale(settings, list(time = time, square = square))
  at <- c(time, 33.3, 90)
  prior <- scale_covariance(settings, at)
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
  expect_equal(own$variance[61:62], diag(covariance)[61:62], tolerance = 0.02)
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
  root <- chol(scale_covariance(scale_settings_for_tests, 1:106))
  scores <- replicate(600L, {
    drawn <- scale_draw(scale_settings_for_tests, 1:106, root)
    solved <- solve_scale(
      scale_settings_for_tests, list(time = 1:100, square = drawn$square[1:100])
    )
    own <- log_variance(solved, c(50, 100, 106))
    (drawn$log_variance[c(50, 100, 106)] - own$mean) / sqrt(own$variance)
  })
  expect_lt(max(abs(rowMeans(scores))), 0.17)
  expect_lt(max(abs(apply(scores, 1L, sd) - 1)), 0.14)
})

# An exponential kernel in noise, whose scale follows a known season. `quiet` is
# added to the log variance.
known_scale_source <- function(quiet = 0, trend = "none") {
  kernel <- lkp_kernel(1, 0, 30, "cauchy")
  data <- replace(plain_data(0:59, sin(0:59)), "trend", trend)
  data$level_variance <- 100
  among <- reference_matrix(kernel, 0:60) + diag(0.3, 61)
  filter <- solve(among[-1L, -1L], among[-1L, 1L])
  list(
    data = data, draws = plain_draws(list(kernel), 0.3), spacing = 0,
    cores = 1L, volatility = list(
      seasons = 2.5, level_sd = 1, season_sd = 1, sd = 0, range = 1, dof = 1e6,
      time = 0:59, coefficient = c(quiet, 1.5, -1), root = diag(0, 3),
      wander = numeric(60), curvature = numeric(60), filter = filter,
      noise_share = 0.3 / (1.3 - sum(filter * among[-1L, 1L]))
    )
  )
}

# The covariance of that source's next values, or of its signal, under L S e.
known_scale_covariance <- function(source, steps, latent) {
  time <- 0:(59 + max(steps))
  signal <- reference_matrix(source$draws$kernels[[1L]], time)
  lower <- t(chol(signal + diag(0.3, length(time))))
  angle <- 2 * time / 2.5
  scale <- exp(drop(
    cbind(1, cospi(angle), sinpi(angle)) %*% source$volatility$coefficient
  ) / 2)
  rows <- 60 + steps
  # How a target moves with each surprise, up to its own time.
  moves <- if (latent) t(forwardsolve(lower, signal[, rows])) else lower[rows, ]
  moves <- moves * outer(rows, seq_along(time), `>=`)
  hidden <- if (latent) signal[rows, rows] - tcrossprod(moves) else 0
  hidden + tcrossprod(moves %*% diag(scale * (time > 59)))
}

test_that("a forecast's variance and paths are those of L S e, at any steps", {
  source <- known_scale_source()
  for (steps in list(1:6, c(2, 3, 7, 15))) {
    at <- list(time = 59 + steps)
    for (type in c("response", "latent")) {
      expected <- known_scale_covariance(source, steps, type == "latent")
      variance <- draw_moments(source, at, type)$variance
      expect_equal(rowMeans(variance), diag(expected), tolerance = 0.01)
      paths <- draw_paths(source, at, 20000, 1:2, type == "latent")
      unit <- tcrossprod(sqrt(diag(expected)))
      miss <- abs(cov(t(paths)) - expected) / unit
      # Of the signal, only the variances follow from the model's definition.
      expect_lt(max(if (type == "latent") diag(miss) else miss), 0.05)
    }
  }
})

test_that("a quiet spell leaves alone what the data have taught", {
  source <- known_scale_source(quiet = -20, trend = "constant")
  steady <- replace(source, "volatility", NULL)
  signal <- function(source, time) {
    rowMeans(draw_moments(source, list(time = time), "latent")$variance)
  }
  expect_equal(signal(source, c(10, 59)), signal(steady, c(10, 59)))
  # Far ahead, only the level's uncertainty is left in a new value.
  level <- draw_coefficients(steady)$root[1L]^2
  far <- list(time = 500)
  expect_equal(
    mean(draw_moments(source, far, "response")$variance), level,
    tolerance = 1e-4
  )
  paths <- draw_paths(source, far, 8000, 1:2)
  expect_equal(var(c(paths)) / level, 1, tolerance = 0.1)
})

test_that("each value has the scale of its own error bar", {
  withr::local_seed(1)
  se <- sample(c(0.1, 3), 200, TRUE)
  y <- sin(1:200 / 5) + rnorm(200, 0, sqrt(se^2 + 0.3^2))
  for (volatility in c(TRUE, FALSE)) {
    fit <- quick_fit(y, se = se, volatility = volatility, iter = 30)
    scale <- tapply(lkp_volatility(fit)$scale, se, median)
    expect_lt(max(abs(log(scale / c(0.36, 3)))), 0.35)
  }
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

test_that("noise that rises fivefold near the end is volatility", {
  withr::local_seed(1)
  fit <- quick_fit(rnorm(240, 0, rep(c(1, 5), c(180, 60))), iter = 120)
  expect_lt(mean(all_draws(fit)[, "events"]), 3)
  expect_equal(predict(fit, h = 1)$sd, 5, tolerance = 0.45)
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
