test_that("paths of one part have the posterior of dense algebra", {
  withr::local_seed(1)
  parts <- list(lkp_kernel(0.5, 0, 60), lkp_kernel(1, 0.1, 150))
  x <- sort(runif(50, 0, 60))
  y <- rnorm(50)
  time <- c(-3, 20, 20.5, 70)
  data <- replace(plain_data(x, y, rep(0.3, 50)), "trend", "constant")
  draws <- replace(
    plain_draws(parts[1L], 0.2), c("kernels", "parts"), list(parts, 2L)
  )
  source <- list(data = data, draws = draws, cores = 1L)
  paths <- draw_paths(source, list(time = time), 20000, 1:2, TRUE)
  own <- reference_matrix(parts[[2L]], c(x, time))
  all <- own[1:50, 1:50] + reference_matrix(parts[[1L]], x) + 1 + diag(0.29, 50)
  solved <- solve(all, own[1:50, -(1:50)])
  expect_lt(max(abs(rowMeans(paths) - y %*% solved)), 0.03)
  covariance <- own[-(1:50), -(1:50)] - own[-(1:50), 1:50] %*% solved
  expect_lt(max(abs(cov(t(paths)) - covariance)), 0.04)
})

test_that("a track follows a period that drifts, across a gap", {
  withr::local_seed(1)
  period <- function(x) 20 - x / 50
  size <- function(x) 1 + x / 400
  y <- size(1:400) * sinpi(2 * cumsum(1 / period(1:400))) + rnorm(400, sd = 0.3)
  fit <- quick_fit(replace(y, 190:215, NA), iter = 100)
  before <- .Random.seed
  for (track in list(lkp_track(fit), lkp_track(fit, periods = c(30, 8)))) {
    expect_named(track, c("x", outer(
      c("", "_lower", "_upper"), c("period", "amplitude"),
      function(end, name) paste0(name, end)
    )))
    inner <- track[track$x > 30 & track$x < 370, ]
    expect_lt(max(abs(inner$period / period(inner$x) - 1)), 0.05)
    expect_lt(mean(abs(inner$amplitude / size(inner$x) - 1)), 0.1)
    expect_true(all(inner$period_lower < inner$period_upper))
    width <- inner$amplitude_upper - inner$amplitude_lower
    expect_gt(width[inner$x == 202], 1.2 * median(width))
  }
  expect_identical(.Random.seed, before)
  withr::local_pdf(NULL)
  expect_silent(plot(track))
  expect_error(lkp_track(fit, 1, c(10, 20)), "not both")
  expect_error(lkp_track(fit, periods = 12), "two different positive")
  expect_error(lkp_track(fit, 50), "`which` is 50")
})

test_that("a spectrum's background is the red noise, without the lines", {
  withr::local_seed(1)
  y <- c(stats::filter(rnorm(600), 0.7, "recursive")) + 2 * sinpi(1:600 / 5)
  fit <- quick_fit(y, iter = 100)
  frequency <- c(0.03, 0.1, 0.4)
  spectrum <- lkp_spectrum(fit, frequency)
  truth <- 1 / (1.49 - 1.4 * cospi(2 * frequency))
  expect_lt(max(abs(log(spectrum$background / truth))), 0.7)
  panel <- panels_of(fit, "spectrum")[[1L]]
  seen <- panel$layers[[1L]]
  chance <- Find(function(x) x$label == "5% chance level", panel$layers)
  above <- seen$x[seen$y > 1.5 * approx(chance$x, chance$y, seen$x, rule = 2)$y]
  expect_lt(max(abs(above - 0.1)), 0.01)
  expect_true(min(seen$x) > 0 && min(chance$x) < 1 / 600 && max(seen$x) > 0.49)
})
