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
      quick_fit(
        sales ~ day + price, shop[1:200, ], iter = 400, effects = "linear"
      )
  }
})

test_that("the joint posterior of new values is that of dense algebra", {
  kernel <- lkp_kernel(c(1, 0.5), c(0, 0.1), c(60, 300))
  y <- withr::with_seed(1, reference_sample(kernel, 1:30, 0.3))
  found <- .Call(C_covariance, list(
    model = replace(plain_data(1:30, y), "trend", "constant"),
    draws = plain_draws(list(kernel), 0.09), at = list(time = c(31, 34)),
    cores = 1L, latent = FALSE
  ))
  all <- reference_matrix(kernel, c(1:31, 34)) + 1
  solved <- solve(all[1:30, 1:30] + diag(0.09, 30), all[1:30, 31:32])
  expect_equal(c(found$mean), drop(y %*% solved))
  expect_equal(
    found$covariance,
    all[31:32, 31:32] - all[31:32, 1:30] %*% solved + diag(0.09, 2)
  )
})

test_that("a week of rows gives the forecast of a refit", {
  fit <- lkp_append(shop_start(), data = shop[201:207, ])
  refit <- quick_fit(sales ~ day + price, data = shop[1:207, ], iter = 400)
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
  expect_equal(together$p_value, p, tolerance = 1e-6)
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

test_that("a step of any size is followed, and needs no update()", {
  levels <- list(
    zero = 0 * shop$sales, far = shop$sales + 900, huge = shop$sales + 1e7,
    negative = shop$sales - 300
  )
  for (name in names(levels)) {
    rows <- replace(shop, "sales", levels[name])
    fit <- expect_no_message(
      suppressWarnings(lkp_append(shop_start(), rows[201:208, ]))
    )
    miss <- predict(fit, rows[209L, ])$median - rows$sales[209L]
    expect_lt(abs(miss), 15 + rows$sales[209L] / 1000, label = name)
    expect_identical(lkp_impute(fit)$sales[201:208], rows$sales[201:208])
  }
  back <- shop[201:216, ]
  back$sales[1:8] <- 0
  fit <- suppressWarnings(lkp_append(shop_start(), back))
  expect_lt(abs(predict(fit, shop[217L, ])$median - shop$sales[217L]), 8)
  coded <- expect_no_message(
    lkp_append(shop_start(), replace(shop[201:208, ], "sales", -999))
  )
  expect_lt(abs(predict(coded, shop[209L, ])$median - shop$sales[209L]), 8)
})

test_that("a series comes back from a step that has left the window", {
  withr::local_seed(1)
  fit <- quick_fit(100 + rnorm(120, 0, 2), iter = 100)
  for (level in list(130 + rnorm(20, 0, 2), numeric(24))) {
    new <- c(level, 100 + rnorm(5, 0, 2))
    later <- suppressMessages(suppressWarnings(lkp_append(fit, new)))
    expect_equal(predict(later, h = 1)$median, 100, tolerance = 0.05)
  }
  counts <- quick_fit(rpois(120, 30), family = "poisson", iter = 60)
  expect_identical(predict(lkp_append(counts, numeric(10)), h = 1)$median, 0)
})

test_that("rows in a loud spell are judged by its scale", {
  withr::local_seed(1)
  y <- rnorm(340, 50, rep(c(1, 6, 1, 6), c(100, 70, 130, 40)))
  fit <- lkp_append(quick_fit(y[1:300], iter = 60), y[301:340])
  expect_lt(mean(tail(attr(fit, "surprise")$p_value, 30) < 0.05), 0.25)
})

test_that("each member of a batch has its own random numbers", {
  withr::local_seed(1)
  fits <- suppressWarnings(lkp_batch(
    replicate(8, rpois(30, 0.1), FALSE), seed = 1, family = "poisson", iter = 10
  ))
  later <- lkp_append(fits, setNames(as.list(numeric(8)), names(fits)))
  expect_gt(sd(attr(later, "surprise")$p_value), 0.1)
})

test_that("a late row asks for a refit", {
  late <- replace(shop[201L, ], "day", shop$day[201L] + 200)
  expect_message(lkp_append(shop_start(), late), "grown by more than half")
})

test_that("a late value takes the row of its gap", {
  early <- shop[201:203, ]
  early$sales <- NA
  fit <- lkp_append(lkp_append(shop_start(), early), shop[202:204, ])
  filled <- lkp_impute(fit)
  expect_identical(filled[-201L, ], shop[c(1:200, 202:204), ])
  expect_identical(nobs(fit), 203L)

  rows <- shop[1:41, ]
  rows$price[41L] <- NA
  fit <- suppressMessages(quick_fit(sales ~ day + price, data = rows, iter = 9))
  expect_identical(lkp_impute(lkp_append(fit, shop[41L, ])), shop[1:41, ])
})

test_that("a series without noise takes new rows", {
  constant <- lkp_append(quick_fit(rep(5, 40), iter = 40), c(5, 6, 5, 5))
  expect_identical(attr(constant, "surprise")$p_value < 1e-6, 1:4 == 2L)
  y <- sinpi(1:64 / 6)
  kernel <- lkp_kernel(1, 1 / 12, 1e9)
  fit <- lkp_fit(y[1:60], kernel = kernel, noise = 1e-5)
  surprise <- attr(lkp_append(fit, y[61:64]), "surprise")
  expect_equal(surprise$median, y[61:64], tolerance = 1e-4)
  expect_lt(max(surprise$upper - surprise$lower), 2e-3)
})

test_that("both passes of a repeated hour have a row of surprise", {
  hour <- as.POSIXct("2024-10-20", tz = "Europe/Berlin") + 3600 * 0:173
  y <- withr::with_seed(1, sinpi(as.POSIXlt(hour)$hour / 12) + rnorm(174) / 5)
  fit <- quick_fit(y[1:168], hour[1:168], clock = "wall", iter = 20)
  surprise <- attr(lkp_append(fit, y[169:174], hour[169:174]), "surprise")
  expect_identical(is.na(surprise$p_value), 169:174 == 172L)
})

test_that("counts set a wild value aside, and follow a step", {
  withr::local_seed(1)
  fit <- quick_fit(rpois(150, 4), family = "poisson", iter = 80)
  for (value in c(60, 1e6)) {
    wild <- lkp_append(fit, value)
    expect_lt(attr(wild, "surprise")$p_value, 1e-6)
    expect_equal(
      predict(wild, h = 1)$mean, predict(fit, h = 1)$mean, tolerance = 0.1
    )
  }
  higher <- lkp_append(fit, c(22, 18, 25, 19, 21))
  expect_equal(predict(higher, h = 1)$median, 21, tolerance = 0.2)
  events <- lkp_events(higher, min_probability = 0.5)
  expect_identical(events$x, 151)
  expect_equal(events$size, 17, tolerance = 0.2)
  expect_identical(predict(lkp_append(fit, numeric(12)), h = 1)$median, 0)
})

test_that("a window of counts is drawn from their posterior", {
  withr::local_seed(1)
  model <- replace(
    plain_data(1:2, c(9, 0.2)), c("link", "centre", "scale"),
    list("log", 1, 0.7)
  )
  covariance <- matrix(c(1, 0.8, 0.8, 1), 2L)
  hidden <- list(family = "poisson", row = 1:2, value = c(9, 0), size = c(1, 2))
  draws <- power_draws(rep(1, 1000))
  draws$latent <- list(row = 1:2, value = matrix(1.5, 2L, 1000L))
  # Each call takes in the last count again, so a few forget the start.
  for (round in 1:4) {
    draws$latent$value <- .Call(C_append, list(
      model = model, hidden = hidden, draws = draws, rng = c_seeds(),
      mean = rep(c(0.3, 0), 1000), covariance = rep(covariance, 1000),
      factor = c(1, 1), cores = 1L, age = numeric(1000), size = numeric(1000)
    ))$series
  }
  draws <- draws$latent$value
  z <- as.matrix(expand.grid(seq(-5, 5, 0.05), seq(-5, 5, 0.05)))
  rate <- exp(1 + 0.7 * z)
  mass <- exp(-mahalanobis(z, c(0.3, 0), covariance) / 2) *
    dpois(9, rate[, 1L]) * dpois(0, 2 * rate[, 2L])
  exact <- cov.wt(z, mass, method = "ML")
  expect_lt(max(abs(rowMeans(draws) - exact$center)), 0.08)
  expect_lt(max(abs(cov(t(draws)) - exact$cov)), 0.06)
})

test_that("a batch takes a long table, and one refused series loses nothing", {
  long <- rbind(cbind(shop, store = "a"), cbind(shop, store = "b"))
  day <- function(rows) long[long$day %in% shop$day[rows], ]
  fits <- suppressWarnings(lkp_batch(
    sales ~ day + price, data = day(1:60), key = "store", iter = 40, seed = 1
  ))
  later <- lkp_append(fits, data = day(61L)[2:1, ])
  expect_identical(later$b, lkp_append(fits$b, day(61L)[2L, ]))
  expect_identical(
    attr(later, "surprise")[2L, -1L], attr(later$b, "surprise"),
    ignore_attr = TRUE
  )
  expect_identical(attr(later, "surprise")$store, c("a", "b"))
  expect_warning(
    partly <- lkp_append(fits, transform(day(61L), sales = c(Inf, sales[2L]))),
    "1 of 2 series failed \\(a\\).*finite"
  )
  expect_identical(list(partly$a, partly$b), list(fits$a, later$b))
  expect_error(lkp_append(later$a, day(61L)[1L, ]), "overlaps")
  expect_error(lkp_append(fits, shop[61L, ]), "`store`")

  more <- rbind(day(61:64), day(65:95)[32:62, ])
  expect_message(stale <- lkp_append(fits, more), "due for 1 of 2 series \\(b")
  expect_identical(attr(stale, "due"), 2L)
  stale[2L] <- suppressWarnings(update(stale[2L], seed = 1))
  expect_null(stale$b$appended)
  expect_identical(glance(stale)$nobs, c(64L, 95L))
  expect_warning(same <- update(fits, trend = "up"), "2 of 2 series failed")
  expect_identical(same, fits)
  expect_error(update(fits, y = long), "`y` does not apply")
})

test_that("a batch of columns takes a value or a column for each", {
  y <- ts(cbind(a = wavy(32), b = wavy(32) + 5), frequency = 4)
  fits <- suppressWarnings(lkp_batch(window(y, end = 8.25), iter = 20))
  surprise <- function(new) attr(lkp_append(fits, new), "surprise")
  expect_identical(surprise(window(y, start = 8.5))$value, c(y[31:32, ]))
  expect_identical(surprise(c(b = 15))$series, "b")
  expect_identical(surprise(c(10, 15))$value, c(10, 15))
})

test_that("bad rows are refused by name", {
  fit <- shop_start()
  expect_error(lkp_append(fit, shop[200:201, ]), "overlaps the fit's rows")
  expect_error(lkp_append(fit, shop[201L, -2L]), "`price`.*column of `data`")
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
  expect_error(lkp_append(airline_fit(), 500, 1e12), "too many steps")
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
