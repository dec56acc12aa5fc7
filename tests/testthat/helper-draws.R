# The covariance of a fit's standardised values under draw i, without the noise
# or the mean.
draw_covariance <- function(fit, i) {
  kernel <- fit_kernels(fit, i)[[1L]]
  reference_matrix(kernel, fit$series$t * fit$series$clock$step) /
    fit$model$scale^2
}

# The monitored variables of all chains, end to end.
joined_draws <- function(fit) {
  suppressMessages(suppressWarnings(as.mcmc(fit), "lkp_joined_chains"))
}
