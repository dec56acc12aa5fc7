# Events of the kinds that users bring, in values and in counts.

weekdays_from <- function(n) as.Date("2023-01-02") + seq_len(n) - 1

test_that("a stray value has a proper density, whatever the other values are", {
  y <- wavy(40)
  for (transform in c("none", "log")) {
    fit <- quick_fit(y, transform = transform, iter = 2)
    density <- function(value) {
      series <- replace(fit$series, "y", list(value))
      exp(stray_density(series, fit$model)) / fit$model$scale
    }
    z <- qcauchy(c(0.02, 0.98), 0, 2)
    ends <- from_z(fit$model, z, typical_power(fit$model))
    expect_equal(
      integrate(density, ends[1L], ends[2L], subdivisions = 1e3)$value, 0.96,
      tolerance = 1e-3
    )
    expect_identical(density(c(30, 30, 30))[3L], density(c(9, 11, 30))[3L])
  }
  model <- list(family = "binomial", centre = 0.5, scale = 0.8)
  chance <- function(size, value) {
    counts <- list(value = value, size = size + 0 * value)
    sum(stray_count_chance(model, counts, 2))
  }
  expect_equal(chance(7, 0:7), 1)
  model$family <- "poisson"
  expect_equal(chance(2, 0:1e5), 1 - pcauchy(0.5 - log(5e4), 0, 1.6) / 2,
               tolerance = 1e-4)
})

test_that("loo() does not read the odds that a value gave the sampler", {
  fit <- quick_fit(wavy(40), iter = 20)
  loud <- fit
  loud$model$event_odds <- list(outlier = rep(9, 40), shift = numeric(40))
  loud$model$recurring <- 5L
  expect_identical(pointwise_log_lik(loud, 1:4), pointwise_log_lik(fit, 1:4))
  expect_identical(
    attr(lkp_append(loud, 12), "surprise"),
    attr(lkp_append(fit, 12), "surprise")
  )
})

test_that("hundreds of codes count as gaps", {
  withr::local_seed(1)
  truth <- 20 + 5 * sinpi(1:1524 / 12)
  y <- truth[1:1500] + rnorm(1500, 0, 0.4)
  rows <- sample(1500, 420)
  fit <- quick_fit(replace(y, rows, c(-999, 7777)), iter = 24, warmup = 16)
  p <- predict(fit, h = 24)
  expect_lt(max(abs(p$median - truth[1501:1524])), 0.3)
  expect_lt(band_width(p), 2)
  expect_setequal(likely_outliers(fit)$row, rows)
})

test_that("a flat step at the end is followed, and a code there is not", {
  withr::local_seed(1)
  y <- 100 + rnorm(100, 0, 2)
  ahead <- function(value) {
    predict(quick_fit(c(y, rep(value, 12)), iter = 100), h = 1)$median
  }
  expect_equal(ahead(30), 30, tolerance = 0.1)
  expect_equal(ahead(999), 100, tolerance = 0.03)
})

test_that("readings that sink smoothly and stay low are data", {
  withr::local_seed(1)
  rain <- 1 - 0.9 * exp(-((1:600 - 300) / 70)^6)
  truth <- rain * (15 + 6 * sinpi(1:600 / 24))
  y <- round(truth * exp(rnorm(600, 0, 0.03)), 1)
  fit <- quick_fit(replace(y, 290:320, NA), iter = 50)
  expect_lt(max(abs(lkp_impute(fit) - truth)[290:320]), 1)
  expect_lt(length(likely_outliers(fit)$row), 3L)
})

test_that("a spike in a volatile walk is one outlier", {
  withr::local_seed(1)
  y <- 400 + cumsum(rnorm(400, sd = rep(c(2, 6, 2), c(150, 100, 150))))
  fit <- quick_fit(y + 100 * (1:400 == 200), iter = 80)
  events <- lkp_events(fit, min_probability = 0.5)
  expect_false(is.null(fit$volatility))
  expect_equal(events$x[abs(events$x - 200) < 5], 200)
  expect_identical(events$type[events$x == 200], "outlier")
})

test_that("a partly counted first or last period is one outlier each", {
  withr::local_seed(1)
  y <- 300 + 30 * sinpi(1:60 / 6) + rnorm(60, 0, 8)
  monthly <- function(y) quick_fit(ts(y, frequency = 12), iter = 200)
  fit <- monthly(y * c(0.4, rep(1, 58), 0.4))
  events <- lkp_events(fit, min_probability = 0.9)
  expect_identical(events$type, c("outlier", "outlier"))
  expect_lt(
    band_width(predict(fit, h = 12)),
    1.3 * band_width(predict(monthly(y), h = 12))
  )
})

test_that("a slight fall, or one of a whole year, is not partly counted", {
  withr::local_seed(1)
  y <- 100 + cumsum(rnorm(60))
  fallen <- quick_fit(ts(c(y, 0.94 * y[60L]), frequency = 12), iter = 200)
  expect_lt(predict(fallen, h = 1)$lower, 0.95 * y[60L])
  expect_equal(fallen$model$partial, c(1, 61))
  expect_null(quick_fit(ts(y, start = 1950), iter = 2)$model$partial)
})

test_that("a month that is closed each year is the season", {
  withr::local_seed(1)
  for (closed in c(0, 10)) {
    y <- replace(200 + rnorm(36, 0, 5), c(7, 19, 31), closed)
    p <- predict(quick_fit(ts(y, frequency = 12)), h = 8)
    expect_lt(max(abs(p$median[6:8] - c(200, closed, 200))), 20)
  }
})

test_that("outliers at every row of a covariate are traded for its effect", {
  withr::local_seed(1)
  eve <- as.numeric(1:200 %in% c(20, 75, 130, 185))
  fit <- quick_fit(rnorm(200) + 12 * eve, xreg = cbind(eve), iter = 4)
  fit$chains <- lapply(fit$chains, function(chain) {
    chain$state$events <- cbind(
      kind = 0, row = which(eve == 1), value = 0, end = 0
    )
    chain$state$reference$events <- chain$state$events
    chain
  })
  events <- all_draws(quiet_update(fit, iter = 300))[, "events"]
  expect_lt(mean(events >= 4), 0.3)
})

test_that("stock-outs in counts count as gaps", {
  withr::local_seed(1)
  day <- weekdays_from(238)
  truth <- 30 + 12 * (as.POSIXlt(day)$wday %in% c(0, 6))
  out <- c(outer(0:7, c(40, 110, 170), `+`))
  y <- replace(rpois(224, truth), out, 0)
  fit <- quick_fit(y, day[1:224], family = "poisson", iter = 120)
  p <- predict(fit, h = 14)
  expect_lt(max(abs(p$median - truth[225:238])), 4)
  expect_lt(band_width(p), 32)
  events <- lkp_events(fit, min_probability = 0.3)
  expect_setequal(events$x, day[c(40, 110, 170)])
  expect_true(all(events$size < -15 & events$size > -50))
})

test_that("counts follow a step, to zero too, and set one large order aside", {
  withr::local_seed(1)
  ahead <- function(...) {
    predict(quick_fit(c(...), family = "poisson", iter = 120), h = 40)
  }
  expect_gt(ahead(rpois(120, 3), rpois(25, 30))$median[40L], 22)
  ended <- ahead(rpois(150, 6), numeric(25))
  expect_identical(ended$median[30L], 0)
  expect_lt(max(ended$upper), 14)
  for (order in c(60, 1e6)) {
    expect_lt(max(ahead(rpois(100, 4), order)$upper), 13)
  }
})

test_that("a wild count with exposure is listed, scored and decomposed", {
  withr::local_seed(1)
  size <- rep(c(1, 3), 40)
  y <- replace(rpois(80, 5 * size), 30, 315)
  fit <- quick_fit(y, exposure = size, iter = 100)
  events <- lkp_events(fit, min_probability = 0.9)
  expect_equal(events[c("x", "type")], data.frame(x = 30, type = "outlier"))
  expect_equal(events$size, 100, tolerance = 0.05)
  expect_equal(outlier_part(fit, 29), log(21), tolerance = 0.1)
  scores <- colMeans(pointwise_log_lik(fit, spread_draws(fit, 20L)))
  expect_equal(
    mean(scores[-30]), mean(dpois(y, 5 * size, TRUE)[-30]), tolerance = 0.05
  )
  expect_gt(scores[30], -20)
  expect_identical(
    nrow(lkp_events(quick_fit(y, exposure = size, events = NULL, iter = 9))), 0L
  )
})

test_that("yes-no data have a spell, and a step", {
  withr::local_seed(1)
  chance <- rep(c(0.05, 0.95, 0.05, 0.95), c(100, 30, 100, 40))
  fit <- quick_fit(runif(270) < chance, iter = 160)
  expect_gt(predict(fit, h = 1)$mean, 0.7)
  expect_gt(mean(all_draws(fit)[, "events"]), 0.2)
})
