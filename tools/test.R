# Runs the tests against the installed package, a file on each core at a time.
# The argument is a regular expression for the files. By default they are all
# but the long ones and fable's.
# testthat would otherwise skip the snapshots.
Sys.setenv(NOT_CRAN = "true")
options(testthat.summary.max_reports = 50L)
filter <- c(commandArgs(trailingOnly = TRUE), "^(?!long-|fable)")[1L]
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = filter, perl = TRUE, package = "levykernel",
  load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
failed <- sum(results$failed, results$error)
cat(sprintf(
  "%d passed, %d failed, %d skipped\n",
  sum(results$passed), failed, sum(results$skipped)
))
quit(status = as.integer(failed > 0L))
