days <- as.Date("2022-01-01") + 0:399
fair <- as.Date(c("2022-03-09", "2022-08-17", "2022-12-01", "2023-02-15"))

plain_days <- function(seed = 1, x = days) {
  100 + 4 * weekday_of(x) + withr::with_seed(seed, stats::rnorm(length(x)))
}

effect_names <- function(...) kept_series(...)$effects$names

test_that("holidays come as dates, a list or a data frame", {
  y <- plain_days()
  for (given in list(fair, format(fair), as.POSIXct(format(fair), "Japan"))) {
    series <- kept_series(y, days, holidays = given)
    expect_equal(days[series$xreg[, "holiday"] == 1], fair[1:3])
  }
  expect_identical(
    effect_names(y, days, holidays = list(b = fair, old = "1999-05-05")), "b"
  )
  frame <- data.frame(
    holiday = factor("fair"), ds = fair, lower_window = -1, upper_window = 2
  )
  series <- kept_series(y, days, holidays = frame)
  expect_identical(
    series$effects$names, c("fair -1", "fair", "fair +1", "fair +2")
  )
  expect_equal(days[series$xreg[, "fair +2"] == 1], fair[1:3] + 2)
})

test_that("bad holidays are refused by name", {
  refused <- function(holidays, message, x = days) {
    expect_error(
      kept_series(plain_days(), x, holidays = holidays), message,
      class = "lkp_error"
    )
  }
  refused(fair, "needs a series with dates", 1:400)
  refused(list(fair), "needs names")
  refused(1:3, "must be dates")
  refused(c(fair, NA), "no date in row 5")
  refused(data.frame(holiday = "a", date = fair), "`ds`")
  frame <- data.frame(holiday = "a", ds = fair, lower_window = 1)
  refused(frame, "lower_window")
  refused(replace(frame, "lower_window", -350), "too many columns")
})

test_that("a holiday is learned, shown and forecast", {
  y <- plain_days() + 20 * (days %in% fair)
  new <- as.Date("2023-02-22")
  fit <- calendar_fit(
    y, days, holidays = list(fair = fair, new = new), transform = "none"
  )
  expect_lt(max(abs(coef(fit)[c("fair", "new")] - c(20, 0))), 2)
  effects <- summary(fit)$effects
  expect_equal(effects$days, c(3, 0))
  expect_true(effects["fair", "lower"] < 20 && 20 < effects["fair", "upper"])
  p <- predict(fit, h = 21)
  truth <- 100 + 4 * weekday_of(p$x) + 20 * (p$x %in% fair)
  expect_lt(max(abs(p$median - truth)), 2)
  expect_gt(p$sd[p$x == new], 5 * stats::median(p$sd))
  parts <- lkp_decompose(fit, h = 21, by = "cycle")
  jump <- parts$mean[parts$x == fair[4L]] - parts$mean[parts$x == fair[4L] - 7]
  expect_equal(max(jump), 20, tolerance = 0.1)
  expect_warning(predict(fit, h = 300), class = "lkp_holidays_ended")
  again <- quiet_update(fit, y = y[-1L], x = days[-1L], iter = 20)
  expect_true("fair" %in% names(coef(again)))
})

test_that("holidays without an effect are shrunk", {
  y <- plain_days()
  holidays <- split(days[seq(5, 395, 10)], rep(letters[1:20], 2))
  fit <- calendar_fit(y, days, holidays = holidays, transform = "none")
  columns <- sapply(holidays, function(dates) (days %in% dates) + 0)
  free <- coef(stats::lm(y ~ columns + factor(weekday_of(days))))[2:21]
  expect_lt(sum(coef(fit)[letters[1:20]]^2), 0.6 * sum(free^2))
})

test_that("the day beside a holiday, and its weekends, are found where real", {
  x <- as.Date("2016-01-01") + 0:2200
  dates <- list(feast = as.Date(paste0(2016:2022, "-07-04")))
  on <- x %in% dates$feast
  found <- function(effect) {
    effect_names(plain_days(1, x) + effect, x, holidays = dates)
  }
  expect_identical(found(-20 * on), "feast")
  expect_identical(found(-20 * on - 8 * c(on[-1L], 0)), c("feast -1", "feast"))
  expect_identical(
    found(-20 * on * weekday_of(x) %in% 1:5), c("feast", "feast at a weekend")
  )
})

test_that("`h` passes over holidays only if the series shuts on them", {
  working <- days[weekday_of(days) %in% 1:5]
  shut <- working[c(30, 120, 200, 280)]
  expect_continues(
    working[!working %in% shut], 10, holidays = split(shut, letters[1:4])
  )
  sunday <- as.Date("2022-04-17")
  open <- expect_continues(working, 10, holidays = list(a = shut, b = sunday))
  expect_identical(open$effects$names, "a")
  gappy <- working[-c(seq(2, 270, 4), 120)]
  expect_continues(gappy, 10, holidays = split(shut, letters[1:4]))
})

test_that("a holiday covers its local day, its week or its month", {
  marked <- function(x, date) {
    x[kept_series(wavy(length(x)), x, holidays = date)$xreg[, "holiday"] == 1]
  }
  hours <- hourly("2024-01-01", 240, "Australia/Melbourne")
  expect_equal(marked(hours, "2024-01-03"), hours[49:72])
  expect_equal(marked(days[1L] + 7 * (0:49), "2022-01-12"), days[8L])
  series <- kept_series(airline, NULL, holidays = "1949-04-17")
  expect_identical(which(series$xreg[, "holiday"] == 1), 4L)
})

test_that("an hourly holiday can look like a Sunday", {
  x <- hourly("2024-01-08", 24 * 24, "America/New_York")
  dates <- c("2024-01-12", "2024-01-22", "2024-01-31")
  working <- weekday_of(x) %in% 1:5 & !format(x, "%Y-%m-%d") %in% dates
  truth <- 50 + 30 * (working & hour_of(x) %in% 9:17)
  y <- truth + withr::with_seed(1, stats::rnorm(length(x)))
  columns <- kept_series(y, x, holidays = dates)$xreg
  lost <- 30 * (weekday_of(x) %in% 1:5 & !working & hour_of(x) %in% 9:17)
  expect_lt(max(abs(stats::lm.fit(columns, lost)$residuals)), 2)
})

test_that("effects of the month are found, and only where they are", {
  date <- as.POSIXlt(days)$mday
  last <- as.POSIXlt(days + 1)$mday == 1
  y <- plain_days() + 6 * (date == 1) - 4 * last
  fit <- calendar_fit(y, days, transform = "none")
  expect_equal(
    coef(fit)[fit$series$effects$names],
    c(`month day 1` = 6, `month last day` = -4), tolerance = 0.15
  )
  p <- predict(fit, as.Date(c("2023-02-28", "2023-03-01")))
  expect_lt(max(abs(p$median - c(104, 118))), 1.5)
  expect_null(kept_series(y, days, season = NULL)$effects)
  working <- days[weekday_of(days) %in% 1:5]
  payday <- !duplicated(format(working, "%Y%m"), fromLast = TRUE)
  expect_identical(
    effect_names(plain_days(1, working) + 6 * payday, working),
    "month last working day"
  )
  false <- sapply(1:40, function(i) length(effect_names(plain_days(i), days)))
  expect_lte(sum(false > 0), 2L)
  expect_null(effect_names(replace(plain_days(), 32, 1000), days))
})
