planned <- function(x, basis = "laplace", top = 0.5, se = NULL) {
  data <- plain_data(x - x[1L], 0 * x, se)
  choose_engine(
    "auto", engine_request(data, all(x == round(x)), basis, top, lkp_control())
  )
}

test_that("auto picks an engine by the shape of the data", {
  withr::local_seed(1)
  uneven <- function(n) sort(runif(n, 0, n))
  expect_identical(planned(1:500)$name, "toeplitz")
  expect_identical(planned(setdiff(1:7000, 100:160))$name, "toeplitz")
  expect_identical(planned(1:1e5)$name, "vecchia")
  expect_identical(planned(uneven(60))$name, "dense")
  expect_identical(planned(1:100, se = rep(1, 100))$name, "dense")
  expect_identical(planned(uneven(5000), "cauchy")$name, "semiseparable")
  expect_identical(planned(uneven(1e5), top = 0.01)$method, "ski")
  expect_true(planned(sort(sample(6000, 4000)))$impute)
  expect_error(planned(uneven(1e5), top = 50), "cauchy.*`frequency` range")
})

test_that("a long series gets a checked Vecchia order", {
  # Longer than the highest order tried, so that no order is exact.
  y <- simulate(
    lkp_kernel(1, 0.05, 300), seed = 1, h = 18000, noise = 0.3
  )[, 1L]
  fit <- quick_fit(
    replace(y, c(500:520, 5000:7000), NA), iter = 200, chains = 1,
    control = lkp_control(steps = 4)
  )
  engine <- summary(fit)$engine
  expect_identical(engine$name, "vecchia")
  expect_true(engine$error > 0 && engine$error < 0.5)
  expect_output(print(fit), "vecchia of order .*approximate")
  expect_equal(lkp_peaks(fit)$frequency[1L], 0.05, tolerance = 0.02)
  expect_lt(mean((lkp_impute(fit) - y)[500:520]^2), 0.5 * mean(y[500:520]^2))
})

test_that("an approximation that is off gets a warning", {
  y <- sin(0.3 * (1:3000)) + wavy(3000)
  expect_warning(
    quick_fit(y, engine = "vecchia", control = lkp_control(vecchia_order = 4)),
    "off by .* `vecchia_order`", class = "lkp_inexact"
  )
})

test_that("excursions serve long regular series, with or without gaps", {
  y <- simulate(lkp_kernel(1, 0.1, 30), seed = 1, h = 1000, noise = 0.5)[, 1L]
  acceptance <- function(y, ...) {
    summary(quick_fit(y, iter = 40, ...))$moves["excursion", "acceptance"]
  }
  expect_gt(acceptance(y), 0.2)
  expect_gt(acceptance(replace(y, seq(5, 995, 9), NA)), 0.2)
  expect_identical(acceptance(y[1:20]), NA_real_)
})

test_that("many irregular points get a narrow range and a grid", {
  withr::local_seed(1)
  x <- runif(6000, 0, 100)
  fit <- quick_fit(sinpi(2 * x) + rnorm(6000), x, iter = 60, chains = 1)
  expect_identical(fit$engine$method, "ski")
  expect_lt(max(lkp_spectrum(fit)$frequency), 3)
  expect_equal(lkp_peaks(fit)$frequency[1L], 1, tolerance = 1e-3)
})

test_that("a check that cannot be solved keeps the fit, and warns", {
  x <- withr::with_seed(1, runif(3000, 0, 100))
  fit <- quick_fit(
    wavy(x = 6 * x), x, engine = "ski", iter = 20, chains = 1,
    control = lkp_control(ski_grid = 2500)
  )
  fit$engine$cg_iterations <- 0L
  fit$engine$error <- sampling_error(fit)(fit$engine)
  expect_warning(warn_about_engine(fit), "off by Inf", class = "lkp_inexact")
})

test_that("doubling falls back where it loses accuracy", {
  withr::local_seed(1)
  kernel <- lkp_kernel(rep(1, 3), c(0.001, 0.0017, 0.25), 1e6, "gaussian")
  x <- 1:1500
  y <- reference_sample(kernel, x, 3e-4)
  result <- .Call(C_log_lik, list(
    model = plain_data(x, y), draws = plain_draws(list(kernel), 9e-8),
    cores = 1L,
    engine = list(method = "toeplitz", cg_iterations = 0L, rank_tolerance = 1)
  ))
  expect_identical(c(result$fallbacks), 1)
  expect_lt(abs(result$log_lik - reference_loglik(kernel, y, x, 3e-4)), 0.01)
})

test_that("jobs beyond the limits are refused", {
  y <- sin(1:2e5)
  expect_error(lkp_fit(y, engine = "dense"), "at most 20,000 points")
  expect_error(lkp_fit(seq_len(3e7)), "too many points")
  expect_error(
    lkp_fit(wavy(), iter = 1e8, chains = 200), "Keeping the draws needs"
  )
  expect_error(
    lkp_fit(wavy(), sqrt(1:48), prior = lkp_prior(frequency = c(0, 1e9))),
    "too many cycles"
  )
  expect_error(lkp_control(ski_grid = 1e9), "`ski_grid` must be")
  expect_error(simulate(airline_fit(), 1e6, h = 1e6), "too many values")
})

test_that("a limit on the process's memory is respected", {
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  skip_if(
    nzchar(Sys.getenv("ASAN_OPTIONS")),
    "AddressSanitizer needs a vast address space"
  )
  said <- in_new_process(
    "try(lkp_fit(sin(1:15000), engine = 'dense'))",
    "cat(nrow(predict(lkp_fit(lh, seed = 1), h = 3)))",
    prefix = "ulimit -v 2000000; OPENBLAS_NUM_THREADS=1"
  )
  expect_match(
    paste(said, collapse = " "), "needs about .* limit here is 1 GB.* 3$"
  )
})
