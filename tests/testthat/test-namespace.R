# The other tests run inside the namespace, where a method is found even if it
# is not registered.
test_that("every method is registered for its class", {
  methods <- ls(asNamespace("levykernel"), pattern = "[.]lkp_[a-z]+$")
  table <- getNamespaceInfo("levykernel", "S3methods")
  expect_setequal(paste(table[, 1L], table[, 2L], sep = "."), methods)
  expect_match(unlist(table[, 2L]), "^(summary[.])?lkp_[a-z]+$")
})

test_that("the exports are the promised ones", {
  expect_setequal(getNamespaceExports("levykernel"), c(
    "dlkp_jump", "rlkp_jump", "forecast", "tidy", "glance", "augment", "LKP",
    "lkp_effects", "lkp_field",
    paste0("lkp_", c(
      "batch", "control", "covariance", "cycles", "decompose", "draw", "events",
      "fit", "impute", "joint", "lags", "track", "append", "backtest",
      "volatility",
      "jump_rate", "kernel", "kernels", "lark", "loglik", "peaks", "prior",
      "sm", "spectrum", "truncation_error"
    ))
  ))
})
