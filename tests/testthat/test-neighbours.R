test_that("filling a Wave changes only its gaps, whatever its scale", {
  skip_if_not_installed("tuneR")
  tone <- sin(1:40)
  waves <- list(
    normalised = tuneR::Wave(tone, samp.rate = 8000, bit = 16),
    unrounded = tuneR::Wave(1e4 * tone, samp.rate = 8000, bit = 16),
    loud = tuneR::Wave(1e4 * tone, samp.rate = 8000, bit = 32, pcm = FALSE),
    signed = tuneR::Wave(round(99 * tone), samp.rate = 8000, bit = 8)
  )
  for (wave in waves) {
    holed <- wave
    holed@left[7L] <- NA
    expect_identical(
      expect_silent(series_fill(as_series(holed), wave@left)), wave
    )
  }
  holed <- waves$normalised
  holed@left[7L] <- NA
  expect_warning(
    filled <- series_fill(as_series(holed), rep(1.5, 40)),
    "1 sample was clipped to the range of a normalised"
  )
  expect_identical(filled@left, replace(tone, 7L, 1))
})

test_that("a WaveMC gives a fit for each channel", {
  skip_if_not_installed("tuneR")
  samples <- round(1000 * cbind(FL = wavy(), FR = rev(wavy())))
  sound <- tuneR::WaveMC(replace(samples, 5L, NA), samp.rate = 8000, bit = 16)
  fits <- suppressWarnings(lkp_batch(sound, iter = 40, chains = 1, seed = 1))
  expect_named(fits, c("FL", "FR"))
  expect_identical(predict(fits$FR, h = 1)$x, 48 / 8000)
  filled <- lkp_impute(fits$FL)
  expect_s4_class(filled, "WaveMC")
  expect_equal(filled@.Data[-5L, "FL"], samples[-5L, "FL"])
  expect_false(anyNA(filled@.Data))
})

test_that("forecast() keeps the time axis, the class and the level", {
  skip_if_not_installed("forecast")
  times <- as.vector(stats::time(USAccDeaths))
  monthly <- forecast(
    quick_fit(zoo::zoo(c(USAccDeaths), times), iter = 20), h = 3, level = 57
  )
  expect_equal(stats::tsp(monthly$mean), c(1979, 1979 + 2 / 12, 12))
  expect_equal(c(stats::time(monthly$x)), times)
  expect_identical(monthly$level, 57)
  expect_identical(colnames(monthly$lower), "57%")
  fifths <- forecast(quick_fit(wavy(), 1800 + 5 * (1:48), iter = 20), h = 2)
  expect_equal(c(stats::time(fifths$mean)), c(2045, 2050))
  y <- forecast::msts(wavy(), c(4, 12))
  seasonal <- forecast(quick_fit(y, iter = 20), h = 2)
  expect_equal(seasonal$x, y)
  expect_s3_class(seasonal$mean, "msts")
  expect_identical(attr(seasonal$mean, "msts"), c(4, 12))
})

test_that("tsCV() with covariates scores the folds that Arima() does", {
  skip_if_not_installed("forecast")
  errors <- function(model, xreg) {
    forecast::tsCV(stats::ts(wavy(24)), function(y, h, xreg, newxreg) {
      forecast(model(y, xreg = xreg), h = h, xreg = newxreg)
    }, h = 2, xreg = xreg, initial = 20)
  }
  for (xreg in list(cos(1:24), cbind(a = cos(1:24), b = sqrt(1:24)))) {
    ours <- errors(function(...) quick_fit(..., iter = 10, chains = 1), xreg)
    expect_identical(is.na(ours), is.na(errors(forecast::Arima, xreg)))
    expect_true(is.finite(ours[23L, 1L]))
  }
  fit <- quick_fit(wavy(), xreg = cos(1:48), iter = 10)
  expect_identical(
    c(forecast(fit, xreg = c(NA, 1))$mean),
    c(NA, forecast(fit, xreg = c(0, 1))$mean[2L])
  )
})

test_that("a seed given to update() decides the added draws", {
  fit <- quick_fit(wavy(), iter = 20)
  more <- function(seed) all_draws(quiet_update(fit, iter = 10, seed = seed))
  expect_identical(more(1), more(1))
  expect_false(identical(more(1), more(2)))
})

test_that("simulate() records its seed as stats does", {
  withr::local_seed(1)
  for (object in list(quick_fit(wavy(), iter = 20), lkp_kernel(1, 0.1, 20))) {
    expect_identical(
      attr(simulate(object, seed = 3, h = 2), "seed"),
      attr(simulate(stats::lm(dist ~ 1, cars), seed = 3), "seed")
    )
    paths <- simulate(object, h = 2)
    assign(".Random.seed", attr(paths, "seed"), globalenv())
    expect_identical(c(simulate(object, h = 2)), c(paths))
    expect_lt(length(utils::capture.output(paths)), 8L)
  }
})

test_that("coda's functions take a fit, but warn where they join its chains", {
  fit <- airline_fit()
  for (use in c(coda::effectiveSize, coda::geweke.diag, coda::heidel.diag)) {
    expect_warning(
      result <- use(fit), "as.mcmc.list()", fixed = TRUE,
      class = "lkp_joined_chains"
    )
    expect_equal(result, use(joined_draws(fit)))
  }
  one <- quick_fit(wavy(), iter = 100, chains = 1)
  expect_no_warning(draws <- suppressMessages(as.mcmc(one)))
  expect_identical(nrow(draws), 50L)
})

test_that("a spectral mixture has nobs(), coef() and forecast()", {
  y <- stats::ts(wavy() + 0.5 * (1:48), start = 1901)
  fit <- lkp_sm(y, components = 1, trend = "linear", restarts = 2, seed = 1)
  expect_identical(nobs(fit), 48L)
  design <- cbind(`(Intercept)` = 1, slope = 1:48 - 24.5)
  weights <- solve(
    reference_matrix(fit$kernel, 1:48) + diag(fit$noise^2, 48), design
  )
  expect_equal(
    coef(fit), drop(solve(crossprod(weights, design), crossprod(weights, y))),
    tolerance = 1e-3
  )
  ahead <- forecast(fit, h = 3, level = 95)
  expect_equal(c(ahead$upper), predict(fit, h = 3)$upper)
  expect_identical(stats::start(ahead$mean), c(1949, 1))
  expect_lt(stats::sd(ahead$residuals[-(1:12)]), 0.5)
})

test_that("a container's memory limit is the least along its groups", {
  root <- withr::local_tempdir()
  put <- function(file, ...) {
    file <- file.path(root, file)
    dir.create(dirname(file), FALSE, TRUE)
    writeLines(c(...), file)
  }
  limit <- function() container_memory(root, file.path(root, "groups"))
  expect_identical(limit(), Inf)
  put("groups", "0::/a/b")
  put("a/b/memory.max", "max")
  expect_identical(limit(), Inf)
  put("a/memory.max", "4000000000")
  expect_identical(limit(), 4e9)
  put("groups", "5:cpu:/", "4:memory:/hidden")
  put("memory/memory.limit_in_bytes", "2000000000")
  expect_identical(limit(), 2e9)
})
