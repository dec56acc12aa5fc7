processes <- c("gamma", "symmetric_gamma", "stable")

fixed_prior <- function(process, epsilon = 0.05, ...) {
  lkp_prior(
    process, gamma = 1.5, eta = 2, epsilon = epsilon,
    alpha = if (process == "stable") 0.8, ...
  )
}

# The Levy measure of positive jumps, before truncation.
levy_measure <- function(process, beta) {
  if (process == "stable") {
    1.5 * gamma(1.8) * sinpi(0.4) / pi * 2^-0.8 * beta^-1.8
  } else {
    1.5 * exp(-2 * beta) / beta
  }
}

quadrature <- function(f, from, to) {
  integrate(
    function(s) exp(s) * f(exp(s)), log(from), log(to), rel.tol = 1e-11
  )$value
}

test_that("the jump density, rate and error match quadrature", {
  for (process in processes) {
    for (epsilon in c(1e-6, 0.05, 3)) {
      prior <- fixed_prior(process, epsilon)
      sides <- if (process == "gamma") 1 else 2
      measure <- function(beta) levy_measure(process, beta)
      top <- if (process == "stable") 1e15 else 100
      rate <- sides * quadrature(measure, epsilon / 2, top)
      expect_equal(lkp_jump_rate(prior), rate, tolerance = 1e-8)
      error <- sides *
        quadrature(function(b) b^2 * measure(b), 1e-20, epsilon / 2)
      expect_equal(
        lkp_truncation_error(prior, norm = 3) / error, 3, tolerance = 1e-4
      )
      beta <- epsilon * c(0.6, 1, 2)
      expect_equal(
        dlkp_jump(beta, prior), measure(beta) / rate, tolerance = 1e-8
      )
      expect_equal(
        dlkp_jump(-beta, prior), (sides - 1) * dlkp_jump(beta, prior)
      )
      expect_identical(dlkp_jump(c(0.4 * epsilon, Inf, NA), prior), c(0, 0, NA))
    }
  }
})

test_that("random jumps follow the density", {
  withr::local_seed(1)
  for (process in processes) {
    for (epsilon in c(1e-4, 2)) {
      prior <- fixed_prior(process, epsilon)
      jumps <- rlkp_jump(2e4, prior)
      sides <- if (process == "gamma") 1 else 2
      expect_equal(mean(jumps < 0), (sides - 1) / 2, tolerance = 0.03)
      limits <- quantile(abs(jumps), c(0.1, 0.5, 0.9, 0.99), names = FALSE)
      below <- sapply(
        limits, quadrature, f = function(b) dlkp_jump(b, prior),
        from = epsilon / 2
      )
      expect_lt(max(abs(sides * below - c(0.1, 0.5, 0.9, 0.99))), 0.012)
    }
  }
})

test_that("a tolerance sets the truncation", {
  for (process in processes) {
    expect_equal(
      lkp_truncation_error(lkp_prior(process, gamma = 1, tolerance = 1e-4)) /
        1e-4,
      1, tolerance = 1e-6
    )
    expect_equal(
      lkp_truncation_error(lkp_prior(process, tolerance = 1e-3)) / 1e-3, 1,
      tolerance = 1e-6
    )
  }
  expect_error(
    lkp_jump_rate(lkp_prior(gamma = 1, tolerance = 1e9)), "No `epsilon`"
  )
})

test_that("drawn kernels follow the prior", {
  for (shape in c(0.3, 1, 4, 40)) {
    prior <- fixed_prior(
      "gamma", frequency = c(1, 3), lambda_shape = shape,
      lambda_rate = shape / 5, lambda_min = 8
    )
    kernels <- lkp_draw(prior, 2000, seed = 1)
    frequency <- pooled(kernels, "frequency")
    expect_equal(
      length(frequency) / 2000, lkp_jump_rate(prior), tolerance = 0.04
    )
    expect_equal(mean(frequency == 0), 0.4, tolerance = 0.06)
    expect_gt(ks.test(frequency[frequency > 0], punif, 1, 3)$p.value, 1e-3)
    tail <- function(q) pgamma(q, shape, shape / 5, lower.tail = FALSE)
    expect_gt(
      ks.test(tail(pooled(kernels, "lambda")) / tail(8), punif)$p.value, 1e-3
    )
  }
})

test_that("hyperparameters are in the units of the data", {
  prior <- fixed_prior("gamma", lambda_shape = 400, lambda_rate = 2)
  fit <- quick_fit(100 * wavy(), 10 * (1:48), prior = prior, iter = 4)
  expect_equal(dlkp_jump(1, fit), dlkp_jump(1, prior))
  expect_equal(
    mean(pooled(lkp_draw(fit, 200, seed = 1), "lambda")), 200, tolerance = 0.01
  )
  expect_setequal(
    grep("_", coda::varnames(joined_draws(fit)), value = TRUE, invert = TRUE),
    c("J", "noise", "variance", "power", names(coef(fit)))
  )
})

test_that("tuning fits the hyperparameters to the periodogram", {
  usual <- quick_fit(airline, prior = lkp_prior("stable"), iter = 4)$prior
  tuned <- quick_fit(
    airline, prior = lkp_prior("stable", tune = TRUE, lambda_shape = 2),
    iter = 4
  )$prior
  expect_false(
    tuned$alpha == usual$alpha || tuned$values$eta == usual$values$eta
  )
  expect_identical(tuned$values$lambda_shape, 2)
})

test_that("a season's prior favours low harmonics", {
  sites <- quick_fit(airline, iter = 4)$prior$sites
  single <- sites$harmonics == 1 & sites$low > 0
  expect_equal(sites$low[single], (1:6) / 12)
  expect_true(all(diff(sites$probability[single]) < 0))
  expect_equal(sum(sites$probability), 1)
})

test_that("bad priors and controls are refused", {
  expect_error(lkp_prior("gama"), "`process` must be one of")
  expect_error(lkp_prior(frequency = c(2, 1)), "two increasing")
  expect_error(lkp_prior(alpha = 1), "`alpha` does not apply")
  expect_error(
    lkp_prior(epsilon = 0.1, tolerance = 0.1), "`tolerance` does not apply"
  )
  expect_error(lkp_prior(gama = 1), "Did you mean `gamma`")
  expect_error(lkp_prior(eta = -1), "`eta` must be")
  expect_error(lkp_control(moves = c(brith = 1)), "names\\(moves\\)")
  expect_error(lkp_control(steps = 0), "`steps` must be")
  expect_output(print(lkp_prior(gamma = c(2, 3))), "gamma +2, 3")
})

test_that("the prior does not jump at any length of series", {
  withr::local_seed(1)
  x <- cumsum(rexp(3200))
  y <- sinpi(x / 20) + rnorm(3200)
  prior_at <- function(n, uneven = TRUE) {
    series <- as_series(y[seq_len(n)], if (uneven) x[seq_len(n)])
    problem <- plain_problem(series, "auto", NULL)
    problem$arguments[c("prior", "season")] <- list(lkp_prior(), 40.5)
    prior <- with_terms(problem, "prior")$prior
    c(
      log(unlist(prior[c("epsilon", "lambda_min", "ceiling")])),
      log(prior$sites$high[1L]), prior$sites$probability[1:2]
    )
  }
  for (n in c(45, 66, 140, 180, 200, 220, 2000, 2100, 2500, 2999)) {
    expect_lt(max(abs(prior_at(n + 1) - prior_at(n))), 0.2, label = n)
    expect_lt(max(abs(prior_at(n + 1, FALSE) - prior_at(n, FALSE))), 0.1)
  }
  expect_equal(prior_at(2001), prior_at(2000), tolerance = 0.01)
})
