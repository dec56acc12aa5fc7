test_that("the data choose which day dates a week", {
  withr::local_seed(1)
  feast <- as.Date(c("2016-03-25", "2017-04-14", "2018-03-30", "2019-04-19"))
  first <- as.Date("2016-01-03") + 7 * 0:199
  on <- as.double(1:200 %in% findInterval(feast, first))
  y <- 1000 + 400 * on + rnorm(200, 0, 25)
  for (day in c("first", "last")) {
    x <- first + 6 * (day == "last")
    series <- kept_series(y[1:150], x[1:150], holidays = feast, season = NULL)
    expect_equal(series$xreg[, 1], on[1:150])
    expect_equal(series_targets(series, h = 50)$xreg[, 1], on[151:200])
    expect_match(
      describe_calendar(list(series = series)),
      paste("weeks dated by their", day, "day .from the data")
    )
  }
  expect_null(calendar_series(series, list())$clock$dated_by)
})

test_that("a shape over the month is found, and a cycle near it is not", {
  withr::local_seed(1)
  day <- as.Date("2023-01-01") + 0:364
  date <- as.POSIXlt(day)$mday
  shaped <- function(signal) {
    series <- kept_series(50 + signal + rnorm(365), day)
    any(grepl("month shape", series$effects$names))
  }
  expect_true(shaped(10 * (date >= 20)))
  expect_true(shaped(-date))
  expect_false(shaped(10 * sinpi(2 * 1:365 / 29.5)))
  expect_false(shaped(10 * (date == 1)))
})

test_that("a month-to-date total starts afresh each month", {
  withr::local_seed(1)
  day <- as.Date("2023-01-01") + 0:302
  y <- ave(100 + rnorm(303, 0, 10), format(day, "%m"), FUN = cumsum)
  fit <- calendar_fit(y[1:243], day[1:243])
  error <- predict(fit, h = 60)$median - 100 * as.POSIXlt(day[244:303])$mday
  expect_lt(root_mean_square(error), 60)
  expect_output(print(fit), "a shape over the month")
})

test_that("prophet's prior_scale is refused", {
  day <- as.Date("2023-01-01") + 0:47
  table <- data.frame(holiday = "a", ds = day[9], prior_scale = 1)
  expect_error(lkp_fit(wavy(), day, holidays = table), "prior_scale")
})
