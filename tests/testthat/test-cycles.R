week <- c(Mon = 6, Tue = 9, Wed = 5, Thu = 4, Fri = 2, Sat = -11, Sun = -15)

# Daily sales with a jagged week, a cycle of 29.5 days, a price and a holiday.
shop_fit <- local({
  fit <- NULL
  function() {
    fit <<- fit %||% withr::with_seed(1, {
      t <- 0:279
      date <- as.Date("2024-01-01") + t
      price <- rnorm(280)
      sales <- 100 + t / 10 + week[t %% 7 + 1] - 3 * price +
        5 * cospi(2 * (t - 140) / 29.5) + 20 * (t %in% c(30, 100, 222)) +
        rnorm(280)
      quick_fit(
        sales ~ date + price, data = data.frame(date, price, sales),
        holidays = date[c(31, 101, 223)], transform = "none", iter = 400
      )
    })
    fit
  }
})

test_that("each cycle has its period, amplitude and time of peak", {
  withr::local_seed(5)
  before <- .Random.seed
  cycles <- lkp_cycles(shop_fit(), min_probability = 0.5)
  expect_identical(.Random.seed, before)
  expect_named(cycles, c(
    "period", "period_lower", "period_upper", "amplitude", "amplitude_lower",
    "amplitude_upper", "peak", "harmonics", "variance", "probability"
  ))
  expect_equal(cycles$period, c(7, 29.5), tolerance = 0.005)
  expect_true(cycles$period_lower[2L] < 29.5 && 29.5 < cycles$period_upper[2L])
  truth <- c(12, 5)
  expect_true(all(cycles$amplitude_lower < truth))
  expect_true(all(cycles$amplitude_upper > truth))
  expect_true(all(cycles$amplitude_upper - cycles$amplitude_lower < 1.5))
  expect_equal(cycles$variance, c(mean(week^2), 12.5), tolerance = 0.1)
  expect_identical(cycles$harmonics, c(3L, 1L))
  expect_identical(cycles$peak, as.Date("2024-01-01") + c(141, 140))
  expect_error(lkp_cycles(shop_fit(), min_probability = 2), "min_probability")
})

test_that("a harmonic's coefficients have the posterior of dense algebra", {
  withr::local_seed(1)
  own <- lkp_kernel(c(1, 0.2), c(0.1, 0.102), c(2000, 300))
  whole <- lkp_kernel(c(1, 0.2, 0.5), c(0.1, 0.102, 0), c(2000, 300, 80))
  anchors <- 100 + 10 * (-3:3)
  for (x in list(setdiff(0:230, 40:45), sort(runif(90, 0, 230)))) {
    y <- reference_sample(whole, x, 0.3)
    data <- replace(plain_data(x, y), "trend", "constant")
    result <- .Call(C_shapes, list(
      model = data, draws = plain_draws(list(whole), 0.09), centre = 100,
      harmonics = list(list(kernels = list(own), spacing = 10)), cores = 1L
    ))[[1L]]
    # The covariance of a value at a with a coefficient at b, summed over peaks.
    local <- function(a, wave) {
      lag <- outer(a, anchors, `-`)
      rowMeans(Reduce(`+`, Map(function(weight, frequency, lambda) {
        weight * wave(2 * frequency * lag) / (1 + (2 * pi * lag / lambda)^2)
      }, own$weight, own$frequency, own$lambda)))
    }
    cross <- cbind(local(x, cospi), local(x, sinpi))
    covariance <- reference_matrix(whole, x) + 1 + diag(0.09, length(x))
    solved <- solve(covariance, cross)
    expect_equal(result[, 1L], drop(y %*% solved), tolerance = 1e-7)
    expect_equal(
      result[, -1L],
      diag(mean(local(anchors, cospi)), 2) - crossprod(cross, solved),
      tolerance = 1e-6
    )
  }
})

test_that("the parts by cycle add up, and each is what was put in", {
  fit <- shop_fit()
  parts <- lkp_decompose(fit, by = "cycle")
  mean <- split(parts$mean, parts$component)
  expect_identical(
    names(mean)[-3L],
    c("trend", "7 days", "holidays", "covariates", "short-term")
  )
  expect_lt(max(abs(Reduce(`+`, mean) - fitted(fit))), 0.15)
  t <- 0:279
  price <- fit$series$xreg[, "price"]
  expect_lt(max(abs(mean$trend - 100 - t / 10)), 1)
  expect_lt(max(abs(mean$`7 days` - week[t %% 7 + 1])), 0.8)
  expect_lt(max(abs(mean$covariates + 3 * (price - mean(price)))), 0.5)
  expect_lt(max(abs(mean$holidays - 20 * (t %in% c(30, 100, 222)))), 2)
  expect_equal(mean$holidays[1L], 0)

  some <- data.frame(
    date = as.Date("2024-01-01") + c(200, 3), price = price[c(201, 4)]
  )
  expect_equal(
    lkp_decompose(fit, some, by = "cycle")$mean,
    unlist(lapply(mean, `[`, c(201, 4)), use.names = FALSE), tolerance = 1e-8
  )
  expect_error(lkp_decompose(fit, by = "season"), "`by` must be one of")
})

test_that("a rough basis gives a smooth trend, and the sum is exact", {
  y <- withr::with_seed(2, cumsum(rnorm(150)))
  fit <- quick_fit(
    y, prior = lkp_prior(basis = "cauchy"), transform = "none", chains = 1,
    iter = 200, warmup = 199
  )
  parts <- lkp_decompose(fit, by = "cycle")
  expect_equal(c(rowsum(parts$mean, parts$x)), fitted(fit), tolerance = 1e-8)
  bends <- function(x) sd(diff(x, differences = 2L))
  expect_lt(bends(parts$mean[parts$component == "trend"]), bends(y) / 10)
})

test_that("noise has no sure cycle, and its results say so", {
  withr::local_pdf(NULL)
  for (memory in c(0, 0.9)) {
    y <- withr::with_seed(3, c(stats::filter(rnorm(150), memory, "recursive")))
    fit <- quick_fit(y)
    expect_lt(max(lkp_cycles(fit, min_probability = 0)$probability, 0), 0.5)
    expect_output(print(fit), "Cycles: +none stands out")
    expect_silent(plot(fit, "components"))
  }
  none <- lkp_cycles(fit, min_probability = 0.9)
  expect_identical(dim(none), c(0L, 10L))
  expect_output(print(none), "No cycle stands out")
})

test_that("an eclipsing pair is one cycle, above its stronger harmonics", {
  x <- seq(0, 12, by = 1 / 24)
  dip <- function(at) exp(-(((x / 1.7 - at + 0.5) %% 1 - 0.5) / 0.04)^2 / 2)
  y <- 1 - 0.3 * dip(0.2) - 0.15 * dip(0.7) +
    withr::with_seed(1, rnorm(length(x), 0, 0.02))
  top <- lkp_cycles(quick_fit(y, x, iter = 600))[1L, ]
  expect_equal(top$period, 1.7, tolerance = 0.005)
  expect_equal(top$amplitude, 0.15, tolerance = 0.1)
  expect_gt(top$probability, 0.95)
})

test_that("a nightly star is found with no range given, or its aliases are", {
  withr::local_seed(1)
  nights <- sort(sample(120, 45))
  star <- function(hours, ...) {
    x <- nights + runif(45, -hours, hours) / 24
    quick_fit(0.4 * sinpi(2 * x / 0.567) + rnorm(45, 0, 0.05), x, ...)
  }
  fit <- star(3)
  expect_equal(lkp_cycles(fit)$period[1L], 0.567, tolerance = 1e-3)
  expect_output(print(fit), "Searched: periods from 0.09")

  aliases <- lkp_cycles(star(0.05, iter = 2000), min_probability = 0.01)
  folded <- abs(1 / aliases$period - round(1 / aliases$period))
  same <- abs(folded - (2 - 1 / 0.567)) < 0.003
  expect_gt(sum(same), 4L)
  expect_lt(max(aliases$probability), 0.6)
  expect_equal(sum(aliases$probability[same]), 1, tolerance = 0.15)
})

test_that("the default range follows what the times can resolve", {
  withr::local_seed(1)
  top <- function(x, y = rnorm(length(x))) {
    series <- as_series(y, x)
    default_ceiling(series, y - mean(y), NULL) / series$clock$step
  }
  expect_equal(top(1:100 + rnorm(100, sd = 0.01)), 0.5, tolerance = 0.02)
  expect_gt(top(1:100 + runif(100, -0.15, 0.15)), 10)
  for (n in c(500, 2500)) {
    x <- sort(runif(n, 0, n))
    expect_lt(top(x, sinpi(x / 10) + rnorm(n)), 4.1)
    expect_gt(top(x, sinpi(2 * 7.3 * x) + rnorm(n)), 7.3)
  }
})

test_that("print() and summary() lead with the cycles, within a screen", {
  shown <- capture.output(print(shop_fit()))
  expect_match(shown[2L], "Cycles: +7 days, amplitude 1[12][.0-9]*, peak Tue$")
  expect_match(shown[3L], "^ +29\\.[45][0-9]* days, amplitude")
  shown <- capture.output(summary(shop_fit()))
  expect_match(shown[3L], "^1 7 days .* Tue ")
  expect_true("Calendar effects" %in% shown)
  expect_lte(length(shown), 40L)
  expect_lte(max(nchar(shown)), 80L)
})

# The label of the tick nearest the top of a panel's line.
top_label <- function(panel) {
  line <- Find(function(layer) layer$kind == "line", panel$layers)
  panel$axis$labels[which.min(abs(panel$axis$at - line$x[which.max(line$y)]))]
}

test_that("a cycle is plotted over one period, labelled by the calendar", {
  panels <- panels_of(shop_fit(), "components")
  expect_identical(panels[[2L]]$title, "Cycle of 7 days")
  expect_identical(panels[[2L]]$axis$labels, names(week))
  expect_identical(top_label(panels[[2L]]), "Tue")
  expect_identical(panels[[3L]]$xlab, "days from the peak")
  expect_identical(top_label(panels[[3L]]), "0")
  expect_match(top_label(panels_of(airline_fit(), "cycle")[[1L]]), "Jul|Aug")

  # Open from 9 to 16 on weekdays, in a zone far from the machine's.
  time <- as.POSIXct("2024-01-08", tz = "Asia/Tokyo") + 3600 * 0:671
  at <- as.POSIXlt(time)
  open <- at$hour %in% 9:16 & at$wday %in% 1:5
  y <- 10 * (at$hour == 13) + withr::with_seed(1, rnorm(672))
  fit <- quick_fit(y[open], time[open])
  expect_equal(lkp_cycles(fit)$period[1L], 86400)
  expect_lt(min(abs(lkp_peaks(fit)$period - 86400)), 1)
  density <- lkp_spectrum(fit, c(1, 5 / 7) / 86400)$mean
  expect_gt(density[1L], 100 * density[2L])
  panel <- panels_of(fit, "cycle")[[1L]]
  expect_identical(panel$axis$labels, sprintf("%02d:00", 9:16))
  expect_identical(top_label(panel), "13:00")
})

test_that("folded data lie on the shape, with the other parts taken out", {
  panel <- panels_of(shop_fit(), "cycle", which = 2)[[1L]]
  points <- panel$layers[[1L]]
  line <- panel$layers[[3L]]
  expect_length(points$x, 280L)
  expect_lt(sd(points$y - approx(line$x, line$y, points$x, rule = 2L)$y), 1.2)
  expect_error(plot(shop_fit(), "cycle", which = 99), "`which` is 99")
  expect_error(plot(shop_fit(), "trace", which = 1), "`which` does not apply")
})

test_that("a weak line beside a strong one stands out, and has its own row", {
  x <- 1:400
  frequency <- c(0.1, 0.1 + 2 / 400)
  y <- cospi(2 * frequency[1L] * x) + 0.25 * sinpi(2 * frequency[2L] * x) +
    withr::with_seed(1, rnorm(400, sd = 0.05))
  fit <- quick_fit(y, init = lkp_kernel(c(0.5, 0.03), frequency, 4e4))
  cycles <- lkp_cycles(fit, min_probability = 0.95)
  expect_equal(cycles$period, 1 / frequency, tolerance = 0.005)
  expect_equal(cycles$amplitude, c(1, 0.25), tolerance = 0.05)
  expect_identical(nrow(lkp_peaks(fit, min_probability = 0.95)), 2L)
})
