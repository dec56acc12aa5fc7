# The distribution of counts, from the normal distributions of the standardised
# series under each draw. `model` may be a source's `data`.

# P(count <= k). rate: a probability, for the binomial family.
count_cdf <- function(model, k, size, rate) {
  if (model$family == "poisson") {
    stats::ppois(k, size * rate)
  } else {
    stats::pbinom(k, size, rate)
  }
}

count_variance <- function(model, size, rate) {
  size * rate * if (model$family == "binomial") 1 - rate else 1
}

# Even nodes for a standard normal, as list(score, mass).
normal_nodes <- function(step) {
  score <- seq(-4.5, 4.5, step)
  list(score = score, mass = proportions(stats::dnorm(score)))
}

# The most that a value counts for in a mean or an sd: the model's `cap`, or
# twice the median if that is more. mixture_moments() in C has the same rule.
mean_cap <- function(cap, median) pmax(cap, 2 * median)

# The standardised value whose rate is the mean rate of z plus noise.
# z: targets by draws; noise: the variance of each draw.
with_mean_noise <- function(model, z, noise) {
  link <- clamp(model$centre + model$scale * z, -300, 300)
  sd <- rep(model$scale * sqrt(noise), each = nrow(z))
  if (model$family == "poisson") {
    cap <- mean_cap(model$cap, exp(link))
    room <- (log(cap) - link) / sd
    link <- log(
      exp(link + sd^2 / 2 + stats::pnorm(room - sd, log.p = TRUE)) +
        cap * stats::pnorm(-room)
    )
  } else {
    nodes <- normal_nodes(if (max(sd) > 0.5) 0.5 else 1.5)
    rarer <- 0
    for (j in seq_along(nodes$mass)) {
      rarer <- rarer +
        nodes$mass[j] / (1 + exp(abs(link) + sd * nodes$score[j]))
    }
    link <- -sign(link) * stats::qlogis(rarer)
  }
  z[] <- (link - model$centre) / model$scale
  z
}

# A row per target: the mean, standard deviation and quantiles of the rate.
rate_summary <- function(source, moments, probability) {
  averaged <- function(side) {
    z <- moments$mean + side * sqrt(moments$variance)
    with_mean_noise(source$data, z, source$draws$noise)
  }
  mixture_summary(
    source$data, averaged(0), ((averaged(1) - averaged(-1)) / 2)^2,
    source$draws$power, probability, source$cores
  )
}

# The mixture over draws of each target's rate, as list(rate, mass), with a row
# of rates per target. Large counts are sharp given the rate, so need more.
rate_nodes <- function(source, mean, variance, size) {
  model <- source$data
  knots <- normal_nodes(0.5)$score
  z <- mixture_summary(
    no_scaling, mean, variance, source$draws$power, stats::pnorm(knots),
    source$cores
  )[, -(1:2), drop = FALSE]
  most <- max(size * from_z(model, z[, length(knots) - 3L], 1))
  nodes <- normal_nodes(if (most > 20) 0.05 else 0.25)
  between <- pmax(1 - abs(outer(knots, nodes$score, `-`)) / 0.5, 0)
  list(rate = from_z(model, z %*% between, 1), mass = nodes$mass)
}

mixed_cdf <- function(model, k, size, nodes) {
  drop(matrix(count_cdf(model, k, size, nodes$rate), length(k)) %*% nodes$mass)
}

# The least whole number at which the distribution reaches the probability.
count_quantile <- function(probability, model, size, nodes) {
  top <- size * nodes$rate[, length(nodes$mass)]
  high <- ceiling(top + 8 * sqrt(top) + 6)
  if (model$family == "binomial") high <- pmin(high, size)
  low <- rep(-1, length(high))
  for (step in seq_len(ceiling(log2(max(high) + 1)))) {
    middle <- ceiling((low + high) / 2)
    enough <- mixed_cdf(model, middle, size, nodes) >= probability
    high[enough] <- middle[enough]
    low[!enough] <- middle[!enough]
  }
  # Adding 0 turns the -0 that ceiling(-0.5) gives into 0.
  high + 0
}

# As rate_summary(), for new counts of these sizes.
count_summary <- function(source, moments, size, probability) {
  model <- source$data
  nodes <- rate_nodes(source, moments$mean, moments$variance, size)
  median <- nodes$rate[, which.max(nodes$mass)]
  rate <- pmin(nodes$rate, mean_cap(model$cap %||% 1, median))
  mean <- drop((size * rate) %*% nodes$mass)
  variance <- count_variance(model, size, rate) + (size * rate - mean)^2
  quantiles <- lapply(probability, count_quantile, model, size, nodes)
  sd <- sqrt(variance %*% nodes$mass)
  matrix(c(mean, sd, unlist(quantiles)), length(size))
}

# rate: times by paths.
draw_counts <- function(model, rate, size) {
  rate[] <- if (model$family == "poisson") {
    stats::rpois(length(rate), size * rate)
  } else {
    stats::rbinom(length(rate), size, rate)
  }
  rate
}

# Randomised quantile residuals (Dunn and Smyth, 1996), for each present row.
# The uniform numbers have their own seed, so a fit has one set of residuals.
quantile_residuals <- function(fit, type) {
  source <- fit_source(fit, min(prediction_draws(fit), 100L))
  series <- every_row(fit$series)
  size <- row_sizes(series)
  ends <- function(rows, mean, variance) {
    nodes <- rate_nodes(source, mean, variance, size[rows])
    cbind(
      mixed_cdf(fit$model, series$y[rows] - 1, size[rows], nodes),
      mixed_cdf(fit$model, series$y[rows], size[rows], nodes)
    )
  }
  cdf <- if (type == "smooth") {
    map_moments(source, series[c("t", "xreg")], "response", function(moments) {
      ends(moments$rows, moments$mean, moments$variance)
    })
  } else {
    mean <- one_step_moments(source)$mean
    variance <- colMeans((draw_values(source$data, source$draws) - mean)^2)
    mean <- mean[fit$series$doubled$entry %||% TRUE, , drop = FALSE]
    ends(seq_along(size), mean, rep(variance, each = length(size)))
  }
  share <- with_seed(1L, stats::runif(length(size)))
  level <- cdf[, 1L] + share * (cdf[, 2L] - cdf[, 1L])
  stats::qnorm(clamp(level, 1e-12, 1 - 1e-12))
}

# For counts whose standardised series is normal, returns list(log_density,
# mean, variance): the log probability of each, and the moments of the series
# given it. They come by quadrature around the mode, which damped Newton steps
# find. mean, variance: counts by draws.
count_posterior <- function(model, count, size, mean, variance) {
  prior <- model$centre + model$scale * mean
  sd <- model$scale * sqrt(variance)
  inverse <- if (model$family == "poisson") exp else stats::plogis
  link <- prior
  for (step in 1:60) {
    rate <- inverse(link)
    curvature <- count_variance(model, size, rate) + 1 / sd^2
    change <- (count - size * rate - (link - prior) / sd^2) / curvature
    link <- link + clamp(change, -1, 1)
    if (max(abs(change) * sqrt(curvature)) < 0.01) break
  }
  joint <- function(link) {
    stats::dnorm(link, prior, sd, log = TRUE) + if (model$family == "poisson") {
      stats::dpois(count, size * exp(link), log = TRUE)
    } else {
      stats::dbinom(count, size, stats::plogis(link), log = TRUE)
    }
  }
  top <- joint(link)
  step <- 0.75 / sqrt(curvature)
  total <- first <- second <- 0
  for (k in -9:9) {
    mass <- exp(joint(link + k * step) - top)
    total <- total + mass
    first <- first + k * mass
    second <- second + k^2 * mass
  }
  list(
    log_density = matrix(top + log(total * step), length(count)),
    mean = (link + step * first / total - model$centre) / model$scale,
    variance = (second / total - (first / total)^2) * (step / model$scale)^2
  )
}

# What a count is called once it is divided by its size.
rate_label <- function(series) {
  per <- c(exposure = " per unit of exposure", trials = " per trial")
  paste0(series$names$y, per[series$size$kind])
}
