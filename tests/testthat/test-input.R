wiggle <- function(n) sin(seq_len(n)) + seq_len(n) / 10
core <- function(series) series[c("y", "t", "se", "xreg")]
refused <- function(code, text) expect_error(code, text, class = "lkp_error")

test_that("a bare vector is a grid from 1", {
  s <- as_series(c(NA, 3L, 1L, NA, 4:9, NA))
  expect_identical(s$y, c(3, 1, 4:9))
  expect_identical(s$t, c(0, 1, 3:8))
  expect_identical(s$row, c(2:3, 5:10))
  expect_identical(s$position, as.double(-1:9))
  expect_identical(clock_time(s$clock, 0), 2)
  expect_true(s$clock$regular)
})

test_that("the order of rows does not matter, even among ties", {
  x <- c(1, 1, 1, 1, 2:9)
  y <- c(5, 5, 5, 4, wiggle(8))
  se <- c(2, 1, 1, rep(3, 9))
  z <- 12:1
  clean <- as_series(y, x, se, z)
  expect_identical(clean$row[1:4], 4:1)
  for (i in list(12:1, c(7, 2, 12, 1, 9, 4, 3, 11, 5, 10, 8, 6))) {
    s <- as_series(y[i], x[i], se[i], z[i])
    expect_identical(core(s), core(clean))
    expect_identical(s$position, clean$position[i])
    expect_identical(y[i][s$row], s$y)
  }
})

test_that("NA rows, absent rows and empty rows are alike", {
  y <- replace(wiggle(72), c(1:2, 15:62, 72), NA)
  kept <- !is.na(y)
  months <- seq(as.Date("2001-01-01"), by = "month", length.out = 72)
  for (x in list(1:72, sqrt(1:72), months, round(2001 + 0:71 / 12, 2))) {
    absent <- as_series(y[kept], x[kept])
    expect_identical(core(as_series(y, x)), core(absent))
    empty <- as_series(y, replace(x, !kept, NA))
    expect_identical(core(empty), core(absent))
    expect_identical(is.na(empty$position), !kept)
  }
  expect_identical(core(as_series(ts(y, frequency = 12))), core(absent))
})

test_that("every container gives the same series", {
  y <- wiggle(12)
  clean <- core(as_series(y))
  for (input in list(matrix(y), data.frame(v = y), ts(y), array(y), I(y))) {
    expect_identical(core(as_series(input)), clean)
  }
  hours <- as.POSIXct("2020-01-01", tz = "UTC") + 3600 * 1:12
  times <- list(
    as.POSIXlt(hours), hours - hours[1], data.frame(t = 1:12), matrix(1:12),
    factor(format(hours)), as.character(1:12), time(ts(y, frequency = 7))
  )
  for (x in times) expect_identical(core(as_series(y, x)), clean)
  expect_identical(as_series(y * 1e-9)$y, y * 1e-9)
  expect_identical(as_series(data.frame(v = y))$names, list(y = "v", x = "x"))
})

test_that("zoo and xts bring their own times", {
  skip_if_not_installed("xts")
  y <- wiggle(12)
  days <- as.Date("2020-01-01") + c(0:9, 12, 13)
  for (input in list(zoo::zoo(y, days), xts::xts(y, days))) {
    s <- as_series(input)
    expect_identical(s$t, c(0:9, 12, 13))
    expect_identical(series_targets(s)$x, days)
    refused(as_series(input, days), "`x` must not be given")
  }
  s <- as_series(zoo::zooreg(y, start = 1, frequency = 7))
  expect_identical(clock_seasons(s$clock), 7)
  refused(as_series(zoo::zoo(cbind(y, y), days)), "lkp_batch")
})

test_that("a formula looks in the data, then in its environment", {
  d <- data.frame(v = exp(wiggle(10)), secs = 60 * 1:10, z = cos(1:10))
  per <- 60
  s <- as_series(log(v) ~ secs / per, d, se = 0.1)
  expect_identical(s$y, log(d$v))
  expect_identical(s$se, rep(0.1, 10))
  expect_identical(s$clock$step, 1)
  expect_identical(s$names, list(y = "log(v)", x = "secs/per"))
  expect_identical(as_series(d$v ~ d$secs)$y, d$v)
  refused(as_series(v ~ secs + z, d), "`xreg`")
  refused(as_series(v ~ ., d), "`xreg`")
  refused(as_series(~secs, d), "two-sided")
  refused(as_series(v ~ time, d), "`time`, which is not a column")
  refused(as_series(v ~ secs, 1:10, data = d), "`x` must not")
  refused(as_series(cbind(v, z) ~ secs, d), "lkp_batch")
})

test_that("a series captures nothing from its caller", {
  build <- function() {
    ballast <- sqrt(seq_len(1e5))
    d <- data.frame(v = wiggle(10), t = 1:10, z = ballast[1:10])
    as_series(v ~ t, d, xreg = ~ poly(z, 2))
  }
  bytes <- serialize(build(), NULL)
  expect_lt(length(bytes), 1e4)
  expect_identical(unserialize(bytes), build())
})

test_that("errors name the argument, the cause and the first bad row", {
  y <- wiggle(10)
  refused(as_series(replace(y, 3:4, -Inf)), "`y`.*row 3 is -Inf")
  refused(as_series(y, replace(1:10, 4, NA)), "`x`.*row 4 is NA")
  refused(as_series(y, replace(1:10, 5, Inf)), "`x`.*row 5 is Inf")
  refused(as_series(y, se = c(1, -1, 1:8)), "`se`.*negative.*row 2")
  refused(as_series(y, se = c(1, NA, 1:8)), "`se`.*row 2 is NA")
  refused(as_series(y, 1:9), "`x` has 9 rows but `y` has 10")
  refused(as_series(y, se = 1:2), "`se` has 2 rows")
  refused(as_series(y, rep(1, 10)), "`x` is 1 in every row")
  refused(as_series(y, y > 1), "`x`.*not logical")
  refused(as_series(rep(2, 10)), "`y` is constant")
  refused(as_series(rep(NA, 10)), "every row is NA")
  refused(as_series(numeric()), "empty")
  refused(as_series(y[1:7]), "7 present, but at least 8")
  refused(as_series(c("1", "1,5")), "row 2 is \"1,5\".*dec =")
  refused(as_series(factor(c("1", "n/a"))), "factor: row 2.*na.strings")
  refused(as_series(factor(1:10)), "as.character")
  refused(as_series(as.list(y)), "not list")
  refused(as_series(cbind(y, y)), "2 columns.*lkp_batch")
  refused(as_series(ts(y), 1:10), "`x` must not be given")
})

test_that("`min_points = 1` admits whatever has a likelihood", {
  expect_identical(as_series(2, 5, min_points = 1L)$t, 0)
  expect_identical(as_series(c(0, 0), c(1, 4), min_points = 1L)$t, c(0, 1))
})

test_that("a file read with the wrong settings gets its likely cause", {
  lines <- c("date,value", paste0("2003-01-", 11:20, ",", 1:10, ".5"))
  read <- function(text) as_series(value ~ date, utils::read.csv(text = text))
  expect_identical(read(c(lines, ",", ","))$y, 1:10 + 0.5)
  refused(read(chartr(",", ";", lines)), "semicolons")
  refused(read(chartr(",.", ";,", lines)), "semicolons")
  refused(read(chartr(",", "\t", lines)), "tabs")
  refused(read(c("Sales by day,", lines)), "title")
  refused(read(c("Sales by day", lines)), "title")
  refused(read(lines[-1]), "no header")
  refused(read(toupper(lines)), "Did you mean `VALUE`")
  # The one column would hold only the digits after the decimal comma.
  decimals <- utils::read.csv(text = chartr(",.", ";,", lines))
  refused(as_series(decimals), "semicolons")
  for (name in c("X.U.FEFF.date", "\u00ef..date", "\ufeffdate")) {
    d <- stats::setNames(utils::read.csv(text = lines), c(name, "value"))
    refused(as_series(value ~ date, d), "byte-order mark")
  }
})
