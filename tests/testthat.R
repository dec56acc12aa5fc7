library(testthat)
library(levykernel)

# The long statistical tests run by `sh tools/test.sh long-`.
test_check("levykernel", filter = "^long-", invert = TRUE)
