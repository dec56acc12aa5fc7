# The latent posterior of one draw in the user's units, for a linear trend.
draw_reference <- function(fit, index, x, y, at, se = 0) {
  kernel <- lkp_kernels(fit)[[index]]
  u <- function(t) (t - min(x)) / diff(range(x)) - 0.5
  variance <- 10 * mean((y - mean(y))^2)
  covariance <- function(a, b) {
    reference_matrix(kernel, a, b) + variance * (1 + outer(u(a), u(b)))
  }
  noise <- joined_draws(fit)[[index, "noise"]]^2
  out <- reference_posterior(covariance, x, y - mean(y), noise + se^2, at)
  list(mean = out$mean + mean(y), covariance = out$covariance, noise = noise)
}

linear_fit <- function(...) {
  quick_fit(..., trend = "linear", transform = "none", events = NULL)
}

test_that("predictions are the moments and quantiles of the mixture", {
  x <- c(1:20, 26:50)
  y <- wavy(x = x)
  at <- c(60, 3, 22.5, -4)
  fit <- linear_fit(y, x, iter = 40)
  draws <- lapply(1:40, draw_reference, fit = fit, x = x, y = y, at = at)
  means <- sapply(draws, `[[`, "mean")
  for (type in c("response", "latent")) {
    variances <- sapply(
      draws, function(d) diag(d$covariance) + (type == "response") * d$noise
    )
    p <- predict(fit, at, level = 80, type = type)
    expect_equal(p$x, at)
    expect_equal(p$mean, rowMeans(means), tolerance = 1e-8)
    expect_equal(
      p$sd^2, rowMeans(variances + (means - p$mean)^2), tolerance = 1e-7
    )
    below <- function(q) rowMeans(pnorm((q - means) / sqrt(variances)))
    expect_equal(
      c(below(p$lower), below(p$median), below(p$upper)),
      rep(c(0.1, 0.5, 0.9), each = 4), tolerance = 1e-7
    )
  }
  expect_equal(fitted(fit), predict(fit)$mean, tolerance = 1e-8)
})

test_that("every engine predicts as dense algebra does, near and far", {
  withr::local_seed(1)
  uneven <- sort(sample(60000, 900)) / 64
  gappy <- setdiff(1:1000, c(300:420, sample(2:999, 80)))
  cases <- list(
    list("toeplitz", gappy), list("vecchia", gappy),
    list("dense", uneven[1:400], se = TRUE),
    list("semiseparable", uneven, se = TRUE), list("ski", uneven),
    list("ski", uneven, se = TRUE)
  )
  for (case in cases) {
    x <- case[[2L]]
    se <- if (isTRUE(case$se)) 10^runif(length(x), -4, 0)
    y <- reference_sample(lkp_kernel(1, 0.002, 4000), x, 0.3) +
      (se %||% 0) * rnorm(length(x))
    prior <- lkp_prior(
      basis = if (case[[1L]] == "semiseparable") "cauchy" else "laplace",
      frequency = c(0, 0.01), family = 0
    )
    fit <- suppressWarnings(
      linear_fit(
        y, x, se = se, engine = case[[1L]], prior = prior, chains = 1,
        iter = 30, warmup = 29
      )
    )
    at <- c(x[c(1, 200)], 360, 500.5, max(x) + c(1, 50, 5000), -800)
    expected <- draw_reference(fit, 1L, x, y, at, se %||% 0)
    p <- predict(fit, at, type = "latent")
    expect_identical(prediction_spacing(fit) > 0, case[[1L]] == "ski")
    allowed <- if (case[[1L]] == "ski") 0.02 else 1e-4
    expect_lt(max(abs(p$mean - expected$mean) / p$sd), allowed)
    expect_lt(max(abs(p$sd / sqrt(diag(expected$covariance)) - 1)), allowed)
    for (i in c(3L, 7L)) {
      alone <- predict(fit, at[i], type = "latent")
      expect_equal(unlist(alone), unlist(p[i, ]), tolerance = 1e-10)
    }
  }
})

test_that("paths have the posterior's joint distribution", {
  for (x in list(c(1:20, 26:40), c(1:20, 26:400))) {
    y <- wavy(x = x)
    at <- c(max(x) + 3, 22, 23, 5)
    fit <- linear_fit(y, x, chains = 1, iter = 100, warmup = 99)
    expected <- draw_reference(fit, 1L, x, y, at)
    covariance <- expected$covariance + diag(expected$noise, 4)
    white <- backsolve(
      chol(covariance),
      simulate(fit, 4000, seed = 1, newdata = at) - expected$mean,
      transpose = TRUE
    )
    expect_lt(max(abs(rowMeans(white))), 0.06)
    expect_lt(max(abs(cov(t(white)) - diag(4))), 0.08)
  }
})

test_that("paths agree with the summaries under a sampled transform", {
  fit <- airline_fit()
  p <- predict(fit, h = 30, draws = 2000)
  paths <- simulate(fit, 8000, seed = 1, h = 30)
  expect_lt(max(abs(rowMeans(paths) - p$mean) / p$sd), 0.12)
  expect_equal(apply(paths, 1L, sd), p$sd, tolerance = 0.05)
  expect_equal(mean(paths < p$lower | paths > p$upper), 0.05, tolerance = 0.2)
  expect_identical(
    simulate(fit, 2, seed = 3, h = 2), simulate(fit, 2, seed = 3, h = 2)
  )
})

test_that("a log transform gives log-normal moments", {
  fit <- quick_fit(
    airline, transform = "log", events = NULL, volatility = FALSE, chains = 1,
    iter = 100, warmup = 99
  )
  p <- predict(fit, h = 24)
  sd <- log(p$upper / p$median) / qnorm(0.975)
  expect_equal(p$mean, p$median * exp(sd^2 / 2), tolerance = 1e-8)
  expect_equal(p$sd, p$mean * sqrt(expm1(sd^2)), tolerance = 1e-6)
})

test_that("one-step values condition on the past alone", {
  for (n in c(30, 400)) {
    y <- wavy(n) - 10
    fit <- quick_fit(y, trend = "none", chains = 1, iter = 100, warmup = 99)
    kernel <- lkp_kernels(fit)[[1L]]
    expected <- sapply(c(2, 17, n), function(i) {
      past <- seq_len(i - 1)
      covariance <- function(a, b) reference_matrix(kernel, a, b)
      reference_posterior(
        covariance, past, y[past], joined_draws(fit)[[1L, "noise"]]^2, i
      )$mean
    })
    expect_equal(
      fitted(fit, "one_step")[c(2, 17, n)], expected, tolerance = 1e-6
    )
    expect_equal(residuals(fit, "one_step"), y - fitted(fit, "one_step"))
  }
})

test_that("a decomposition adds up, and each part is its own posterior", {
  for (n in c(60, 500)) {
    x <- seq_len(n)
    y <- wavy(n) + cospi(0.62 * x) + x / n
    fit <- linear_fit(y, chains = 1, iter = 300, warmup = 299)
    parts <- lkp_decompose(fit)
    expect_equal(
      as.vector(tapply(parts$mean, parts$x, sum)), fitted(fit), tolerance = 1e-6
    )
    twelve <- parts[which(abs(parts$frequency - 1 / 12) < 0.005), ]
    expect_lt(sqrt(mean((twelve$mean - 2 * sinpi(x / 6))^2)), 0.2)

    kernel <- lkp_kernels(fit)[[1L]]
    found <- find_peaks(fit, 1L)
    own <- found$table$peak %in%
      which(abs(found$peaks$frequency - 1 / 12) < 0.005)
    part <- reference_matrix(
      lkp_kernel(kernel$weight * own, kernel$frequency, kernel$lambda), x
    )
    u <- (x - 1) / (n - 1) - 0.5
    whole <- reference_matrix(kernel, x) +
      diag(joined_draws(fit)[[1L, "noise"]]^2, n) +
      10 * mean((y - mean(y))^2) * (1 + outer(u, u))
    expect_equal(
      twelve$sd^2, diag(part - part %*% solve(whole, part)), tolerance = 1e-4
    )
  }
})

test_that("coefficients come back in the user's units", {
  withr::local_seed(1)
  frame <- data.frame(
    t = 2 * (1:101), price = 1000 + 50 * rnorm(101),
    sale = rep_len(c("no", "yes", "no"), 101)
  )
  frame$y <- 5 + 0.3 * (frame$t - 102) - 0.02 * frame$price +
    4 * (frame$sale == "yes") + rnorm(101, sd = 0.05)
  for (trend in c("auto", "linear")) {
    fit <- quick_fit(y ~ t, data = frame, xreg = ~ price + sale, trend = trend)
    expect_equal(
      coef(fit)[-1L], c(slope = 0.3, price = -0.02, saleyes = 4),
      tolerance = 0.02
    )
    expect_lt(abs(coef(fit)[[1L]] - 5), 1)
  }
  p <- predict(fit, data.frame(t = 204, price = 900, sale = "yes"))
  expect_equal(p$mean, 5 + 30.6 - 18 + 4, tolerance = 0.01)
  expect_error(predict(fit, h = 1), "`xreg` is missing")
})

test_that("many prediction points go in chunks", {
  fit <- quick_fit(wavy(12), transform = "none")
  at <- withr::with_seed(1, runif(1e5, -20, 40))
  p <- predict(fit, at, draws = 50)
  expect_ordered(p)
  expect_equal(
    p[c(1, 99999), -1L], predict(fit, at[c(1, 99999)], draws = 50)[-1L],
    ignore_attr = TRUE
  )
})

test_that("forecasts work in the forecast package", {
  skip_if_not_installed("forecast")
  result <- forecast(airline_fit(), h = 48)
  expect_equal(tsp(result$mean), tsp(window(AirPassengers, start = 1957)))
  expect_equal(result$x, airline)
  expect_equal(c(result$upper[, "95%"]), predict(airline_fit(), h = 48)$upper)
  expect_equal(result$residuals, residuals(airline_fit(), "one_step"))
  expect_lt(
    suppressMessages(
      forecast::accuracy(result, AirPassengers)
    )["Test set", "RMSE"],
    35
  )
  expect_s3_class(
    ggplot2::ggplot_build(ggplot2::autoplot(result)), "ggplot_built"
  )
  errors <- forecast::tsCV(
    ts(wavy(), frequency = 12), function(y, h) forecast(quick_fit(y), h = h),
    initial = 44
  )
  expect_true(all(abs(errors[45:47]) < 1.5))
})

test_that("twenty covariates on a long grid score as dense algebra does", {
  withr::local_seed(2)
  xreg <- matrix(rnorm(1300 * 20), 1300)
  y <- wavy(1300) + xreg[, 1L]
  fit <- linear_fit(y, xreg = xreg, chains = 1, iter = 4, effects = "linear")
  columns <- cbind(1, 0:1299 / 1299 - 0.5, standard_xreg(fit$model, xreg))
  draw <- all_draws(fit)[2L, ]
  covariance <- draw_covariance(fit, 2L) + diag(draw[["noise"]], 1300) +
    10 * tcrossprod(columns)
  expect_equal(
    draw[["log_lik"]],
    normal_log_density(y - mean(y), covariance * fit$model$scale^2)
  )
})

test_that("a long forecast of co2 covers its faster growth", {
  fit <- quick_fit(window(co2, end = c(1975, 8)), chains = 4)
  p <- predict(fit, h = 268)
  expect_gt(mean(p$lower < co2[201:468] & co2[201:468] < p$upper), 0.9)
})
