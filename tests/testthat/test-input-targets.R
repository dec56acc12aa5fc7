refused <- function(code, text) expect_error(code, text, class = "lkp_error")
shop <- data.frame(
  sales = c(sin(1:11), NA), day = as.Date("2020-01-01") + 0:11,
  price = sqrt(1:12), kind = rep(c("b", "a", "c"), 4)
)

test_that("targets come in the order asked", {
  s <- as_series(sales ~ day, shop[12:1, ])
  expect_identical(
    series_targets(s),
    list(x = rev(shop$day), t = as.double(11:0), xreg = NULL)
  )
  expect_identical(series_targets(s, h = 2)$x, shop$day[12] + 1:2)
  days <- shop$day[c(5, 1)]
  asked <- list(
    days, format(days), data.frame(x = days, a = 1), data.frame(when = days),
    data.frame(x = 0, day = days)
  )
  for (newdata in asked) {
    targets <- series_targets(s, newdata)
    expect_identical(targets[1:2], list(x = days, t = c(4, 0)))
  }
  refused(series_targets(s, data.frame(a = 1, b = 2)), "`day`.*`newdata`")
  refused(series_targets(s, days, h = 1), "not both")
  refused(series_targets(s, days[0]), "no times")
  refused(series_targets(s, h = 1, xreg = 1), "without covariates")
  for (h in list(2.7, 0, NA, Inf, 1:2, "3")) {
    refused(series_targets(s, h = h), "`h` must be")
  }
})

test_that("irregular times come back exactly and have no steps", {
  s <- as_series(c(sin(1:10), NA), c(sqrt(1:10), NA))
  expect_identical(series_targets(s)$x, sqrt(1:10))
  expect_identical(series_targets(s, sqrt(1:10))$t, s$t)
  refused(series_targets(s, h = 1), "irregular.*`newdata`")
})

test_that("the formula's time expression is applied to new data", {
  per <- 60
  s <- as_series(v ~ I(secs / per), data.frame(v = sin(1:9), secs = 60 * 1:9))
  expect_identical(series_targets(s, data.frame(secs = 600))$x, 10)
})

test_that("covariates are rebuilt with the fit's levels and bases", {
  s <- as_series(sales ~ day, shop, xreg = shop[3:4])
  first <- cbind(price = sqrt(1:2), kindb = c(1, 0), kindc = 0)
  expect_identical(s$xreg[1:2, ], first)
  expect_identical(dim(s$xreg_all), c(12L, 3L))
  expect_identical(series_targets(s, shop[1:2, ])$xreg, first)
  expect_identical(series_targets(s, h = 2, xreg = shop[1:2, 4:3])$xreg, first)
  refused(series_targets(s, h = 2), "`xreg` is missing.*`price`")
  refused(series_targets(s, h = 2, xreg = shop), "12 rows.*2 new times")
  refused(series_targets(s, transform(shop, kind = "z")), "\"z\" in row 1")
  refused(series_targets(s, transform(shop, price = "1")), "had numbers")
  refused(series_targets(s, transform(shop, price = Inf)), "Inf in row 1")

  degree <- 2
  s <- as_series(sales ~ day, shop, xreg = ~ poly(price, degree) + kind - 1)
  expect_identical(ncol(s$xreg), 4L)
  expect_equal(series_targets(s, shop[3, ])$xreg, s$xreg[3, , drop = FALSE])
})

test_that("unnamed covariates match by order, and the time is supplied", {
  s <- as_series(sin(1:9), xreg = cbind(1:9, cos(1:9)))
  expect_identical(
    series_targets(s, h = 1, xreg = c(3, 4))$xreg, cbind(xreg1 = 3, xreg2 = 4)
  )
  refused(series_targets(s, h = 2, xreg = 1:2), "1 columns, but the fit had 2")
  s <- as_series(v ~ t, data.frame(v = sin(1:9), t = 1:9), xreg = ~ log(t))
  expect_identical(series_targets(s, h = 1)$xreg, cbind("log(t)" = log(10)))
})

test_that("unusable covariates are refused", {
  y <- shop$sales
  refused(as_series(y, xreg = c(1, Inf, 1:10)), "Inf in row 2")
  refused(as_series(y, xreg = c(1, 2, rep(NA, 10))), "`xreg`.*missing.*too few")
  refused(as_series(y, xreg = shop[0]), "no columns")
  refused(as_series(y, xreg = 1:5), "`xreg` has 5 rows")
  refused(as_series(y, xreg = c(1:11, "n/a")[12:1]), "row 1 is \"n/a\"")
  refused(as_series(y, xreg = sales ~ price, data = shop), "one-sided")
  refused(as_series(y, xreg = ~cost, data = shop), "`cost`")
  s <- as_series(y, xreg = c(1:11, NA))
  refused(series_targets(s), "NA in row 12")
  expect_identical(series_targets(s, xreg = 1:12)$xreg[, 1], as.double(1:12))
})
