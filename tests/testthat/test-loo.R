# Each value's log density given the others under draw i, by dense algebra.
dense_log_lik <- function(fit, i) {
  series <- fit$series
  model <- fit$model
  draw <- fit_draws(fit, i)
  y <- series$y
  slope <- 1
  if (model$unit > 0) {
    slope <- (y / model$unit)^(draw$power - 1)
    y <- model$unit * ((y / model$unit)^draw$power - 1) / draw$power
  }
  z <- (y - model$centre) / model$scale
  design <- cbind(
    1, series$t / model$span - 0.5, standard_xreg(model, series$xreg)
  )
  error <- (slope * (series$se %||% 0) / model$scale)^2
  precision <- solve(
    draw_covariance(fit, i) +
      model$coefficient_variance * tcrossprod(design) +
      diag(draw$noise + error, length(z))
  )
  density <- stats::dnorm(
    drop(precision %*% z) / diag(precision), sd = 1 / sqrt(diag(precision)),
    log = TRUE
  )
  (density + log(slope / model$scale))[order(series$row)]
}

test_that("each draw's densities are those of dense algebra", {
  withr::local_seed(1)
  x <- c(sample(40), 7, 7)
  long <- cumsum(stats::runif(400))
  short_fit <- function(...) {
    quick_fit(..., trend = "linear", iter = 20, chains = 1, events = NULL)
  }
  fits <- list(
    short_fit(
      replace(wavy(x = x), 5L, NA), x, xreg = cos(x), effects = "linear"
    ),
    short_fit(wavy(), se = stats::runif(48), transform = 0.3),
    short_fit(replace(wavy(300), 100:120, NA)),
    short_fit(wavy(x = long), long)
  )
  for (fit in fits) {
    expect_equal(
      pointwise_log_lik(fit, c(3L, 10L))[2L, ], dense_log_lik(fit, 10L),
      tolerance = 1e-5
    )
  }
  for (n in c(48L, 400L)) {
    exact <- short_fit(cumsum(stats::rnorm(n)), noise = 0, transform = "none")
    expect_lt(
      max(abs(pointwise_log_lik(exact, 10L) - dense_log_lik(exact, 10L))), 0.02
    )
  }
})

test_that("leaving a value out agrees with a refit without it", {
  skip_if_not_installed("loo")
  y <- exp(wavy(30) / 4)
  fit <- quick_fit(y, transform = "log", iter = 1000)
  scores <- suppressWarnings(loo::loo(fit))
  expect_identical(dim(scores), c(1000L, 30L))
  for (row in c(4L, 15L, 22L)) {
    without <- quick_fit(replace(y, row, NA), transform = "log", iter = 1000)
    paths <- simulate(without, 4e4, seed = 1, newdata = row)
    width <- 0.2 * stats::sd(paths)
    refitted <- log(mean(abs(paths - y[row]) < width) / (2 * width))
    expect_lt(abs(scores$pointwise[row, "elpd_loo"] - refitted), 0.15)
  }
})

test_that("fits with different transforms compare on the data's scale", {
  skip_if_not_installed("loo")
  y <- exp(wavy(60) - 5)
  score <- function(...) {
    suppressMessages(suppressWarnings(loo::loo(quick_fit(...))))
  }
  logged <- score(y, transform = "log")
  by_hand <- score(log(y), transform = "none")
  elpd <- function(score) score$estimates["elpd_loo", "Estimate"]
  expect_lt(abs(elpd(logged) - (elpd(by_hand) - sum(log(y)))), 1)
  table <- expect_silent(loo::loo_compare(score(y, transform = "none"), logged))
  expect_equal(table[1L, "elpd_loo"], elpd(logged))
  expect_warning(loo::loo_compare(logged, by_hand), "same y")
  expect_error(loo::loo(quick_fit(y, iter = 4), draws = 0), "`draws` must be")
})

test_that("each row has its place across a change of clocks", {
  hours <- as.POSIXct("2024-10-25", tz = "Europe/Berlin") + 3600 * (95:0)
  y <- replace(wavy(96), 45L, 11.5)
  fit <- quick_fit(y, hours, clock = "wall", iter = 40, chains = 1)
  expect_length(fit$series$y, 95L)
  log_lik <- colMeans(pointwise_log_lik(fit, 1:20))
  expect_length(log_lik, 96L)
  expect_identical(which.min(log_lik), 45L)
  table <- augment(fit, interval = "prediction")
  expect_identical(table$x, hours)
  expect_identical(table$.resid, residuals(fit))
  expect_identical(table$.lower, predict(fit)$lower)
})

test_that("loo() takes `r_eff`, and warns of a holiday that is seen once", {
  skip_if_not_installed("loo")
  day <- as.Date("2023-01-01") + 0:47
  fit <- quick_fit(wavy() + 5 * (1:48 == 9), day, holidays = day[9])
  said <- capture_warnings(result <- loo::loo(fit, r_eff = 0.5))
  expect_match(said, "too high in row 9", all = FALSE)
  expect_s3_class(result, "psis_loo")
  expect_error(loo::loo(fit, r_eff = 1:2), "`r_eff`", class = "lkp_error")
})
