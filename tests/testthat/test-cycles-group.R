# The rules that group one draw's lines, on lines that are given outright.

# Returns the fundamental's period for each line.
periods_of <- function(period, strength, seasons = numeric(), span = 5000) {
  lines <- list(
    centre = 1 / period, strength = strength, clarity = 1e3 * strength,
    error = rep(0.03 / span, length(period)),
    width = rep(0.02 / span, length(period)), around = 0 * period
  )
  grouped <- group_lines(lines, 1 / seasons, span, stop)
  fundamental <- ifelse(grouped$harmonic > 0, period * grouped$harmonic, NA)
  ave(fundamental, grouped$cycle, FUN = function(x) mean(x, na.rm = TRUE))
}

test_that("harmonics go under a fundamental that is weak or absent", {
  expect_equal(periods_of(37 / 1:4, c(0.001, 1, 0.5, 0.2)), rep(37, 4))
  expect_equal(periods_of(37 / 3:5, c(1, 0.5, 1)), rep(37, 3))
  expect_equal(periods_of(37 / c(1, 3, 5), c(1, 0.1, 0.04)), rep(37, 3))
  expect_equal(periods_of(37 / c(2, 4, 6), c(1, 0.1, 0.04)), rep(18.5, 3))
  transit <- c(0.7, 0.8, 0.6, 0.9, 0.7, 1, 0.4, 0.3, 0.1)
  expect_equal(periods_of(370 / c(1:8, 13), transit), rep(370, 9))
})

test_that("lines that are only close, or in a chance ratio, stay apart", {
  tides <- c(12.4206, 12, 12.6583, 23.9345, 25.8193, 354.367)
  strength <- c(1, 0.05, 0.05, 0.03, 0.01, 0.01)
  expect_equal(periods_of(tides, strength), tides)
  expect_equal(periods_of(tides, strength, c(24, 168)), tides)
  # One line is too few to vouch for a period that has none.
  expect_equal(periods_of(37 / 2:3, c(1, 0.5)), 37 / 2:3)
  expect_equal(periods_of(c(40.08, 20), c(1, 0.5)), c(40.08, 20))
  expect_equal(periods_of(c(50, 10), c(1, 0.1)), c(50, 10))
  expect_equal(periods_of(c(50, 10), c(0.1, 1)), c(50, 10))
  # A faint line at a day does not make the solar tide its harmonic.
  expect_equal(periods_of(c(12, 24), c(1, 0.005), 24), c(12, 24))
  expect_equal(periods_of(c(12, 24), c(1, 0.1), 24), c(24, 24))
})

test_that("a day is no harmonic of the week, with or without seasons", {
  k <- c(1:9, 13:15, 21)
  daily <- k %% 7 == 0
  for (seasons in list(numeric(), c(24, 168))) {
    for (day in c(0.6, 5)) {
      expect_equal(
        periods_of(168 / k, ifelse(daily, day * 7 / k, 1 / k^2), seasons),
        ifelse(daily, 24, 168)
      )
    }
  }
})

test_that("side bands belong to the cycle that they modulate", {
  beside <- function(...) 1 / (1 / 7 + c(0, ...))
  both <- beside(-1 / 300, 1 / 300)
  expect_equal(periods_of(both, c(1, 0.1, 0.07)), rep(7, 3))
  # The fourth harmonic of a day is there in summer, and reversed in winter.
  lone <- 1 / (1:4 + c(0, 0, 0, 1 / 365.25))
  expect_equal(periods_of(lone, 1 / (1:4)^2, c(1, 365.25)), rep(1, 4))
  one <- beside(1 / 365.25)
  expect_equal(periods_of(one, c(1, 0.1), c(7, 365.25)), c(7, 7))
  expect_equal(periods_of(one, c(1, 0.1)), one)
})

test_that("a holiday that floats through the week adds no cycle", {
  year <- 365.25 / 1:50
  # Three side bands lie far from their harmonics. The last line is unrelated.
  side_bands <- 1 / (c(1, 1, 2) / 7 + c(-47, -29, 18) / 365.25)
  period <- c(7 / 1:3, year, side_bands, 4.3)
  strength <- c(100, 50, 10, 1 / 1:50, rep(0.1, 4))
  expect_equal(
    periods_of(period, strength, c(7, 365.25)),
    c(7, 7, 7, rep(365.25, 50), 7, 7, 7, 4.3)
  )
})

test_that("a hump under one of three sharp lines does not join them", {
  table <- list(
    frequency = rep(c(0.093, 0.1, 0.1, 0.1, 0.103), 50),
    lambda = rep(c(1e5, 1e5, 20, 20, 1e5), 50), contrast = rep(1e4, 250),
    slow = logical(250), group = rep(1:50, each = 5)
  )
  cluster <- cluster_peaks(table, rep(TRUE, 250), 1000)
  expect_length(unique(cluster[table$lambda > 20]), 3L)
})

test_that("peaks that wander are one cycle only if their phases are locked", {
  withr::local_seed(1)
  wander <- function() cumsum(rnorm(600, sd = 0.07))
  first <- 2 * pi * (1:600) / 20 + wander()
  periods <- function(second) {
    y <- cos(first) + 0.7 * cos(second) + rnorm(600, sd = 0.2)
    lkp_cycles(quick_fit(y, iter = 100), min_probability = 0.5)$period
  }
  expect_equal(periods(2 * first + 1), 20, tolerance = 0.04)
  expect_equal(
    periods(2 * pi * (1:600) / 10 + 2.5 * wander()), c(20, 10), tolerance = 0.08
  )
})

test_that("neighbouring fringes are one row, and distant aliases are not", {
  frequency <- rep(c(0.2, 0.203, 0.206, 1.2, 0.197), c(40, 30, 20, 10, 25))
  found <- list(
    frequency = frequency, fringe = match_first(frequency),
    lambda = rep(1e5, 125), group = c(1:100, 1:25)
  )
  # The last is in the same draws as the first, so it is a line of its own.
  expect_equal(joined_fringes(found, 1), rep(c(1, 4, 5), c(90, 10, 25)))
})

test_that("replicates over one day show the season that is given", {
  withr::local_seed(1)
  hour <- rep(seq(0, 20, by = 4), each = 4)
  y <- 10 + 2 * cospi((hour - 18) / 12) + rnorm(24, 0, 0.3)
  top <- lkp_cycles(quick_fit(y, hour, season = 24, iter = 1000))[1L, ]
  expect_equal(top$period, 24)
  expect_gt(top$probability, 0.5)
  expect_lt(abs(top$peak %% 24 - 18), 1.5)
})
