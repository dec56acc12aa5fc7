store <- withr::with_seed(1, data.frame(
  t = 1:60, heat = rnorm(60), sale = 0, kind = "a", open = TRUE
))
store$y <- wavy(60) + store$heat

test_that("a constant covariate of any type has no effect", {
  expect_message(
    fit <- quick_fit(y ~ t + sale + heat + kind + open, data = store),
    "constant.*`sale`, `kind`, `open`"
  )
  plain <- quick_fit(y ~ t + heat, data = store)
  new <- transform(store[1:3, ], t = 61:63)
  expect_equal(expect_silent(predict(fit, new)), predict(plain, new))
  expect_warning(
    changed <- predict(fit, transform(new, sale = 1, kind = "b")),
    "`sale` is 1.*`kind`", class = "lkp_far_covariate"
  )
  expect_equal(changed, predict(plain, new))
  only <- suppressMessages(quick_fit(y ~ t + sale, data = store))
  expect_equal(predict(only, h = 3), predict(only, new))
  expect_equal(predict(only, h = 3, xreg = numeric(3)), predict(only, new))
  expect_identical(nrow(predict(only)), 60L)
})

test_that("a row with a missing covariate is a gap that keeps its value", {
  holes <- store
  holes$heat[c(10, 60)] <- NA
  holes$y[20] <- NA
  expect_message(
    fit <- quick_fit(y ~ t + heat, data = holes, effects = "curve"),
    "`heat`.* 2 of.*row 10.*gaps"
  )
  masked <- transform(store, y = replace(y, c(10, 20, 60), NA))
  expect_same_draws(fit, quick_fit(y ~ t + heat, masked, effects = "curve"))
  expect_identical(lkp_impute(fit)$y[-20], store$y[-20])
  expect_false(anyNA(lkp_impute(fit)$y))
  expect_equal(predict(fit)$x, setdiff(1:60, c(10, 60)))
  expect_equal(predict(fit, h = 1, xreg = 0)$x, 61)
  expect_identical(augment(fit, interval = "prediction")$y, holes$y)
})

test_that("300 columns are read, and more are refused before they are made", {
  wide <- as.data.frame(matrix(sin((1:120000)^2), 400))
  y <- wavy(400)
  expect_identical(ncol(as_series(y, xreg = wide)$xreg), 300L)
  formula <- reformulate(c("t", names(wide)), "y")
  data <- cbind(wide, y = y, t = 1:400)
  series <- find_input(formula, NULL, data, list(), environment())$series
  expect_equal(series_targets(series, data[1, ])$xreg[1, ], unlist(wide[1, ]))
  many <- data.frame(id = factor(1:1e4), a = gl(100, 100), b = gl(100, 1, 1e4))
  expect_error(
    as_series(sin(1:1e4), xreg = ~id, data = many), "`id` has 10,000 levels"
  )
  expect_error(as_series(sin(1:1e4), xreg = ~ a * b, data = many), "9,999 is")
})

test_that("a covariate far outside those seen is named", {
  series <- as_series(wavy(), xreg = cbind(a = 1:48, price = c(4.98, 4.99)))
  at <- function(price) series_targets(series, h = 1, xreg = c(60, price))
  expect_silent(at(5))
  expect_warning(at(6.59), "`price` is 6.59.*4.98 to 4.99")
  expect_warning(at(2), class = "lkp_far_covariate")
})

test_that("sizes are refused for a fit without them", {
  fit <- airline_fit()
  expect_error(predict(fit, h = 1, exposure = 2), "`exposure` was given")
  expect_error(predict(fit, type = "latent", trials = 2), "`trials` was given")
  expect_error(forecast(fit, h = 1, trials = 2), "`trials` was given")
})

test_that("two columns of real numbers are two series", {
  expect_error(lkp_fit(cbind(y, heat) ~ t, store), "one series.*lkp_batch")
})
