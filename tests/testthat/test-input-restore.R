gappy <- c(1:4, NA, 6:10)
full <- c(1:4, 0.5, 6:10)
expect_round_trip <- function(wrap) {
  s <- unserialize(serialize(as_series(wrap(gappy)), NULL))
  expect_equal(series_restore(s, 10:1), wrap(as.double(10:1)))
  expect_equal(series_fill(s, rep(0.5, 10)), wrap(full))
  expect_false(series_is_sound(s))
}

test_that("base classes come back as they went in", {
  expect_round_trip(identity)
  expect_round_trip(function(v) stats::setNames(v, letters[1:10]))
  expect_round_trip(function(v) cbind(a = v))
  expect_round_trip(function(v) data.frame(a = v))
  expect_round_trip(function(v) data.frame(a = v, row.names = letters[1:10]))
  expect_round_trip(function(v) ts(v, start = c(2001, 3), frequency = 12))
})

test_that("zoo and xts come back as they went in", {
  skip_if_not_installed("xts")
  hours <- as.POSIXct("2020-01-01", tz = "Asia/Tokyo") + 3600 * 1:10
  expect_round_trip(function(v) zoo::zoo(v, hours))
  expect_round_trip(function(v) xts::xts(cbind(a = v), hours))
})

test_that("tibbles and data.tables come back as they went in", {
  skip_if_not_installed("tibble")
  expect_round_trip(function(v) tibble::tibble(a = v))
  skip_if_not_installed("data.table")
  expect_round_trip(function(v) data.table::data.table(a = v))
  s <- as_series(a ~ t, data.table::data.table(t = 1:10, a = gappy))
  expect_identical(unserialize(serialize(s, NULL)), s)
})

test_that("a formula fills its column of the data", {
  d <- data.frame(t = 10:1, v = gappy, note = letters[1:10])
  s <- as_series(v ~ t, d)
  expect_identical(series_restore(s, 1:10), as.double(1:10))
  expect_identical(series_fill(s, rep(0.5, 10)), transform(d, v = full))
  expect_identical(series_fill(as_series(2 * v ~ t, d), rep(1, 10)), 2 * full)
})

test_that("a filled Wave is writable, and clipping is reported", {
  skip_if_not_installed("tuneR")
  file <- tempfile(fileext = ".wav")
  on.exit(unlink(file))
  limits <- list(
    "8" = c(0, 255), "16" = c(-32768, 32767), "24" = c(-2^23, 2^23 - 1)
  )
  for (bit in c(8, 16, 24)) {
    wave <- tuneR::Wave(c(1:8, NA, NA, NA, 9L), samp.rate = 8000, bit = bit)
    s <- as_series(wave)
    expect_warning(
      filled <- series_fill(s, c(rep(-1e9, 9), 1e9, 2.6, 1e9)),
      "2 samples were clipped",
      class = "lkp_clipped"
    )
    tuneR::writeWave(filled, file)
    expect_equal(tuneR::readWave(file)@left, c(1:8, limits[[paste(bit)]], 3, 9))
  }
  expect_true(series_is_sound(s))
  expect_identical(series_targets(s, h = 1)$x, 12 / 8000)
  expect_identical(clock_seasons(s$clock), numeric())
  float <- tuneR::Wave(sin(1:8), samp.rate = 8000, bit = 32, pcm = FALSE)
  expect_identical(series_restore(as_series(float), sin(1:8)), float)
  expect_error(as_series(tuneR::stereo(float, float)), "stereo.*lkp_batch")
})
