# Makes the paths of separate fits move together, as their past surprises did.
#
# Each fit keeps its own distribution at each time, and its own correlation over
# time. Its paths are rebuilt from normal shocks (Iman and Conover, 1982), and
# the shocks of two fits at one time have the correlation of their surprises.

# The latest times whose surprises count. A fit that has n of them gives them
# the weight n / (n + prior).
coupling_rules <- list(times = 400L, prior = 3, most_shocks = 3e7)

# Returns list(time, score): a fit's one-step surprises, as normal scores.
surprise_scores <- function(fit) {
  fit <- check_fit(fit)
  series <- plain_series(fit$series)
  residuals <- residual_values(fit, "standardised")
  list(
    time = time_keys(observed_times(series)),
    score = stats::qnorm(rank(residuals) / (length(residuals) + 1))
  )
}

# At most `most` factors by fits, whose cross-product is the shrunk correlation
# off its diagonal.
shock_loadings <- function(fits, most) {
  each <- lapply(fits, surprise_scores)
  times <- utils::tail(sort(unique(pooled(each, "time"))), coupling_rules$times)
  scores <- vapply(each, function(own) {
    x <- own$score[match(times, own$time)]
    count <- sum(!is.na(x))
    x <- replace(x - mean(x, na.rm = TRUE), is.na(x), 0)
    x * sqrt(count / (count + coupling_rules$prior) / max(sum(x^2), 1e-8))
  }, times)
  found <- svd(matrix(scores, length(times)), nu = 0L)
  kept <- seq_len(min(length(found$d), most))
  found$d[kept] * t(found$v[, kept, drop = FALSE])
}

# Paths with the distributions of `pool`, which is times by paths, from standard
# normal `shocks`. The times are in order.
paths_from_shocks <- function(pool, shocks) {
  count <- ncol(pool)
  sorted <- order(row(pool), pool, stats::runif(length(pool)))
  scores <- pool
  scores[sorted] <- stats::qnorm(stats::ppoints(count))
  among <- tcrossprod(scores) / sum(scores[1L, ]^2)
  normal <- crossprod(chol(0.999 * among + diag(0.001, nrow(pool))), shocks)
  rank <- pmax(ceiling(count * stats::pnorm(normal)), 1)
  matrix(pool[sorted][(row(rank) - 1L) * count + rank], nrow(pool))
}

# Returns a function of i that gives nsim paths of fit i. times: those of each
# fit's paths; pool(i): independent paths of it.
coupled_paths <- function(fits, times, pool, nsim) {
  if (length(fits) == 1L) {
    return(function(i) pool(i)[, seq_len(nsim), drop = FALSE])
  }
  times <- lapply(times, time_keys)
  all <- unique(unlist(times))
  size <- as.double(length(all)) * nsim
  loadings <- shock_loadings(fits, max(coupling_rules$most_shocks %/% size, 1))
  common <- matrix(stats::rnorm(size * nrow(loadings)), size)
  function(i) {
    sorted <- order(times[[i]])
    shared <- matrix(common %*% loadings[, i], length(all))
    shared <- shared[match(times[[i]][sorted], all), , drop = FALSE]
    own <- sqrt(1 - sum(loadings[, i]^2)) * stats::rnorm(length(shared))
    paths <- paths_from_shocks(pool(i)[sorted, , drop = FALSE], shared + own)
    paths[order(sorted), , drop = FALSE]
  }
}
