# Convergence: rank-normalised split R-hat and bulk effective size, as defined
# by Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).

# The monitored variables: iterations by chains by variables.
draws_array <- function(fit) {
  by_chain(fit, cbind(parameter_draws(fit), monitor_draws(fit)))
}

# draws: NULL, or a matrix with the chains end to end.
by_chain <- function(fit, draws) {
  size <- c(nrow(fit$chains[[1L]]$draws), length(fit$chains))
  array(
    as.double(draws), c(size, length(colnames(draws))),
    list(iteration = NULL, chain = NULL, variable = colnames(draws))
  )
}

# The sampled parameters in the user's units, with a row per draw.
parameter_draws <- function(fit) {
  if (is_joint(fit)) {
    return(joint_variables(fit))
  }
  model <- fit$model
  hypers <- names(Filter(function(h) h[1L] > 0, fit$prior$hyperpriors))
  kernel <- !inherits(fit, "lkp_lark")
  all_fixed <- !is.null(fit$arguments$kernel) && !is.na(model$noise)
  variables <- c(
    "J", if (is.na(model$noise)) "noise", if (kernel) "variance",
    intersect(c("gamma", "eta"), hypers),
    if (!fit$control$prior_only && !all_fixed) "log_lik",
    if (is.na(model$power)) "power",
    setdiff(hypers, c("gamma", "eta"))
  )
  draws <- all_draws(fit)
  draws[, "noise"] <- sqrt(draws[, "noise"]) * model$scale
  draws[, "variance"] <- draws[, "variance"] * model$units$weight
  draws[, "eta"] <- draws[, "eta"] / model$units$weight
  draws[, "lambda_rate"] <- draws[, "lambda_rate"] / model$units$lambda
  cbind(draws[, variables, drop = FALSE], group_noise_draws(fit))
}

# x: iterations by chains. Returns normal scores, with each chain halved.
split_scores <- function(x) {
  half <- nrow(x) %/% 2L
  x <- cbind(
    x[seq_len(half), , drop = FALSE],
    x[nrow(x) - half + seq_len(half), , drop = FALSE]
  )
  x[] <- stats::qnorm((rank(x) - 3 / 8) / (length(x) + 1 / 4))
  x
}

basic_rhat <- function(x) {
  within <- mean(colMeans(x^2) - colMeans(x)^2) * nrow(x) / (nrow(x) - 1)
  sqrt((nrow(x) - 1) / nrow(x) + stats::var(colMeans(x)) / max(within, 0))
}

# Geyer's initial monotone sequence, on autocorrelations pooled over chains.
basic_ess <- function(x) {
  n <- nrow(x)
  centred <- rbind(
    x - rep(colMeans(x), each = n),
    matrix(0, stats::nextn(2L * n) - n, ncol(x))
  )
  power <- rowMeans(Mod(stats::mvfft(centred))^2)
  covariance <- Re(stats::fft(power))[seq_len(n)] / (n * length(power))
  within <- covariance[1L] * n / (n - 1)
  rho <- 1 - (within - covariance) / (covariance[1L] + stats::var(colMeans(x)))
  rho[1L] <- 1
  pairs <- rho[seq(1L, n - 1L, 2L)] + rho[seq(2L, n, 2L)]
  time <- 2 * sum(cummin(pairs[cumsum(pairs <= 0) == 0L])) - 1
  length(x) / max(time, 1 / log10(length(x)))
}

# Both are NA for a constant variable, or with fewer than 8 draws per chain.
convergence <- function(x) {
  if (nrow(x) < 8L || all(x == x[1L])) {
    return(c(rhat = NA_real_, ess = NA_real_))
  }
  scores <- split_scores(x)
  folded <- basic_rhat(split_scores(abs(x - stats::median(x))))
  c(
    rhat = max(basic_rhat(scores), folded, 1 - 1 / nrow(x), na.rm = TRUE),
    ess = basic_ess(scores)
  )
}

# draws: as from draws_array(). Returns list(rhat, ess), a value per variable.
convergence_table <- function(draws) {
  values <- vapply(seq_len(dim(draws)[3L]), function(variable) {
    convergence(matrix(draws[, , variable], nrow(draws)))
  }, c(rhat = 0, ess = 0))
  list(rhat = values["rhat", ], ess = values["ess", ])
}

# A row per variable.
draws_summary <- function(fit) {
  draws <- draws_array(fit)
  rows <- apply(draws, 3L, function(x) {
    limits <- stats::quantile(x, c(0.5, 0.025, 0.975), names = FALSE)
    c(
      mean = mean(x), sd = stats::sd(x), median = limits[1L],
      lower = limits[2L], upper = limits[3L], convergence(x)
    )
  })
  as.data.frame(t(rows))
}

worst_rhat <- function(table) worst(table$rhat)

# Likelihoods that were solved, not positive definite, or did not converge.
solve_counts <- function(fit) {
  counts <- rowSums(
    vapply(fit$chains, function(chain) chain$state$outcomes, numeric(3L))
  )
  stats::setNames(counts, c("solved", "indefinite", "unconverged"))
}
