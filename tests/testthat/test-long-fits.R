# Many fits, or long ones.

test_that("200 fits leave the process's memory flat", {
  skip_if_not(file.exists("/proc/self/statm"))
  skip_if(
    nzchar(Sys.getenv("ASAN_OPTIONS")),
    "AddressSanitizer holds freed memory back"
  )
  y <- replace(wavy(400), 9, NA)
  megabytes_after <- function(fits) {
    for (i in seq_len(fits)) {
      predict(quick_fit(y, iter = 2, seed = i), h = 1)
      try(lkp_loglik(lkp_kernel(1, 0, 1e6), y, noise = 0), silent = TRUE)
      # Otherwise the longer run heaps up more of R's own garbage.
      if (i %% 20L == 0L) gc()
    }
    scan("/proc/self/statm", quiet = TRUE)[2L] * 4096 / 1e6
  }
  before <- megabytes_after(40L)
  expect_lt(megabytes_after(200L) - before, 10)
})

test_that("SKI stops at the noise that it resolves, and says so", {
  x <- withr::with_seed(1, runif(3000, 0, 100))
  expect_warning(
    fit <- quick_fit(sinpi(x), x, engine = "ski", iter = 300, chains = 1),
    "noise is near the least", class = "lkp_inexact"
  )
  p <- predict(fit, c(50.5, 101.5))
  expect_ordered(p)
  expect_lt(max(abs(p$mean - c(1, -1)), p$sd), 0.01)
})
