#' The Gaussian spectral mixture, by maximum likelihood
#'
#' Fits one kernel of Gaussian peaks (Wilson and Adams, 2013), as a baseline
#' whose bands take that kernel as known. One component at frequency zero is the
#' RBF kernel, of length \eqn{\lambda/2\pi}. L-BFGS-B runs from several starts,
#' taken from the periodogram.
#'
#' @param y,x,data,se,seed As for [lkp_fit()].
#' @param components A whole number of peaks.
#' @param frequency `NULL`, or a number for each component to fix; `NA` leaves
#'   one free.
#' @param trend A string: `"constant"`, `"none"`, `"linear"` or `"quadratic"`.
#' @param restarts A whole number of starts.
#' @param engine A string: `"auto"`, `"dense"` or `"toeplitz"`.
#' @param object A fit from `lkp_sm()`.
#' @param newdata,h,level,type As for [predict.lkp_fit()].
#' @param ... Must be empty.
#' @return An `lkp_sm`: a list with the `kernel`, the `noise` and the `log_lik`.
#'   It has `predict()`, `fitted()`, `residuals()`, `coef()`, `nobs()`,
#'   `logLik()`, `forecast()` and `plot()` methods.
#' @examples
#' fit <- lkp_sm(log10(lynx), components = 2, seed = 1)
#' fit
#' plot(predict(fit, h = 30))
#'
#' rbf <- lkp_sm(Nile, components = 1, frequency = 0, seed = 1)
#' @export
lkp_sm <- function(y, x = NULL, components = 4, ..., data = NULL, se = NULL,
                   frequency = NULL, trend = "constant", restarts = 10,
                   engine = "auto", seed = NULL) {
  check_no_dots(...)
  series <- find_input(
    y, x, data, row_arguments(), parent.frame(), min_points = 8L, varying = TRUE
  )$series
  if (length(c(series$design, series$size, series$offset))) {
    abort(
      "lkp_sm() takes `value ~ time`, without covariates or trials, and no ",
      "offset()."
    )
  }
  components <- check_count(components, "components", 1L, 50L)
  restarts <- check_count(restarts, "restarts", 1L, 1e4)
  trend <- check_choice(
    trend, "trend", c("constant", "none", "linear", "quadratic")
  )
  engine <- check_choice(engine, "engine", c("auto", "dense", "toeplitz"))
  fixed <- fixed_frequencies(frequency, components) * series$clock$step
  model <- plain_problem(series, trend, NULL)$model
  data <- model_data(series, model)
  request <- engine_request(
    data, series$clock$regular, "gaussian", 0, lkp_control(), sampling = FALSE
  )
  plan <- choose_engine(engine, request)
  z <- detrended(data)
  range <- frequency_range(series, lkp_prior(), z, NULL)
  spectrum <- periodogram(series$t, z, range, series$clock$regular)
  runs <- with_seed(seed, lapply(seq_len(restarts), function(run) {
    climb_mixture(
      sm_start(spectrum, fixed, model$span, run), fixed, range, data, plan
    )
  }))
  best <- runs[[which.max(vapply(runs, `[[`, 0, "log_lik"))]]
  if (!best$converged) {
    caution(
      "The best start had not converged. Try fewer `components`.",
      class = "lkp_unconverged"
    )
  }
  kernel <- scale_table(best$kernel, model$units)
  ranked <- order(-kernel$weight)
  structure(list(
    kernel = lkp_kernel(
      kernel$weight[ranked], kernel$frequency[ranked], kernel$lambda[ranked],
      "gaussian"
    ),
    noise = sqrt(best$noise) * model$scale, log_lik = best$log_lik,
    parameters = 2L * components + sum(is.na(fixed)) + 1L,
    format = fit_format, series = series, model = model
  ), class = "lkp_sm")
}

fixed_frequencies <- function(frequency, components) {
  frequency <- frequency %||% rep(NA_real_, components)
  if (length(frequency) != components) {
    refuse("frequency", "one number for each component", frequency)
  }
  check_numbers(replace(frequency, is.na(frequency), 0), "frequency", 0)
  as.double(frequency)
}

# Returns list(weight, frequency, lambda, noise). Later runs are more random.
sm_start <- function(spectrum, fixed, span, run) {
  count <- length(fixed)
  mixture <- gaussian_mixture(spectrum, span)
  bins <- sample.int(
    length(spectrum$density), count, TRUE, sqrt(spectrum$density)
  )
  start <- list(
    weight = rep(0.3 / count, count), frequency = spectrum$frequency[bins],
    lambda = span * exp(stats::runif(count, -3, 2))
  )
  best <- order(-mixture$weight / sqrt(mixture$sd))
  used <- seq_len(
    min(length(best), if (run == 1L) count else sample.int(count, 1L) - 1L)
  )
  start$weight[used] <- mixture$weight[best[used]]
  start$frequency[used] <- mixture$mean[best[used]]
  start$lambda[used] <- 1 / mixture$sd[best[used]]
  start$frequency <- ifelse(is.na(fixed), start$frequency, fixed)
  c(start, noise = mixture$noise)
}

# The parameters are the logs of the weights, the lambdas and the noise, then
# the free frequencies in cycles per span.
climb_mixture <- function(start, fixed, range, data, plan) {
  count <- length(fixed)
  free <- is.na(fixed)
  span <- data$span
  kernel_of <- function(p) {
    list(
      weight = exp(p[seq_len(count)]), lambda = exp(p[count + seq_len(count)]),
      frequency = replace(
        fixed, free, abs(p[-seq_len(2L * count + 1L)]) / span
      ),
      basis = "gaussian"
    )
  }
  # All the points of a central difference go to C in one call.
  misfit <- function(points) {
    draws <- plain_draws(
      apply(points, 2L, kernel_of), exp(points[2L * count + 1L, ])
    )
    pmin(-log_lik_of(data, draws, plan), 1e15)
  }
  gradient <- function(p) {
    shift <- diag(1e-4, length(p))
    drop(matrix(misfit(cbind(p + shift, p - shift)), ncol = 2L) %*% c(1, -1)) /
      2e-4
  }
  size <- c(count, count, 1L, sum(free))
  lower <- rep(c(log(c(1e-10, 0.5 / range[2L], 1e-8)), 0), size)
  upper <- rep(c(log(c(1e3, 1e4 * span, 10)), range[2L] * span), size)
  p <- c(
    log(c(start$weight, start$lambda, start$noise)),
    start$frequency[free] * span
  )
  result <- stats::optim(
    clamp(p, lower, upper), function(p) misfit(cbind(p)), gradient,
    method = "L-BFGS-B", lower = lower, upper = upper,
    control = list(maxit = 2000L)
  )
  list(
    kernel = kernel_of(result$par), noise = exp(result$par[2L * count + 1L]),
    log_lik = -result$value, converged = result$convergence != 1L
  )
}

#' @rdname lkp_sm
#' @export
predict.lkp_sm <- function(object, newdata = NULL, h = NULL, level = 0.95,
                           type = c("response", "latent"), ...) {
  check_no_dots(...)
  source <- sm_source(object)
  predict_from(source, object$series, newdata, h, NULL, level, type)
}

#' @export
fitted.lkp_sm <- function(object, ...) {
  check_no_dots(...)
  source <- sm_source(object)
  by_input_row(object$series, predictive_centre(source, object$series["t"]))
}

#' @export
residuals.lkp_sm <- function(object, ...) {
  check_no_dots(...)
  source <- sm_source(object)
  by_input_row(
    object$series,
    object$series$y - predictive_centre(source, object$series["t"])
  )
}

#' @export
coef.lkp_sm <- function(object, ...) {
  check_no_dots(...)
  source <- sm_source(object)
  rowMeans(coefficient_means(object, draw_coefficients(source)))
}

#' @export
nobs.lkp_sm <- function(object, ...) length(sm_source(object)$data$y)

#' @importFrom stats logLik
#' @export
logLik.lkp_sm <- function(object, ...) {
  count <- nobs(object)
  structure(
    object$log_lik, df = object$parameters, nobs = count, class = "logLik"
  )
}

#' @export
print.lkp_sm <- function(x, ...) {
  cat("Maximum likelihood fit to", nobs(x), "values\n")
  cat(
    "Log-likelihood ", format(x$log_lik), ", noise ",
    format(x$noise, digits = 4L), "\n", sep = ""
  )
  print(x$kernel)
  invisible(x)
}
