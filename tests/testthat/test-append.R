shop <- withr::with_seed(1, {
  rows <- data.frame(day = as.Date("2024-01-01") + 0:259, price = rnorm(260))
  rows$sales <- 100 + 8 * sinpi(2 * (0:259) / 7) - 3 * rows$price +
    c(stats::filter(rnorm(260), 0.6, "recursive"))
  rows
})

shop_start <- local({
  fit <- NULL
  function() {
    fit <<- fit %||%
      quick_fit(sales ~ day + price, data = shop[1:200, ], iter = 120)
  }
})

test_that("the joint posterior of new values is that of dense algebra", {
  kernel <- lkp_kernel(c(1, 0.5), c(0, 0.1), c(60, 300))
  y <- withr::with_seed(1, reference_sample(kernel, 1:30, 0.3))
  found <- .Call(C_covariance, list(
    model = replace(plain_data(1:30, y), "trend", "constant"),
    draws = plain_draws(list(kernel), 0.09), at = list(time = c(31, 34)),
    cores = 1L
  ))
  all <- reference_matrix(kernel, c(1:31, 34)) + 1
  solved <- solve(all[1:30, 1:30] + diag(0.09, 30), all[1:30, 31:32])
  expect_equal(c(found$mean), drop(y %*% solved))
  expect_equal(
    found$covariance, all[31:32, 31:32] - all[31:32, 1:30] %*% solved
  )
})

test_that("a week of rows gives the forecast of a refit", {
  fit <- lkp_append(shop_start(), data = shop[201:207, ])
  refit <- quick_fit(sales ~ day + price, data = shop[1:207, ], iter = 120)
  ahead <- lapply(list(fit, refit), predict, shop[208:221, ])
  width <- ahead[[2L]]$upper - ahead[[2L]]$lower
  expect_lt(
    max(abs(ahead[[1L]][c(3, 5, 6)] - ahead[[2L]][c(3, 5, 6)]) / width), 0.07
  )
  surprise <- attr(fit, "surprise")
  expect_named(surprise, c("x", "value", "median", "lower", "upper", "p_value"))
  first <- predict(shop_start(), shop[201L, ])
  expect_equal(
    unlist(surprise[1L, 3:5]), unlist(first[c(3, 5, 6)]), tolerance = 2e-3
  )
  expect_identical(lkp_impute(fit), shop[1:207, ])
  expect_length(fitted(fit), 207L)
  expect_identical(nobs(quiet_update(fit, iter = 4)), 207L)
})

test_that("daily appends survive a reload, stay small, and are calibrated", {
  fit <- shop_start()
  p <- numeric()
  for (row in 201:260) {
    fit <- lkp_append(unserialize(serialize(fit, NULL)), shop[row, ])
    p <- c(p, attr(fit, "surprise")$p_value)
  }
  expect_gt(ks.test(p, punif)$p.value, 1e-3)
  together <- attr(lkp_append(shop_start(), shop[201:260, ]), "surprise")
  expect_lt(max(abs(together$p_value - p)), 0.15)
  expect_lt(object.size(fit), 1.2 * object.size(shop_start()))
})

test_that("a wild value is set aside, and a step is followed", {
  calm <- predict(lkp_append(shop_start(), shop[201L, ]), shop[202L, ])
  for (value in c(160, 1e12, -999)) {
    fit <- lkp_append(shop_start(), replace(shop[201L, ], "sales", value))
    expect_lt(attr(fit, "surprise")$p_value, 1e-6)
    ahead <- predict(fit, shop[202L, ])
    expect_lt(abs(ahead$median - calm$median), 2)
    expect_lt(ahead$upper - ahead$lower, 1.4 * (calm$upper - calm$lower))
  }
  higher <- replace(shop, "sales", shop$sales + 20)
  fit <- shop_start()
  for (row in 201:204) fit <- lkp_append(fit, higher[row, ])
  expect_gt(attr(fit, "surprise")$p_value, 1e-3)
  expect_lt(abs(predict(fit, higher[205L, ])$median - higher$sales[205L]), 4)
  expect_identical(lkp_events(fit, min_probability = 0.5)$x, shop$day[201L])
})

test_that("it says when the kernels no longer suit the data", {
  other <- shop[201:230, ]
  other$sales <- other$sales + 6 * sinpi(1:30 / 2)
  expect_message(
    fit <- lkp_append(shop_start(), other), "update\\(fit\\) is due",
    class = "lkp_stale"
  )
  expect_output(
    print(fit), "30 values since the chains ran; update\\(\\) is due"
  )
  expect_no_message(lkp_append(shop_start(), shop[201:230, ]))
})

test_that("bad rows are refused by name", {
  fit <- shop_start()
  expect_error(lkp_append(fit, shop[200:201, ]), "overlaps the fit's rows")
  expect_error(lkp_append(fit, shop[201L, -2L]), "`price`")
  expect_error(lkp_append(fit, shop[c(201, 201), ]), "repeated or off")
  expect_error(lkp_append(fit, shop[201L, ], se = 1), "`se` does not apply")
  expect_error(lkp_append(fit, replace(shop[201L, ], "sales", Inf)), "finite")
  expect_warning(
    quiet_update(fit, data = shop[201:260, ], iter = 2), "lkp_append",
    class = "lkp_history_dropped"
  )
})

test_that("a ts, uneven times, counts and bounds take new rows too", {
  withr::local_seed(1)
  later <- window(AirPassengers, start = c(1957, 3), end = c(1957, 6))
  fit <- lkp_append(airline_fit(), replace(later, 2L, NA))
  expect_equal(tsp(lkp_impute(fit)), c(1949, tsp(later)[2:3]))
  expect_equal(
    predict(fit, h = 1)$median, AirPassengers[103L], tolerance = 0.06
  )

  x <- sort(runif(50, 0, 60))
  uneven <- quick_fit(wavy(x = x), x, se = rep(0.1, 50), iter = 40)
  expect_error(lkp_append(uneven, 10, se = 1), "`x` is missing")
  expect_error(lkp_append(uneven, 10, 61), "had `se`")
  p <- sapply(c(0.1, 5), function(se) {
    attr(lkp_append(uneven, 13, 61, se = se), "surprise")$p_value
  })
  expect_true(p[1L] < 0.01 && p[2L] > 0.5)

  rate <- exp(2 + cumsum(rnorm(110, sd = 0.15)))
  y <- rpois(110, rate)
  counts <- lkp_append(
    quick_fit(y[1:80], family = "poisson", iter = 80), y[81:110]
  )
  expect_gt(ks.test(attr(counts, "surprise")$p_value, punif)$p.value, 1e-3)
  expect_equal(predict(counts, h = 1)$mean, rate[110L], tolerance = 0.5)
  expect_error(lkp_append(counts, 2.5), "whole numbers")

  yes <- lkp_append(quick_fit(runif(60) < 0.3, iter = 80), rep(TRUE, 25))
  expect_gt(predict(yes, h = 1)$mean, 0.35)

  y <- pmax(wavy(72) - 9, 0)
  bounded <- lkp_append(quick_fit(y[1:60], iter = 80), y[61:69])
  expect_gt(min(attr(bounded, "surprise")$p_value), 1e-4)
  expect_lt(max(abs(predict(bounded, h = 3)$median - y[70:72])), 1)
})
