#' Gaussian log-likelihood of a kernel
#'
#' The log density of `y` under a zero-mean Gaussian process with white noise,
#' constants included.
#'
#' `"auto"` takes the fastest exact engine. With `"ski"` or `"vecchia"`, the
#' grid or the order is raised until the first and last kernel agree with an
#' exact engine to a quarter of the `tolerance` in `control`. If `control` fixes
#' the grid or the order, nothing is checked, and so no exact value is computed.
#'
#' @param kernel An [lkp_kernel()], or a list of them.
#' @param y,x,se The series, as for [lkp_fit()]. `NA` in `y` is a gap.
#' @param noise The standard deviation of the noise: one number, or one for each
#'   kernel.
#' @param engine A string: see [lkp_engines].
#' @param control An [lkp_control()].
#' @return A number for each kernel.
#' @examples
#' k <- lkp_kernel(1, 0.1, 200)
#' y <- simulate(k, h = 300, noise = 0.3, seed = 1)[, 1]
#' lkp_loglik(list(k, lkp_kernel(1, 0.11, 200)), y, noise = 0.3)
#' lkp_loglik(k, y, noise = 0.3, engine = "dense")
#' @export
lkp_loglik <- function(kernel, y, x = NULL, noise, se = NULL, engine = "auto",
                       control = lkp_control()) {
  kernels <- kernel_list(kernel)
  if (missing(noise)) abort("`noise` is missing: give its standard deviation.")
  noise <- check_numbers(noise, "noise", 0)
  if (!length(noise) %in% c(1L, length(kernels))) {
    refuse("noise", "one number, or one for each kernel", noise)
  }
  if (!missing(control)) control <- check_control(control)
  check_input_size(y)
  series <- as_series(y, x, se, min_points = 1L)
  problem <- loglik_problem(series, kernels, noise)
  request <- engine_request(
    problem$data, series$clock$regular, pooled(kernels, "basis"),
    if (identical(engine, "ski")) {
      own <- problem$draws$kernels
      max(0, pooled(own, "frequency") + 2 / pooled(own, "lambda"))
    } else {
      0
    },
    control, sampling = FALSE
  )
  plan <- choose_engine(engine, request)
  if (is_approximate(plan)) plan <- checked_plan(plan, request, problem)
  value <- log_lik_of(problem$data, problem$draws, plan)
  if (!all(is.finite(value))) {
    abort(
      "The covariance of `kernel` ", which(!is.finite(value))[1L], " is not ",
      "positive definite to working precision. Give a larger `noise`."
    )
  }
  stats::setNames(value, names(kernels))
}

# Regular times count in steps. Others are used exactly as given, not as the
# rounded positions of a fit.
loglik_problem <- function(series, kernels, noise) {
  step <- series$clock$step
  time <- series$t
  sorted <- seq_along(time)
  if (!series$clock$regular && !is.null(series$time) &&
        is.null(series$clock$calendar)) {
    time <- series$time[series$row]
    sorted <- order(time)
    time <- time[sorted] - min(time)
  } else if (step != 1) {
    units <- list(weight = 1, frequency = step, lambda = 1 / step)
    kernels <- lapply(kernels, scale_table, units)
  }
  list(
    data = plain_data(time, series$y[sorted], series$se[sorted]),
    draws = plain_draws(kernels, noise^2)
  )
}

checked_plan <- function(plan, request, problem) {
  plans <- refinements(plan, request)
  if (length(plans) == 1L) {
    return(plans[[1L]])
  }
  ends <- unique(c(1L, length(problem$draws$noise)))
  draws <- plain_draws(problem$draws$kernels[ends], problem$draws$noise[ends])
  exact <- log_lik_of(problem$data, draws, exact_plan(request))
  error_of <- function(plan) {
    error <- abs(log_lik_of(problem$data, draws, plan) - exact)
    if (anyNA(error)) Inf else max(error)
  }
  refine_plan(plans, error_of, request$control$tolerance / 4)
}
