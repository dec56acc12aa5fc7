batch <- function() {
  series <- list(
    a = wavy(), flat = rep(NA, 20), b = list(y = wavy(30), x = sqrt(1:30))
  )
  suppressWarnings(lkp_batch(series, iter = 20, chains = 2, seed = 1))
}

# Chains of a few iterations may warn that they have not settled.
unsettled_quietly <- function(code) {
  suppressWarnings(code, classes = "lkp_batch_warning")
}

test_that("a series that fails costs the others nothing", {
  unsettled_quietly(expect_warning(
    lkp_batch(list(wavy(), 1:2), iter = 4),
    "1 of 2 series failed \\(2\\).*too few"
  ))
  fits <- batch()
  expect_named(fits, c("a", "flat", "b"))
  expect_s3_class(fits$flat, "lkp_error")
  expect_identical(c(nobs(fits$a), nobs(fits$b)), c(48L, 30L))
  expect_error(lkp_batch(list(wavy()), itr = 4), "`itr` is not an argument")
})

test_that("columns are series", {
  fits <- unsettled_quietly(
    lkp_batch(cbind(mdeaths, fdeaths), iter = 4, seed = 1)
  )
  expect_named(fits, c("mdeaths", "fdeaths"))
  expect_equal(predict(fits$fdeaths, h = 1)$x, 1980)
})

test_that("workers give the sequential draws", {
  skip_if_not_installed("future")
  withr::local_envvar(
    R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep)
  )
  expected <- list(batch(), quick_fit(airline, iter = 40))
  cluster <- parallel::makePSOCKcluster(2L)
  withr::defer(parallel::stopCluster(cluster))
  withr::defer(future::plan(future::sequential))
  withr::local_seed(1)
  stream <- .Random.seed
  plans <- list(
    future::tweak(future::multisession, workers = 2L),
    future::tweak(future::cluster, workers = cluster)
  )
  for (plan in plans) {
    withr::with_preserve_seed(future::plan(plan))
    expect_true(has_future_plan())
    expect_identical(list(batch(), quick_fit(airline, iter = 40)), expected)
  }
  expect_identical(.Random.seed, stream)
})

test_that("formulas and columns are found under every plan", {
  skip_if_not_installed("future")
  result <- in_new_process(
    "library(splines)",
    "d <- data.frame(t = 1:30, a = sin(1:30), z = cos(1:30 / 2), e = 0.1)",
    "b <- cos(1:30)",
    "k <- 2",
    "half <- function(x) x / k",
    "run <- function() suppressWarnings(lkp_batch(",
    "  list(a ~ t + ns(z, k), list(y = b ~ half(t), se = quote(2 * e))),",
    "  data = d, se = e, iter = 10, chains = 1, seed = 1",
    "))",
    "here <- run()",
    "future::plan(future::multisession, workers = 2)",
    "cat(identical(run(), here), sapply(here, function(f) f$series$se[1]))"
  )
  expect_identical(result, "TRUE 0.1 0.2")
})

test_that("a long table gives a fit for each key, and long results", {
  withr::local_pdf(NULL)
  long <- data.frame(
    region = "north", store = rep(3:1, c(30, 30, 2)), t = c(1:30, 1:30, 1:2),
    value = c(wavy(30), wavy(30), 1:2)
  )
  expect_warning(
    fits <- lkp_batch(
      value ~ t, data = long, key = c("region", "store"), iter = 200, seed = 1
    ),
    "1 of 3 series failed \\(north/1\\)"
  )
  expect_named(fits, c("north/3", "north/2", "north/1"))
  expect_identical(is.na(glance(fits)$error), c(TRUE, TRUE, FALSE))
  expect_warning(ahead <- predict(fits, h = 2), "1 of 3 series have no result")
  expect_identical(ahead$store, c(3L, 3L, 2L, 2L))
  expect_identical(ahead$median[3:4], predict(fits[[2L]], h = 2)$median)
  expect_identical(predict(fits, long[31L, ])$store, 2L)
  # The two series are the same, so their paths move together.
  paths <- simulate(fits[1:2], 300, seed = 1, h = 1)
  expect_gt(cor(t(paths[-(1:3)]))[1L, 2L], 0.7)
  expect_length(panels_of(fits), 2L)
  expect_silent(plot(ahead))
  expect_error(
    lkp_batch(long[-1L][c("t", "value", "store")], key = "shop"), "`shop`"
  )
  expect_error(
    lkp_batch(transform(long, store = letters[store])[-1L]), "long table.*`key`"
  )
})

test_that("a batch shows its progress", {
  expect_message(
    lkp_batch(
      list(wavy(20)), iter = 4, chains = 1, progress = TRUE
    ) |> suppressWarnings(),
    "Fitting"
  ) |> suppressMessages()
})
