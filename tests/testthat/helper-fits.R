# A short run, which may well not have converged.
quick_fit <- function(..., iter = 300, chains = 2, seed = 1) {
  suppressWarnings(
    lkp_fit(..., iter = iter, chains = chains, seed = seed, progress = FALSE),
    classes = "lkp_unconverged"
  )
}

quiet_update <- function(...) {
  suppressWarnings(update(...), classes = "lkp_unconverged")
}

airline <- stats::window(datasets::AirPassengers, end = c(1956, 12))

airline_fit <- local({
  fit <- NULL
  function() fit <<- fit %||% lkp_fit(airline, seed = 1, progress = FALSE)
})

# A noisy wave of period 12, the same on every call.
wavy <- function(n = 48L, x = seq_len(n)) {
  withr::with_seed(1, 10 + 2 * sinpi(x / 6) + stats::rnorm(length(x), sd = 0.3))
}

expect_ordered <- function(p) {
  expect_true(all(is.finite(as.matrix(p[-1L]))))
  expect_true(all(p$lower <= p$median & p$median <= p$upper & p$sd >= 0))
}

expect_same_draws <- function(a, b) {
  expect_equal(
    all_draws(a)[, c("J", "noise", "variance")],
    all_draws(b)[, c("J", "noise", "variance")], tolerance = 1e-6
  )
}

# Runs lines of R in a new process, and returns what it printed.
in_new_process <- function(..., prefix = "") {
  script <- withr::local_tempfile(fileext = ".R")
  writeLines(c("library(levykernel)", ...), script)
  withr::local_envvar(
    R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = ""
  )
  command <- paste(
    prefix, shQuote(file.path(R.home("bin"), "Rscript")), shQuote(script),
    "2>&1"
  )
  system(command, intern = TRUE)
}
