# These need packages that are slow to build: see tools/fable.sh.

# lubridate would otherwise ask the system for its zone, which may warn.
withr::local_envvar(TZ = "UTC")
skip_if_not_installed("fabletools")

months <- tsibble::yearmonth("2020 Jan") + 0:47
shops <- withr::with_seed(1, tsibble::tsibble(
  month = rep(months, 2L), shop = rep(c("a", "b"), each = 48L),
  price = stats::runif(96, 4, 6), error = 0.1,
  sales = c(wavy(), 20 + rev(wavy())) + 20 - 2 * price,
  index = "month", key = "shop"
))
past <- shops[shops$month < months[45L], ]
future <- shops[shops$month >= months[45L], ]
one <- past[past$shop == "a", ]

quick_lkp <- function(formula, ..., iter = 200) {
  eval.parent(substitute(
    LKP(formula, ..., iter = iter, chains = 1, seed = 1)
  ))
}
quick_model <- function(...) {
  suppressWarnings(
    fabletools::model(..., .safely = FALSE), classes = "lkp_unconverged"
  )
}
inner_fit <- function(models, row = 1L) models$lkp[[row]]$fit$fit
priced <- quick_model(past, lkp = quick_lkp(sales ~ price))

test_that("forecasts are the fit's, and can be scored and drawn", {
  withr::local_seed(1)
  ahead <- forecast(priced, future, times = 2000)
  expected <- predict(inner_fit(priced, 2L), future[5:8, ], level = 80)
  expect_lt(max(abs(ahead$.mean[5:8] - expected$mean) / expected$sd), 0.1)
  band <- distributional::hilo(ahead$sales[5:8], 80)
  expect_lt(max(abs(band$upper - expected$upper) / expected$sd), 0.2)
  scores <- fabletools::accuracy(ahead, shops, list(crps = fabletools::CRPS))
  expect_lt(max(scores$crps), 0.4)
  expect_lt(max(fabletools::accuracy(priced)$RMSE), 1)
  expect_error(forecast(priced, h = 2), "needs `price`")
  skip_if_not_installed("ggtime")
  withr::local_pdf(NULL)
  loadNamespace("ggtime")
  withr::local_options(lifecycle_verbosity = "quiet")
  expect_silent(print(ggplot2::autoplot(ahead, past)))
})

test_that("transformations in the formula are undone, with their skew", {
  withr::local_seed(1)
  skewed <- tsibble::tsibble(t = 1:40, y = stats::rlnorm(40), index = "t")
  models <- quick_model(skewed, lkp = quick_lkp(log(y)))
  expect_equal(inner_fit(models)$series$y, log(skewed$y))
  ahead <- forecast(models, h = 1, times = 1000)$y
  expect_gt(stats::quantile(ahead, 0), 0)
  expect_gt(mean(ahead), 1.2 * stats::median(ahead))
  again <- suppressWarnings(fabletools::refit(models, skewed[1:30, ]))
  expect_equal(inner_fit(again)$series$y, log(skewed$y[1:30]))
})

test_that("every class of index steps on and has its season", {
  day <- as.Date("2024-01-01")
  indexes <- list(
    tsibble::yearquarter(day) + 0:49, tsibble::yearweek(day) + 0:49,
    tsibble::yearmonth(day) + 0:49, day + 0:49, 1971:2020,
    as.POSIXct("2024-01-01", tz = "Asia/Tokyo") + 3600 * 0:49,
    ordered(sprintf("step %02d", 1:50))
  )
  for (index in indexes) {
    data <- tsibble::tsibble(at = index, y = wavy(50), index = "at")
    models <- quick_model(data[1:48, ], lkp = quick_lkp(y ~ season(12)))
    fit <- inner_fit(models)
    expect_equal(fit$arguments$season / fit$series$clock$step, 12)
    ahead <- forecast(models, data[49:50, "at"], times = 50)
    expect_lt(max(abs(ahead$.mean - data$y[49:50])), 1)
  }
})

test_that("options, columns and lags reach the fit", {
  models <- quick_model(one, lkp = quick_lkp(
    sales ~ lag(price, 2) + poly(price, 2) + trend() + season("1 year"),
    se = 2 * error, iter = 20
  ))
  fit <- inner_fit(models)
  expect_identical(fit$series$se, rep(0.2, 42))
  expect_identical(fit$model$trend, "linear")
  expect_equal(fit$arguments$season, 365.25, tolerance = 1e-3)
  expect_identical(unname(fit$series$xreg[, 1L]), one$price[1:42])
  new <- as.data.frame(future[1:4, ])
  new$`lag(price, 2)` <- shops$price[43:46]
  expect_equal(
    withr::with_seed(1, forecast(models, future[1:4, ], times = 5)$.mean),
    rowMeans(withr::with_seed(1, simulate(fit, 5, newdata = new)))
  )
  expect_error(quick_model(one, LKP(sales ~ fourier(K = 2))), "not a term")
  expect_error(LKP(sales, itr = 5), "`itr` is not an argument")
  expect_error(LKP(sales, xreg = ~price), "`xreg` does not apply")
})

test_that("paths are generated, each with its own covariates", {
  withr::local_seed(1)
  paths <- fabletools::generate(priced, future, times = 20)
  expect_identical(nrow(paths), 160L)
  expect_false(anyDuplicated(paths$.sim) > 0L)
  expect_lt(stats::sd(paths$.sim - 30 + 2 * paths$price -
                        20 * (paths$shop == "b")), 2.5)
  cases <- tsibble::tsibble(
    month = months[45L], .rep = c("1", "2"), price = c(4, 14),
    index = "month", key = ".rep"
  )
  linear <- quick_model(
    one, lkp = quick_lkp(sales ~ price, transform = "none", effects = "linear")
  )
  expect_warning(
    two <- fabletools::generate(linear$lkp[[1L]], cases), "far outside"
  )
  expect_equal(diff(two$.sim), -20, tolerance = 0.2)
})

test_that("gaps are interpolated, and nothing else changes", {
  gappy <- one
  gappy$sales[c(10L, 30L)] <- NA
  models <- quick_model(gappy, lkp = quick_lkp(sales ~ price))
  filled <- fabletools::interpolate(models, gappy)
  expect_identical(filled$sales[-c(10L, 30L)], one$sales[-c(10L, 30L)])
  expect_lt(max(abs(filled$sales - one$sales)), 1)
})

test_that("components add up, and the model describes itself", {
  parts <- fabletools::components(priced)
  alias <- attr(parts, "aliases")$sales
  expect_equal(eval(alias, parts), past$sales)
  expect_lt(stats::sd(parts$remainder), 0.5)
  season <- parts[[grep("^season_", names(parts))[1L]]]
  expect_gt(stats::cor(season[1:44], sinpi((1:44) / 6)), 0.95)
  table <- tidy(priced)
  expect_lt(max(abs(table$estimate[table$term == "price"] + 2)), 0.4)
  expect_identical(glance(priced)$nobs, c(44L, 44L))
  expect_equal(
    augment(priced)$.innov[1:44], residuals(inner_fit(priced), "one_step")
  )
  expect_output(fabletools::report(priced[1L, ]), "Model: LKP.*price")
})

test_that("forecasts reconcile and combine", {
  withr::local_seed(1)
  tree <- fabletools::aggregate_key(past, shop, sales = sum(sales))
  models <- fabletools::reconcile(
    quick_model(tree, lkp = quick_lkp(sales)), mint = fabletools::min_trace(lkp)
  )
  ahead <- forecast(models, h = 1, times = 100)
  ahead <- ahead[ahead$.model == "mint", ]
  total <- fabletools::is_aggregated(ahead$shop)
  paths <- distributional::parameters(ahead$sales)$x
  expect_equal(Reduce(`+`, paths[!total]), paths[total][[1L]])
  expect_gt(stats::sd(paths[total][[1L]]), 0)
  skip_if_not_installed("fable")
  both <- quick_model(one, a = quick_lkp(sales), b = fable::SNAIVE(sales))
  both$mixed <- (both$a + both$b) / 2
  ahead <- forecast(both, h = 1, simulate = TRUE, times = 500)
  expect_equal(ahead$.mean[3L], mean(ahead$.mean[1:2]), tolerance = 0.02)
  expect_gt(distributional::variance(ahead$sales[3L]), 0)
})

test_that("a bad series gives a null model and a warning", {
  past$sales[past$shop == "b"] <- NA
  expect_warning(
    models <- fabletools::model(past, lkp = quick_lkp(sales, iter = 4)),
    "1 error encountered.*no values"
  )
  expect_identical(fabletools::is_null_model(models$lkp), c(FALSE, TRUE))
  expect_identical(is.na(forecast(models, h = 1, times = 5)$.mean), 1:2 == 2)
})

test_that("workers give the models of a sequential plan", {
  skip_if_not_installed("future.apply")
  result <- in_new_process(
    "suppressMessages({library(fabletools); library(future)})",
    "data <- tsibble::as_tsibble(cbind(mdeaths, fdeaths))",
    "run <- function() suppressWarnings(",
    "  model(data, LKP(value, iter = 10, chains = 1, seed = 1))",
    ")",
    "here <- run()",
    "plan(multisession, workers = 2)",
    "there <- run()",
    "ahead <- forecast(there, h = 2, times = 10)$.mean",
    "cat(identical(glance(there), glance(here)), sum(is.finite(ahead)))"
  )
  expect_identical(result[length(result)], "TRUE 4")
})

test_that("lkp_fit() and lkp_batch() take a tsibble", {
  data <- one[c("month", "price", "sales")]
  data$sales[5L] <- NA
  fit <- quick_fit(data, xreg = ~price, iter = 20)
  expect_identical(fit$series$names, list(y = "sales", x = "month"))
  expect_identical(clock_seasons(fit$series$clock), 12)
  expect_identical(predict(fit, future[1:2, ])$x, as.Date(months[45:46]))
  filled <- lkp_impute(fit)
  expect_identical(filled[-5L, ], data[-5L, ])
  expect_false(anyNA(filled$sales))
  expect_error(lkp_fit(data), "2 columns of numbers.*`price ~ month")
  expect_error(lkp_fit(past), "tsibble of 2 series")
  fits <- suppressWarnings(
    lkp_batch(past, se = error, xreg = ~price, iter = 4, seed = 1)
  )
  expect_named(fits, c("a", "b"))
  expect_identical(fits$b$series$y, past$sales[45:88])
})
