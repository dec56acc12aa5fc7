test_that("the airline series is forecast from one call", {
  fit <- airline_fit()
  p <- predict(fit, h = 48)
  truth <- AirPassengers[97:144]
  expect_named(p, c("x", "mean", "median", "sd", "lower", "upper"))
  expect_equal(p$x, time(AirPassengers)[97:144])
  expect_lte(sqrt(mean((p$median - truth)^2)), 30)
  expect_gte(sum(p$lower < truth & truth < p$upper), 46)
  # Seeds give 170 to 185. The band of auto.arima() is 249 wide.
  expect_lte(mean(p$upper - p$lower), 190)
  peaks <- lkp_peaks(fit)
  expect_named(
    peaks,
    c(
      "frequency", "frequency_lower", "frequency_upper", "period", "variance",
      "probability", line_columns
    )
  )
  expect_gt(peaks$probability[abs(peaks$period - 1) < 0.01], 0.95)
  mixing <- summary(fit)$variables[c("J", "noise", "log_lik"), ]
  expect_lt(max(mixing$rhat), 1.05)
  expect_gte(min(mixing$ess), 300)
  expect_lt(coda::gelman.diag(coda::as.mcmc.list(fit))$mpsrf, 1.1)
})

test_that("the draws depend on the seed and not on the cores", {
  one <- quick_fit(airline, chains = 3, cores = 1)
  expect_identical(quick_fit(airline, chains = 3, cores = 2)$chains, one$chains)
  expect_identical(
    withr::with_seed(1, quick_fit(airline, chains = 3, seed = NULL))$chains,
    one$chains
  )
  expect_false(
    identical(quick_fit(airline, chains = 3, seed = 2)$chains, one$chains)
  )
})

test_that("nothing global is changed, and nothing is printed", {
  withr::local_seed(5)
  withr::local_pdf(NULL)
  state <- function() {
    list(.Random.seed, options(), par("mfrow", "mar", "oma", "cex"))
  }
  before <- state()
  expect_silent({
    fit <- lkp_fit(wavy(), seed = 1, progress = FALSE)
    predict(fit, h = 2)
    simulate(fit, seed = 1)
    summary(fit)
    plot(fit, "trace")
    plot(lkp_draw(seed = 1), "path")
  })
  expect_identical(state(), before)
  rm(".Random.seed", envir = globalenv())
  quick_fit(wavy(), iter = 4)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("a fit shows its progress", {
  shown <- capture_messages(lkp_fit(airline, seed = 1, progress = TRUE))
  expect_match(shown[1L], "Sampling")
})

test_that("continuing equals one longer run", {
  short <- quick_fit(wavy(), iter = 60, warmup = 20, thin = 2)
  long <- quick_fit(wavy(), iter = 100, warmup = 20, thin = 2)
  expect_identical(all_draws(quiet_update(short, iter = 40)), all_draws(long))
  expect_identical(lkp_kernels(quiet_update(short)), lkp_kernels(long))
  expect_identical(coda::mcpar(coda::as.mcmc.list(long)[[1L]]), c(22, 100, 2))
})

test_that("a refit starts where the chains stopped", {
  fit <- quick_fit(wavy(48), transform = "none")
  refit <- quiet_update(
    fit, y = 3 * wavy(60), x = 1:60, iter = 2,
    control = lkp_control(
      steps = 1, moves = c(birth = 0, split = 0, excursion = 0)
    ),
    seed = 1
  )
  last <- lkp_kernels(fit)[[150L]]
  expect_identical(nobs(refit), 60L)
  expect_identical(refit$model$unit, 0)
  expect_gte(
    mean(
      signif(last$lambda, 4L) %in% signif(lkp_kernels(refit)[[1L]]$lambda, 4L)
    ),
    0.5
  )

  frame <- data.frame(t = 1:40, v = wavy(40), e = 0.1)
  fit <- quick_fit(v ~ t, data = frame[1:30, ], se = e, iter = 20)
  expect_identical(quiet_update(fit, data = frame)$series$se, rep(0.1, 40))
  expect_error(update(fit, y = wavy()), "had `se`")
  expect_error(update(fit, itr = 5), "`itr` is not an argument")
})

test_that("diagnostics agree with the posterior package", {
  skip_if_not_installed("posterior")
  fit <- quick_fit(airline, chains = 4, iter = 601)
  theirs <- posterior::summarise_draws(
    posterior::as_draws(fit), "rhat", "ess_bulk"
  )
  ours <- summary(fit)$variables
  theirs <- theirs[seq_len(nrow(ours)), ]
  expect_identical(
    theirs$variable[1:7],
    c("J", "noise", "variance", "gamma", "eta", "log_lik", "power")
  )
  expect_equal(ours$rhat, as.vector(theirs$rhat), tolerance = 1e-6)
  expect_equal(ours$ess, as.vector(theirs$ess_bulk), tolerance = 0.03)
})

test_that("chains that disagree get a warning, and a constant J does not", {
  expect_warning(
    lkp_fit(
      airline, iter = 40, init = "prior", seed = 1,
      control = lkp_control(steps = 1)
    ),
    "R-hat is .* update\\(fit", class = "lkp_unconverged"
  )
  fit <- expect_silent(lkp_fit(
    wavy(), noise = 0.3, trend = "constant", seed = 1, progress = FALSE,
    control = lkp_control(max_components = 1)
  ))
  expect_output(print(summary(fit)), "J is 1 in every draw")
  expect_false("noise" %in% coda::varnames(joined_draws(fit)))
})

test_that("kernels and log_lik are in the user's units", {
  x <- 5 * (1:40)
  y <- 30 * (wavy(40) - 10)
  fit <- quick_fit(y, x, trend = "none", iter = 20)
  draws <- joined_draws(fit)
  expect_equal(
    lkp_loglik(lkp_kernels(fit), y, x, draws[, "noise"]),
    as.vector(draws[, "log_lik"])
  )
  expect_equal(lkp_covariance(fit, 0)$mean, mean(draws[, "variance"]))
  expect_true(list(lkp_kernels(fit, "map")) %in% lkp_kernels(fit))
})

test_that("a trend that stops is not continued", {
  t <- 1:78
  y <- wavy(78) + 0.3 * pmin(t, 42)
  p <- predict(quick_fit(ts(y[1:60], frequency = 12)), h = 18)
  expect_lt(sqrt(mean((p$median - y[61:78])^2)), 0.6)
})

test_that("a wrong season does little harm, and several are used at once", {
  y <- wavy(108)
  error <- function(season) {
    p <- predict(quick_fit(y[1:96], season = season), h = 12)
    sqrt(mean((p$median - y[97:108])^2))
  }
  expect_lt(error(7), 1.25 * error(12))
  hours <- as.POSIXct("2024-03-01", "UTC") + 3600 * (0:400)
  atoms <- quick_fit(wavy(401), hours, iter = 2)$prior$sites$low
  expect_true(all(c(1 / 24, 1 / 168) %in% atoms))
})

test_that("bad arguments are refused by name", {
  y <- wavy()
  refusals <- list(
    "`chains` must be one whole number" = quote(lkp_fit(y, chains = 2.7)),
    "Did you mean `chains`" = quote(lkp_fit(y, chain = 2)),
    "must leave at least one draw" = quote(lkp_fit(y, iter = 10, warmup = 10)),
    "positive values, but row 3 is 0" = quote(
      lkp_fit(replace(y, 3, 0), transform = "log")
    ),
    "`trend` must be one of" = quote(lkp_fit(y, trend = "cubic")),
    "at least two steps" = quote(lkp_fit(y, season = 1)),
    "`init` must be" = quote(lkp_fit(y, init = 3)),
    "`prior` must be" = quote(lkp_fit(y, prior = "gamma")),
    "above the Nyquist" = quote(lkp_fit(y, prior = lkp_prior(frequency = 1:2))),
    "row 2 is Inf" = quote(lkp_fit(replace(y, 2, Inf))),
    "lengths must be the same" = quote(lkp_fit(y, 1:5)),
    "too few values" = quote(lkp_fit(1:2)),
    "lkp_batch" = quote(lkp_fit(cbind(y, y))),
    "too coarse" = quote(
      lkp_fit(y, engine = "ski", control = lkp_control(ski_grid = 20))
    ),
    "`level` must be" = quote(predict(airline_fit(), level = 120)),
    "`n.ahead` is not an argument" = quote(predict(airline_fit(), n.ahead = 2)),
    "times are irregular" = quote(
      predict(quick_fit(y, sqrt(1:48), iter = 4), h = 2)
    )
  )
  for (message in names(refusals)) {
    expect_error(
      eval(refusals[[message]]), message, fixed = TRUE, class = "lkp_error"
    )
  }
})
