library(testthat)
library(levykernel)

test_check("levykernel")
