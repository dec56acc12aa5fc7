quick_joint <- function(..., iter = 60, chains = 2, seed = 1) {
  suppressWarnings(
    lkp_joint(..., iter = iter, chains = chains, seed = seed, progress = FALSE),
    classes = "lkp_unconverged"
  )
}

# Three gauges of one river in their own units, and a well apart from it. The
# second gauge has a gap, and the third starts late.
river <- withr::with_seed(1, {
  flow <- c(stats::filter(rnorm(120), 0.9, "recursive"))
  well <- c(stats::filter(rnorm(120), 0.7, "recursive"))
  truth <- cbind(a = flow, b = -50 - 10 * flow, c = flow / 2, well = well)
  rows <- data.frame(
    site = rep(colnames(truth), each = 120),
    day = as.Date("2024-01-01") + 0:119,
    truth = c(truth),
    value = c(truth + rnorm(480) * rep(c(0.2, 2, 0.1, 0.2), each = 120))
  )
  rows$value[161:190] <- NA
  rows[-(241:255), ]
})

river_fit <- local({
  fit <- NULL
  function() {
    fit <<- fit %||% quick_joint(value ~ day, data = river, key = "site")
  }
})

test_that("a gap is filled from the other series, with an honest band", {
  gap <- which(is.na(river$value))
  filled <- lkp_impute(river_fit())
  expect_identical(filled[-gap, ], river[-gap, ])
  expect_lt(sd(filled$value[gap] - river$truth[gap]), 3)
  band <- predict(river_fit(), river[gap, ])
  expect_named(band, c("site", "x", "mean", "median", "sd", "lower", "upper"))
  expect_lt(max(band$upper - band$lower), 16)
  expect_gt(
    mean(band$lower < river$truth[gap] & river$truth[gap] < band$upper), 0.85
  )
  expect_output(print(river_fit()), "1 source gives 9.*except\\s+in well")
})

test_that("forecasts are those of dense algebra under one draw", {
  y <- withr::with_seed(1, cbind(a = wavy(30), b = 2 * wavy(30) + rnorm(30)))
  fit <- quick_joint(
    y, transform = "none", trend = "constant", events = NULL, chains = 1,
    iter = 21, warmup = 20
  )
  parts <- joint_parts(fit, 1L)
  covariance <- Reduce(`+`, lapply(1:2, function(r) {
    source <- parts$sources[[r]]
    own <- reference_matrix(fit_kernels(source, 1L)[[1L]], 1:32) + 10 +
      diag(all_draws(source)[, "noise"], 32)
    kronecker(tcrossprod(parts$loading[, r, 1L]), own)
  }))
  centre <- colMeans(y)
  scale <- sqrt(colMeans(sweep(y, 2L, centre)^2))
  seen <- rep(1:32 <= 30, 2)
  solved <- solve(covariance[seen, seen], covariance[seen, !seen])
  ahead <- predict(fit, h = 2)
  expect_equal(
    ahead$mean,
    rep(centre, each = 2) +
      rep(scale, each = 2) * drop(c(scale(y, centre, scale)) %*% solved),
    tolerance = 1e-5, ignore_attr = TRUE
  )
  left <- covariance[!seen, !seen] - covariance[!seen, seen] %*% solved
  expect_equal(
    ahead$sd, rep(scale, each = 2) * sqrt(diag(left)), tolerance = 1e-3,
    ignore_attr = TRUE
  )
  total <- predict(fit, h = 2, groups = list(both = c("a", "b")))[5L, ]
  expect_equal(
    total$sd, sqrt(drop(scale %*% left[c(1, 3), c(1, 3)] %*% scale)),
    tolerance = 0.07
  )
})

test_that("paths are joint, and sums have their bands", {
  paths <- simulate(river_fit(), 400, seed = 1, h = 3)
  expect_identical(dim(paths), c(12L, 402L))
  last <- cor(t(paths[c(3, 6, 12), -(1:2)]))
  expect_lt(last[1L, 2L], -0.9)
  expect_lt(abs(last[1L, 3L]), 0.3)
  ahead <- predict(
    river_fit(), h = 3, groups = list(up = c("a", "c")), level = c(80, 95)
  )
  expect_identical(ahead$site[13:15], rep("up", 3))
  expect_equal(ahead$sd[13:15], ahead$sd[1:3] + ahead$sd[7:9], tolerance = 0.1)
  expect_identical(
    predict(river_fit(), h = 40, total = "month")$steps, rep(c(30L, 31L, 8L), 4)
  )
  expect_error(
    predict(river_fit(), h = 1, groups = list(x = "z")),
    "\"z\", which the fit lacks"
  )
})

test_that("a shared cycle has an amplitude in each series, and a lag", {
  withr::local_seed(1)
  wave <- function(size, lag) {
    size * (sinpi((1:150 - lag) / 10) + rnorm(150, sd = 0.3))
  }
  fit <- quick_joint(
    list(up = wave(1, 0), down = wave(5, 3), none = rnorm(150))
  )
  cycles <- lkp_cycles(fit, min_probability = 0.5)
  expect_identical(cycles$series, c("up", "down", "none"))
  expect_equal(cycles$amplitude[1:2], c(1, 5), tolerance = 0.12)
  expect_lt(cycles$amplitude[3L], 0.35)
  lags <- lkp_lags(fit)[1L, ]
  expect_identical(c(lags$first, lags$second), c("up", "down"))
  expect_lt(abs(lags$lag - 3), 0.6)
  spectrum <- lkp_spectrum(fit, 0.05)
  expect_named(spectrum, c(
    "series", "frequency", "mean", "lower", "upper", "background", "shared"
  ))
  expect_gt(spectrum$mean[2L], 10 * spectrum$mean[1L])
})

test_that("a period that no series shows alone stands out", {
  withr::local_seed(1)
  y <- replicate(12L, 0.42 * sinpi(2 * (1:100 / 8.3 + runif(1))) + rnorm(100))
  top <- lkp_cycles(quick_joint(y, iter = 60, events = NULL))[1L, ]
  expect_equal(top$period, 8.3, tolerance = 0.03)
  expect_gt(top$probability, 0.8)
})

test_that("series at their own times, with error bars, share a period", {
  withr::local_seed(1)
  star <- data.frame(
    band = rep(c("g", "r", "i"), 14), time = sort(runif(42, 0, 60)),
    error = 0.05
  )
  star$mag <- match(star$band, c("g", "r", "i")) *
    (5 + sinpi(2 * star$time / 1.37) / 4) + rnorm(42, sd = 0.05)
  fit <- quick_joint(
    mag ~ time, data = star, key = "band", se = error, iter = 150
  )
  expect_true(fit$stacked)
  expect_equal(lkp_cycles(fit)$period[1L], 1.37, tolerance = 0.005)
  ahead <- predict(fit, c(30.2, 31))
  truth <- rep(1:3, each = 2) * (5 + sinpi(2 * ahead$x / 1.37) / 4)
  expect_lt(max(abs(ahead$median - truth)), 0.3)
  same <- quick_joint(
    mag ~ time, data = star, key = "band", se = star$error, iter = 4
  )
  expect_equal(same$members[[2L]]$series$se, rep(0.05, 14))
})

test_that("each series has its own covariates, holidays and events", {
  withr::local_seed(1)
  day <- as.Date("2024-01-01") + 0:99
  feast <- as.Date("2024-01-01") + c(20, 50, 80, 102)
  shops <- data.frame(shop = rep(1:2, each = 100), day, price = rnorm(200))
  shops$sales <- 20 * sinpi(2 * (0:99) / 7) +
    rep(c(-4, 6), each = 100) * shops$price +
    rep(c(15, -15), each = 100) * (shops$day %in% feast) + rnorm(200) +
      12 * (1:200 > 160)
  shops$sales[30] <- -999
  fit <- quick_joint(
    sales ~ day + price, data = shops, key = "shop", holidays = feast,
    iter = 100
  )
  events <- lkp_events(fit, min_probability = 0.5)
  expect_identical(as.list(events[1:3]), list(
    shop = 1:2, x = day[c(30, 61)], type = c("outlier", "shift")
  ))
  new <- data.frame(shop = 1:2, day = feast[4L], price = 1)
  truth <- 20 * sinpi(2 * 102 / 7) + c(-4 + 15, 6 - 15 + 12)
  expect_lt(max(abs(predict(fit, new)$median - truth)), 2.5)
  expect_error(predict(fit, h = 1), "Series \"1\": `xreg` is missing")
})

test_that("every kind of input is read, and filled in its own class", {
  skip_if_not_installed("zoo")
  y <- cbind(a = replace(wavy(24), 5, NA), b = wavy(24)^2)
  long <- data.frame(id = rep(c("a", "b"), each = 24), t = 1:24, y = c(y))
  inputs <- list(
    y, ts(y, frequency = 12), zoo::zoo(y, as.Date("2024-01-01") + 1:24),
    as.data.frame(y), list(a = y[, 1L], b = y[, 2L])
  )
  if (requireNamespace("tsibble", quietly = TRUE)) {
    inputs <- c(
      inputs, list(tsibble::as_tsibble(long, key = "id", index = "t"))
    )
  }
  for (input in inputs) {
    filled <- lkp_impute(quick_joint(input, iter = 4, chains = 1))
    expect_identical(class(filled), class(input))
    expect_false(anyNA(unlist(filled)))
  }
  expect_identical(
    quick_joint(long, key = "id", iter = 2)$keys, data.frame(id = c("a", "b"))
  )
  wide <- quick_joint(cbind(a, b) ~ t, data = data.frame(y, t = 1:24), iter = 2)
  expect_identical(predict(wide, h = 1)$series, c("a", "b"))
})

test_that("bad input names the series or the feature", {
  good <- wavy(20)
  refused <- function(message, ...) {
    expect_error(quick_joint(...), message, class = "lkp_error")
  }
  refused("Series \"b\"", list(a = good, b = c(1, 2)))
  refused("Series \"b\"", list(a = good, b = rep(NA_real_, 20)))
  refused("Two series are named \"a\"", list(a = good, a = good))
  refused("two series or more", list(good))
  refused("too many series", matrix(good, 20, 201))
  twice <- data.frame(id = rep(1:2, each = 10), t = c(1:10, 1, 1:9), y = good)
  refused(
    "Series \"2\": it has two values at the time 1", y ~ t, data = twice,
    key = "id"
  )
  refused("`key` names `store`", y ~ t, data = twice, key = "store")
  y <- cbind(good, good^2)
  refused("whole numbers", y, family = "poisson")
  refused("`volatility`", y, volatility = TRUE, se = 1)
  refused("`init`", y, init = "prior")
  refused(
    "Too many values of series with `se`", matrix(rnorm(1600), 800), se = 1
  )
})

test_that("a joint fit is updated, saved, summarised and plotted", {
  withr::local_pdf(NULL)
  fit <- river_fit()
  longer <- quiet_update(unserialize(serialize(fit, NULL)), iter = 6)
  expect_identical(all_draws(longer)[1:30, ], all_draws(fit)[1:30, ])
  expect_identical(dim(suppressMessages(as.array(longer)))[1:2], c(36L, 2L))
  expect_s3_class(suppressMessages(coda::as.mcmc.list(fit)), "mcmc.list")
  fewer <- quiet_update(fit, data = river[river$site != "c", ], iter = 2)
  expect_identical(fewer$keys$site, c("a", "b", "well"))
  result <- summary(fit)
  expect_output(print(result), "noise_(a|b|c|well) ")
  expect_true("noise_well" %in% rownames(result$variables))
  expect_identical(
    as.list(glance(fit)[c("series", "nobs")]),
    list(series = 4L, nobs = sum(!is.na(river$value)))
  )
  expect_length(panels_of(fit), 4L)
  for (type in plot_types$lkp_joint) expect_silent(plot(fit, type))
  expect_silent(
    plot(predict(fit, h = 5, groups = list(up = c("a", "c"))), which = "up")
  )
  fit$members[[2L]]$row[1L] <- 1e6
  expect_error(predict(fit, h = 1), "damaged")
  state <- river_fit()$chains[[1L]]$state
  expect_identical(nrow(provisional_joint(river_fit(), state)$draws), 1L)
})

test_that("an interrupt before any draw is kept leaves a fit that goes on", {
  fit <- river_fit()
  guide <- joint_guide(fit)
  job <- c(members_job(fit, sampler_job(fit, guide), guide), list(
    warmup = 2L, keep = 4L, thin = 1L, cores = 1L, cancelled = TRUE,
    states = list(fit$chains[[1L]]$state)
  ))
  fit$chains <- list(stage_chain(sample_here(job)[[1L]], fit, 0L))
  fit$schedule$provisional <- TRUE
  expect_warning(predict(fit, h = 1), class = "lkp_interrupted")
  expect_identical(nrow(all_draws(quiet_update(fit, iter = 4))), 4L)
})

test_that("the number of cores does not change a joint fit", {
  y <- cbind(wavy(40), replace(wavy(40)^2, 7, NA))
  expect_identical(
    quick_joint(y, iter = 6, cores = 2)$chains, quick_joint(y, iter = 6)$chains
  )
})

test_that("results of one series refuse a joint model by name", {
  for (result in list(lkp_peaks, lkp_volatility)) {
    expect_error(result(river_fit()), "not take a joint model")
  }
})
