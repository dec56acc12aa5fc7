under_blas <- function(blas, code) {
  withr::with_options(list(levykernel.blas = blas), code)
}

# Makes the package take this session's library for another kind.
local_library <- function(tuned, thread_safe, env = parent.frame()) {
  withr::defer(blas_found$traits <- NULL, env)
  blas_found$traits <- list(tuned = tuned, thread_safe = thread_safe)
}

uneven <- withr::with_seed(1, sort(runif(60, 0, 100)))

dense_fit <- function(...) {
  quick_fit(wavy(x = uneven), uneven, engine = "dense", iter = 10, ...)$chains
}

test_that("both paths equal dense algebra at the edges of a panel", {
  withr::local_seed(1)
  for (n in c(1, 2, 9, 255, 256, 257, 530)) {
    kernel <- random_kernel()
    x <- runif(n, 0, 300)
    y <- rnorm(n)
    expected <- reference_loglik(kernel, y, x, 0.1)
    for (blas in c("always", "never")) {
      found <- under_blas(blas, lkp_loglik(kernel, y, x, 0.1, engine = "dense"))
      expect_equal(found, expected, tolerance = 1e-8)
    }
  }
})

# The semiseparable engine multiplies by a view of stride 0, and gaps give the
# Toeplitz engine a matrix in band storage. The library would reject both.
test_that("both paths equal dense algebra in the other engines", {
  withr::local_seed(2)
  x <- setdiff(1:700, sample(2:699, 150))
  y <- rnorm(length(x))
  for (method in c("semiseparable", "toeplitz", "sweep")) {
    kernel <- random_kernel(if (method == "sweep") "laplace" else "cauchy")
    expected <- reference_loglik(kernel, y, x, 0.1)
    for (blas in c("always", "never")) {
      found <- under_blas(blas, method_loglik(method, kernel, y, x, 0.1))
      expect_equal(found, expected, tolerance = 1e-8)
    }
  }
})

test_that("both paths give the posterior of dense algebra", {
  withr::local_seed(3)
  kernel <- random_kernel("laplace")
  at <- c(-2, 100.5, 250, 610)
  for (x in list(sort(runif(500, 0, 600)), setdiff(0:600, 200:260))) {
    y <- reference_sample(kernel, x, 0.1)
    covariance <- function(a, b) reference_matrix(kernel, a, b)
    expected <- reference_posterior(covariance, x, y, 0.01, at)
    source <- list(
      data = plain_data(x, y), draws = plain_draws(list(kernel), 0.01),
      spacing = 0, cores = 1L
    )
    for (blas in c("always", "never")) {
      found <- under_blas(blas, draw_moments(source, list(time = at), TRUE))
      expect_equal(c(found$mean), expected$mean, tolerance = 1e-5)
      expect_equal(
        c(found$variance), diag(expected$covariance), tolerance = 1e-5
      )
    }
  }
})

test_that("a singular matrix is the same error on both paths", {
  kernel <- lkp_kernel(1, 0, 1e4, "gaussian")
  for (blas in c("always", "never")) {
    expect_error(
      under_blas(blas, lkp_loglik(kernel, sin(1:300), NULL, 0, NULL, "dense")),
      "not positive definite", class = "lkp_error"
    )
  }
})

# The paths round differently, so the last bits show which one ran.
test_that("by default only a tuned library runs, and only on large blocks", {
  withr::local_seed(4)
  withr::defer(.Call(C_use_path, list(index = 0L)))
  .Call(C_use_path, list(index = match("portable", native()$paths) - 1L))
  kernels <- replicate(8L, random_kernel(), simplify = FALSE)
  loglik <- function(blas, n) {
    under_blas(blas, lkp_loglik(kernels, sin(1:n), NULL, 1e-3, NULL, "dense"))
  }
  local_library(tuned = FALSE, thread_safe = TRUE)
  expect_identical(loglik(NULL, 300), loglik("never", 300))
  expect_false(identical(loglik("always", 100), loglik("never", 100)))
  local_library(tuned = TRUE, thread_safe = TRUE)
  expect_identical(loglik(NULL, 100), loglik("never", 100))
  expect_false(identical(loglik(NULL, 300), loglik("never", 300)))
})

test_that("the draws depend neither on the cores nor on the lock", {
  withr::local_options(levykernel.blas = "always")
  expected <- dense_fit(cores = 1)
  expect_identical(dense_fit(cores = 2), expected)
  local_library(tuned = TRUE, thread_safe = FALSE)
  expect_identical(dense_fit(cores = 2), expected)
})

test_that("future workers follow the option", {
  skip_if_not_installed("future")
  both <- function() {
    lapply(c("always", "never"), function(blas) under_blas(blas, dense_fit()))
  }
  expected <- both()
  expect_false(identical(expected[[1L]], expected[[2L]]))
  cluster <- parallel::makePSOCKcluster(1L)
  withr::defer(parallel::stopCluster(cluster))
  withr::defer(future::plan(future::sequential))
  withr::with_preserve_seed(future::plan(future::cluster, workers = cluster))
  expect_identical(both(), expected)
})

test_that("a factorisation can be left, and frees the lock", {
  skip_on_cran()
  local_library(tuned = TRUE, thread_safe = FALSE)
  withr::local_options(levykernel.blas = "always")
  withr::defer(setTimeLimit())
  kernel <- lkp_kernel(1, 0.1, 50)
  loglik <- function(n) lkp_loglik(kernel, sin(1:n), NULL, 1, NULL, "dense")
  expect_error({
    setTimeLimit(elapsed = 0.5)
    repeat loglik(3000)
  }, "time limit")
  setTimeLimit()
  expect_equal(loglik(50), reference_loglik(kernel, sin(1:50), noise = 1))
})

test_that("a bad option is an error that names it", {
  for (bad in list("yes", TRUE, NA, c("never", "always"))) {
    expect_error(
      under_blas(bad, dense_fit()),
      "levykernel.blas.* must be one of \"auto\", \"always\", \"never\"",
      class = "lkp_error"
    )
  }
})

test_that("libraries are told by their paths", {
  expect_traits <- function(blas, tuned, thread_safe, lapack = blas) {
    expect_identical(
      blas_traits(blas, lapack), list(tuned = tuned, thread_safe = thread_safe)
    )
  }
  expect_traits("/x/blas/libblas.so.3", FALSE, TRUE, "/x/lapack/liblapack.so.3")
  expect_traits("/x/openblas-pthread/libblas.so.3", TRUE, TRUE)
  expect_traits("/x/lib/libopenblasp-r0.3.21.so", TRUE, TRUE)
  expect_traits("/x/openblas-serial/libblas.so.3", TRUE, FALSE)
  expect_traits("/x/lib/libmkl_rt.so", TRUE, TRUE, "/x/lib/libRlapack.so")
  expect_traits("/x/lib/libmkl_rt.so", TRUE, FALSE, "/x/lib/libopenblas.so")
  expect_traits("/x/lib/libRblas.vecLib.dylib", TRUE, TRUE)
  expect_traits("/x/Accelerate.framework/Versions/A/libBLAS.dylib", TRUE, TRUE)
  expect_traits("/x/mkl/published/libRblas.so", FALSE, FALSE)
  expect_traits("", FALSE, FALSE)
})

test_that("a link is followed to its library", {
  skip_on_os("windows")
  paths <- file.path(withr::local_tempdir(), c("libblis.so", "libRblas.so"))
  file.create(paths[1L])
  file.symlink(paths[1L], paths[2L])
  expect_true(blas_traits(paths[2L], "")$tuned)
})
