# Runs the named test files in turn, and quits with status 3 at the first
# failure. tools/mutate.sh needs no more than that.
reporter <- R6::R6Class(inherit = testthat::Reporter, public = list(
  add_result = function(context, test, result) {
    if (inherits(result, c("expectation_failure", "expectation_error"))) {
      cat(test, "\n")
      quit(status = 3L)
    }
  }
))
for (name in commandArgs(trailingOnly = TRUE)) {
  testthat::test_dir(
    "tests/testthat", paste0("^", name, "$"), reporter$new(),
    package = "levykernel", load_package = "installed"
  )
}
