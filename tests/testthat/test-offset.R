sites <- withr::with_seed(1, data.frame(t = 1:52, z = runif(52, 50, 500)))
sites$y <- wavy(52) + sites$z
sites$n <- withr::with_seed(1, rpois(52, 0.4 * sites$z))
sites[7, c("y", "n")] <- NA
past <- sites[1:48, ]
ahead <- sites[49:52, ]

test_that("an offset of Gaussian values is in every result", {
  fit <- quick_fit(y ~ t + offset(z), data = past)
  less <- quick_fit(I(y - z) ~ t, data = past, transform = "none")
  expect_same_draws(fit, less)
  expect_equal(predict(fit, ahead)$upper, predict(less, h = 4)$upper + ahead$z)
  expect_equal(predict(fit, ahead)$sd, predict(less, h = 4)$sd)
  expect_equal(predict(fit, h = 4, xreg = ahead["z"]), predict(fit, ahead))
  expect_equal(predict(fit)$mean, predict(less)$mean + past$z)
  expect_equal(fitted(fit), fitted(less) + past$z)
  expect_equal(residuals(fit), residuals(less))
  expect_equal(augment(fit)$.resid, residuals(less))
  expect_equal(
    simulate(fit, 2, 1, ahead)[, 2], simulate(less, 2, 1, ahead)[, 2] + ahead$z
  )
  expect_equal(lkp_impute(fit)$y, lkp_impute(less) + past$z)
  expect_identical(lkp_impute(fit)$y[-7], past$y[-7])
  steps <- forecast(fit, xreg = ahead$z)
  expect_equal(c(steps$mean), predict(fit, ahead)$median)
  expect_equal(c(steps$x), past$y)
  expect_output(print(fit), "offset z")
  expect_error(predict(fit, h = 2), "offset needs `z`")
  withr::local_pdf(NULL)
  expect_no_error(plot(fit))

  expect_identical(quiet_update(fit, trend = "linear")$series$y, fit$series$y)
  longer <- quiet_update(fit, data = sites)
  expect_equal(longer$series$y, (sites$y - sites$z)[-7])
  expect_error(update(fit, y = past$y), "had `offset`")
})

test_that("an offset of counts is the log of an exposure", {
  fit <- quick_fit(n ~ offset(log(z)) + t, data = past)
  exposed <- quick_fit(n ~ t, data = past, exposure = z)
  expect_equal(fit$series$size$values, past$z)
  expect_equal(fitted(fit), fitted(exposed), tolerance = 0.1)
  mean <- predict(fit, ahead)$mean
  expect_equal(mean, 0.4 * ahead$z, tolerance = 0.15)
  expect_equal(predict(fit, h = 4, exposure = ahead$z)$mean, mean)
  expect_equal(predict(fit, h = 4, xreg = ahead["z"])$mean, mean)
  expect_equal(rowMeans(simulate(fit, 200, 1, ahead)), mean, tolerance = 0.1)
  expect_equal(lkp_impute(fit)$n[7], 0.4 * past$z[7], tolerance = 0.15)
  expect_equal(quiet_update(fit, data = sites)$series$size$values, sites$z)
  again <- quiet_update(fit, trend = "constant")
  expect_identical(again$series$size, fit$series$size)
  expect_message(quick_fit(n ~ t + offset(z), data = past), "added to the val")
})

test_that("what an offset cannot go with is refused by name", {
  refused <- function(pattern, formula, ...) {
    expect_error(lkp_fit(formula, data = past, ...), pattern)
  }
  refused("with `transform`", y ~ t + offset(z), transform = "log")
  refused("with `bounds`", y ~ t + offset(z), bounds = c(0, Inf))
  refused("with `exposure`", n ~ t + offset(log(z)), exposure = z)
  refused("binomial", I(n > 99) ~ t + offset(z))
  refused("must be finite.*row 1", y ~ t + offset(z / 0))
  expect_error(lkp_sm(y ~ t + offset(z), data = past), "offset")
})

test_that("batches and fable models take an offset", {
  fits <- suppressWarnings(lkp_batch(
    list(list(y = y ~ t + offset(z), data = past)), iter = 100, chains = 1
  ))
  expect_equal(predict(fits[[1L]], ahead)$mean, ahead$y, tolerance = 0.05)
  skip_if_not_installed("fabletools")
  table <- function(data) tsibble::as_tsibble(data, index = "t")
  models <- suppressWarnings(
    fabletools::model(table(past), LKP(y ~ offset(z), iter = 100, chains = 1))
  )
  steps <- forecast(models, table(ahead[c("t", "z")]), times = 50)
  expect_equal(steps$.mean, ahead$y, tolerance = 0.05)
  expect_lt(max(abs(generics::components(models)$remainder), na.rm = TRUE), 3)
})
