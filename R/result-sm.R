# A maximum-likelihood fit, as a source of predictions.

sm_source <- function(fit) {
  fit <- check_fit(fit, "lkp_sm", fit_parts[c("format", "series", "model")])
  kernel <- scale_table(kernel_list(fit$kernel)[[1L]], fit$model$units, -1)
  list(
    data = model_data(fit$series, fit$model), spacing = 0, cores = 1L,
    draws = plain_draws(
      list(kernel), (check_positive(fit$noise, "noise") / fit$model$scale)^2
    )
  )
}
