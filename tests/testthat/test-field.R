set.seed(1)
table <- wave_table()
picture <- matrix(table$value, 20L)
fit <- lkp_field(picture, seed = 1)

test_that("a hole in a wave is filled, and the wave is found", {
  fills <- predict(fit)
  expect_named(fills, c("row", "col", "median", "mean", "lower", "upper"))
  expect_equal(fills$row, table$x[table$hole])
  expect_lt(sqrt(mean((fills$mean - table$truth[table$hole])^2)), 0.2)
  expect_true(all(fills$upper - fills$lower > 0.3))
  expect_equal(lkp_impute(fit), replace(picture, table$hole, fills$mean))
  expect_equal(lkp_impute(fit, table = TRUE), fills)
  peaks <- lkp_peaks(fit)
  expect_equal(sum(peaks$probability > 0.5), 1L)
  expect_equal(peaks$wavelength[1L], 5, tolerance = 0.1)
  expect_equal(peaks$direction[1L], 53.13, tolerance = 0.1)
  expect_output(print(fit), "wavelength .* degrees")
})

test_that("the wave goes on beyond the edges, in wider bands", {
  at <- data.frame(row = c(-1, 21, 22, 80), col = c(8, 8, 17, 8))
  ahead <- predict(fit, at)
  truth <- 3 + cos(2 * pi * (0.12 * at$row + 0.16 * at$col))
  expect_lt(max(abs(ahead$mean - truth)[1:3]), 0.6)
  expect_equal(which.max(ahead$upper - ahead$lower), 4L)
  expect_error(predict(fit, data.frame(row = 1.5, col = 1)), "between.*`row`")
  expect_error(predict(fit, data.frame(row = 1)), "`col`")
})

test_that("simulations have the fills' mean and spread", {
  fills <- predict(fit)
  paths <- simulate(fit, 200, seed = 1)
  sd <- (fills$upper - fills$lower) / 4
  expect_lt(max(abs(rowMeans(paths) - fills$mean) / sd), 0.5)
  expect_equal(mean(apply(paths, 1L, stats::sd) / sd), 1, tolerance = 0.15)
})

mixed_kernel <- function(axes) {
  list(
    components = cbind(
      weight = c(0.7, 0.3, 0.2, 0.4), frequency = c(0.21, 0, 0, 0),
      lambda = c(4, 2, 3, 1.5), decay = 0, harmonics = 1, site = c(0, 2, 3, 4)
    ),
    marks = cbind(c(-0.13, 0, 0, 0), c(0.3 * (axes - 2), 0, 0, 0), matrix(
      rnorm(24L, sd = 0.3) * rep(1:6 <= axes * (axes + 1) / 2, each = 4L), 4L
    )),
    noise = 0.05
  )
}

test_that("fills and likelihoods agree with dense algebra", {
  cases <- expand.grid(axes = 2:3, scattered = c(FALSE, TRUE))
  for (i in seq_len(nrow(cases))) {
    axes <- cases$axes[i]
    at <- expand.grid(lapply(c(x = 7, y = 5, z = 3)[1:axes], seq_len))
    if (cases$scattered[i]) at <- at + runif(prod(dim(at)))
    formula <- reformulate(names(at), "value")
    at$height <- rnorm(nrow(at))
    at$value <- replace(rnorm(nrow(at)), sample(nrow(at), 9L), NA)
    small <- quick_field(formula, at, xreg = ~height)
    data <- field_data(small, field_gaps(small$field))
    kernel <- mixed_kernel(axes)
    result <- call_field(
      small, data, list(field_state(small, kernel)),
      list(keep = 2000, held = TRUE, cores = 1)
    )[[1L]]
    joint <- field_covariance(kernel, data)
    seen <- seq_along(data$y)
    weights <- solve(joint[seen, seen], joint[seen, -seen])
    expect_equal(
      result$sums[, 1L] / 2000, drop(data$y %*% weights), tolerance = 0.02
    )
    expect_equal(
      result$sums[, 3L] / 2000,
      diag(joint[-seen, -seen] - joint[-seen, seen] %*% weights),
      tolerance = if (data$scattered) 1e-6 else 0.06
    )
    if (data$scattered) {
      expect_equal(result$record$draws[[1L, "log_lik"]], -0.5 * (
        c(determinant(2 * pi * joint[seen, seen])$modulus) +
          sum(data$y * solve(joint[seen, seen], data$y))
      ))
    }
  }
})

test_that("Whittle's likelihood of a whole torus is the dense one", {
  small <- quick_field(matrix(rnorm(30L), 6L))
  data <- field_data(small, field_rows(small$field, 1L))
  data[c("extent", "columns")] <- list(c(6, 5), 1)
  data$seen <- list(cell = as.double(1:30), columns = matrix(0, 30L))
  data$wanted <- list(cell = 1, columns = matrix(0))
  result <- call_field(
    small, data, list(field_state(small, mixed_kernel(2L))),
    list(keep = 1, cores = 1)
  )[[1L]]
  last <- c(result$record$state, list(marks = t(result$last_marks)))
  own <- field_covariance(last, data)[1:30, 1:30]
  expect_equal(result$record$draws[[1L, "log_lik"]], -0.5 * (
    c(determinant(2 * pi * own)$modulus) + sum(data$y * solve(own, data$y))
  ), tolerance = 1e-3)
})

test_that("a table gives a matrix's fills, in any order, unit and rounding", {
  expected <- predict(quick_field(picture))$mean
  moved <- transform(table, x = round(10 + x / 3, 2), y = 1000 * y)
  shuffled <- moved[sample(nrow(moved)), ]
  filled <- lkp_impute(quick_field(value ~ x + y, shuffled))
  expect_equal(filled[rownames(table)[table$hole], "value"], expected)
  expect_equal(filled[-5L], shuffled[-5L])
  absent <- predict(quick_field(value ~ x + y, moved[!table$hole, ]))
  expect_equal(absent$mean, expected)
  expect_equal(absent$y, moved$y[table$hole])
  expect_identical(
    quick_field(picture, cores = 1)$chains,
    quick_field(picture, cores = 2)$chains
  )
})

test_that("an axis may be months, or a few uneven levels", {
  months <- seq(as.Date("2001-01-01"), by = "month", length.out = 21L)
  dated <- transform(table, x = format(months[x]), y = exp(y / 5))
  expect_message(
    timed <- quick_field(value ~ x + y, dated), "16 uneven values of `y`"
  )
  expect_equal(predict(timed)$x, months[table$x[table$hole]])
  expect_equal(predict(timed)$mean, predict(quick_field(picture))$mean)
  later <- predict(timed, data.frame(x = months[21L], y = exp(1)))
  expect_true(later$lower < later$upper)
})

test_that("covariates act on the mean, at the gaps and at new places", {
  table$height <- rnorm(nrow(table))
  table$value <- table$value + 2 * table$height
  with <- lkp_field(value ~ x + y, table, xreg = ~height, seed = 1)
  truth <- (table$truth + 2 * table$height)[table$hole]
  expect_lt(sqrt(mean((predict(with)$mean - truth)^2)), 0.3)
  pair <- predict(with, data.frame(x = 21, y = 3, height = 0:1))
  expect_equal(diff(pair$mean), 2, tolerance = 0.03)
  expect_equal(coef(with), c(height = 2), tolerance = 0.03)
  expect_equal(fitted(with) + residuals(with), table$value)
  expect_lt(stats::sd(residuals(with), na.rm = TRUE), 0.2)
  expect_error(predict(with, table[c("x", "y")]), "`height`")
  again <- suppressWarnings(update(with, data = table[-1L, ], iter = 2))
  expect_equal(colnames(again$field$xreg), "height")
})

test_that("scattered points are predicted anywhere", {
  at <- data.frame(x = runif(110L, 0, 8), y = runif(110L, 0, 8000))
  at$value <- sin(at$x) + at$y / 4000 + rnorm(110L, sd = 0.1)
  points <- lkp_field(value ~ x + y, at[1:80, ], seed = 1)
  new <- predict(points, at[81:110, ])
  expect_lt(sqrt(mean((new$mean - at$value[81:110])^2)), 0.25)
  expect_equal(nrow(predict(points)), 0L)
  expect_equal(dim(simulate(points, 3, newdata = at[1:4, ])), 4:3)
  expect_output(print(points), "80 scattered points")
})

test_that("rasters come back in their own class", {
  skip_if_not_installed("terra")
  skip_if_not_installed("stars")
  raster <- terra::rast(picture, extent = terra::ext(0, 32, 0, 40))
  saved <- unserialize(serialize(quick_field(raster), NULL))
  filled <- lkp_impute(saved)
  expect_true(terra::compareGeom(filled, raster))
  cells <- terra::as.matrix(filled, wide = TRUE)
  expect_equal(cells[!table$hole], picture[!table$hole])
  fills <- predict(saved)
  expect_equal(terra::extract(filled, as.matrix(fills[1:2]))[[1L]], fills$mean)
  height <- stats::setNames(terra::init(raster, stats::rnorm), "height")
  hilly <- quick_field(raster + 3 * height, xreg = height)
  expect_equal(coef(hilly), c(height = 3), tolerance = 0.05)
  expect_true(terra::compareGeom(residuals(hilly), raster))
  expect_error(lkp_field(raster, xreg = terra::shift(height, 4)), "same cells")
  star <- stars::st_as_stars(picture)
  filled <- lkp_impute(quick_field(star))
  expect_equal(stars::st_dimensions(filled), stars::st_dimensions(star))
  expect_equal(c(filled[[1L]]), c(lkp_impute(quick_field(picture))))
})

test_that("update() runs the chains on, and the draws go to coda", {
  longer <- update(unserialize(serialize(fit, NULL)), iter = 5)
  draws <- coda::as.mcmc.list(longer)
  expect_equal(coda::niter(draws), nrow(fit$chains[[1L]]$draws) + 5L)
  expect_equal(glance(longer)$sigma, 0.15, tolerance = 0.2)
  expect_equal(dim(posterior::as_draws(fit))[2L], 4L)
  expect_equal(summary(fit)$nobs, sum(!table$hole))
  finer <- update(fit, precision = glance(fit)$mc_error / 2)
  expect_gt(draw_count(finer), draw_count(fit))
  expect_length(update(fit, chains = 1)$chains, 1L)
})

test_that("an interrupted field can be finished", {
  fit$chains <- lapply(fit$chains, function(x) joined_field_chain(NULL, x, 0L))
  fit$schedule$provisional <- TRUE
  expect_warning(predict(fit), class = "lkp_interrupted")
  expect_output(print(fit), "interrupted")
  expect_no_warning(predict(update(fit)))
})

test_that("maps and the spectrum are drawn", {
  withr::local_pdf(NULL)
  cube <- quick_field(array(replace(rnorm(120L), 70L, NA), 6:4))
  expect_equal(sum(!is.na(field_maps(cube, NULL)[[3L]]$z)), 1L)
  for (each in list(fit, cube)) {
    expect_invisible(plot(each))
    expect_invisible(plot(each, "spectrum"))
  }
})

test_that("bad fields are refused by their cause", {
  expect_error(lkp_field(value ~ x + y, table[c(1:50, 7L), ]), "7 and 51.*dupl")
  many <- data.frame(x = runif(2500L), y = runif(2500L), value = rnorm(2500L))
  expect_error(lkp_field(value ~ x + y, many), "no grid.*2,000")
  expect_error(lkp_field(matrix(NA, 2100L, 2100L)), "too many cells")
  expect_error(lkp_field(1:20), "a matrix")
  expect_error(lkp_field(picture[, 1L, drop = FALSE]), "`col` has one value")
  expect_error(lkp_field(0 * picture), "constant")
  expect_error(lkp_field(replace(picture, 1:9, -9999)), "-9999.*make it NA")
  expect_error(lkp_field(replace(picture, 1L, -3.4e38)), "make it NA")
  expect_warning(lkp_field(replace(picture, 1L, 40), iter = 40), "no outliers")
  expect_error(coef(fit), "no covariates")
  expect_error(lkp_field(value ~ x, table), "two or three axes")
  expect_error(lkp_field(picture, prior = lkp_prior(zero = 0.1)), "`zero`")
  expect_error(lkp_field(picture, se = 1), "`se`")
  expect_error(lkp_cycles(fit), "does not take a field")
  fit$chains[[1L]]$marks <- NULL
  expect_error(predict(fit), "damaged")
})
