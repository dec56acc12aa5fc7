plottable <- function() {
  fit <- quick_fit(
    replace(wavy(), 20:24, NA), as.Date("2020-01-01") + 0:47, iter = 60
  )
  pair <- cbind(a = wavy(), b = rev(wavy()))
  batch <- suppressWarnings(lkp_batch(pair, iter = 40, seed = 1))
  suppressWarnings(list(
    lkp_joint = lkp_joint(pair, iter = 40, seed = 1), lkp_batch = batch,
    lkp_predictions = predict(batch, h = 3),
    lkp_track = lkp_track(fit, periods = c(4, 20)),
    lkp_backtest = lkp_backtest(wavy(), h = 3, origins = 2, iter = 40),
    lkp_fit = fit, lkp_prediction = predict(fit, h = 5),
    lkp_decomposition = lkp_decompose(fit), lkp_kernel = lkp_kernel(1, 0.1, 50),
    lkp_kernels = lkp_draw(n = 3, seed = 1),
    lkp_lark = lkp_lark(wavy(), iter = 20, seed = 1),
    lkp_sm = lkp_sm(wavy(), components = 1, seed = 1)
  ))
}

test_that("every type draws, in base graphics and in ggplot2", {
  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  objects <- plottable()
  for (class in names(plot_types)) {
    object <- objects[[class]]
    for (type in setdiff(plot_types[[class]], "effects")) {
      arguments <- c(
        list(object), if (length(plot_types[[class]]) > 1L) list(type)
      )
      expect_identical(
        expect_silent(do.call(plot, c(arguments, main = "Title"))), object
      )
      built <- ggplot2::ggplot_build(do.call(ggplot2::autoplot, arguments))
      expect_gt(nrow(built$data[[1L]]), 1L)
    }
  }
  expect_error(plot(objects$lkp_fit, "pie"), "`type` must be one of")
  expect_error(plot(objects$lkp_fit, "trace", h = 3), "`h` does not apply")
})

test_that("a prediction's plot holds the data and the band", {
  withr::local_pdf(NULL)
  p <- predict(airline_fit(), h = 48)
  plot(p)
  corners <- par("usr")
  expect_true(
    corners[1L] < 1949 && corners[2L] > 1960.9 && corners[3L] < 104 &&
      corners[4L] > max(p$upper)
  )
})

test_that("a million points are drawn by their extremes, and gaps stay open", {
  x <- c(1:4e5, 5e5:11e5)
  y <- replace(sin(x), 777, 9)
  layer <- line_layer(x, y, "black", gaps = TRUE)
  expect_lt(length(layer$x), 4100)
  expect_identical(range(layer$y, na.rm = TRUE), range(y))
  expect_identical(sum(is.na(layer$x)), 1L)
})

test_that("a long series is shown near its forecast, or whole within `xlim`", {
  p <- structure(
    data.frame(x = 1e5 + 1:10, median = 0, lower = -1, upper = 1),
    observed = list(x = 1:1e5, y = sin(1:1e5))
  )
  shown <- function(...) prediction_panel(p, ...)$layers[[2L]]$x
  expect_equal(shown(), 99501:1e5)
  expect_equal(shown(xlim = c(200, 300)), 200:301)
})

test_that("a forecast is not drawn across closed times", {
  days <- setdiff(1:70, c(7 * 1:10, 7 * 1:10 - 1))
  p <- structure(
    data.frame(x = days[41:50], median = 0, lower = -1, upper = 1),
    observed = list(x = days[1:40], y = numeric(40))
  )
  layers <- prediction_panel(p)$layers
  expect_identical(layers[[1L]]$piece, rep(0:1, each = 5L))
  expect_identical(which(is.na(layers[[3L]]$x)), 6L)
  attr(p, "observed")$x <- 1:40
  expect_identical(prediction_panel(p)$layers[[1L]]$piece, integer(10L))
})

test_that("a long series shows the latest effects of its calendar", {
  part <- data.frame(x = as.Date("2020-01-01") + 0:1499, mean = 0)
  expect_equal(recent_part(part, "month")$x, tail(part$x, 92L))
  expect_equal(recent_part(part, "holidays")$x, tail(part$x, 366L))
  expect_null(recent_part(head(part, 700L), "holidays"))
  expect_null(recent_part(part, "trend"))
})
