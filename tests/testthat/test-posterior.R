# Long grids with many peaks, which are predicted through the precision matrix.

crowded <- withr::with_seed(1, {
  lkp_kernel(rexp(40) / 40, runif(40, 0, 0.2), exp(runif(40, 4, 9)))
})

grid_source <- function(kernel, x, y, noise) {
  list(
    data = plain_data(x, y), draws = plain_draws(list(kernel), noise^2),
    spacing = 0, cores = 1L
  )
}

gappy_case <- function(kernel, noise, scattered = 200) {
  withr::local_seed(2)
  x <- setdiff(0:2700, c(3:9, 1000:1400, sample(2699, scattered)))
  table <- reference_covariance(kernel, 0:2700)
  covariance <- matrix(table[abs(outer(x, x, `-`)) + 1], length(x)) +
    diag(noise^2, length(x))
  root <- chol(covariance)
  y <- drop(rnorm(length(x)) %*% root)
  at <- c(-3, 5, 999, 1001, 1002, 1200, 1500.5, 2701, 2702, 2900)
  cross <- backsolve(root, reference_matrix(kernel, x, at), transpose = TRUE)
  white <- backsolve(root, y, transpose = TRUE)
  list(
    source = grid_source(kernel, x, y, noise), at = at,
    mean = drop(crossprod(cross, white)),
    covariance = reference_matrix(kernel, at) - crossprod(cross),
    innovation = white * diag(root)
  )
}

test_that("means are exact, variances a little wide, and paths have both", {
  # With this many holes, variances come from windows.
  case <- gappy_case(crowded, 0.1, 260)
  moments <- draw_moments(case$source, list(time = case$at), "latent")
  expect_equal(c(moments$mean), case$mean, tolerance = 1e-5)
  ratio <- sqrt(c(moments$variance) / diag(case$covariance))
  expect_true(all(ratio > 1 - 1e-8 & ratio < 1.02) && any(ratio > 1 + 1e-6))

  whole <- case$at == round(case$at)
  paths <- draw_paths(case$source, list(time = case$at[whole]), 600, 1:2)
  root <- chol(case$covariance[whole, whole] + diag(0.01, sum(whole)))
  white <- backsolve(root, paths - case$mean[whole], transpose = TRUE)
  expect_lt(
    max(abs(rowMeans(white)), abs(cov(t(white)) - diag(sum(whole)))), 0.2
  )
})

test_that("one-step means are those from the unbroken run before each value", {
  source <- gappy_case(crowded, 0.1, 20)$source
  x <- source$data$time
  y <- source$data$y
  run <- cumsum(c(TRUE, diff(x) > 1))
  rows <- round(seq(2, length(x), length.out = 40L))
  rows <- rows[run[rows] == run[rows - 1L]]
  expected <- vapply(rows, function(i) {
    past <- utils::tail(which(run == run[i] & x < x[i]), 512L)
    among <- toeplitz(reference_covariance(crowded, seq_along(past) - 1)) +
      diag(0.01, length(past))
    sum(solve(among, y[past]) * reference_covariance(crowded, x[i] - x[past]))
  }, 0)
  expect_equal(one_step_moments(source)$mean[rows], expected, tolerance = 1e-6)
})

test_that("a low-passed series with 100 dB of range is filled accurately", {
  case <- gappy_case(lkp_kernel(c(1, 0.3), c(0.01, 0.05), c(400, 300)), 1e-4)
  moments <- draw_moments(case$source, list(time = case$at), "latent")
  sd <- sqrt(diag(case$covariance) + 1e-8)
  expect_lt(max(abs(moments$mean - case$mean) / sd), 0.1)
  expect_lt(max(abs(sqrt(moments$variance + 1e-8) / sd - 1)), 0.02)
})

test_that("beyond the predictor's order, the grid agrees with the sweep", {
  kernel <- lkp_kernel(rep(0.1, 16), rep(c(0.03, 0.1), 8), 800)
  same <- lkp_kernel(c(0.8, 0.8), c(0.03, 0.1), 800)
  x <- setdiff(0:20000, 9000:9050)
  y <- simulate(same, seed = 1, newdata = x, noise = 0.3)[, 1L]
  at <- list(time = c(100.5, 8000:11000, 20001:20050))
  moments <- lapply(
    list(kernel, same),
    function(k) draw_moments(grid_source(k, x, y, 0.3), at, "latent")
  )
  expect_lt(max(abs(moments[[1L]]$mean - moments[[2L]]$mean)), 1e-3)
  expect_lt(max(abs(moments[[1L]]$variance / moments[[2L]]$variance - 1)), 0.01)
})

test_that("the recursion on a grid is exact, for each part at any time", {
  withr::local_seed(3)
  parts <- list(
    lkp_kernel(c(1, 0.3), c(0, 0.02), c(900, 60)),
    lkp_kernel(numeric(), numeric(), numeric()),
    lkp_kernel(0.5, 1 / 7, 3000, "cauchy")
  )
  at <- c(-400, -2:130, 200.25 + 0:70, 396, 399:460, 700, 1e5)
  for (x in list(0:399, setdiff(0:399, c(1, 50:90, 398, sample(397, 40))))) {
    y <- rnorm(length(x))
    source <- grid_source(parts[[1L]], x, y, 0.05)
    source$draws[c("kernels", "parts")] <- list(parts, 3L)
    moments <- draw_moments(source, list(time = at), "latent")
    whole <- reference_matrix(parts[[1L]], x) +
      reference_matrix(parts[[3L]], x) + diag(0.05^2, length(x))
    for (p in c(1L, 3L)) {
      cross <- reference_matrix(parts[[p]], x, at)
      solved <- solve(whole, cross)
      expect_equal(moments$mean[, p], drop(y %*% solved), tolerance = 1e-5)
      expect_equal(
        moments$variance[, p],
        sum(parts[[p]]$weight) - colSums(cross * solved), tolerance = 1e-8
      )
    }
    expect_true(all(moments$mean[, 2L] == 0, moments$variance[, 2L] == 0))
  }
})

test_that("a grid with a wandering slope and little noise is solved exactly", {
  kernel <- lkp_kernel(100, 0, 2e4, "two_pole") + lkp_kernel(0.5, 0.1, 900)
  x <- 0:399
  y <- withr::with_seed(1, reference_sample(kernel, x, 0.003))
  at <- c(-5, 100, 200.5, 400:403, 480)
  expected <- reference_posterior(
    function(a, b) reference_matrix(kernel, a, b), x, y, 0.003^2, at
  )
  variance <- diag(expected$covariance)
  source <- grid_source(kernel, x, y, 0.003)
  moments <- draw_moments(source, list(time = at), "latent")
  expect_lt(max(abs(moments$mean - expected$mean) / sqrt(variance)), 0.01)
  expect_lt(max(abs(moments$variance / variance - 1)), 1e-3)
})

test_that("a mixture's quantiles are right across powers, and far from data", {
  scaling <- list(unit = 50, centre = 3, scale = 20)
  power <- c(0, 0.1, 0.5, 0.9, 1)
  for (spread in c(0.2, 30)) {
    mean <- spread * c(-1, 0.5, 0, 2, 1)
    sd <- spread * c(1, 0.3, 0.1, 1, 0.5)
    p <- c(0.4, 0.5, 0.975)
    q <- mixture_summary(scaling, mean, sd^2, power, p, 1L)[-(1:2)]
    below <- vapply(q, function(y) {
      ratio <- y / 50
      z <- 50 * ifelse(power == 0, log(ratio), (ratio^power - 1) / power)
      mean(pnorm(((z - 3) / 20 - mean) / sd))
    }, 0)
    expect_equal(below, p, tolerance = 1e-8)
  }
})
