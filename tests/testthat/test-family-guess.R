guessed <- function(y, ...) {
  series <- as_series(y, ..., varying = FALSE)
  guess_family(series, list(transform = "auto"), "auto")
}

test_that("whole numbers that scatter less than counts are Gaussian", {
  withr::local_seed(1)
  hours <- rep(c(8, 8, 8, 8, 6, 0, 0), 20)
  busy <- rbinom(200, 1, 0.5)
  expect_identical(guessed(round((nottem - 32) * 5 / 9)), "gaussian")
  expect_identical(guessed(hours), "gaussian")
  expect_identical(guessed(replace(hours, sample(140, 30), NA)), "gaussian")
  expect_identical(guessed(1 + rbinom(400, 4, 0.5)), "gaussian")
  expect_identical(
    guessed(1 + 7 * busy + rbinom(200, 1, 0.5), xreg = busy), "gaussian"
  )
})

test_that("counts stay Poisson, whatever their signal", {
  withr::local_seed(1)
  for (rate in list(3, 5 + 4 * sinpi(1:84 / 6), c(rep(0.1, 6), 9), 0.8)) {
    families <- replicate(20, guessed(rpois(84, rate)))
    expect_gte(sum(families == "poisson"), 18)
  }
})

test_that("zeros and ones are yes-no unless they are as thin as rare counts", {
  withr::local_seed(1)
  expect_identical(guessed(rbinom(150, 1, 0.5)), "binomial")
  expect_identical(guessed(rep(c(0, 1, 0), c(50, 10, 40))), "binomial")
  expect_identical(guessed(replace(numeric(39), c(4, 17, 30), 1)), "poisson")
})

test_that("a limit of zero has no sign", {
  fit <- quick_fit(replace(numeric(39), c(4, 17, 30), 1))
  expect_identical(1 / predict(fit, h = 1)$lower, Inf)
})
