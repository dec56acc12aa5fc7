# Runs lintr on all the R code. Tests and benchmarks use functions that their
# helper files define, so those are loaded first.
library(testthat)
helpers <- c(
  Sys.glob("tests/testthat/helper-*.R"), "inst/bench/common.R",
  "inst/bench/joint-model.R"
)
for (file in helpers) source(file)

lints <- c(lintr::lint_package(), lintr::lint_dir("tools"))
for (lint in lints) print(lint)
quit(status = as.integer(length(lints) > 0L))
