#' Levy adaptive regression of a function
#'
#' Smooths a function with sharp features, such as spikes, and gives bands. This
#' is the LARK model of Wolpert, Clyde and Tu (2011): a constant, noise, and
#' bumps \eqn{\beta_j\phi(\lambda_j(x-\chi_j))}, where the basis \eqn{\phi} has
#' height 1.
#'
#' In `prior`, weights are in the units of `y` and keep their sign, `lambda` is
#' in inverse units of `x`, and `frequency` is the range of the centres from the
#' smallest `x`. `zero`, `season`, `family` and `tune` do not apply.
#'
#' @param y,x,data,noise,prior,control As for [lkp_fit()].
#' @param chains,iter,warmup,thin,cores,seed,progress As for [lkp_fit()].
#' @param object A fit from `lkp_lark()`.
#' @param newdata `NULL`, or new values of `x`.
#' @param level,type As for [predict.lkp_fit()].
#' @param ... Must be empty.
#' @return An `lkp_lark`, with `fitted()`, `residuals()`, `predict()`, `plot()`,
#'   `summary()` and coda methods.
#' @examples
#' x <- seq(0, 1, length.out = 200)
#' y <- 5 * exp(-40 * abs(x - 0.3)) - 3 * exp(-15 * abs(x - 0.7)) +
#'   rnorm(200, sd = 0.3)
#' fit <- lkp_lark(y, x, seed = 1)
#' plot(fit)
#' @export
lkp_lark <- function(y, x = NULL, prior = lkp_prior("symmetric_gamma"), ...,
                     data = NULL, noise = NULL, chains = 4, iter = NULL,
                     warmup = NULL, thin = NULL,
                     cores = NULL, seed = NULL,
                     progress = interactive(), control = lkp_control()) {
  check_no_dots(...)
  check_input_size(y)
  series <- as_series(y, x, data = data)
  arguments <- list(
    prior = check_prior(prior),
    chains = check_count(chains, "chains", 1L, limits$chains), iter = iter,
    warmup = warmup, thin = thin, control = check_control(control)
  )
  check_unused(
    "to lkp_lark()",
    family = prior$family, tune = if (prior$tune) TRUE,
    ski_grid = control$ski_grid, vecchia_order = control$vecchia_order
  )
  options <- run_options(cores, progress)
  fit <- lark_problem(series, arguments, noise)
  z <- to_z(fit$model, series$y, 1)
  guide <- lark_guide(series$t, z, fit$prior)
  fit$chains <- with_seed(seed, replicate(arguments$chains, simplify = FALSE, {
    state <- blank_state(fit, 1)
    empty <- list(weight = numeric(), frequency = numeric(), lambda = numeric())
    state$components <- placed_components(fit, empty, state$eta)
    list(state = state)
  }))
  run_fit(fit, guide, options)
}

lark_problem <- function(series, arguments, noise) {
  n <- length(series$y)
  step <- series$clock$step
  problem <- plain_problem(series, "constant", noise)
  model <- problem$model
  model$units <- list(weight = model$scale, frequency = step, lambda = 1 / step)
  prior <- arguments$prior
  prior$zero <- 0
  range <- (prior$frequency %||% c(0, model$span * step)) / step
  # Bumps are from about a step to two spans wide.
  context <- prior_context(
    model$units, model$span, range,
    lambda_min = 0.5 / model$span, lambda_shape = 0.2,
    lambda_scale = 0.5 * n / model$span, cutoff = 5, smallest = 0.01
  )
  problem[c("model", "arguments", "prior")] <- list(
    model, arguments, resolve_prior(prior, context)
  )
  request <- list(
    n = n, columns = 1L, control = arguments$control, sampling = TRUE
  )
  plan <- new_plan(request, "dense", 3 + n / 200, 2e7)
  schedule <- new_schedule(arguments, plan)
  # Each bump needs its own share of the steps.
  schedule$steps <- arguments$control$steps %||% (4 * schedule$steps)
  new_fit(problem, plan, schedule, "lkp_lark")
}

# Suggests bumps where the data stray from their median, and as tall as that.
lark_guide <- function(time, z, prior) {
  bins <- min(length(z), 1e5)
  range <- c(prior$sites$low[1L], prior$sites$high[1L])
  centres <- range[1L] + diff(range) * (seq_len(bins) - 0.5) / bins
  size <- stats::approx(
    time, abs(z - stats::median(z)), centres, rule = 2L, ties = mean
  )$y
  size <- signif(size + 0.1, 6L)
  list(
    cumulative = cumulative_share(size),
    log_height = log(size / 2 * prior$lambda_min), sharpest = prior$lambda_min,
    lambda_high = 2 * length(z) / max(time), resolution = 0.5, informed = 0.6,
    harmonic = 0, alias = numeric()
  )
}

# Each draw's function with the posterior of its intercept, standardised:
# list(kernels, level, level_variance, noise).
lark_draws <- function(fit) {
  n <- length(fit$series$y)
  index <- spread_draws(fit, clamp(2e7 %/% n, 20, 400))
  kernels <- split_kernels(
    fit_components(fit, index, signed = TRUE), length(index)
  )
  noise <- all_draws(fit)[index, "noise"]
  total <- sum(to_z(fit$model, fit$series$y, 1)) -
    vapply(
      kernels, function(k) sum(kernel_values(list(k), fit$series$t, "bumps")), 0
    )
  precision <- n + noise / fit$model$coefficient_variance
  list(
    kernels = kernels, level = total / precision,
    level_variance = noise / precision, noise = noise
  )
}

lark_summary <- function(fit, time, probability, with_noise) {
  draws <- lark_draws(fit)
  chunks <- split(time, ceiling(seq_along(time) / 1e4))
  do.call(rbind, lapply(unname(chunks), function(at) {
    each <- function(x) rep(x, each = length(at))
    mixture_summary(
      fit$model, kernel_values(draws$kernels, at, "bumps") + each(draws$level),
      each(draws$level_variance + with_noise * draws$noise),
      rep(1, length(draws$noise)), probability, fit_cores(fit)
    )
  }))
}

#' @rdname lkp_lark
#' @export
predict.lkp_lark <- function(object, newdata = NULL, level = 0.95,
                             type = c("response", "latent"), ...) {
  check_no_dots(...)
  fit <- check_chains(object)
  level <- check_level(level)
  with_noise <- check_choice(type, "type", c("response", "latent")) ==
    "response"
  targets <- prediction_targets(fit$series, newdata, NULL, NULL)
  values <- lark_summary(
    fit, targets$t, c(0.5, band_probabilities(level)), with_noise
  )
  new_prediction(targets$x, values, fit$series, level)
}

lark_fitted <- function(fit) {
  fit <- check_chains(fit)
  lark_summary(fit, fit$series$t, numeric(), FALSE)[, 1L]
}

#' @export
fitted.lkp_lark <- function(object, ...) {
  check_no_dots(...)
  values <- lark_fitted(object)
  by_input_row(object$series, values)
}

#' @export
residuals.lkp_lark <- function(object, ...) {
  check_no_dots(...)
  values <- lark_fitted(object)
  by_input_row(object$series, object$series$y - values)
}

#' @export
nobs.lkp_lark <- function(object, ...) length(check_chains(object)$series$y)
