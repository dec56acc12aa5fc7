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
    expect_equal(events$x, rows[1L])
    expect_equal(events$end, if (max(rows) < 120) max(rows) else NA_real_)
    expect_true(all(events$type == "outlier"))
    expect_equal(events$size, mean(mishap[[2L]] - y[rows]), tolerance = 0.1)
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
  expect_lt(max(abs(apply(paths, 1L, median) - daily_wave(12) + 40)), 8)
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

test_that("a shift that is still on ends as the prior of durations says", {
  clean <- quick_fit(
    noisy_wave(), season = 12, transform = "none", iter = 500, warmup = 100
  )
  # The same fit, had every draw found just this shift.
  with_shift <- function(age, fit = clean) {
    fit$series$y <- fit$series$y - 30 * (1:120 > 120 - age)
    size <- -30 / fit$model$scale
    shift <- c(kind = 1, row = 121 - age, value = size, end = 0)
    fit$chains <- lapply(fit$chains, function(chain) {
      chain$draws[, "events"] <- 1
      chain$events <- t(replicate(nrow(chain$draws), shift))
      chain
    })
    fit
  }
  old_level <- function(p) p$upper[48L] > daily_wave(48)[48L] - 8
  fit <- with_shift(6)
  p <- predict(fit, h = 48)
  expect_true(old_level(p))
  expect_false(old_level(predict(with_shift(110), h = 48)))
  # A spell lasts at least d values with this chance, and is as likely a priori
  # as a shift that lasts.
  survival <- function(d) (1 + (d - 2) / 24)^-3
  expect_equal(lkp_events(fit)$lasting, 1 / (1 + survival(6)))
  ended <- (survival(6) - survival(6 + 1:48)) / (1 + survival(6))
  parts <- lkp_decompose(fit, h = 48, by = "cycle")
  level <- parts$mean[parts$component == "events"]
  expect_lt(max(abs(1 + level / 30 - ended)), 0.01)
  paths <- simulate(fit, 800, seed = 1, h = 48)
  expect_lt(abs(mean(paths[48L, ]) - p$mean[48L]), 2)
  expect_equal(sd(paths[48L, ]), p$sd[48L], tolerance = 0.1)
})

test_that("each dip is one event with its end, and leaves the band narrow", {
  starts <- c(30, 85, 150, 200)
  dips <- c(outer(0:6, starts, `+`))
  y <- noisy_wave(240) - 45 * (1:240 %in% dips)
  fit <- quick_fit(y, season = 12, transform = "none", iter = 700, warmup = 500)
  events <- lkp_events(fit, min_probability = 0.9)
  expect_equal(events[c("x", "end", "lasting")], data.frame(
    x = starts, end = starts + 6, lasting = 0
  ))
  expect_equal(events$size, rep(-45, 4L), tolerance = 0.1)
  p <- predict(fit, h = 120, level = 0.8)
  expect_lt(band_width(p[100:120, ]), 13)
  # Three more dips of 7 are expected in each 240 values.
  expect_equal(mean(p$sd[100:120]^2), 9 + 45^2 * 21 / 240, tolerance = 0.25)
  paths <- simulate(fit, 1000, seed = 1, h = 120)
  expect_equal(sd(paths[110L, ]), p$sd[110L], tolerance = 0.2)
  shading <- Filter(
    function(layer) identical(layer$label, "passing event"),
    panels_of(fit)[[1L]]$layers
  )
  expect_equal(shading[[1L]]$x, c(rbind(starts, starts + 6)))
})

test_that("outliers never take over a series", {
  withr::local_seed(1)
  y <- rep(rnorm(30), each = 5L)
  events <- fit_events(quick_fit(y, iter = 100), 1:100)
  expect_lte(max(table(event_draws(events)[events$events[, "kind"] == 0])), 50)
})

test_that("loo's odds of an outlier are those of the prior of runs", {
  prior <- list(shape = c(outlier = 5), rate = 20, run_share = 0.2)
  log_prior <- function(flags) {
    runs <- rle(flags)
    rows <- runs$lengths[runs$values == 1]
    at_least <- function(d) ifelse(d == 1, 1, 0.4 / d)
    ended <- cumsum(runs$lengths)[runs$values == 1] < 10
    lgamma(5 + length(rows)) - length(rows) * log(21 * 10) +
      sum(log(at_least(rows) - ended * at_least(rows + 1)))
  }
  flags <- c(1, 0, 0, 1, 1, 1, 0, 1, 0, 1)
  expected <- vapply(1:10, function(i) {
    log_prior(replace(flags, i, 1)) - log_prior(replace(flags, i, 0))
  }, 0)
  expect_equal(log(c(outlier_odds(prior, cbind(flags)))), expected)
})

test_that("an odd first value is no step from which all the rest depart", {
  y <- wavy(96)
  fit <- quick_fit(replace(y, 1L, y[1L] + 4))
  expect_identical(as.character(lkp_events(fit)$type), "outlier")
  parts <- lkp_decompose(fit, by = "cycle")
  expect_equal(mean(parts$mean[parts$component == "events"][-1L]), 0,
               tolerance = 0.05)
})

test_that("frequent events widen forecasts and paths alike", {
  withr::local_seed(1)
  rows <- 20 * (1:12) - sample(0:12, 12L)
  steps <- c(12, -24, 17, -34, 29, -8, 39, -20, -14, 33, -29, 22)
  level <- cumsum(replace(numeric(240), rows, steps))
  fit <- quick_fit(noisy_wave(240) + level, season = 12, transform = "none")
  events <- lkp_events(fit, min_probability = 0.5)
  expect_gte(nrow(events) + sum(!is.na(events$end)), 9L)
  p <- predict(fit, h = 60)
  # Twelve steps of 25 in 240 make three more in 60. Those that nearly cancel
  # are read as spells, which add less.
  expect_gt(p$sd[60], 20)
  expect_lt(p$sd[60], 1.3 * 25 * sqrt(3))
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
  moments <- draw_moments(source_of(fit, 100L), list(time = 0:59), "mean")
  expect_equal(
    c(moments$mean), c(prior %*% precision %*% z) + level, tolerance = 1e-6
  )
  # Row 10 is either ordinary or, at these odds, a second outlier.
  odds <- 0.8 * (defaults$events$shape[["outlier"]] + 1) / 60 /
    (20 * sqrt(2) + 1)
  ordinary <- dnorm(
    (precision %*% z)[10] / precision[10, 10], 0, precision[10, 10]^-0.5
  )
  stray <- dcauchy(z[10], 0, 2)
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
