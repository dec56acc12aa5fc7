# Lines at uneven times: the scan, the prior on frequency, and instruments.

test_that("the scan prices each line as dense algebra does", {
  withr::local_seed(1)
  x <- sort(c(0, runif(69, 0, 300)))
  kernel <- lkp_kernel(c(1, 0.5), c(0, 0.11), c(200, 3000))
  y <- reference_sample(kernel, x, 0.4) + cospi(2 * 1.37 * x)
  data <- utils::modifyList(
    plain_data(x, y, rep(c(0.1, 0.5), 35)), list(trend = "constant", span = 300)
  )
  given <- lkp_prior(frequency = c(0, 3))
  prices <- .Call(C_scan, list(
    model = data, draws = plain_draws(list(kernel), 0.16),
    prior = resolve_prior(given, blank_context(given))
  ))
  expect_equal(
    prices[[which.max(prices[, "gain"]), "frequency"]], 1.37, tolerance = 1e-3
  )
  rest <- reference_matrix(kernel, x) + 1 + diag(0.16 + data$error_variance)
  rows <- c(1:3, sample(nrow(prices), 30), which.max(prices[, "gain"]))
  exact <- apply(prices[rows, ], 1L, function(line) {
    wave <- line[["weight"]] * cospi(2 * line[["frequency"]] * outer(x, x, `-`))
    normal_log_density(y, rest + wave) - normal_log_density(y, rest)
  })
  expect_lt(max(abs(prices[rows, "gain"] - exact) / (1 + abs(exact))), 2e-3)
})

test_that("a chain that starts on an alias leaves it by scans alone", {
  withr::local_seed(1)
  x <- sort(sample(400, 80)) + runif(80, -0.15, 0.15)
  y <- sinpi(2 * x / 37) + rnorm(80, sd = 0.5)
  others <- c(
    "birth", "split", "relocate", "exchange", "alias", "family", "snap"
  )
  fit <- quick_fit(
    y, x, init = lkp_kernel(0.5, 1 + 1 / 37, 1e5), iter = 30, chains = 1,
    control = lkp_control(moves = c(sapply(others, function(x) 0), scan = 20))
  )
  expect_equal(lkp_cycles(fit)$period[1L], 37, tolerance = 0.02)
})

test_that("a chain that lags goes on from the best, with its own stream", {
  x <- withr::with_seed(1, sort(runif(40, 0, 100)))
  fit <- quick_fit(wavy(x = x), x, iter = 40, chains = 3)
  for (i in 1:3) fit$chains[[i]]$draws[, "log_lik"] <- c(-3, 0, -30)[i]
  stage <- rejoining_stage(fit)
  states <- lapply(stage$fit$chains, `[[`, "state")
  expect_true(stage$more$restart)
  expect_identical(states[[1L]], fit$chains[[1L]]$state)
  expect_identical(states[[3L]]$components, states[[2L]]$components)
  expect_identical(states[[3L]]$rng, fit$chains[[3L]]$state$rng)
  fit$chains[[3L]]$draws[, "log_lik"] <- -5
  expect_null(rejoining_stage(fit))
})

test_that("each instrument has its own noise, in every result", {
  withr::local_seed(1)
  rows <- data.frame(time = sort(runif(120, 0, 200)), by = c("new", "old"))
  rows$value <- sinpi(rows$time / 10) + 3 * (rows$by == "old") +
    rnorm(120, sd = sqrt(0.01 + ifelse(rows$by == "old", 1, 0.01)))
  fit_rows <- function(...) {
    quick_fit(
      value ~ time + by, data = rows, se = rep(0.1, 120), iter = 80, ...
    )
  }
  fit <- quiet_update(fit_rows(), iter = 10)
  noise <- summary(fit)$variables[c("noise_new", "noise_old"), "median"]
  expect_lt(noise[1L], 0.25)
  expect_equal(noise[2L], 1, tolerance = 0.35)
  expect_output(print(fit), "Noise: +beyond the error bars, new 0\\.")
  new <- data.frame(time = 100, by = c("new", "old"))
  sd <- predict(fit, new)$sd
  expect_gt(sd[2L], 3 * sd[1L])
  paths <- simulate(fit, 2000, 1, new)
  expect_equal(apply(paths, 1L, sd), sd, tolerance = 0.25)
  expect_null(fit_rows(noise = 0.5)$model$groups)

  source <- fit_source(fit, 1L)
  plain <- source
  plain$data$group_index <- NULL
  plain$data$error_variance <- source$data$error_variance +
    source$draws$extra[source$data$group_index + 1]
  at <- list(time = 50, xreg = 0)
  expect_equal(draw_moments(source, at, TRUE), draw_moments(plain, at, TRUE))
})

test_that("a curve with covariates is drawn across a gap", {
  withr::local_seed(1)
  rows <- data.frame(t = c(1:60, 101:160), price = rnorm(120))
  rows$y <- sinpi(rows$t / 10) + 2 * rows$price + rnorm(120, sd = 0.1)
  panel <- panels_of(quick_fit(y ~ t + price, data = rows, iter = 100))[[1L]]
  expect_match(panel$ylab, "at the covariates' means")
  for (kind in c("line", "points")) {
    layer <- Find(function(layer) layer$kind == kind, panel$layers)
    miss <- layer$y - sinpi(layer$x / 10) - 2 * mean(rows$price)
    expect_lt(max(abs(miss)), 0.45)
    expect_length(layer$x, if (kind == "line") 160L else 120L)
  }
})
