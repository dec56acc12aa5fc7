parsed <- function(x) read_times(x, "x")$time
refused <- function(x, text) expect_error(parsed(x), text, class = "lkp_error")

test_that("dates are read in the forms that people write", {
  forms <- c(
    "2003-01-31", "2003/1/31", "31.01.2003", "31/01/2003", "1/31/2003",
    "31-Jan-2003", "January 31st, 2003", "Friday, 31 January 2003",
    "31JAN2003", "20030131", "2003-W05-5", "\u00a02003-01-31 "
  )
  for (text in forms) expect_identical(parsed(text), as.Date("2003-01-31"))
  for (text in c("2003-04", "2003M04", "Apr 2003", "4/2003", "2003Q2")) {
    expect_identical(parsed(factor(text)), as.Date("2003-04-01"))
  }
  expect_identical(parsed(c("", "Q1 1970", NA)), .Date(c(NA, 0, NA)))
})

test_that("times of day and offsets are honoured", {
  forms <- c(
    "2003-01-31 17:00", "2003-01-31T17:00:00Z", "2003-01-31T22:30:00.0+05:30",
    "2003-01-31 13:00:00 -0400", "1/31/2003 5:00\u202fPM", "20030131T170000Z",
    "Fri, 31 Jan 2003 17:00:00 GMT", "Jan 31, 2003, 5 pm"
  )
  instant <- as.POSIXct("2003-01-31 17:00", tz = "UTC")
  for (text in forms) expect_identical(parsed(text), instant)
  expect_identical(
    parsed(c("1970-01-02", "1970-01-01 12:30 AM", "1970-01-01 24:00", "")),
    .POSIXct(c(86400, 1800, 86400, NA), "UTC")
  )
  expect_identical(parsed("01:30:05"), as.difftime(5405, units = "secs"))
})

test_that("the column settles day against month, also for new times", {
  expect_identical(parsed(c("02/01/1970", "13/01/1970")), .Date(c(1, 12)))
  expect_identical(parsed(c("02/01/1970", "01/13/1970")), .Date(c(31, 12)))
  refused(c("01/01/2003", "01/02/2003"), "row 2.*day from the month")
  refused(c("13/01/2003", "01/14/2003"), "row 2.*other way round")
  clock <- as_series(1:9, paste0(11:19, "/01/2003"))$clock
  expect_identical(clock_position(clock, "01/02/2003"), 21)
})

test_that("numbers that spell dates are dates", {
  expect_identical(parsed(c(19700131L, 19700201L)), .Date(c(30, 31)))
  expect_identical(parsed(c(196912, 197001)), .Date(c(-31, 0)))
  expect_identical(parsed(c(19700131, 19700132)), c(19700131, 19700132))
})

test_that("nothing is guessed", {
  for (text in c("31/01/03", "31-Jan-03", "Jan-03")) refused(text, "four-digit")
  bad <- c(
    "2003-02-30", "2003-13", "2003-01-31 25:00", "2003-01-31 05:61", "Total",
    "2003-01-31 05:00 EST", "2003-01-31x", "2003,5", "31 Foo 2003", "2003-W54"
  )
  for (text in bad) refused(c("2003-01-01", "2003-01-01", text), "`x`.*row 3")
  refused(c("1", "2", "x"), "row 3, which is not a number")
})
