# Whole fits of awkward series.

test_that("a run of codes, a stuck sensor and a collapse count as gaps", {
  y <- round(noisy_wave(180), 2)
  collapse <- approx(c(1, 4, 12, 24), c(0.5, 0.05, 0.2, 0.8), 1:24)$y
  spoiled <- list(
    list(60:89, -999), list(175:180, 9999), list(seq(7, 180, 13), -99),
    list(71:110, y[70]), list(130:153, y[130:153] * collapse)
  )
  for (case in spoiled) {
    rows <- case[[1L]]
    masked <- forecast_of(replace(y, rows, NA))
    fit <- quick_fit(replace(y, rows, case[[2L]]), season = 12, iter = 200)
    p <- predict(fit, h = 12)
    expect_lt(max(abs(p$median - masked$median)), 2)
    expect_equal(band_width(p), band_width(masked), tolerance = 0.2)
    events <- lkp_events(fit, min_probability = 0.5)
    expect_identical(nrow(events), sum(diff(c(-1, rows)) > 1))
  }
})

test_that("the posterior decides whether a few zeros are outliers", {
  withr::local_seed(1)
  shut <- as.numeric(1:150 %in% c(40, 90, 130))
  y <- (100 + rnorm(150, 0, 3)) * (1 - shut)
  explained <- quick_fit(y, xreg = cbind(shut))
  expect_lt(predict(explained, h = 1, xreg = cbind(shut = 1))$median, 10)
  expect_identical(nrow(lkp_events(explained, min_probability = 0.5)), 0L)
  unexplained <- quick_fit(y)
  expect_equal(lkp_events(unexplained, min_probability = 0.9)$x, c(40, 90, 130))
  stopped <- quick_fit(c(y[-c(40, 90, 130)], 0, 0, 0), iter = 600, chains = 4)
  expect_lt(predict(stopped, h = 1)$lower, 10)
})

test_that("values that are mostly the same may have events too", {
  withr::local_seed(1)
  launch <- quick_fit(c(numeric(80), round(200 + rnorm(70, 0, 10))))
  expect_equal(lkp_events(launch, min_probability = 0.9)$x, 81)
  p <- predict(launch, h = 6)
  expect_true(all(p$lower > 160 & p$upper < 240))
  for (blip in c(6, 0, 1e12)) {
    fit <- quick_fit(replace(rep(5, 60), 30, blip))
    expect_equal(lkp_events(fit, min_probability = 0.5)$x, 30)
    expect_lt(band_width(predict(fit, h = 12)), 0.5)
  }
})

test_that("clean series get no sure event", {
  sure <- vapply(1:12, function(seed) {
    fit <- quick_fit(noisy_wave(seed = seed), season = 12, iter = 100)
    nrow(lkp_events(fit, min_probability = 0.9))
  }, 0L)
  expect_identical(sum(sure), 0L)
})

test_that("the edges of gaps in a smooth series are no events", {
  kernel <- lkp_kernel(1:3 / 3, c(0.09, 0.05, 0.02), 50 * 2:4, "gaussian")
  y <- simulate(kernel, seed = 1, h = 3000, noise = 1e-4)[, 1L]
  y[outer(1:20, seq(100, 2900, 200), `+`)] <- NA
  fit <- quick_fit(y, iter = 110, warmup = 100, chains = 4)
  expect_true(fit$engine$impute)
  expect_lt(mean(all_draws(fit)[, "events"]), 0.5)
})
