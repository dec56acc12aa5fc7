quick <- function(..., iter = 160) {
  suppressMessages(suppressWarnings(
    lkp_fit(..., iter = iter, chains = 2, seed = 1, progress = FALSE)
  ))
}

is_whole <- function(x) all(unlist(x) == round(unlist(x)))

chosen <- function(y, ...) {
  arguments <- utils::modifyList(
    list(family = "auto", bounds = "auto", transform = "auto", events = "auto"),
    list(...), keep.null = TRUE
  )
  series <- as_series(y, min_points = 3L, varying = FALSE, yes_no = TRUE)
  model <- choose_family(series, arguments)
  model[["family"]] %||% if (is.null(model$bounds)) "plain" else "bounded"
}

test_that("\"auto\" takes a family or a bound only where it is called for", {
  withr::local_seed(1)
  small <- rpois(60, 2)
  shop <- rep(c(120, 100, 95, 105, 140, 0, 0), 10) + 0
  expect_equal(chosen(small), "poisson")
  expect_equal(chosen(replace(numeric(20), 13, 3)), "poisson")
  expect_equal(chosen(replace(numeric(40), c(3, 17, 30), 500)), "poisson")
  expect_equal(chosen(small > 1), "binomial")
  expect_equal(chosen(factor(small > 1)), "binomial")
  expect_equal(chosen(shop), "bounded")
  expect_equal(chosen(pmax(sin(1:50), 0)), "bounded")
  expect_equal(chosen(c(seq(100, 4, -4), 0)), "bounded")
  expect_equal(chosen(replace(rpois(200, 500), c(20, 90), 0)), "bounded")
  expect_equal(chosen(small, noise = 1), "bounded")
  expect_equal(chosen(small, transform = "none"), "bounded")
  expect_equal(chosen(small, family = "gaussian", bounds = NULL), "plain")
  expect_equal(chosen(small, family = poisson), "poisson")
  expect_equal(chosen(small, family = quasipoisson()), "poisson")
  plain <- list(
    rpois(60, 200), small - 1, small + 0.5, rep(0, 24), rep(3, 24), 1:12,
    3 + rbinom(100, 1, 0.5)
  )
  for (y in plain) expect_equal(chosen(y), "plain")
})

test_that("data that a family or bounds cannot take are refused by row", {
  y <- c(1, 0, NA, 2, 5, 1, 0, 3)
  refused <- function(pattern, ...) {
    expect_error(lkp_fit(...), pattern, class = "lkp_error")
  }
  refused("row 4 is 2.5", replace(y, 4, 2.5), family = "poisson")
  refused("row 5 is -1", replace(y, 5, -1), 8:1, family = "poisson")
  refused("row 5 is 5 out of 4", y, trials = 4)
  refused("unless `trials`.*row 4", y, family = "binomial")
  refused("`exposure` above 0.*row 1", y, exposure = c(0, rep(1, 7)))
  refused("`bounds` 0 and 4, but row 5 is 5", y, bounds = c(0, 4))
  refused("low below high", y, bounds = c(4, 0))
  refused("`bounds` must", y, bounds = 0)
  refused("`trials` needs `family`", y, trials = 9, family = "poisson")
  refused("`exposure` needs `family`", y, exposure = 9, family = "gaussian")
  refused("not the probit link", y > 0, family = binomial("probit"))
  refused("`family`", y, family = Gamma)
  refused("`se` does not apply", y, family = "poisson", se = 1)
  refused("`transform` does not", y, family = "poisson", transform = "none")
  refused("`bounds` does not apply", y, family = "poisson", bounds = c(0, 9))
  refused("vecchia", y, family = "poisson", engine = "vecchia")
})

test_that("the distribution of counts agrees with quadrature", {
  mean <- c(-1, 0.4, 1.5)
  variance <- c(0.2, 0.6, 0.1)
  noise <- c(0.1, 0.3, 0.05)
  cases <- list(
    list(family = "poisson", link = "log", bounds = c(0, Inf), size = 3),
    list(family = "poisson", link = "log", bounds = c(0, Inf), size = 1e6),
    list(family = "binomial", link = "logit", bounds = c(0, 1), size = 12)
  )
  for (case in cases) {
    model <- c(case, unit = 0, centre = 0.2, scale = 0.8, cap = 1e9)
    source <- list(
      data = model, draws = list(noise = noise, power = rep(1, 3)), cores = 1L
    )
    moments <- list(mean = t(mean), variance = t(variance))
    z <- seq(-9, 9, 0.001)
    density <- mapply(dnorm, list(z), mean, sqrt(variance + noise))
    mass <- proportions(rowSums(density))
    rate <- match.fun(case$family)()$linkinv(0.2 + 0.8 * z)
    cdf <- function(k) sum(mass * count_cdf(model, k, case$size, rate))
    noisy <- list(mean = t(mean), variance = t(variance + noise))
    found <- count_summary(source, noisy, case$size, c(0.1, 0.5, 0.975))
    expect_equal(found[1L], case$size * sum(mass * rate), tolerance = 0.01)
    expect_true(all(sapply(found[3:5], cdf) > c(0.1, 0.5, 0.975) - 0.012))
    expect_true(all(sapply(found[3:5] - 1, cdf) < c(0.1, 0.5, 0.975) + 0.012))
    expect_equal(
      rate_summary(source, moments, 0.5)[1L], sum(mass * rate), tolerance = 0.01
    )
    if (case$size < 100) {
      own <- proportions(dnorm(z, 0.4, sqrt(0.6)))
      exact <- count_cdf(model, 2, case$size, rate) -
        count_cdf(model, 1, case$size, rate)
      expect_equal(
        c(count_posterior(model, 2, case$size, 0.4, 0.6)$log_density),
        log(sum(own * exact)), tolerance = 1e-4
      )
    }
  }
})

test_that("counts with an exposure, a covariate and gaps give whole results", {
  withr::local_seed(2)
  all <- data.frame(
    t = 1:100, open = runif(100, 2, 8), sale = rbinom(100, 1, 0.3)
  )
  rate <- exp(0.7 * sin(2 * pi * all$t / 10) + 0.8 * all$sale)
  all$n <- rpois(100, all$open * rate)
  past <- all[1:90, ]
  past$n[c(7, 50)] <- NA
  future <- all[91:100, ]
  fit <- quick(n ~ t + sale, data = past, exposure = open)
  expect_output(print(fit), "Poisson \\(from the data\\) with exposure")
  expect_equal(coef(fit)[["sale"]], 0.8, tolerance = 0.2)
  expect_equal(lkp_cycles(fit)$period[1L], 10, tolerance = 0.02)

  ahead <- predict(fit, future)
  expect_true(is_whole(ahead[c("median", "lower", "upper")]))
  expect_equal(ahead$mean, (all$open * rate)[91:100], tolerance = 0.2)
  latent <- predict(fit, future[c("t", "sale")], type = "latent")
  expect_equal(latent$mean * future$open, ahead$mean, tolerance = 0.01)
  paths <- simulate(fit, 3000, seed = 1, newdata = future)
  expect_true(is_whole(paths))
  expect_equal(rowMeans(paths), ahead$mean, tolerance = 0.03)
  expect_equal(apply(paths, 1L, sd), ahead$sd, tolerance = 0.05)
  expect_equal(
    c(forecast(fit, xreg = future["sale"], exposure = future$open)$mean),
    ahead$median
  )
  expect_error(predict(fit, future[c("t", "sale")]), "needs `exposure`")
  expect_error(predict(fit, future, trials = 3), "fitted without")

  filled <- lkp_impute(fit)$n
  expect_true(is_whole(filled))
  expect_equal(filled[-c(7, 50)], past$n[-c(7, 50)])
  expect_equal(sum(fitted(fit), na.rm = TRUE), sum(past$n, na.rm = TRUE),
               tolerance = 0.02)
  for (type in c("smooth", "one_step")) {
    expect_equal(sd(residuals(fit, type), na.rm = TRUE), 1, tolerance = 0.25)
  }
  parts <- lkp_decompose(fit, by = "cycle")
  expect_equal(attr(parts, "scale"), "log rate")
  expect_gt(cor(c(rowsum(parts$mean, parts$x)), log(rate[1:90])), 0.95)
  # With the true rates, the data have this log probability.
  expect_equal(
    sum(colMeans(pointwise_log_lik(fit, spread_draws(fit, 40L)))),
    sum(dpois(past$n, past$open * rate[1:90], log = TRUE), na.rm = TRUE),
    tolerance = 0.08
  )
  refit <- suppressWarnings(update(fit, data = all, iter = 20, seed = 1))
  expect_equal(refit$series$size$values, all$open)
  withr::local_pdf(NULL)
  for (type in c("forecast", "components", "cycle", "spectrum")) {
    expect_no_error(plot(fit, type))
  }
})

test_that("extreme counts give forecasts of the data's order", {
  withr::local_seed(3)
  ahead <- function(y) {
    predict(quick(ts(y, frequency = 12), family = "poisson"), h = 120)
  }
  none <- ahead(numeric(24))
  expect_lt(max(none$mean), 0.5)
  expect_equal(max(none$median), 0)
  expect_lt(max(ahead(replace(numeric(36), c(4, 20, 31), 200))$mean), 200)
  growing <- ahead(rpois(36, exp(1:36 / 12)))
  # The growth alone would reach 440,000.
  expect_lt(max(growing$median), 1e7)
  expect_true(all(is.finite(growing$upper)))
  truth <- 5e6 * exp(0.2 * sin(2 * pi * (1:60) / 12))
  large <- ahead(rpois(48, truth[1:48] * exp(rnorm(48, 0, 0.01))))
  expect_equal(large$median[1:12], truth[49:60], tolerance = 0.02)
  expect_true(is_whole(large$upper))
})

test_that("yes-no data give probabilities, and are filled in their own class", {
  withr::local_seed(4)
  x <- sort(runif(90, 0, 60))
  truth <- plogis(2.5 * sin(2 * pi * x / 12))
  y <- factor(ifelse(runif(90) < truth, "wet", "dry"))
  y[40] <- NA
  fit <- quick(y, x, season = 12)
  band <- predict(fit, type = "latent")
  expect_lt(mean(abs(band$mean - truth)), 0.12)
  expect_true(all(band$lower > 0 & band$upper < 1))
  expect_equal(lkp_impute(fit)[-40], y[-40])
  expect_false(anyNA(lkp_impute(fit)))
  expect_true(all(simulate(fit, 20, newdata = 61:63) %in% 0:1))

  parted <- quick(ts(c(1:40 > 20, NA)))
  expect_identical(lkp_impute(parted), ts(1:41 > 20))
  far <- predict(parted, h = 40, type = "latent")
  expect_true(all(is.finite(unlist(far))) && far$median[1L] > 0.8)
})

test_that("successes out of trials may be given as in glm()", {
  withr::local_seed(5)
  data <- data.frame(t = 1:40, total = sample(20:40, 40, TRUE))
  data$won <- rbinom(40, data$total, 0.3)
  fit <- quick(cbind(won, total - won) ~ t, data = data)
  expect_identical(
    fit$chains, quick(won ~ t, data = data, trials = total)$chains
  )
  expect_equal(predict(fit, 41, type = "latent")$mean, 0.3, tolerance = 0.15)
  expect_equal(predict(fit, h = 2, trials = c(0, 100))$mean, c(0, 30),
               tolerance = 0.15)
})

test_that("closed days get a narrow band at zero, and leave the rest alone", {
  withr::local_seed(6)
  day <- as.Date("2023-01-02") + 0:146
  truth <- c(0, 120, 100, 95, 105, 140, 130)[as.POSIXlt(day)$wday + 1]
  y <- (truth > 0) * (truth + rnorm(147, 0, 5))
  # One Wednesday is closed too, and one Sunday is missing.
  fit <- quick(replace(y, c(73, 70), c(0, NA))[1:140], day[1:140], iter = 300)
  expect_output(print(fit), "0 to Inf \\(from the data\\), with 20 on a bound")
  expect_equal(lkp_events(fit, min_probability = 0.5)$x, day[73])
  ahead <- predict(fit, h = 7)
  expect_equal(ahead$lower[7L], 0)
  expect_lt(ahead$upper[7L], 3)
  expect_equal(ahead$median, truth[141:147], tolerance = 0.03)
  expect_equal((ahead$upper - ahead$lower)[1:6], rep(20, 6), tolerance = 0.25)
  expect_gte(min(simulate(fit, 200, h = 7), fitted(fit), na.rm = TRUE), 0)
  expect_lt(lkp_impute(fit)[70], 1)
  left_out <- colMeans(pointwise_log_lik(fit, spread_draws(fit, 20L)))
  expect_gt(mean(left_out[(truth == 0)[1:140][-70]]), -0.2)
})

test_that("zeros do not cost a growing series its transform", {
  withr::local_seed(9)
  level <- exp(1:96 / 24) * (12 + 11 * sin(2 * pi * (1:96) / 12))
  y <- ts(pmax(round(level * exp(rnorm(96, 0, 0.1))) - 3, 0), frequency = 12)
  fit <- quick(window(y, end = c(7, 12)), iter = 300)
  expect_lt(mean(all_draws(fit)[, "power"]), 0.5)
  ahead <- predict(fit, h = 12)
  expect_gte(sum(ahead$lower <= y[85:96] & y[85:96] <= ahead$upper), 10)
  paths <- simulate(fit, 2000, seed = 1, h = 12)
  expect_equal(ahead$median, apply(paths, 1L, median), tolerance = 0.02)
  trend <- lkp_decompose(fit, peaks = 0)
  total <- c(rowsum(trend$mean, trend$x)) - transform_origin(fit$model)
  z <- (total - fit$model$centre) / fit$model$scale
  expect_equal(
    from_z(fit$model, z, mean(all_draws(fit)[, "power"])), c(fitted(fit)),
    tolerance = 0.05
  )
})

test_that("every result stays within two bounds", {
  withr::local_seed(7)
  open <- 100 * plogis(((1:40) - 20) / 6 + rnorm(40, 0, 0.1))
  touching <- pmin(pmax(50 + 70 * sin(1:40 / 2) + rnorm(40, 0, 4), 0), 100)
  for (y in list(open, touching)) {
    fit <- quick(replace(y, 36, NA), bounds = c(0, 100))
    ahead <- predict(fit, h = 30)
    paths <- simulate(fit, 2000, seed = 1, h = 30)
    results <- c(
      unlist(ahead[c("mean", "median", "lower", "upper")]), paths,
      lkp_impute(fit), fitted(fit)[-36], fitted(fit, "one_step")[-36]
    )
    expect_true(all(results >= 0 & results <= 100))
    expect_equal(ahead$mean, rowMeans(paths), tolerance = 0.02)
    expect_lt(abs(lkp_impute(fit)[36] - y[36]), 4)
  }
  expect_gt(mean(paths == 100), 0.1)
})

test_that("chains of counts go on as if they had never stopped", {
  y <- replace(discoveries, 11:13, NA)
  for (engine in c("toeplitz", "dense")) {
    whole <- quick(y, engine = engine, warmup = 20, iter = 40)
    first <- quick(y, engine = engine, warmup = 20, iter = 30)
    joined <- suppressWarnings(update(first, iter = 10))
    expect_equal(all_draws(joined), all_draws(whole))
    expect_equal(all_latent(joined), all_latent(whole))
  }
})

test_that("a long series keeps the latent values of evenly spread draws", {
  latent <- thin_latent(latent_list(matrix(1:100, 2L), 2L, 101L), 5L)
  expect_equal(which(lengths(latent) > 0L), c(12, 32, 52, 72, 92))
  expect_equal(latent[[12L]], 11:12)

  fit <- quick(discoveries)
  thinned <- fit
  for (i in 1:2) {
    thinned$chains[[i]]$latent <- thin_latent(fit$chains[[i]]$latent, 30L)
  }
  expect_length(spread_draws(thinned, 400L), 60L)
  expect_equal(
    predict(thinned, 1900:1905, type = "latent"),
    predict(fit, 1900:1905, type = "latent"), tolerance = 0.1
  )
})

test_that("counts without a cycle show none", {
  withr::local_seed(8)
  for (y in list(rpois(150, 0.7), runif(150) < 0.4)) {
    expect_lt(max(lkp_cycles(quick(y))$probability, 0), 0.5)
  }
})

test_that("LKP() forecasts and fills whole numbers", {
  skip_if_not_installed("fabletools")
  counts <- tsibble::as_tsibble(replace(discoveries, 50, NA))
  models <- suppressWarnings(fabletools::model(
    counts, LKP(value, iter = 100, chains = 1, seed = 1)
  ))
  ahead <- fabletools::forecast(models, h = 2, times = 200)
  expect_true(is_whole(distributional::parameters(ahead$value)$x))
  expect_true(is_whole(fabletools::interpolate(models, counts)$value))
  expect_lt(abs(mean(fabletools::components(models)$remainder[-50])), 0.5)
})

test_that("a batch chooses for each series", {
  fits <- suppressWarnings(lkp_batch(
    list(discoveries, discoveries > 3, Nile), iter = 10, chains = 1, seed = 1
  ))
  expect_equal(
    lapply(fits, function(fit) fit$model[["family"]]),
    list("poisson", "binomial", NULL)
  )
})
