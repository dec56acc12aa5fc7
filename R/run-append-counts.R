# Counts in a window: see run-append.R. Each acts as a noisy Gaussian value of
# the series, whose mean and variance are matched to its likelihood in turn
# (assumed-density filtering).

# The blur of a count that says nothing of the series.
no_information <- 1e8

# What window_entries() holds for counts. guess: a robust one at their rates.
count_entries <- function(fit, rows, guess) {
  model <- fit$model
  counts <- table_rows(entry_counts(fit$series), rows)
  list(
    counts = counts, side = numeric(length(rows)),
    log_stray = if (length(guess)) log(stray_count_chance(model, counts, guess))
  )
}

# The probability of each count if it is an outlier. It is then a Cauchy value
# on the link's scale, rounded down to a whole number.
stray_count_chance <- function(model, counts, guess) {
  binomial <- model$family == "binomial"
  link <- if (binomial) stats::qlogis else log
  above <- function(count) {
    stats::pcauchy(
      link(count / pmax(counts$size + binomial, 1e-300)), link(guess),
      defaults$events$stray * model$scale, lower.tail = FALSE
    )
  }
  pmax(above(counts$value) - above(counts$value + 1), 1e-300)
}

# As value_evidence(): the pseudo-data that move the forecast as count i does.
count_evidence <- function(entries, i, mean, variance) {
  count <- table_rows(entries$counts, rep(i, length(mean)))
  after <- count_posterior(
    entries$model, count$value, count$size, mean, variance
  )
  blur <- 1 / pmax(1 / after$variance - 1 / variance, 1 / no_information)
  list(
    log_density = drop(after$log_density), blur = blur,
    z = mean + (after$mean - mean) * (1 + blur / variance)
  )
}

# As entry_forecast(), from the normals of a mixture.
count_forecast <- function(entries, i, mean, variance, probability) {
  model <- entries$model
  count <- table_rows(entries$counts, i)
  source <- list(data = model, draws = list(power = 1 + 0 * mean), cores = 1L)
  nodes <- rate_nodes(source, t(mean), t(variance), count$size)
  ends <- vapply(count$value - 1:0, function(k) {
    mixed_cdf(model, k, count$size, nodes)
  }, 0)
  c(
    vapply(probability, count_quantile, 0, model, count$size, nodes),
    stats::runif(1L, ends[1L], max(ends)), NA
  )
}

# A draw of the window's series and of the sizes of its shifts, under one draw's
# forecast and one explanation. A draw from the prior is moved by its distance
# from the pseudo-data (Matheron's rule). Returns list(z, sizes).
count_draw <- function(mean, covariance, state) {
  count <- length(mean)
  steps <- outer(seq_len(count), as.integer(state$shifts), `>=`)
  root <- cbind(
    definite_root(covariance),
    steps * rep(sqrt(as.double(state$sizes)), each = count)
  )
  blur <- replace(state$blur, state$outliers, no_information)
  white <- stats::rnorm(ncol(root))
  miss <- state$z - mean - drop(root %*% white) -
    sqrt(blur) * stats::rnorm(count)
  upper <- chol(tcrossprod(root) + diag(blur, count))
  pull <- backsolve(upper, backsolve(upper, miss, transpose = TRUE))
  white <- white + drop(pull %*% root)
  list(
    z = mean + drop(root %*% white),
    sizes = white[-seq_len(count)] * sqrt(as.double(state$sizes))
  )
}

# As value_draws(). Only the draws `index` have forecasts, so only they get
# latent values. An outlier needs no event, as its latent value ignores it.
count_draws <- function(fit, rows, index, forecasts, found) {
  states <- found$beam[dealt_explanations(found$weight, length(index))]
  events <- rep(list(no_events), draw_count(fit))
  latent <- vector("list", draw_count(fit))
  for (i in seq_along(index)) {
    covariance <- matrix(forecasts$covariance[, , i], length(rows))
    draw <- count_draw(forecasts$mean[, i], covariance, states[[i]])
    latent[[index[i]]] <- draw$z
    if (length(draw$sizes)) {
      events[[index[i]]] <- cbind(
        kind = 1, row = rows[states[[i]]$shifts], value = draw$sizes, end = 0
      )
    }
  }
  # The other draws take the events of the one before, for lkp_events().
  list(
    events = events[index[pmax(findInterval(seq_along(events), index), 1L)]],
    latent = latent
  )
}
