# Four shops in two regions. Those of the north share most of their noise.
shops <- withr::with_seed(1, {
  day <- as.Date("2024-01-01") + 0:104
  common <- rnorm(105)
  do.call(rbind, lapply(1:4, function(i) {
    price <- runif(105, 4, 6)
    noise <- if (i <= 2L) 0.95 * common + 0.31 * rnorm(105) else rnorm(105)
    data.frame(
      region = if (i <= 2L) "north" else "south", shop = i, day, price,
      sales = 100 * i - 6 * price + 5 * sinpi(2 * (1:105) / 7) + 2 * noise
    )
  }))
})
past <- shops[shops$day < "2024-04-10", ]
past$sales[c(5L, 150L)] <- NA
coming <- shops[shops$day >= "2024-04-10", ]
quietly <- function(code) suppressMessages(suppressWarnings(code))
fit_shops <- function(fitter, data = past, ...) {
  quietly(fitter(
    sales ~ day + price, data = data, key = c("region", "shop"), seed = 1, ...
  ))
}
both <- list(
  batch = fit_shops(lkp_batch), joint = fit_shops(lkp_joint, iter = 120)
)

test_that("sums move together where their series do, and means add up", {
  for (fit in both) {
    p <- predict(fit, coming, groups = "region")
    sums <- p[is.na(p$shop), ]
    expect_identical(sums$region, rep(c("north", "south"), each = 5L))
    own <- p[!is.na(p$shop), ]
    expect_equal(sums$mean, c(t(tapply(own$mean, own[c("region", "x")], sum))))
    # Two shops of sd 2 sum to 3.9 at a correlation of 0.9, and to 2.8 at none.
    apart <- sqrt(c(t(tapply(own$sd^2, own[c("region", "x")], sum))))
    ratio <- as.vector(tapply(sums$sd / apart, sums$region, mean))
    expect_equal(ratio, c(sqrt(1.9), 1), tolerance = 0.12)
    expect_error(predict(fit, coming, groups = "town"), "name of a key")
  }
})

test_that("a period that has begun includes its values so far", {
  withr::local_pdf(NULL)
  april <- past[past$day >= "2024-04-01", ]
  so_far <- c(tapply(april$sales, april$shop, sum))
  for (fit in both) {
    p <- predict(fit, coming, total = "month", groups = list(all = "north/1"))
    expect_equal(p$so_far, unname(so_far[c(1:4, 1L)]))
    expect_identical(p$x[1L], as.Date("2024-04-01"))
    expect_identical(p$steps[1L], 14L)
    steps <- predict(fit, coming)
    expect_equal(p$mean[1L], so_far[[1L]] + sum(steps$mean[1:5]))
    shown <- attr(p, "observed")[["south/3"]]
    expect_equal(shown$y[1L], sum(past$sales[past$shop == 3][1:31]))
    expect_silent(plot(p))
  }
})

test_that("a batch and a joint model give the same long tables", {
  calls <- list(
    coef, confint, fitted, residuals, lkp_events, lkp_cycles, lkp_effects,
    function(x) tidy(x, conf.int = TRUE), function(x) lkp_impute(x, TRUE),
    function(x) augment(x, interval = "prediction"),
    function(x) augment(x, newdata = coming),
    function(x) lkp_decompose(x, by = "cycle")
  )
  for (call in calls) {
    tables <- lapply(both, call)
    expect_identical(names(tables$batch)[1:2], c("region", "shop"))
    expect_identical(names(tables$joint), names(tables$batch))
  }
  for (fit in both) {
    slopes <- subset(coef(fit), term == "price")$estimate
    expect_equal(slopes, rep(-6, 4L), tolerance = 0.15)
    expect_equal(fitted(fit)$fitted + residuals(fit)$residual, past$sales)
    filled <- lkp_impute(fit)
    expect_equal(filled[-c(5L, 150L), ], past[-c(5L, 150L), ])
    fills <- subset(lkp_impute(fit, table = TRUE), filled)
    expect_equal(fills$value, filled$sales[c(5L, 150L)])
    expect_true(all(fills$lower < fills$value & fills$value < fills$upper))
    parts <- subset(lkp_decompose(fit, by = "cycle"), shop == 4)
    expect_equal(
      as.vector(tapply(parts$mean, parts$x, sum)),
      subset(fitted(fit), shop == 4)$fitted, tolerance = 0.005
    )
  }
})

test_that("an append takes new keys and corrections, and loses no rows", {
  newcomer <- transform(shops[shops$shop == 4, ], shop = 5L)
  rows <- rbind(
    coming[coming$day == "2024-04-10", ], newcomer[1:40, ],
    transform(past[3L, ], sales = 77)
  )
  for (fit in both) {
    later <- quietly(lkp_append(fit, data = rows))
    expect_s3_class(later, class(fit)[1L])
    expect_identical(attr(later, "surprise")$shop, 1:4)
    values <- lkp_impute(later, table = TRUE)
    expect_identical(as.vector(table(values$shop)), c(rep(101L, 4L), 40L))
    expect_identical(values$value[3L], 77)
  }
  expect_warning(
    later <- lkp_append(both$batch, data = rbind(rows[1L, ], newcomer[1L, ])),
    "1 of 2 series failed \\(south/5\\)"
  )
  expect_identical(nobs(later[[1L]]), nobs(both$batch[[1L]]) + 1L)
  expect_warning(predict(later, coming, groups = "region"), "1 of 2 sums")
  later <- quietly(lkp_append(later, data = newcomer[2:30, ]))
  expect_identical(nobs(later[["south/5"]]), 30L)
  again <- lkp_append(both$batch, data = past[1:2, ])
  expect_identical(again[[1L]]$chains, both$batch[[1L]]$chains)
})

test_that("a batch keeps its class and its keys through every edit", {
  fits <- both$batch
  keys <- function(x) glance(x)$shop
  expect_identical(keys(c(fits[3:4], fits[1L])), c(3L, 4L, 1L))
  expect_error(c(fits, fits[2L]), "north/2")
  fits[["north/1"]] <- NULL
  fits[1L] <- fits[2L]
  expect_identical(keys(fits), 2:4)
  expect_error(fits[[1L]] <- 3, "holds fits")
  rows <- transform(past[past$shop == 2, ], shop = 7)
  updated <- quietly(update(fits, data = rows, seed = 1))
  expect_equal(keys(updated), c(2:4, 7))
  expect_identical(updated[[2L]], fits[[2L]])
})

test_that("keys are values, whatever their text, type or name", {
  long <- function(...) {
    keys <- data.frame(...)[rep(1:2, each = 20L), , drop = FALSE]
    cbind(keys, t = 1:20, v = wavy(40) + rep(c(0, 40), each = 20L))
  }
  batch <- function(data) {
    key <- setdiff(names(data), c("t", "v"))
    quietly(lkp_batch(v ~ t, data = data, key = key, iter = 40, seed = 1))
  }
  second <- function(fits, ...) predict(fits, data.frame(t = 21, ...))$median
  slash <- batch(long(a = c("x/y", "x"), b = c("z", "y/z")))
  expect_length(unique(names(slash)), 2L)
  expect_gt(second(slash, a = "x", b = "y/z"), 40)
  expect_gt(second(batch(long(id = c(1L, 100000L))), id = 1e5), 40)
  latin <- iconv("caf\u00e9", "UTF-8", "latin1")
  expect_gt(second(batch(long(id = c("tea", latin))), id = "caf\u00e9"), 40)
  p <- predict(batch(long(median = c("p", "q"))), h = 1)
  expect_identical(p$median_key, c("p", "q"))
  expect_error(batch(long(id = 1:2)[0L, ]), "no rows")
  expect_warning(
    quick_fit(sales ~ day, data = shops, iter = 4), "key = \"shop\"",
    class = "lkp_repeated_times"
  )
})

test_that("a backtest by key has the same origins for every series", {
  withr::local_pdf(NULL)
  rows <- subset(shops, shop > 2 | shop == 2 & day <= "2024-04-11")
  for (joint in c(FALSE, TRUE)) {
    test <- quietly(lkp_backtest(
      sales ~ day + price, data = rows, key = "shop", h = 3, origins = 2,
      joint = joint, iter = 60, seed = 1
    ))
    expect_identical(unique(test$origin), as.Date("2024-04-08") + c(0, 3))
    expect_identical(summary(test, by = "shop")$n, c(3L, 6L, 6L))
    expect_identical(summary(test)$n, rep(5L, 3L))
    given <- match(paste(test$shop, test$x), paste(rows$shop, rows$day))
    expect_identical(test$actual, rows$sales[given])
    expect_lt(mean(abs(test$actual - test$median)), 4)
    expect_length(panels_of(test), 5L)
  }
  d <- data.frame(t = 1:40, v = wavy(40))
  expect_identical(
    nrow(quietly(lkp_backtest(d$v ~ d$t, h = 2, origins = 2, iter = 20))), 4L
  )
})

test_that("a series that is closed counts as nothing", {
  d <- expand.grid(day = shops$day[1:105], shop = c("office", "kiosk"))
  d$sales <- withr::with_seed(2, 100 + rnorm(210, 0, 3))
  d <- d[d$shop == "kiosk" | !as.POSIXlt(d$day)$wday %in% c(0, 6), ]
  for (fitter in list(lkp_batch, lkp_joint)) {
    fit <- quietly(fitter(sales ~ day, data = d, key = "shop", iter = 80))
    groups <- list(all = levels(d$shop))
    p <- predict(fit, h = 7, total = "week", groups = groups)
    expect_equal(p$median, c(500, 700, 1200), tolerance = 0.04)
    expect_false(any(p$partial))
  }
})

test_that("joint series have their own families, and may be constant", {
  withr::local_seed(3)
  rate <- exp(rnorm(120))
  y <- cbind(
    count = rpois(120, 2 * rate), rain = pmax(log(rate), 0), dead = 0,
    level = log(rate) + rnorm(120, 0, 0.2)
  )
  hidden <- replace(y, cbind(rep(101:120, 2), rep(1:2, each = 20)), NA)
  fit <- quietly(lkp_joint(hidden, iter = 160))
  p <- predict(fit, h = 2, groups = list(all = c("count", "dead")))
  counts <- as.matrix(p[1:2, c("median", "lower", "upper")])
  expect_true(all(counts == round(counts) & counts >= 0))
  expect_equal(p$lower[3:4], c(0, 0))
  expect_lt(max(abs(as.matrix(p[5:6, c("lower", "upper")]))), 1e-3)
  paths <- simulate(fit, 4000, seed = 1, h = 1)
  expect_equal(p$mean[1L], mean(unlist(paths[1L, -(1:2)])), tolerance = 0.15)
  filled <- lkp_impute(fit)[101:120, ]
  expect_gt(cor(filled[, "count"], rate[101:120]), 0.8)
  expect_lt(mean(abs(filled[, "rain"] - y[101:120, "rain"])), 0.2)
  expect_output(print(fit), "Counts: +count")
  later <- quietly(lkp_append(fit, c(count = 3, level = 0.5)))
  expect_identical(dim(lkp_impute(later)), c(121L, 4L))
})

test_that("a series that leads another foretells it", {
  withr::local_seed(4)
  lead <- c(arima.sim(list(ar = 0.5), 126)) + 2 * sinpi(1:126 / 10)
  y <- cbind(follow = lead[1:120] + rnorm(120, 0, 0.1), lead = lead[4:123])
  fit <- quietly(lkp_joint(y, iter = 160))
  p <- subset(predict(fit, h = 4), series == "follow")
  expect_lt(max(abs(p$median[1:3] - lead[121:123])), 0.4)
  expect_gt(diff(p$upper - p$lower)[3L], 2)
  expect_equal(lkp_lags(fit)$lag[1L], -3, tolerance = 0.2)
  frame <- as_series(rnorm(200))
  unrelated <- replicate(20, c(arima.sim(list(ar = 0.8), 200)), FALSE)
  delays <- member_delays(frame, rep(list(0:199), 20), unrelated)
  expect_equal(delays, numeric(20))
})

test_that("a joint series has its own volatility", {
  withr::local_seed(5)
  y <- cbind(calm = rnorm(240), loud = rnorm(240, 0, rep(c(1, 5), c(180, 60))))
  fit <- quietly(lkp_joint(y, iter = 120, events = NULL))
  p <- predict(fit, h = 1)
  expect_equal(p$upper - p$lower, c(3.92, 19.6), tolerance = 0.3)
  paths <- simulate(fit, 2000, seed = 1, h = 1)
  expect_equal(unname(apply(paths[-(1:2)], 1L, sd)), p$sd, tolerance = 0.15)
})
