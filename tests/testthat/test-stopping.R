two_lines <- simulate(
  lkp_kernel(c(1, 0.5), c(0.02, 0.15), c(300, 3000)),
  seed = 1, h = 1500, noise = 0.5
)[, 1L]

quiet_fit <- function(...) lkp_fit(..., seed = 1, progress = FALSE)

expect_converged <- function(fit) {
  table <- expect_silent(summary(fit))$variables
  expect_lt(max(table$rhat), 1.05)
  expect_gte(min(table$ess), 200)
  expect_null(summary(fit)$note)
  expect_silent(coda::as.mcmc.list(fit))
}

test_that("a long series stops once settled, and can go on to converge", {
  fit <- expect_silent(quiet_fit(two_lines))
  expect_lte(glance(fit)$mc_error, 0.025)
  expect_lt(draw_count(fit), 400)
  expect_output(print(fit), "MC error: forecast [0-9.]+% of the band")
  call <- "update(fit, until = \"converged\")"
  expect_match(summary(fit)$note, call, fixed = TRUE)
  expect_output(print(summary(fit)), "have not converged")
  conversions <- list(
    coda::as.mcmc.list, as.array,
    function(fit) suppressWarnings(coda::as.mcmc(fit), "lkp_joined_chains"),
    if (requireNamespace("posterior", quietly = TRUE)) posterior::as_draws,
    if (requireNamespace("loo", quietly = TRUE)) {
      function(fit) suppressWarnings(loo::loo(fit, draws = 16))
    }
  )
  for (convert in Filter(is.function, conversions)) {
    expect_message(convert(fit), call, fixed = TRUE)
  }
  expect_identical(update(fit, until = "settled")$chains, fit$chains)

  longer <- expect_silent(update(fit, until = "converged", progress = FALSE))
  expect_converged(longer)
  expect_true(all(
    c("peak1_frequency", "band4_variance", "forecast_variance") %in%
      rownames(summary(longer)$variables)
  ))
  # The stand-in is good enough for long excursions.
  moves <- summary(longer)$moves
  expect_gt(moves["excursion", "acceptance"], 0.3)
  expect_gt(moves["weight", "tried"], 30 * moves["excursion", "tried"])
})

test_that("a short series converges by default, but not in a batch", {
  expect_converged(airline_fit())
  fit <- lkp_batch(list(airline), seed = 1)[[1L]]
  expect_identical(fit$arguments$until, "settled")
  expect_lt(draw_count(fit), 800)
  given <- suppressWarnings(lkp_batch(list(wavy()), iter = 10))[[1L]]
  expect_identical(draw_count(given), 20L)
})

test_that("a finer precision goes on from the draws that there are", {
  fit <- quiet_fit(lh, until = "settled", precision = 1)
  aim <- glance(fit)$mc_error / 1.2
  finer <- update(fit, precision = aim, progress = FALSE)
  kept <- seq_len(nrow(fit$chains[[1L]]$draws))
  expect_gt(draw_count(finer), draw_count(fit))
  expect_identical(finer$chains[[2L]]$draws[kept, ], fit$chains[[2L]]$draws)
  expect_identical(finer$arguments$precision, aim)
})

test_that("draws are the same on any number of cores, together or in turn", {
  for (until in c("settled", "auto")) {
    one <- quiet_fit(lh, until = until, cores = 1)
    expect_identical(quiet_fit(lh, until = until, cores = 2)$chains, one$chains)
  }
  large <- one
  large$engine$bytes <- shared_bytes
  expect_identical(
    quiet_update(large, iter = 10, cores = 3)$chains,
    quiet_update(one, iter = 10)$chains
  )
})

test_that("stages grow, restart and stop", {
  fit <- quick_fit(wavy(), iter = 300, warmup = 100)
  fit$arguments$warmup <- NULL
  grown <- function(need, left = 1e4, far = FALSE, ...) {
    grown_stage(fit, list(need = need, left = left, far = far, ...))
  }
  expect_null(grown(0.9))
  expect_null(grown(20, 40))
  expect_equal(grown(1.5), list(warmup = 0, keep = 160, restart = FALSE))
  expect_equal(grown(20)$keep, 200)
  expect_equal(
    grown(20, far = TRUE), list(warmup = 50, keep = 300, restart = TRUE)
  )
  expect_equal(
    grown(20, 120, TRUE), list(warmup = 0, keep = 120, restart = FALSE)
  )
  expect_equal(
    grown(2, least = list(warmup = 130, keep = 900))[1:2],
    list(warmup = 30, keep = 700)
  )
  halved <- halve_draws(fit)
  expect_identical(lkp_kernels(halved), lkp_kernels(fit)[c(FALSE, TRUE)])
  expect_identical(coda::thin(suppressMessages(coda::as.mcmc.list(halved))), 2)
})

test_that("a longer run forecasts only its new draws, to the same errors", {
  fit <- quick_fit(replace(wavy(), 20:22, NA), iter = 60, events = NULL)
  earlier <- compared_forecasts(fit)
  longer <- quiet_update(fit, iter = 20)
  afresh <- compared_forecasts(longer)
  longer$schedule$compared <- earlier
  expect_equal(compared_forecasts(longer), afresh)
  longer$schedule$compared$mean[] <- 99
  expect_identical(sum(compared_forecasts(longer)$mean[1L, ] == 99), 60L)
})

test_that("a probability's error follows from how seldom chains switch", {
  withr::local_seed(1)
  chain <- rep(0:3, each = 2000L)
  runs <- replicate(300L, {
    # Each stay with or without the cycle is geometric.
    stays <- 1 + rgeom(2000L, c(0.01, 0.03))
    present <- rep(rep_len(c(TRUE, FALSE), 2000L), stays)[1000 + 1:8000]
    c(mean(present), switching_error(present, chain))
  })
  expect_equal(mean(runs[2L, ]), sd(runs[1L, ]), tolerance = 0.2)
  # Four chains that agree on 0.88 after one switch each have not settled.
  present <- rep(1:100 <= 88, 4L)
  expect_gt(switching_error(present, rep(0:3, each = 100L)), 0.07)
})

test_that("threads are the default, but not where processes run side by side", {
  withr::local_options(mc.cores = NULL)
  expect_identical(default_cores(), unname(parallelly::availableCores()))
  expect_identical(withr::with_options(c(mc.cores = 1L), default_cores()), 1L)
  skip_on_os("windows")
  here <- quick_fit(wavy(), iter = 20)
  forked <- parallel::mclapply(1:2, function(i) {
    list(fit_cores(here), quick_fit(wavy(), iter = 20)$chains)
  }, mc.cores = 2L)[[2L]]
  expect_identical(forked, list(1L, here$chains))
})

test_that("chains that share the start of a climb then go their own ways", {
  fit <- quiet_fit(two_lines)
  expect_true(shares_climb(
    utils::modifyList(fit, list(schedule = list(open = TRUE, warmup = 20))),
    "spectrum"
  ))
  noise <- vapply(fit$chains, function(chain) chain$draws[1L, "noise"], 0)
  expect_length(unique(noise), 4L)
})

test_that("a run has stalled once more work no longer lowers its error", {
  stalled <- function(excess) {
    has_stalled(list(history = cbind(iterations = 80 * 2^(0:2), excess)))
  }
  expect_false(stalled(c(2.8, 2, 1.4)))
  expect_true(stalled(c(2, 2.1, 1.9)))
  # One that would warn goes on.
  expect_false(stalled(c(5, 5, 5)))
})

test_that("reaching the cap before converging gives the warning", {
  fit <- quick_fit(wavy(), iter = 40)
  fit$engine$cost <- 1e7
  expect_warning(
    update(fit, until = "converged", progress = FALSE), "limit on work",
    class = "lkp_unconverged"
  )
})

test_that("`until` and `precision` are checked", {
  expect_error(quiet_fit(lh, until = "done"), "`until` must be one of")
  expect_error(quiet_fit(lh, precision = 0), "`precision` must be one number")
  expect_error(quiet_fit(lh, until = "settled", iter = 9), "does not apply")
  fit <- quiet_fit(wavy(), until = "settled")
  expect_error(update(fit, until = "converged", iter = 9), "does not apply")
  expect_error(update(fit, precision = "high"), "`precision` must be")
  expect_identical(draw_count(quiet_update(fit, y = wavy(), iter = 10)), 20L)
})
