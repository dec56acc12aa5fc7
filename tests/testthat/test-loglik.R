test_that("short grids equal dense algebra on every vector path", {
  withr::local_seed(1)
  for (n in c(1:10, 17, 31, 64, 97, 200)) {
    kernel <- random_kernel()
    y <- rnorm(n)
    expected <- reference_loglik(kernel, y, noise = 0.2)
    on_every_path(function() {
      for (engine in c("dense", "toeplitz", "auto")) {
        found <- lkp_loglik(kernel, y, noise = 0.2, engine = engine)
        expect_equal(found, expected, tolerance = 1e-8)
      }
    })
  }
})

test_that("the dense engine takes any times and error bars", {
  withr::local_seed(2)
  for (n in c(5, 150, 700)) {
    kernel <- random_kernel()
    x <- c(runif(n - 1, 0, 300), 0)
    x[2] <- x[1]
    y <- rnorm(n)
    se <- 10^runif(n, -4, 0)
    expected <- reference_loglik(kernel, y, x, 0.1, se)
    on_every_path(function() {
      expect_equal(
        lkp_loglik(kernel, y, x, 0.1, se, "dense"), expected, tolerance = 1e-8
      )
    })
  }
})

test_that("a matrix large enough for LAPACK equals dense algebra", {
  withr::local_seed(6)
  kernel <- random_kernel()
  x <- runif(2100, 0, 300)
  y <- rnorm(2100)
  expect_equal(
    lkp_loglik(kernel, y, x, 0.1, engine = "dense"),
    reference_loglik(kernel, y, x, 0.1), tolerance = 1e-8
  )
})

test_that("doubling equals dense algebra, with and without gaps", {
  withr::local_seed(3)
  n <- 1500
  gaps <- list(
    NULL, c(2, 700:760, n - 1), sample(n, 200), 100:1300, seq(2, n - 2, 2)
  )
  for (gap in gaps) {
    kernel <- random_kernel()
    x <- setdiff(seq_len(n), gap)
    y <- rnorm(length(x))
    expected <- reference_loglik(kernel, y, x, 0.1)
    on_every_path(function() {
      for (method in c("toeplitz", "sweep")) {
        expect_equal(
          method_loglik(method, kernel, y, x, 0.1), expected, tolerance = 1e-8
        )
      }
    })
    gappy <- replace(rep(NA, n), x, y)
    expect_equal(
      lkp_loglik(kernel, gappy, noise = 0.1, engine = "toeplitz"), expected,
      tolerance = 1e-8
    )
  }
})

test_that("a condition number of 1e10 costs less than 0.01", {
  withr::local_seed(4)
  x <- seq_len(1600)
  kernels <- list(
    lkp_kernel(c(1, 0.3), c(0.01, 0.03), c(300, 150)),
    lkp_kernel(c(1, 1), c(0.02, 0.2), c(2e4, 500), "gaussian")
  )
  for (kernel in kernels) {
    # The largest eigenvalue: a series cannot resolve more than its length.
    seen <- kernel
    seen$lambda <- pmin(seen$lambda, 1600)
    peak <- max(kernel_values(list(seen), seen$frequency, "spectrum"))
    noise <- sqrt(peak / 1e10)
    y <- reference_sample(kernel, x, noise)
    for (kept in list(x, x[-c(40, 800:830)])) {
      found <- method_loglik("toeplitz", kernel, y[kept], kept, noise)
      expect_lt(
        abs(found - reference_loglik(kernel, y[kept], kept, noise)), 0.01
      )
    }
  }
})

test_that("Vecchia is the product of its conditionals", {
  withr::local_seed(5)
  kernel <- lkp_kernel(c(1, 2), c(0.1, 0.02), c(60, 900))
  y <- rnorm(400)
  conditionals <- function(y, order) {
    window <- function(rows) reference_loglik(kernel, y[rows], noise = 0.3)
    later <- vapply((order + 1):length(y), function(i) {
      window((i - order):i) - window((i - order):(i - 1))
    }, 0)
    window(seq_len(order)) + sum(later)
  }
  vecchia <- function(y, order) {
    lkp_loglik(
      kernel, y, noise = 0.3, engine = "vecchia",
      control = lkp_control(vecchia_order = order)
    )
  }
  for (order in c(1, 7, 20)) {
    expect_equal(vecchia(y, order), conditionals(y, order), tolerance = 1e-9)
  }
  # A long gap parts two runs, and a short one is integrated out.
  parted <- conditionals(y[1:150], 20) + conditionals(y[201:400], 20)
  expect_equal(vecchia(replace(y, 151:200, NA), 20), parted, tolerance = 1e-9)
  whole <- vecchia(y, 20)
  density <- Vectorize(
    function(value) exp(vecchia(replace(y, 9, value), 20) - whole)
  )
  marginal <- whole + log(integrate(density, -8, 8)$value)
  expect_equal(vecchia(replace(y, 9, NA), 20), marginal, tolerance = 1e-7)
})

test_that("Vecchia's order is raised until it matches the exact value", {
  withr::local_seed(6)
  kernel <- lkp_kernel(c(1, 2), c(0.1, 0.02), c(60, 2000))
  y <- simulate(kernel, h = 20000, noise = 0.3)[, 1]
  value <- function(...) lkp_loglik(kernel, y, noise = 0.3, ...)
  exact <- value(engine = "toeplitz")
  expect_lt(abs(value(engine = "vecchia") - exact), 0.025)
  low <- value(engine = "vecchia", control = lkp_control(vecchia_order = 16))
  expect_gt(abs(low - exact), 1)
})

test_that("the semiseparable engine and the sweep equal dense algebra", {
  withr::local_seed(7)
  for (case in 1:6) {
    n <- 700
    x <- sort(
      if (case %% 3 == 0) {
        100 * sample(40, n, TRUE) + runif(n)
      } else {
        runif(n, 0, 900)
      }
    )
    x[5] <- x[4]
    y <- rnorm(n)
    se <- if (case %% 2 == 0) 10^runif(n, -3, 0)
    kernel <- random_kernel("cauchy")
    expected <- reference_loglik(kernel, y, x, 0.2, se %||% 0)
    on_every_path(function() {
      expect_equal(
        lkp_loglik(kernel, y, x, 0.2, se, "semiseparable"), expected,
        tolerance = 1e-8
      )
    })
    kernel <- random_kernel()
    expected <- reference_loglik(kernel, y, x, 0.2, se %||% 0)
    expect_equal(
      method_loglik("sweep", kernel, y, x, 0.2, se), expected, tolerance = 1e-8
    )
  }
})

test_that("SKI equals dense algebra on W T W', directly and iteratively", {
  withr::local_seed(8)
  # The first grid is small enough to factor, and the others need iteration.
  for (spacing in c(4, 1, 0.7)) {
    for (basis in c("laplace", "cauchy")) {
      x <- sort(c(0, runif(500, 0, 450), runif(300, 600, 900), 500, 520, 520))
      y <- rnorm(length(x))
      se <- if (basis == "cauchy") runif(length(x), 0, 0.5)
      kernel <- lkp_kernel(c(1, 0.5), c(0.01, 0.04), c(5000, 150), basis)
      grid <- spacing * (-1:(900 / spacing + 3))
      weights <- t(vapply(x, function(at) {
        near <- floor(at / spacing) + 1:4
        cubic <- solve(t(outer(grid[near] - at, 0:3, `^`)), c(1, 0, 0, 0))
        replace(0 * grid, near, cubic)
      }, grid))
      covariance <- weights %*% reference_matrix(kernel, grid) %*% t(weights)
      expected <- normal_log_density(
        y, covariance + diag(0.04 + (se %||% 0)^2, length(x))
      )
      found <- method_loglik("ski", kernel, y, x, 0.2, se, spacing = spacing)
      expect_equal(found, expected, tolerance = 1e-7)
    }
  }
})

test_that("SKI's own grid gives the dense engine's differences", {
  withr::local_seed(9)
  x <- runif(1200, 0, 1000)
  kernels <- lapply(c(1, 1.1), function(by) {
    lkp_kernel(by * c(1, 0.5), c(0.01, 0.03), by * c(3000, 800))
  })
  y <- reference_sample(kernels[[1]], x, 0.3)
  for (se in list(NULL, runif(1200, 0, 0.3))) {
    value <- function(engine) lkp_loglik(kernels, y, x, 0.3, se, engine)
    error <- value("ski") - value("dense")
    expect_gt(max(abs(error)), 1e-6)
    expect_lt(abs(diff(error)), 0.05)
  }
})

test_that("a solve that fails is an error", {
  withr::local_seed(10)
  x <- runif(2000, 0, 1000)
  y <- rnorm(2000)
  kernel <- lkp_kernel(1, 0.05, 500)
  ski <- function(...) {
    lkp_loglik(kernel, y, x, 0.3, engine = "ski", control = lkp_control(...))
  }
  expect_error(
    ski(ski_grid = 600, cg_iterations = 0), "did not converge",
    class = "lkp_error"
  )
  expect_error(ski(ski_grid = 50), "too coarse")
  for (engine in c("dense", "toeplitz")) {
    expect_error(
      lkp_loglik(lkp_kernel(1, 0, 1e6), y[1:50], noise = 0, engine = engine),
      "not positive definite"
    )
  }
})

test_that("an engine that cannot serve says why", {
  kernel <- lkp_kernel(1, 0.1, 50)
  y <- sin(1:20)
  value <- function(...) lkp_loglik(kernel, y, noise = 1, ...)
  expect_error(value(x = sqrt(1:20), engine = "toeplitz"), "regular times")
  expect_error(value(se = 1:20, engine = "vecchia"), "cannot take `se`")
  expect_error(value(engine = "semiseparable"), "Cauchy basis")
  expect_error(value(engine = "fast"), "`engine` must be one of")
  expect_error(value(control = lkp_control(ski_grid = 99)), "does not apply")
  expect_error(lkp_loglik(kernel, y), "`noise` is missing")
  expect_error(lkp_loglik(list(kernel, 1), y, noise = 1), "`kernel` must be")
})

test_that("a list gives a vector, in the units of the times", {
  withr::local_seed(11)
  y <- ts(rnorm(40), frequency = 12)
  kernels <- list(a = lkp_kernel(1, 1, 5), b = lkp_kernel(2, 2.5, 1, "cauchy"))
  expected <- mapply(
    reference_loglik, kernels, noise = 1:2,
    MoreArgs = list(y = c(y), x = c(time(y)))
  )
  expect_equal(lkp_loglik(kernels, y, noise = 1:2), expected, tolerance = 1e-10)
})

test_that("the sweep stays exact over thousands of blocks", {
  withr::local_seed(12)
  x <- seq_len(6e4)
  y <- sinpi(x / 40) + rnorm(6e4, sd = 0.5)
  for (basis in names(envelopes)) {
    kernel <- lkp_kernel(
      c(3, 1, 1e-3), c(1 / 80, 0, 0.03), c(2e6, 3e5, 200), basis
    )
    expect_equal(
      method_loglik("sweep", kernel, y, x, 0.5),
      method_loglik("toeplitz", kernel, y, x, 0.5), tolerance = 1e-8
    )
  }
})
