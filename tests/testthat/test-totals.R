daily_fit <- local({
  fit <- NULL
  function() {
    rows <- data.frame(
      day = as.Date("2024-01-01") + 0:79, heat = cos(1:80 * 2),
      kind = c("a", "b", "c", "c")
    )
    rows$y <- wavy(80) + rows$heat + 2 * (rows$kind == "b")
    fit <<- fit %||% quick_fit(y ~ day + heat + kind, data = rows, iter = 60)
  }
})

test_that("several levels follow the first", {
  both <- predict(airline_fit(), h = 2, level = c(80, 0.95))
  expect_named(both, c(
    names(predict(airline_fit(), h = 2)), "lower_80", "upper_80", "lower_95",
    "upper_95"
  ))
  expect_identical(both$lower, both$lower_80)
  expect_equal(both$upper_95, predict(airline_fit(), h = 2)$upper)
  expect_error(predict(airline_fit(), h = 2, level = c(80, 100)), "`level`")
})

test_that("totals have their own bands, and a partial month is marked", {
  new <- data.frame(day = as.Date("2024-03-21") + 0:49, heat = 0, kind = "a")
  each <- predict(daily_fit(), new)
  months <- predict(daily_fit(), new, total = "month")
  expect_identical(
    months$x, as.Date(c("2024-03-01", "2024-04-01", "2024-05-01"))
  )
  expect_identical(months$steps, c(31L, 30L, 9L))
  expect_identical(months$partial, c(FALSE, FALSE, TRUE))
  sums <- rowsum(each[c("mean", "sd")], format(new$day, "%m"))
  expect_equal(months$mean - months$so_far, sums$mean)
  expect_true(all(months$sd < 0.8 * sums$sd))
  expect_identical(
    predict(daily_fit(), new, total = 20)$partial, c(FALSE, FALSE, TRUE)
  )
  expect_identical(
    predict(daily_fit(), new, total = "week")$steps[1:2], c(7L, 7L)
  )
  expect_identical(predict(daily_fit(), new, total = "all")$end, new$day[50L])
  expect_identical(
    predict(airline_fit(), h = 13, total = "year")$partial, c(FALSE, TRUE)
  )
  expect_error(
    predict(quick_fit(wavy(), iter = 4), h = 3, total = "month"), "needs dates"
  )
})

test_that("the means of a skewed series' steps add up to that of their total", {
  y <- withr::with_seed(1, exp(cumsum(rnorm(25, 0, 0.9))))
  fit <- quick_fit(y)
  each <- predict(fit, h = 24)
  total <- predict(fit, h = 24, total = "all")
  expect_equal(total$mean, sum(each$mean))
  expect_lt(total$mean, total$upper)
  expect_lt(total$sd, sum(each$sd) * 1.2)
})

test_that("each covariate can have a part of its own", {
  parts <- lapply(c("together", "apart"), function(covariates) {
    table <- lkp_decompose(daily_fit(), by = "cycle", covariates = covariates)
    split(table$mean, table$component)
  })
  expect_equal(parts[[2L]]$heat + parts[[2L]]$kind, parts[[1L]]$covariates)
  expect_gt(cor(parts[[2L]]$heat, cos(1:80 * 2)), 0.999)
})

test_that("a forecast prints as a table", {
  expect_output(
    print(forecast(airline_fit(), h = 2)), "Point Forecast +Lo 80.*Feb 1957"
  )
})

test_that("a plot shows every level, and which totals are partial", {
  withr::local_pdf(NULL)
  labels <- function(p) {
    unlist(lapply(panels_of(p)[[1L]]$layers, `[[`, "label"))
  }
  both <- predict(airline_fit(), h = 14, level = c(80, 95))
  expect_identical(labels(both)[1:2], c("95% band", "80% band"))
  expect_identical(panels_of(both)[[1L]]$layers[[1L]]$upper, both$upper_95)
  years <- predict(airline_fit(), h = 14, total = "year")
  expect_identical(
    labels(years), c("95% band", "data", "median", "partial period")
  )
  layers <- panels_of(years)[[1L]]$layers
  expect_equal(layers[[2L]]$y, c(stats::aggregate(airline)))
  expect_identical(layers[[5L]]$y[1L], years$median[2L])
  expect_silent(plot(years))
  expect_silent(plot(predict(airline_fit(), h = 1, total = "all")))
})
