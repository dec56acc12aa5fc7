# The volatility of each series of a joint model. It is learned as that of a
# single series is, from the series' one-step surprises under a few draws.

with_member_volatility <- function(fit) {
  wanted <- vapply(fit$members, function(member) {
    !is_constant(member$series) && !isTRUE(member$model$rounded)
  }, NA)
  if (fit$stacked || isFALSE(fit$arguments$volatility) || !any(wanted)) {
    return(fit)
  }
  parts <- joint_parts(fit, spread_draws(fit, 6L))
  sources <- lapply(seq_along(parts$sources), latent_source, parts = parts)
  surprises <- mixed_surprises(parts, sources)
  order <- min(defaults$volatility$lags, length(fit$series$t) - 1L)
  reach <- apply(parts$loading^2, 1:2, mean)
  covariance <- vapply(sources, function(source) {
    rowMeans(kernel_values(source$draws$kernels, 0:order, "covariance"))
  }, numeric(order + 1L)) %*% t(reach)
  noise <- reach %*% vapply(sources, function(x) mean(x$draws$noise), 0)
  for (p in which(wanted)) {
    member <- fit$members[[p]]
    member$series[c("t", "clock", "xreg")] <- list(
      fit$series$t[member$row], fit$series$clock, NULL
    )
    member$series$effects <- NULL
    own <- matrix(surprises[member$row, p, ], length(member$row))
    square <- mean_squares(own)
    settings <- scale_settings(c(member, fit["arguments"]), square)
    solved <- if (!is.null(settings)) {
      solve_scale(settings, list(time = member$series$t, square = square))
    }
    fit$members[[p]]$volatility <- if (isTRUE(solved$evidence > -Inf)) {
      c(solved, surprise_filter(covariance[, p], noise[p]))
    }
  }
  fit
}

# Each series' one-step surprises in standard deviations, as rows by series by
# draws. sources: the latent_source() of each of the `parts`.
mixed_surprises <- function(parts, sources) {
  steps <- lapply(sources, one_step_moments)
  stacked <- function(name) {
    aperm(vapply(steps, `[[`, steps[[1L]]$mean, name), c(1L, 3L, 2L))
  }
  mixed(parts$values - stacked("mean"), parts$loading) /
    sqrt(mixed(stacked("variance"), parts$loading^2))
}
