test_that("growth that is levelling off is forecast near its level", {
  withr::local_seed(1)
  y <- 5000 * exp(-4 * exp(-(1:60) / 16) + rnorm(60, 0, 0.01))
  fit <- quick_fit(ts(y, frequency = 12), chains = 4)
  expect_equal(predict(fit, h = 60)$median[60L], 5000, tolerance = 0.05)
  # Every chain finds the fade, though none starts with one.
  for (chain in fit$chains) {
    expect_gt(mean(chain$draws[, "trend_shape"] == 2), 0.8)
  }
})

test_that("a steady series keeps a narrow band for ten times its length", {
  withr::local_seed(1)
  y <- ts(50 + 5 * sinpi(1:60 / 6) + rnorm(60, 0, 2), frequency = 12)
  p <- predict(quick_fit(y), h = 600)
  expect_lt(band_width(p[589:600, ]), 4 * band_width(p[1:12, ]))
})

test_that("counts that grow exponentially meet no ceiling", {
  withr::local_seed(1)
  truth <- 2 * exp(0.05 * (1:130))
  fit <- quick_fit(rpois(70, truth[1:70]), family = "poisson", chains = 4)
  p <- predict(fit, h = 60)
  expect_gt(p$upper[60L], truth[130L])
  expect_gt(p$median[30L], 1.5 * truth[70L])
  expect_gt(max(simulate(fit, 200, 1, h = 60)), truth[130L])
})

test_that("the band of a random walk grows like one, on every engine", {
  withr::local_seed(1)
  x <- sort(runif(150, 0, 150))
  y <- cumsum(rnorm(150, 0, sqrt(diff(c(0, x)))))
  even <- cumsum(rnorm(150))
  fit <- function(...) quick_fit(..., iter = 60, volatility = FALSE)
  fits <- list(
    fit(even, engine = "toeplitz"), fit(y, x, engine = "dense"),
    fit(even, engine = "vecchia", control = lkp_control(vecchia_order = 100)),
    fit(y, x, engine = "semiseparable", prior = lkp_prior(basis = "cauchy")),
    fit(y, x, engine = "ski", prior = lkp_prior(frequency = c(0, 0.5)))
  )
  for (one in fits) {
    expect_lt(abs(log(predict(one, 175)$sd / 5)), 0.6, label = one$engine$name)
  }
})

test_that("the slope of a walk's running sum goes on, and wanders", {
  withr::local_seed(1)
  slope <- cumsum(rnorm(200))
  fit <- quick_fit(cumsum(slope) - 1e4)
  expect_equal(coef(fit)[["slope"]], slope[200L], tolerance = 0.35)
  p <- predict(fit, h = 20)[20L, ]
  sd <- sqrt(sum((1:20)^2))
  expect_lt(abs(log(p$sd / sd)), 0.5)
  expect_lt(abs(p$median - (sum(slope) - 1e4 + 20 * slope[200L])), 1.5 * sd)
})

test_that("only the trend \"auto\" wanders", {
  wanders <- function(...) {
    any(quick_fit(wavy(), iter = 2, ...)$prior$sites$longest > 0)
  }
  expect_true(wanders())
  for (trend in c("none", "constant", "linear", "quadratic")) {
    expect_false(wanders(trend = trend))
  }
  expect_false(wanders(prior = lkp_prior(zero = 0)))
  expect_false(wanders(prior = lkp_prior(lambda_rate = 0.1)))
  expect_false(wanders(kernel = lkp_kernel(1, 0, 10), trend = "auto"))
})

test_that("a slope fades by one law, within the data and beyond them", {
  slope <- function(u) exp(-2 * pmax(u - 0.4, 0))
  rise <- Vectorize(function(u) integrate(slope, 0, u, rel.tol = 1e-9)$value)
  data <- plain_data(0:20, rise(0:20 / 20))
  data[c("trend", "span")] <- list("auto", 20)
  draws <- plain_draws(list(lkp_kernel(0, 0, 1)), 1e-8)
  draws[c("trend_shape", "knot", "fade")] <- list(2, 0.4, 2)
  source <- list(data = data, draws = draws, spacing = 0, cores = 1L)
  time <- c(3.5, 15.5, 30, 200)
  expect_equal(
    c(draw_moments(source, list(time = time), "mean")$mean), rise(time / 20),
    tolerance = 1e-5
  )
})
