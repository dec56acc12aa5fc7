sales <- withr::with_seed(1, {
  price <- stats::runif(40, 4, 6)
  data.frame(
    day = 2 * (40:1), price = price, advert = price + stats::rnorm(40),
    sold = replace(wavy(40) - 3 * price, 6L, NA), note = "a"
  )
})
sales_fit <- function(...) {
  quick_fit(
    sold ~ day, data = sales, xreg = ~ price + advert, effects = "linear", ...
  )
}

# The normal posterior under draw i of the level at mid-span, the slope at the
# end and the covariates, in the user's units.
dense_coefficients <- function(fit, i) {
  model <- fit$model
  draw <- fit_draws(fit, i)
  u <- fit$series$t / model$span
  shape <- draw$trend_shape
  draw$knot <- if (shape == 3) abs(draw$knot) else max(draw$knot, 0)
  slope <- function(u) exp(-(shape == 2) * draw$fade * pmax(u - draw$knot, 0))
  rise <- Vectorize(function(u) {
    min(u, draw$knot) +
      stats::integrate(slope, min(u, draw$knot), u, rel.tol = 1e-12)$value
  })
  design <- cbind(
    1, (rise(u) - rise(0.5)) / rise(1),
    pmax(u - draw$knot, 0) - max(0.5 - draw$knot, 0),
    standard_xreg(model, fit$series$xreg)
  )
  prior <- diag(c(
    model$level_variance, (shape != 0) * draw$slope_variance,
    (shape == 3) * draw$slope_variance * model$bend_ratio,
    rep(model$coefficient_variance, 2L)
  ))
  covariance <- draw_covariance(fit, i) +
    diag(draw$noise, length(u)) + design %*% prior %*% t(design)
  # The wander adds its value at mid-span, and its slope at the end.
  kernel <- fit_kernels(fit, i)[[1L]]
  span <- diff(range(sales$day))
  basis <- rep_len(kernel$basis, length(kernel$weight))
  memory <- (kernel$frequency == 0) * kernel$lambda / (2 * pi * span)
  sloped <- basis == "two_pole" & memory > 1
  step <- 1e-5
  times <- span * c(u, 0.5, 1 + step, 1 - step)
  wander <- function(kept, rows) {
    kernel$weight <- kernel$weight * kept
    pick <- rbind(
      diag(1, length(u), length(times)), times * 0, times * 0
    )
    pick[length(u) + 1:2, length(u) + 1:3] <- rows
    pick %*% reference_matrix(kernel, times) %*% t(pick) / model$scale^2
  }
  level <- basis %in% pole_bases & memory > 1 / 30 & !sloped
  among <- wander(level, rbind(c(1, 0, 0), 0)) +
    wander(sloped, rbind(c(1, 0, 0), c(0, 0.5, -0.5) / step))
  own <- length(u) + 1:2
  cross <- rbind(prior %*% t(design), among[own, -own])
  prior <- rbind(cbind(prior, 0, 0), cbind(matrix(0, 2, 5), among[own, own]))
  gain <- t(solve(covariance, t(cross)))
  map <- model$scale * rbind(
    c(1, 0, 0, -model$xreg_centre / model$xreg_scale, 1, 0),
    c(0, slope(1) / rise(1), 1, 0, 0, 0, 1) / span,
    cbind(0, 0, 0, diag(1 / model$xreg_scale), 0, 0)
  )
  z <- (fit$series$y - model$centre) / model$scale
  list(
    mean = drop(map %*% gain %*% z) + c(model$centre, 0, 0, 0),
    covariance = map %*% (prior - gain %*% t(cross)) %*% t(map)
  )
}

test_that("vcov() and confint() are those of the mixture over draws", {
  fit <- sales_fit(iter = 100)
  fit$chains[[1L]]$draws[1:40, "trend_shape"] <- 0:3
  draws <- lapply(fit_source(fit)$index, dense_coefficients, fit = fit)
  means <- sapply(draws, `[[`, "mean")
  within <- Reduce(`+`, lapply(draws, `[[`, "covariance")) / length(draws)
  expected <- within + stats::cov.wt(t(means), method = "ML")$cov
  scale <- tcrossprod(sqrt(diag(expected)))
  expect_equal(unname(vcov(fit)) / scale, expected / scale, tolerance = 1e-3)
  expect_identical(dimnames(vcov(fit)), rep(list(names(coef(fit))), 2L))
  limits <- confint(fit, level = 0.9)
  expect_identical(colnames(limits), c("5 %", "95 %"))
  sd <- sqrt(sapply(draws, function(draw) diag(draw$covariance)))
  for (j in c(1L, 3L, 4L)) {
    below <- function(x) mean(stats::pnorm(x, means[j, ], sd[j, ]))
    expect_equal(c(below(limits[j, 1L]), below(limits[j, 2L])), c(0.05, 0.95),
                 tolerance = 1e-3)
  }
  expect_identical(confint(fit, "price", 0.9), limits[3L, , drop = FALSE])
  expect_identical(confint(fit, 3, 90), limits[3L, , drop = FALSE])
  expect_error(confint(fit, "cost"), "`parm` must be among")
})

test_that("every trend, and holidays, have their intervals", {
  days <- as.Date("2024-01-01") + 0:47
  for (trend in c("none", "constant", "linear", "quadratic")) {
    fit <- quick_fit(wavy(), trend = trend, iter = 10)
    expect_identical(tidy(fit)$term, as.character(names(coef(fit))))
    expect_identical(dim(vcov(fit)), rep(length(coef(fit)), 2L))
    expect_identical(dim(confint(fit)), c(length(coef(fit)), 2L))
  }
  fit <- quick_fit(
    wavy() + 5 * (1:48 %in% c(9, 30)), days, transform = "none",
    holidays = list(fair = days[c(9, 30)])
  )
  limits <- confint(fit, "fair")
  expect_true(limits[1L] > 3.5 && limits[1L] < 5 && limits[2L] > 5)
})

test_that("tidy() and glance() agree with the fit's own methods", {
  fit <- sales_fit()
  table <- tidy(fit, conf.int = TRUE, conf.level = 0.8)
  expect_named(
    table, c("term", "estimate", "std.error", "conf.low", "conf.high")
  )
  expect_equal(table$estimate, unname(coef(fit)))
  expect_equal(table$std.error, unname(sqrt(diag(vcov(fit)))))
  expect_equal(table$conf.high, unname(confint(fit, level = 0.8)[, 2L]))
  expect_named(tidy(fit), names(table)[1:3])
  expect_error(tidy(fit, conf.level = 1), "`conf.level` must be")
  row <- glance(fit)
  expect_identical(c(nrow(row), row$nobs), c(1L, 39L))
  expect_equal(row$sigma, mean(as.array(fit)[, , "noise"]))
})

test_that("augment() adds to the rows of the input, or of new data", {
  fit <- sales_fit()
  table <- augment(fit, interval = "prediction")
  expect_identical(as.data.frame(table)[1:5], sales)
  expect_identical(table$.fitted, fitted(fit))
  expect_identical(table$.resid, residuals(fit))
  expect_equal(table$.upper, replace(predict(fit)$upper, 6L, NA))
  new <- augment(fit, newdata = sales[1:3, ], interval = "confidence")
  expect_equal(new$.lower, predict(fit, sales[1:3, ], type = "latent")$lower)
  expect_equal(new$.resid, sales$sold[1:3] - new$.fitted)
  expect_named(
    augment(fit, newdata = sales[1:3, 1:3]), c(names(sales)[1:3], ".fitted")
  )
  expect_error(augment(fit, data = sales[1:3, ]), "`data` has 3 rows")
  nile <- augment(quick_fit(Nile, iter = 10))
  expect_named(nile, c("time", "y", ".fitted", ".resid"))
  expect_equal(nile$time, 1871:1970)
})
