#' The spectral density and the covariance
#'
#' Gives the posterior mean and a pointwise band, without the noise. The density
#' is the covariance's Fourier transform, so it integrates to half the variance
#' over positive frequencies. The covariance leaves out the constant that a
#' wander brings.
#'
#' @param fit An [lkp_fit()], an [lkp_kernel()], or a list of kernels. For the
#'   spectrum, also an [lkp_joint()].
#' @param frequency `NULL` for a grid, or numbers, in cycles per unit of time.
#' @param lag `NULL` for a grid, numbers, or a `difftime`.
#' @inheritParams lkp_peaks
#' @return A data frame of `frequency` or `lag`, `mean`, `lower` and `upper`. A
#'   spectrum has its `background` too: the noise, and all that is too slow or
#'   broad to make a cycle. A joint model's has the `shared` part.
#' @examples
#' fit <- lkp_fit(nottem, seed = 1)
#' lkp_spectrum(fit, frequency = c(0.5, 1, 2))
#' lkp_covariance(fit, lag = c(0, 0.5, 1))
#' @export
lkp_spectrum <- function(fit, frequency = NULL, level = 0.95) {
  if (is_joint(fit)) {
    return(joint_spectrum(check_joint(fit), frequency, level))
  }
  kernels <- kernels_of(fit)
  frequency <- frequency %||%
    shown_frequency(fit, default_frequencies(fit, kernels))
  frequency <- check_numbers(frequency, "frequency")
  at <- kernel_frequency(fit, frequency)
  data.frame(
    frequency = frequency, kernel_band(kernels, at, "spectrum", level),
    background = mean(noise_density(fit)) +
      kernel_band(broad_kernels(fit, kernels), at, "spectrum", level)$mean
  )
}

# The spectral density of the noise and the error bars under each of the draws
# of kernels_of(). It is spread over the band that the mean spacing gives.
noise_density <- function(x) {
  if (!inherits(x, "lkp_fit")) {
    return(0)
  }
  model <- x$model
  errors <- mean(model_data(x$series, model)$error_variance %||% 0)
  spacing <- model$span * model$units$lambda / max(length(x$series$y) - 1, 1)
  (mean_noise(x, spread_draws(x, 400L)) + errors) * model$units$weight * spacing
}

# The kernels with no weight on the peaks that can make a cycle.
broad_kernels <- function(x, kernels) {
  span <- if (inherits(x, "lkp_fit")) x$model$span * x$model$units$lambda
  lapply(kernels, function(k) {
    peaks <- c(k[c("frequency", "lambda")], list(
      basis = rep_len(k$basis, length(k$weight)),
      slow = k$frequency == 0 | k$frequency * (span %||% Inf) < 1.5
    ))
    k$weight <- k$weight * !keeps_phase(peaks, k$frequency)
    k
  })
}

# Whether the fit's positions pass over closed days. Its kernels are then in
# units of the mean step, and their frequencies are not the calendar's.
skips_days <- function(x) {
  inherits(x, "lkp_fit") && !is.null(x$series$clock$skip$days)
}

# The frequencies of a fit's kernels, in cycles per unit of the user's time.
shown_frequency <- function(x, frequency) {
  if (!skips_days(x)) {
    return(frequency)
  }
  real_frequency(x$series$clock, frequency * x$series$clock$step)
}

# The inverse of that.
kernel_frequency <- function(x, frequency) {
  if (!skips_days(x)) {
    return(frequency)
  }
  step_frequency(x$series$clock, abs(frequency)) / x$series$clock$step
}

#' @rdname lkp_spectrum
#' @export
lkp_covariance <- function(fit, lag = NULL, level = 0.95) {
  kernels <- kernels_of(fit)
  if (inherits(lag, "difftime") && inherits(fit, "lkp_fit")) {
    unit <- fit$series$clock$unit
    if (is.na(unit)) {
      abort("`lag` is a difftime, but the times have no known unit.")
    }
    lag <- as.double(lag, units = "secs") / unit_seconds(unit)
  }
  lag <- check_numbers(lag %||% default_lags(fit, kernels), "lag")
  offset <- if (inherits(fit, "lkp_fit")) wander_offsets(check_fit(fit)) else 0
  data.frame(lag = lag, kernel_band(kernels, lag, "covariance", level, offset))
}

# For each of kernels_of(), the variance of the offset that its wander brings.
wander_offsets <- function(fit) {
  index <- spread_draws(fit, 400L)
  parts <- fit_components(fit, index)
  unseen <- 1 - shown_share(fit$prior, parts$site + 1, parts$lambda)
  group <- factor(parts$group, seq_along(index))
  fit$model$units$weight *
    as.vector(tapply(parts$weight * unseen, group, sum, default = 0))
}

#' The sampled kernels
#'
#' @inheritParams lkp_peaks
#' @param which `"all"`, or `"map"` for the draw of highest posterior density,
#'   taken over the logs of the weights, the widths and the noise.
#' @return For `"all"`, a list of [lkp_kernel()] objects, chain after chain, in
#'   the order of [coda::as.mcmc()][as.mcmc.list.lkp_fit]. For `"map"`, one
#'   kernel. A harmonic family has a row for each of its peaks. A kernel's
#'   attribute `"noise"` is the standard deviation of its draw's noise.
#' @examples
#' fit <- lkp_fit(log10(lynx), seed = 1)
#' lkp_kernels(fit, "map")
#' @export
lkp_kernels <- function(fit, which = c("all", "map")) {
  fit <- check_fit(fit)
  map <- check_choice(which, "which", c("all", "map")) == "map"
  draws <- all_draws(fit)
  index <- seq_len(nrow(draws))
  if (map) index <- which.max(draws[, "log_posterior"])
  kernels <- new_kernels(Map(
    structure, fit_kernels(fit, index),
    noise = sqrt(unname(draws[index, "noise"])) * fit$model$scale
  ))
  if (map) kernels[[1L]] else kernels
}

fit_kernels <- function(fit, index) {
  user_kernels(fit_components(fit, index), length(index), fit$model$units)
}

kernels_of <- function(x) {
  if (inherits(x, "lkp_fit")) {
    fit <- check_fit(x)
    fit_kernels(fit, spread_draws(fit, 400L))
  } else {
    kernel_list(x, "fit")
  }
}

kernel_band <- function(kernels, at, what, level, offset = 0) {
  probability <- band_probabilities(check_level(level))
  chunks <- split(at, ceiling(seq_along(at) / 5000))
  rows <- lapply(unname(chunks), function(part) {
    values <- kernel_values(kernels, part, what)
    row_band(values - rep(offset, each = length(part)), probability)
  })
  none <- row_band(matrix(0, 0L, 1L), probability)
  as.data.frame(do.call(rbind, c(list(none), rows)))
}

# The frequencies searched by a fit, or those that kernels reach.
frequency_limits <- function(x, kernels) {
  if (inherits(x, "lkp_fit")) {
    return(searched_range(x) * x$model$units$frequency)
  }
  reach <- pooled(kernels, "frequency") * 1.15 + 3 / pooled(kernels, "lambda")
  c(0, if (length(reach)) stats::quantile(reach, 0.98, names = FALSE) else 0.5)
}

# An even grid would step over sharp peaks, so the tallest are added to it.
default_frequencies <- function(x, kernels) {
  range <- frequency_limits(x, kernels)
  some <- kernels[unique(round(seq(1, length(kernels), length.out = 5L)))]
  lambda <- pooled(some, "lambda")
  tall <- utils::head(order(-pooled(some, "weight") * lambda), 80L)
  around <- pooled(some, "frequency")[tall] +
    outer(1 / lambda[tall], c(-8, -3, -1, 0, 1, 3, 8))
  inside <- around[around >= range[1L] & around <= range[2L]]
  sort(unique(c(seq(range[1L], range[2L], length.out = 501L), inside)))
}

# Up to a dozen cycles of the frequency that carries the variance.
default_lags <- function(x, kernels) {
  rate <- pooled(kernels, "frequency")
  weight <- pooled(kernels, "weight")
  if (!any(rate > 0)) rate <- 4 / pooled(kernels, "lambda")
  sorted <- order(rate)[sort(rate) > 0]
  past_half <- cumsum(weight[sorted]) >= sum(weight[sorted]) / 2
  typical <- rate[sorted][past_half][1L]
  top <- 12 / (if (is.na(typical)) 1 else typical)
  if (inherits(x, "lkp_fit")) {
    top <- min(top, x$model$span * x$model$units$lambda / 2)
  }
  seq(0, top, length.out = 501L)
}

# frequency: NULL, or as lkp_spectrum() takes it.
joint_spectrum <- function(fit, frequency, level) {
  parts <- joint_parts(fit, spread_draws(fit, 100L))
  first <- parts$sources[[1L]]
  kernels <- lapply(parts$sources, fit_kernels, seq_along(parts$index))
  some <- do.call(c, lapply(kernels, `[`, 1L))
  frequency <- check_numbers(
    frequency %||% shown_frequency(first, default_frequencies(first, some)),
    "frequency"
  )
  at <- kernel_frequency(first, frequency)
  density <- function(get) {
    each <- vapply(
      seq_along(kernels), get, matrix(0, length(at), length(parts$index))
    )
    aperm(
      array(each, c(length(at), length(parts$index), length(kernels))),
      c(1L, 3L, 2L)
    )
  }
  whole <- density(function(r) kernel_values(kernels[[r]], at, "spectrum"))
  background <- density(function(r) {
    source <- parts$sources[[r]]
    kernel_values(broad_kernels(source, kernels[[r]]), at, "spectrum") +
      rep(noise_density(source), each = length(at))
  })
  shared <- sweep(whole, 2:3, source_shares(fit, parts)$shared, `*`)
  mix <- lapply(list(whole, background, shared), mixed, parts$loading^2)
  long_table(fit$keys, lapply(seq_along(kernels), function(p) {
    own <- lapply(mix, function(x) {
      matrix(x[, p, ], length(at)) * fit$members[[p]]$model$units$weight
    })
    data.frame(
      frequency, row_band(own[[1L]], band_probabilities(check_level(level))),
      background = rowMeans(own[[2L]]), shared = rowMeans(own[[3L]])
    )
  }))
}
