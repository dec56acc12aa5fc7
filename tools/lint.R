# Runs lintr on all the R code. Tests and benchmarks use functions that their
# helper files define, so those are loaded first.
library(testthat)
helpers <- c(
  Sys.glob("tests/testthat/helper-*.R"), "inst/bench/common.R",
  "inst/bench/joint-model.R"
)
for (file in helpers) source(file)

# Counting an expression's paths is nearly half of lintr's time. A branch adds
# at most two to the count, so seven branches are within the limit of 15.
count_paths <- lintr::cyclocomp_linter(15L)
branching <- c(
  "if", "for", "while", "repeat", "break", "next", "return", "&&", "||"
)
linters <- lintr::linters_with_defaults(
  cyclocomp_linter = lintr::Linter(function(source_expression) {
    branches <- sum(source_expression$parsed_content$text %in% branching)
    if (branches > 7L) count_paths(source_expression) else list()
  })
)

lints <- c(
  lintr::lint_package(linters = linters),
  lintr::lint_dir("tools", linters = linters)
)
for (lint in lints) print(lint)
quit(status = as.integer(length(lints) > 0L))
