# Whole fits of the inputs that users bring. test-input*.R test the reading.

test_that("order, units and form of the input do not change the fit", {
  y <- wavy(40)
  for (x in list(1:40, cumsum(1 + sin(1:40)^2))) {
    fit <- function(...) quick_fit(..., season = NULL, iter = 60)
    clean <- fit(y, x)
    p <- predict(clean)
    shuffled <- withr::with_seed(1, sample(40))
    expect_equal(predict(fit(y[shuffled], x[shuffled]))$mean, p$mean[shuffled])
    expect_equal(fitted(fit(rev(y), rev(x))), rev(fitted(clean)))
    for (by in c(1e9, 1e-9)) {
      expect_equal(
        predict(fit(by * y, x))$upper / by, p$upper, tolerance = 1e-6
      )
    }
    expect_same_draws(fit(y, 2450000.5 + x), clean)
    seconds <- fit(y, 1.7e9 + 86400 * x)
    expect_same_draws(seconds, clean)
    expect_equal(
      lkp_peaks(seconds)$frequency * 86400, lkp_peaks(clean)$frequency,
      tolerance = 1e-6
    )
    expect_same_draws(fit(c(NA, y, NA), c(0, x, 99)), clean)
    expect_same_draws(fit(v ~ t, data = data.frame(t = x, v = y)), clean)
  }
  expect_same_draws(
    quick_fit(replace(y, 7:9, NA), iter = 60),
    quick_fit(y[-(7:9)], (1:40)[-(7:9)], iter = 60)
  )
})

test_that("a CSV file gives the same fit, and its calendar goes on", {
  ends <- seq(as.Date("2003-02-01"), by = "month", length.out = 36) - 1
  clean <- quick_fit(round(wavy(36), 4), ends, iter = 60)
  expect_equal(predict(clean, h = 2)$x, as.Date(c("2006-01-31", "2006-02-28")))
  file <- withr::local_tempfile(fileext = ".csv")
  for (form in c("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%Y-%m")) {
    write.csv(
      data.frame(date = format(ends, form), sales = round(wavy(36), 4)), file,
      row.names = FALSE
    )
    expect_same_draws(
      quick_fit(sales ~ date, data = read.csv(file), iter = 60), clean
    )
  }
})

test_that("results come back in the input's class", {
  skip_if_not_installed("xts")
  times <- as.POSIXct("2024-03-01 09:00", "America/New_York") + 86400 * (0:7)
  times <- seq(times[1L], by = "DSTday", length.out = 40)
  for (build in list(zoo::zoo, xts::xts)) {
    y <- build(replace(wavy(40), 5, NA), times)
    fit <- quick_fit(y, iter = 100)
    filled <- lkp_impute(fit)
    expect_identical(attributes(filled), attributes(y))
    expect_equal(as.vector(filled), wavy(40), tolerance = 0.05)
    expect_identical(
      format(predict(fit, h = 1)$x, "%d %H:%M %Z"), "10 09:00 EDT"
    )
  }
})

test_that("a filled Wave near full scale can be written", {
  skip_if_not_installed("tuneR")
  samples <- round(34000 * sinpi((1:600) / 15) + 100 * (wavy(600) - 10))
  sound <- tuneR::Wave(
    replace(samples, abs(samples) > 32767, NA), samp.rate = 8000, bit = 16
  )
  fit <- quick_fit(sound, iter = 600, chains = 1)
  expect_equal(lkp_peaks(fit)$frequency[1L], 8000 / 30, tolerance = 1e-3)
  expect_warning(filled <- lkp_impute(fit), class = "lkp_clipped")
  file <- withr::local_tempfile(fileext = ".wav")
  tuneR::writeWave(filled, file)
  expect_identical(range(tuneR::readWave(file)@left), c(-32768L, 32767L))
})

test_that("replicates and clusters keep the frequency range sensible", {
  for (apart in c(0, 1e-9)) {
    x <- c(1:30, 1:30 + apart)
    fit <- quick_fit(wavy(x = x), x)
    expect_equal(max(lkp_spectrum(fit)$frequency), 0.5, tolerance = 1e-6)
    expect_true(
      any(abs(lkp_peaks(fit, min_probability = 0.9)$period - 12) < 0.5)
    )
  }
  x <- c(outer(0.01 * (1:8), 100 * (1:6), `+`))
  expect_ordered(
    predict(quick_fit(wavy(x = 100 * x), x, iter = 100), c(100.05, 150, 900))
  )
})

test_that("a long gap is filled within range, and least surely in its middle", {
  y <- ts(replace(c(AirPassengers[1:69]), 13:60, NA), frequency = 12)
  p <- predict(quick_fit(y, iter = 1500))[13:60, ]
  expect_true(
    all(p$median > min(y, na.rm = TRUE) & p$median < max(y, na.rm = TRUE))
  )
  width <- (p$upper - p$lower) / p$median
  expect_gt(mean(width[19:30]), max(width[c(1, 48)]))
})

test_that("a noise-free sinusoid gives its frequency and narrow bands", {
  fit <- quick_fit(sin(0.7 * (1:80)), iter = 1000)
  peaks <- lkp_peaks(fit)
  expect_equal(
    peaks$frequency[is.finite(peaks$period)][1L], 0.7 / (2 * pi),
    tolerance = 1e-4
  )
  p <- predict(fit, h = 10)
  expect_lt(max(abs(p$median - sin(0.7 * (81:90))), p$upper - p$lower), 0.02)
})

test_that("the offset in a slow component adds nothing to its peak", {
  fit <- quick_fit(withr::with_seed(1, sin(1:200) + rnorm(200, sd = 0.1)))
  fit$chains <- lapply(fit$chains, function(chain) {
    count <- nrow(chain$draws)
    chain$draws[, "J"] <- 1
    chain$components <- chain$components[rep(1L, count), ]
    chain$components[, c("weight", "frequency", "lambda", "harmonics")] <-
      rep(c(50, 0, 5000, 1), each = count)
    chain
  })
  kernel <- lkp_kernels(fit)[[1L]]
  # The variance within the series: half the mean squared difference of pairs.
  envelope <- 1 / (1 + (2 * pi * outer(1:200, 1:200, `-`) / kernel$lambda)^2)
  expect_equal(
    lkp_peaks(fit)$variance, kernel$weight * mean(1 - envelope),
    tolerance = 0.05
  )
})

test_that("white noise has no likely peak, and is not transformed", {
  fit <- quick_fit(withr::with_seed(1, rnorm(200)))
  expect_identical(nrow(lkp_peaks(fit, min_probability = 0.5)), 0L)
  expect_false("power" %in% coda::varnames(joined_draws(fit)))
  expect_lte(max(pooled(lkp_kernels(fit), "frequency")), 0.5)
})

test_that("aliases of nightly sampling are rows of their own", {
  withr::local_seed(1)
  nights <- sort(sample(150, 40))
  peaks <- function(jitter) {
    x <- nights + rnorm(40, sd = jitter)
    y <- sinpi(2 * 1.3 * x) + rnorm(40, sd = 0.3)
    found <- lkp_peaks(
      quick_fit(
        y, x, prior = lkp_prior(frequency = c(0.1, 3), family = 0), iter = 2000
      )
    )
    found[is.finite(found$period), ]
  }
  clear <- peaks(0.1)
  expect_equal(clear$frequency[clear$probability > 0.5], 1.3, tolerance = 1e-3)
  unclear <- peaks(0.004)
  expect_gte(nrow(unclear), 2L)
  expect_lt(
    max(abs(abs(unclear$frequency - round(unclear$frequency)) - 0.3)), 0.002
  )
  expect_equal(sum(unclear$probability), 1, tolerance = 0.15)
})

test_that("random shapes, scales, gaps and ties work or are refused by us", {
  withr::local_seed(1)
  worked <- 0L
  for (case in 1:90) {
    n <- sample(c(5:30, 350), 1L)
    x <- switch(
      sample(5L, 1L), seq_len(n), sort(sample(3L * n, n)), runif(n),
      sample(n, n, TRUE), cumsum(rexp(n)^4)
    )
    y <- switch(sample(6L, 1L),
      rnorm(n), exp(3 * rnorm(n)), x + 0, sin(seq_len(n)), rbinom(n, 1L, 0.1),
      1e6 + cumsum(rcauchy(n))
    )
    y[runif(n) < 0.1] <- NA
    x <- x * 10^runif(1L, -8, 8)
    scale <- 10^runif(1L, -12, 12)
    engine <- engine_names[case %% 6L + 1L]
    se <- if (runif(1L) < 0.2) scale * runif(n)
    prior <- lkp_prior(
      sample(c("gamma", "symmetric_gamma", "stable"), 1L),
      if (engine == "semiseparable") "cauchy" else sample(names(envelopes), 1L)
    )
    p <- tryCatch(suppressWarnings(classes = "lkp_warning", {
      fit <- quick_fit(
        scale * y, x, se = se, engine = engine, prior = prior, iter = 20,
        chains = 1, seed = case
      )
      expect_s3_class(summary(fit), "summary.lkp_fit")
      predict(fit, c(x[1:3], mean(x), 2 * max(x)))
    }), lkp_error = identity)
    if (inherits(p, "error")) {
      # Only an engine that does not suit the times may be refused.
      expect_match(conditionMessage(p), "^`engine` = .* cannot serve")
    } else {
      expect_ordered(p)
      worked <- worked + 1L
    }
  }
  expect_gt(worked, 50L)
})
