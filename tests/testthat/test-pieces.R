rmse <- function(a, b) sqrt(mean((a - b)^2))
settled <- function(...) suppressWarnings(lkp_fit(..., until = "settled"))
dated <- function(n) as.Date("2023-01-02") + seq_len(n) - 1
is_weekend <- function(day) as.POSIXlt(day)$wday %in% c(0, 6)

# Orders that are delivered three steps later, and then trail off.
deliveries <- function(n = 170L) {
  d <- data.frame(t = seq_len(n), orders = rnorm(n))
  late <- stats::filter(c(0, 0, 0, d$orders), 0.6, "recursive")[seq_len(n)]
  d$truth <- 40 + 5 * late
  d$y <- d$truth + rnorm(n)
  d
}
lagged_data <- withr::with_seed(1, deliveries())
lagged_fit <- settled(y ~ t + orders, lagged_data[1:150, ], seed = 1)

test_that("a prediction under given pieces is that of dense algebra", {
  source <- source_of(lagged_fit, 1L)
  table <- source$data$dictionary$table
  held <- c(
    1L, which(table$kind == 1 & table$delay == 0)[2L],
    which(table$kind == 0 & table$delay == 2 & table$rate == 0.6),
    which(table$kind == 2 & table$delay == 1 & table$rate == 0)[1L]
  )
  source$draws[c("pieces", "piece_count", "trend_shape", "events")] <- list(
    cbind(piece = held + 0, size = c(1, 2, 3, 2)), 4, 0, NULL
  )
  source$volatility <- NULL
  new <- clamp(lagged_data$orders[151:160], -1, 1)
  at <- target_points(source$data, list(t = 150:159, xreg = cbind(new)), 1:10)
  found <- draw_moments(source, at, "latent")
  model <- lagged_fit$model
  x <- (c(lagged_data$orders[1:150], new) - model$xreg_centre) /
    model$xreg_scale
  past <- c(source$data$history$value[1:64], x)
  faded <- stats::filter(0.4 * past, 0.6, "recursive", init = past[1L])
  columns <- cbind(
    3 * x, 0.8 * pmax(x - table$knot[held[2L]], 0),
    0.2 * faded[62 + 1:160],
    0.8 * pmax(table$knot[held[4L]] - past[63 + 1:160], 0),
    sqrt(model$level_variance)
  )
  all <- tcrossprod(columns) +
    reference_matrix(fit_kernels(lagged_fit, 1L)[[1L]], 1:160) / model$scale^2
  gain <- t(solve(
    all[1:150, 1:150] + diag(source$draws$noise, 150L), all[1:150, -(1:150)]
  ))
  z <- draw_values(source$data, source$draws)
  expect_equal(c(found$mean), c(gain %*% z), tolerance = 1e-5)
  expect_equal(
    c(found$variance),
    diag(all[-(1:150), -(1:150)] - gain %*% all[1:150, -(1:150)]),
    tolerance = 1e-4
  )
})

test_that("a delay and its carry-over are found, told, and read from history", {
  ahead <- lagged_data[151:170, ]
  p <- predict(lagged_fit, ahead)
  expect_lt(rmse(p$median, ahead$truth), 0.8)
  expect_equal(predict(lagged_fit, ahead[20:1, ])$median, rev(p$median))
  response <- lkp_effects(lagged_fit, "lag")
  expect_named(response, c("term", "lag", "effect", "lower", "upper"))
  expect_lt(max(abs(response$effect[1:6] - 5 * c(0, 0, 0, 0.6^(0:2)))), 0.5)
  expect_output(print(lagged_fit), "acts 3 steps later and halves every step")
  curve <- lkp_effects(lagged_fit)
  slope <- diff(curve$effect) / diff(curve$value)
  expect_equal(slope, rep(12.5, 40), tolerance = 0.1)
})

test_that("a band widens where lagged values are not known", {
  width <- function(rows) {
    with(predict(lagged_fit, lagged_data[rows, ]), tail(upper - lower, 1L))
  }
  expect_lt(width(151:165), 6)
  expect_gt(width(165), 18)
  paths <- simulate(lagged_fit, 400, seed = 1, newdata = lagged_data[165, ])
  expect_equal(sd(paths), width(165) / 3.92, tolerance = 0.25)
})

test_that("appends and backtests take their lags from the history", {
  later <- suppressMessages(lkp_append(lagged_fit, lagged_data[151:160, ]))
  expect_lt(with(attr(later, "surprise"), rmse(median, value)), 2)
  p <- predict(later, lagged_data[161:163, ])
  expect_lt(rmse(p$median, lagged_data$truth[161:163]), 1)
  test <- lkp_backtest(
    y ~ t + orders, data = lagged_data, h = 3, origins = 3, seed = 1
  )
  expect_lt(rmse(test$median, test$actual), 2)
})

test_that("gaps in the values or in a covariate lose little", {
  d <- lagged_data
  d$y[c(40:44, 149:150)] <- d$orders[c(20, 90)] <- NA
  fit <- suppressMessages(settled(y ~ t + orders, d[1:150, ], seed = 1))
  expect_lt(rmse(predict(fit, d[151:170, ])$median, d$truth[151:170]), 1)
  expect_lt(rmse(lkp_impute(fit)$y[40:44], d$truth[40:44]), 1)
})

test_that("a curve is found at uneven times, and an absent effect shrinks", {
  withr::local_seed(2)
  d <- data.frame(t = sort(runif(160, 0, 160)), x = rnorm(160), z = rnorm(160))
  d$y <- 3 * abs(d$x) + rnorm(160, 0, 0.5)
  fit <- settled(y ~ t + x + z, d)
  found <- split(lkp_effects(fit), ~term)
  truth <- 3 * (abs(found$x$value) - abs(median(d$x)))
  expect_lt(rmse(found$x$effect, truth), 0.4)
  expect_lt(max(abs(found$z$effect)), 0.35)
  expect_output(print(fit), "x: curves, lowest near")
  expect_error(lkp_fit(y ~ t + x, d, effects = "lag"), "needs regular times")
  expect_error(lkp_fit(y ~ t + x, d, effects = "spline"), "`effects`")
  expect_error(lkp_effects(settled(d$y[1:30])), "no covariates")
  withr::local_pdf(NULL)
  expect_identical(plot(fit, "effects"), fit)
  skip_if_not_installed("ggplot2")
  built <- ggplot2::ggplot_build(ggplot2::autoplot(fit, "effects"))
  expect_gt(nrow(built$data[[1L]]), 40L)
})

test_that("counts have lags, with lifts in percent", {
  withr::local_seed(3)
  d <- data.frame(t = 1:200, deal = rbinom(200, 1, 0.25))
  d$y <- rpois(200, 8 * exp(log(2) * c(0, d$deal[-200])))
  found <- lkp_effects(settled(y ~ t + deal, d, family = "poisson"))
  expect_equal(found$percent, c(0, 100), tolerance = 0.35)
})

test_that("beyond the values seen, an effect fades and its band widens", {
  withr::local_seed(4)
  d <- data.frame(t = 1:100, price = runif(100, 4, 5))
  d$y <- 100 * exp(-2 * (d$price - 4.5) + rnorm(100, 0, 0.05))
  fit <- settled(y ~ t + price, d, transform = "log")
  expect_equal(
    coef(fit)[c("(Intercept)", "price")], coef(lm(log(y) ~ price, d)),
    tolerance = 0.03
  )
  at <- function(price) predict(fit, data.frame(t = 101, price = price))
  p <- rbind(at(4.5), at(3.9), at(2))
  line <- 100 * exp(-2 * (c(4.5, 3.9, 2) - 4.5))
  expect_equal(p$median[1:2], line[1:2], tolerance = 0.08)
  expect_lt(p$median[3], line[3] / 5)
  expect_gt(p$upper[3], line[3])
})

test_that("months count their working days", {
  withr::local_seed(5)
  day <- seq(as.Date("2010-01-01"), as.Date("2017-12-31"), "day")
  truth <- c(tapply(100 * !is_weekend(day), format(day, "%Y-%m"), sum))
  y <- ts(truth[1:84] + rnorm(84, 0, 15), start = 2010, frequency = 12)
  fit <- settled(y)
  expect_lt(rmse(predict(fit, h = 12)$median, truth[85:96]), 18)
  parts <- lkp_decompose(fit, by = "cycle")
  expect_gt(sd(parts$mean[parts$component == "trading days"]), 50)
  counts <- day_columns("counts", fit$series$clock, 0:95)
  days <- c(table(format(day, "%Y-%m")))
  expect_equal(counts[, 1L], unname(truth / 100 - 5 / 7 * days))
  expect_equal(which(counts[, 2L] > 0), c(26L, 74L))
  expect_null(settled(ts(c(y), frequency = 12))$model$dictionary)
})

test_that("a weekly pattern may change", {
  withr::local_seed(6)
  day <- dated(330)
  truth <- 100 + ifelse(seq_along(day) > 270, -25, 25) * is_weekend(day)
  fit <- settled(truth[1:302] + rnorm(302, 0, 3), day[1:302])
  expect_lt(rmse(predict(fit, h = 28)$median, truth[303:330]), 4)
  expect_output(print(fit), "weekly pattern changed near 2023-09")
})

test_that("a covariate may act on the volatility", {
  withr::local_seed(7)
  d <- data.frame(t = 1:420, news = c(rbinom(400, 1, 0.15), rep(0:1, 10)))
  d$y <- rnorm(420, 0, 1 + 4 * d$news)
  fit <- settled(y ~ t + news, d[1:400, ])
  width <- function(fit, rows) {
    with(predict(fit, d[rows, ]), tapply(upper - lower, d$news[rows], mean))
  }
  expect_equal(as.vector(width(fit, 401:410)), c(3.92, 19.6), tolerance = 0.3)
  later <- suppressMessages(lkp_append(fit, d[401:410, ]))
  expect_gt(diff(log(width(later, 411:420))), log(3))
  paths <- simulate(fit, 500, seed = 1, newdata = d[401:402, ])
  expect_gt(sd(paths[2L, ]), 2.5 * sd(paths[1L, ]))
})

test_that("terms of whole columns keep their values, or are refused", {
  withr::local_seed(8)
  d <- data.frame(t = 1:45, price = c(runif(40, 4, 6), rep(5.8, 5)))
  d$y <- 100 - 20 * d$price + rnorm(45, 0, 0.1)
  short <- function(formula) {
    suppressWarnings(lkp_fit(formula, d[1:40, ], iter = 60, chains = 1))
  }
  formulas <- c(
    y ~ t + I(price - mean(price)), y ~ I(t - min(t)) + I(price / max(price)),
    y ~ t + offset(-20 * (price - median(price)))
  )
  for (formula in formulas) {
    expect_lt(rmse(predict(short(formula), d[41:45, ])$median, -16), 0.5)
  }
  for (term in c("cumsum(price)", "rank(price)", "cut(price, 3)")) {
    fit <- short(reformulate(c("t", term), "y"))
    expect_error(predict(fit, d[1:5, ]), "depends on other rows|where the fit")
    expect_equal(predict(fit, d[1:40, ])$mean, predict(fit)$mean)
  }
  expect_error(lkp_fit(y ~ t + (1 | price), d), "key = \"price\"")
  expect_error(
    lkp_joint(cbind(mdeaths, fdeaths), effects = "lag"), "curve or lag"
  )
})
