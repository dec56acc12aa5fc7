daily_wave <- function(n) 100 + 30 * sinpi(seq_len(n) / 6)

noisy_wave <- function(n = 120L, seed = 1) {
  daily_wave(n) + withr::with_seed(seed, rnorm(n, 0, 3))
}

forecast_of <- function(y, ..., h = 12) {
  predict(quick_fit(y, season = 12, iter = 200, ...), h = h)
}

band_width <- function(p) mean(p$upper - p$lower)

test_that("absurd values are listed, and the forecast is the clean one", {
  y <- noisy_wave()
  clean <- forecast_of(y)
  mishaps <- list(
    decimal = list(40, 10 * y[40]), missing = list(70, -999),
    zero = list(15, 0), run = list(50:52, c(4000, 5000, 4500)),
    last = list(120, 1e4), huge = list(30, 1e30)
  )
  for (mishap in mishaps) {
    rows <- mishap[[1L]]
    fit <- quick_fit(
      replace(y, c(rows, 100), c(mishap[[2L]], NA)), season = 12, iter = 200
    )
    p <- predict(fit, h = 12)
    expect_gt(fit$model$unit, 0)
    expect_lt(max(abs(p$mean - clean$mean)), 1.5)
    expect_equal(band_width(p), band_width(clean), tolerance = 0.1)
    expect_lt(abs(lkp_impute(fit)[100] - daily_wave(100)[100]), 3)
    events <- lkp_events(fit, min_probability = 0.9)
    expect_equal(events$x, rows)
    expect_true(all(events$type == "outlier"))
    expect_equal(events$size, mishap[[2L]] - y[rows], tolerance = 0.1)
  }
})

test_that("a negative outlier among values near zero keeps the transform", {
  y <- replace(noisy_wave() - min(noisy_wave()) + 0.1, c(10, 70), -c(1e3, 99))
  fit <- quick_fit(y, season = 12)
  expect_equal(lkp_events(fit, min_probability = 0.9)$x, c(10, 70))
  expect_error(quick_fit(y, transform = "log"), "row 10 is -1000")
})

test_that("a step is followed, measured and shown", {
  y <- noisy_wave() - 40 * (1:120 >= 113)
  fit <- quick_fit(y, season = 12, iter = 200)
  expect_lt(max(abs(predict(fit, h = 24)$median - daily_wave(24) + 40)), 8)
  events <- lkp_events(fit, min_probability = 0.9)
  expect_equal(events[c("x", "type")], data.frame(x = 113, type = "shift"))
  expect_equal(events$size, -40, tolerance = 0.15)
  expect_output(print(fit), "0 outliers and 1 level shift likely")
  labels <- lapply(panels_of(fit)[[1L]]$layers, `[[`, "label")
  expect_true("level shift" %in% labels)
  for (by in c("peak", "cycle")) {
    parts <- lkp_decompose(fit, by = by)
    step <- parts$mean[parts$component == "events"]
    expect_lt(max(abs(step + 40 * (1:120 >= 113))), 8)
  }
  paths <- simulate(fit, 200, seed = 1, h = 12)
  expect_lt(max(abs(rowMeans(paths) - daily_wave(12) + 40)), 8)
})

test_that("the components plot shows the level, and the outliers apart", {
  level <- mean(daily_wave(12)) - 40 * (1:120 >= 80)
  y <- noisy_wave() - 40 * (1:120 >= 80) + 60 * (1:120 == 30)
  fit <- quick_fit(y, season = 12, transform = "none", iter = 200)
  panels <- component_panels(lkp_decompose(fit, by = "cycle"))
  names(panels) <- vapply(panels, `[[`, "", "title")
  line <- function(title) panels[[title]]$layers[[2L]]$y
  expect_lt(max(abs(line("Trend and level shifts") - level)), 3)
  expect_lt(max(abs(line("Outliers") - 60 * (1:120 == 30))), 10)
})

test_that("the band covers both readings of a jump at the very end", {
  p <- forecast_of(noisy_wave() - 40 * (1:120 == 120), chains = 4)
  expect_true(all(p$lower < daily_wave(12) - 33 & p$upper > daily_wave(12)))
})

test_that("a recent, modest shift may pass, and a clear or old one lasts", {
  clean <- quick_fit(
    noisy_wave(), season = 12, transform = "none", iter = 500, warmup = 100
  )
  # The same fit, had every draw found just this shift.
  with_shift <- function(size, age, fit = clean) {
    fit$series$y <- fit$series$y + size * (1:120 > 120 - age)
    shift <- c(kind = 1, row = 121 - age, value = size / fit$model$scale)
    fit$chains <- lapply(fit$chains, function(chain) {
      chain$draws[, "events"] <- 1
      chain$events <- t(replicate(nrow(chain$draws), shift))
      chain
    })
    fit
  }
  old_level <- function(p) p$upper[48L] > daily_wave(48)[48L] - 3
  fit <- with_shift(-15, 6)
  p <- predict(fit, h = 48)
  expect_true(old_level(p))
  expect_lt(max(abs(p$median - daily_wave(48) + 15)), 3)
  # The odds of passing, and the chance that 48 values are enough.
  odds <- 2 / 3 * exp(-6 / 24) * exp(-(15 / 3)^2 / 72)
  drift <- 15 * odds / (1 + odds) * stats::pexp(48, 1 / 24)
  parts <- lkp_decompose(fit, h = 48, by = "cycle")
  expect_equal(
    parts$mean[parts$component == "events"][48L] + 15, drift, tolerance = 0.2
  )
  paths <- simulate(fit, 800, seed = 1, h = 48)
  expect_lt(abs(mean(paths[48L, ]) - p$mean[48L]), 1)
  expect_equal(sd(paths[48L, ]), p$sd[48L], tolerance = 0.1)
  expect_false(old_level(predict(with_shift(-15, 60), h = 48)))
  expect_false(old_level(predict(with_shift(-90, 6), h = 48)))
})

test_that("an odd first value is no step from which all the rest depart", {
  y <- wavy(96)
  fit <- quick_fit(replace(y, 1L, y[1L] + 4))
  expect_identical(as.character(lkp_events(fit)$type), "outlier")
  parts <- lkp_decompose(fit, by = "cycle")
  expect_equal(mean(parts$mean[parts$component == "events"][-1L]), 0,
               tolerance = 0.05)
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

test_that("frequent events widen forecasts and paths alike", {
  withr::local_seed(1)
  rows <- 20 * (1:12) - sample(0:12, 12L)
  level <- cumsum(replace(numeric(240), rows, sample(c(-25, 25), 12L, TRUE)))
  fit <- quick_fit(noisy_wave(240) + level, season = 12, transform = "none")
  expect_gte(sum(lkp_events(fit)$probability > 0.5), 10L)
  p <- predict(fit, h = 60)
  # Twelve steps of 25 in 240 make three more in 60.
  expect_equal(p$sd[60], 25 * sqrt(3), tolerance = 0.3)
  expect_lt(p$sd[1L], 10)
  paths <- simulate(fit, 2000, seed = 1, h = 60)
  expect_equal(sd(paths[60, ]), p$sd[60], tolerance = 0.15)
})

# The stand-in of the events is exact, so any rejection shows a wrong precision.
test_that("events are found on every engine, with error bars and covariates", {
  withr::local_seed(1)
  uneven <- sort(runif(400, 0, 400))
  cases <- list(
    list(x = setdiff(1:400, 150:170), engine = "toeplitz"),
    list(x = 1:400, engine = "vecchia", order = 100),
    list(x = uneven[1:150], engine = "dense", se = runif(150, 0.1, 0.3)),
    list(x = uneven, engine = "semiseparable", basis = "cauchy"),
    list(x = uneven, engine = "ski", se = runif(400, 0.1, 0.3))
  )
  for (case in cases) {
    x <- case$x
    n <- length(x)
    price <- rnorm(n)
    y <- sinpi(x / 25) + price + rnorm(n, 0, 0.3) + 4 * (seq_len(n) >= 100)
    y[60] <- y[60] + 6
    fit <- suppressWarnings(quick_fit(
      y, x, se = case$se, xreg = price, engine = case$engine, iter = 60,
      chains = 1, control = lkp_control(vecchia_order = case$order),
      prior = lkp_prior(
        basis = case$basis %||% "auto", frequency = c(0, 0.05), family = 0
      )
    ))
    events <- lkp_events(fit, min_probability = 0.9)
    expect_equal(events$x, x[c(60, 100)], label = case$engine)
    expect_equal(events$size, c(6, 4), tolerance = 0.2)
    counts <- fit$chains[[1L]]$state
    expect_gte(counts$accepted[["events"]], 0.9 * counts$tried[["events"]])
  }
})

test_that("a draw with events predicts and scores as dense algebra does", {
  y <- replace(noisy_wave(60) + 50 * (1:60 >= 40), 20, 900)
  fit <- quick_fit(y, trend = "constant", transform = "none", iter = 100)
  draw <- fit_draws(fit, 100L)
  shift <- draw$events[, "kind"] == 1
  expect_setequal(draw$events[, "row"], c(20, 40))
  level <- draw$events[shift, "value"] * (1:60 >= 40)
  z <- replace(to_z(fit$model, y, 1), 20, draw$events[!shift, "value"]) - level
  prior <- draw_covariance(fit, 100L) + fit$model$coefficient_variance
  precision <- solve(prior + diag(draw$noise, 60))
  moments <- draw_moments(source_of(fit, 100L), list(time = 0:59), FALSE)
  expect_equal(
    c(moments$mean), c(prior %*% precision %*% z) + level, tolerance = 1e-6
  )
  # Row 10 is either ordinary or, at these odds, a second outlier.
  odds <- (defaults$events$shape[["outlier"]] + 1) / 21 / 60
  ordinary <- dnorm(
    (precision %*% z)[10] / precision[10, 10], 0, precision[10, 10]^-0.5
  )
  stray <- dcauchy((y[10] - median(y[7:13])) / fit$model$scale, 0, 2)
  expect_equal(
    pointwise_log_lik(fit, 100L)[10],
    log((ordinary + odds * stray) / (1 + odds) / fit$model$scale),
    tolerance = 1e-5
  )
})

test_that("a sharp peak that recurs is a cycle", {
  withr::local_seed(1)
  december <- 100 * (1 + 4 * (1:48 %% 12 == 0)) * exp(rnorm(48, 0, 0.05))
  fit <- quick_fit(ts(head(december, 36), frequency = 12))
  expect_identical(nrow(lkp_events(fit, min_probability = 0.5)), 0L)
  expect_equal(predict(fit, h = 12)$median, tail(december, 12), tolerance = 0.1)

  day <- as.Date("2020-01-01") + 0:1199
  y <- 100 - 60 * (format(day, "%m%d") == "1225") + rnorm(1200, 0, 3)
  fit <- quick_fit(replace(y, 500, 40), day, iter = 60)
  expect_identical(lkp_events(fit, min_probability = 0.5)$x, day[500])
})

test_that("`events` chooses the kinds, and is checked", {
  y <- replace(noisy_wave(), 50, 400) + 60 * (1:120 > 80)
  types <- function(events) {
    unique(lkp_events(quick_fit(y, events = events, iter = 100))$type)
  }
  expect_identical(types("outlier"), "outlier")
  expect_identical(types(NULL), character())
  expect_error(lkp_fit(y, events = "spike"), "`events` must be")
  expect_error(lkp_fit(y, events = TRUE), "`events` must be")
})

test_that("a very uncertain forecast has a mean of the data's order", {
  y <- c(900, 40, 3, 1, 1, 700, 2, 1)
  p <- predict(quick_fit(y), h = 12)
  expect_true(all(p$mean < 10 * max(y) & p$sd < 10 * max(y)))
  # One log-normal, capped at 50.
  scaling <- list(unit = 1, centre = 0, scale = 1, cap = 50)
  capped <- integrate(function(z) pmin(exp(3 * z), 50) * dnorm(z), -9, 9)$value
  expect_equal(
    mixture_summary(scaling, 0, 9, 0, 0.5, 1L)[1L], capped, tolerance = 0.15
  )
})
