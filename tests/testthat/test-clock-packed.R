mondays <- as.Date("2019-01-07") + 7 * (0:155)

test_that("numbers that pack a calendar are read as one", {
  hours <- hourly("2020-12-30", 96)
  days <- as.Date("2020-11-01") + 0:99
  cases <- list(
    list(mondays, "%G%V", "ISO week"), list(days, "%Y%j", "its day"),
    list(hours, "%Y%m%d%H", "hour"), list(hours, "%Y%m%d%H%M", "time")
  )
  for (case in cases) {
    x <- as.double(format(case[[1L]], case[[2L]]))
    expect_message(series <- as_series(wavy(length(x)), x), case[[3L]])
    expect_equal(observed_times(series), case[[1L]])
    expect_identical(series_targets(series, x[5L])$t, 4)
  }
  quarters <- suppressMessages(as_series(1:8, c(20191:20194, 20201:20204)))
  expect_equal(series_targets(quarters, h = 1)$x, as.Date("2021-01-01"))
  months <- as_series(1:3, 202010:202012, min_points = 3L)
  expect_equal(series_targets(months, h = 1)$x, as.Date("2021-01-01"))
})

test_that("a counter stays a number, with a message if it may be weeks", {
  expect_message(as_series(wavy(40), 202301:202340), "a year and a week")
  weeks <- as.double(format(mondays - 6, "%Y%W"))
  expect_message(as_series(wavy(156), weeks), "a year and a week")
  for (x in list(19001:19100, 2020001:2020100, 202001:202100)) {
    series <- expect_silent(as_series(wavy(100), x))
    expect_identical(series$clock$class, "numeric")
  }
})

test_that("`h` continues a calendar that restarts", {
  yearly <- function(days) {
    do.call(c, lapply(paste0(2019:2023, "-01-01"), function(first) {
      as.Date(first) + days
    }))
  }
  days <- as.Date("2022-01-01") + 0:799
  date <- as.POSIXlt(days)$mday
  calendars <- list(
    `53` = yearly(7 * (0:52)), `52` = yearly(7 * (0:51))[-30],
    `46` = yearly(8 * (0:45)), `36` = days[date %in% c(1, 11, 21)],
    `24` = days[date == 15 | as.POSIXlt(days + 1)$mday == 1]
  )
  for (season in names(calendars)) {
    x <- calendars[[season]]
    series <- expect_continues(x, length(x) %/% 2)
    expect_equal(clock_seasons(series$clock), as.double(season))
  }
})

test_that("the advice on two-digit years reads the column, hours and all", {
  follow <- function(text) {
    error <- expect_error(read_times(text, "x"), class = "lkp_error")
    advice <- sub(".*with (as[^)]*\\)).*", "\\1", conditionMessage(error))
    call <- str2lang(advice)
    call$x <- text
    eval(call)[1L]
  }
  withr::local_locale(c(LC_TIME = "C"))
  five <- as.POSIXct("2012-11-20 05:00", "UTC")
  expect_equal(follow(c("11/20/12 5:00", "11/20/12 6:00")), five)
  expect_equal(follow("20.11.12 05:00:30"), five + 30)
  expect_equal(follow("20-Nov-12 5:00 PM"), five + 43200)
  expect_equal(follow("11/20/12"), as.Date("2012-11-20"))
})

test_that("a number meant as `h` gets a pointer to it", {
  fit <- airline_fit()
  for (steps in list(12, 1:24)) {
    expect_warning(p <- predict(fit, steps), "`h = ", class = "lkp_far_times")
    expect_true(all(p$lower <= p$median & p$median <= p$upper))
  }
  expect_silent(predict(fit, 1958))
  expect_silent(series_targets(as_series(wavy()), 12))
  expect_warning(series_targets(as_series(wavy(), 101:148), 12), "`h = 12`")
  expect_error(series_targets(as_series(wavy(156), mondays), 12), "`h = 12`")
})
