test_that("each basis's distribution function is the integral of its density", {
  for (basis in native()$bases) {
    kernel <- lkp_kernel(1, 0.2, 30, basis)
    edges <- c(0.01, 0.19, 0.25, 3)
    found <- .Call(
      C_windows, list(components = kernel, first = 0:1, edge = edges)
    )
    density <- function(f) 2 * kernel_values(list(kernel), f, "spectrum")[, 1L]
    expect_equal(
      c(found$variance),
      mapply(function(a, b) integrate(density, a, b)$value, c(0.01, 0.25),
             c(0.19, 3)),
      tolerance = 1e-3, label = basis
    )
  }
})

test_that("each basis is a Fourier pair", {
  expect_setequal(native()$bases, names(envelopes))
  for (basis in native()$bases) {
    kernel <- lkp_kernel(c(2, 0.5), c(0.3, 0), c(12, 5), basis)
    covariance <- function(lag) lkp_covariance(kernel, lag)$mean
    # Simpson's rule. The slowest tail left out oscillates, and is below 1e-6.
    lag <- seq(0, 2000, 0.02)
    weights <- c(1, rep_len(c(4, 2), length(lag) - 2L), 1) * 0.02 / 3 *
      covariance(lag)
    frequency <- c(0.05, 0.28, 0.33, 0.6)
    transform <- sapply(
      frequency, function(f) 2 * sum(weights * cospi(2 * f * lag))
    )
    expect_equal(
      lkp_spectrum(kernel, frequency)$mean, transform, tolerance = 1e-5
    )
    expect_equal(
      2 * integrate(function(f) lkp_spectrum(kernel, f)$mean, 0, Inf)$value,
      2.5, tolerance = 1e-4
    )
  }
})

test_that("kernel values match plain R on every vector path", {
  withr::local_seed(1)
  lag <- c(0, -3.5, runif(1000, 0, 500), 1e5 + 0:10)
  for (case in 1:9) {
    kernel <- random_kernel(names(envelopes)[case %% 3 + 1])
    on_every_path(function() {
      expect_equal(
        lkp_covariance(kernel, lag)$mean, reference_covariance(kernel, lag),
        tolerance = 1e-11
      )
    })
  }
})

test_that("a family equals its expanded peaks", {
  table <- list(
    weight = c(2, 1), frequency = c(0.05, 0.3), lambda = c(90, 20),
    harmonics = c(5, 1), decay = c(1.5, 9), group = c(1, 1)
  )
  family <- split_kernels(table, 1L)
  share <- (1:5)^-1.5
  peaks <- lkp_kernel(
    c(2 * share / sum(share), 1), c(0.05 * 1:5, 0.3), c(rep(90, 5), 20)
  )
  expect_equal(
    split_kernels(expand_families(table), 1L)[[1L]], peaks
  )
  expect_equal(
    kernel_values(family, 0:50, "covariance")[, 1L],
    reference_covariance(peaks, 0:50)
  )
})

test_that("paths of a kernel have its covariance", {
  kernel <- lkp_kernel(c(1, 0.5), c(0.1, 0), c(40, 300))
  # 400 times take several blocks of the sweep.
  for (at in list(c(7, 0, 2.5, 30), c(7, 0, 2.5, 30, 4:399 / 3))) {
    paths <- simulate(kernel, 6000, seed = 1, newdata = at, noise = 0.5)[1:4, ]
    expect_lt(
      max(
        abs(cov(t(paths)) - reference_matrix(kernel, at[1:4]) - diag(0.25, 4))
      ),
      0.1
    )
  }
})

test_that("bad kernels are refused", {
  expect_error(lkp_kernel(-1, 0.1, 5), "`weight` must be finite and at least 0")
  expect_error(lkp_kernel(1, 0.1, 0), "`lambda` must be positive")
  expect_error(lkp_kernel(1:2, 1:3, 5), "same length")
  expect_error(lkp_kernel(1, 0.1, 5, "box"), "`basis` must be one of")
  broken <- lkp_kernel(1:2, 0.1, 5)
  broken$lambda <- 5
  expect_error(lkp_covariance(broken, 1), "`lambda`", class = "lkp_error")
})
