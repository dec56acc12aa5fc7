#' The prior over kernels
#'
#' Tells a fit what you know of the spectrum, such as where its periods lie.
#' Every `NULL` is scaled to the data. The prior is a Poisson number of jumps,
#' each a peak with a weight \eqn{\beta}, a frequency \eqn{\chi} and an inverse
#' width \eqn{\lambda}.
#'
#' @section Hyperparameters:
#' One number fixes a hyperparameter, in the data's units. `c(shape, rate)`
#' gives it, or for `eta` its inverse, a gamma hyperprior.
#'
#' * `gamma` scales the number of jumps, by default about 6.
#' * `eta` is the inverse of the largest likely weight, by default near 2.5
#'   times the data's variance.
#' * `epsilon` truncates the jumps to \eqn{|\beta\eta|>\epsilon}, by default
#'   near 1e-5 of the variance.
#' * `lambda_shape` and `lambda_rate` give \eqn{\lambda} a gamma distribution:
#'   0.3, and one over 100 spans, or 10 for counts. Giving either leaves the
#'   trend no wander, as does `zero = 0`.
#' * `lambda_min` is its lower limit: 3 steps, or 1.5 of the shortest periods.
#'
#' @section Frequencies:
#' A jump lies at zero with probability `zero`, on a season with probability
#' `season`, and otherwise in the range `frequency`. It is uniform there, or at
#' uneven times log-uniform half of the time. A jump may be a family of
#' harmonics, which share \eqn{\lambda}, and whose weights fall by a sampled
#' power.
#'
#' On regular times the range ends at the Nyquist frequency. Up to 140 uneven
#' times are searched to 10 cycles in a short gap, and more of them to four
#' times their mean rate. From 3,000 on, the range ends a little above the
#' periodogram's last signal. `print()` gives it.
#'
#' @param process A string: the Levy process. Kernels use a jump's absolute
#'   value.
#' @param basis A string: see [lkp_kernel()]. `"auto"` is Laplace, with smooth
#'   paths, but lets a jump at zero be Cauchy, with rough ones.
#' @param frequency `NULL` or two numbers, in cycles per unit of time.
#' @param ... Must be empty.
#' @param gamma,eta,lambda_shape,lambda_rate `NULL`, or one or two positive
#'   numbers.
#' @param epsilon,lambda_min `NULL` or a positive number.
#' @param tolerance `NULL` or a positive number: the [lkp_truncation_error()] by
#'   which to set `epsilon`.
#' @param alpha `NULL` for 0.3, or the stable process's index, between 0 and 2.
#' @param zero,season Probabilities.
#' @param family `NULL`, or the probability that a free jump is a family of up
#'   to 8 harmonics: 0.5 for up to 2,100 uneven times, and otherwise fading to
#'   0.
#' @param tune `TRUE` to set the `NULL`s from the periodogram, as the paper
#'   does. This uses the data twice.
#' @return An `lkp_prior`: a list of the arguments.
#' @seealso [lkp_draw()] and [dlkp_jump()].
#' @examples
#' lkp_prior("stable", "cauchy", frequency = c(0.8, 5))
#'
#' # The paper's prior has no weight on frequency zero.
#' lkp_prior(zero = 0, tune = TRUE)
#' @export
lkp_prior <- function(process = c("gamma", "symmetric_gamma", "stable"),
                      basis = c(
                        "auto", "laplace", "gaussian", "cauchy", "two_pole"
                      ),
                      frequency = NULL, ..., gamma = NULL, eta = NULL,
                      epsilon = NULL, tolerance = NULL, alpha = NULL,
                      lambda_shape = NULL, lambda_rate = NULL,
                      lambda_min = NULL, zero = 0.4, season = 0.4,
                      family = NULL, tune = FALSE) {
  check_no_dots(...)
  optional <- function(x, check, ...) if (!is.null(x)) check(x, ...)
  prior <- list(
    process = check_choice(process, "process", eval(formals()$process)),
    basis = check_choice(basis, "basis", c("auto", native()$bases)),
    frequency = optional(frequency, check_range),
    gamma = optional(gamma, check_hyper, "gamma"),
    eta = optional(eta, check_hyper, "eta"),
    epsilon = optional(epsilon, check_number, "epsilon", 1e-100, 100),
    tolerance = optional(tolerance, check_positive, "tolerance"),
    alpha = optional(alpha, check_number, "alpha", 0.01, 1.999),
    lambda_shape = optional(lambda_shape, check_hyper, "lambda_shape"),
    lambda_rate = optional(lambda_rate, check_hyper, "lambda_rate"),
    lambda_min = optional(lambda_min, check_positive, "lambda_min"),
    zero = check_number(zero, "zero", 0, 0.99),
    season = check_number(season, "season", 0, 0.99),
    family = optional(family, check_number, "family", 0, 1),
    tune = check_flag(tune, "tune")
  )
  if (prior$process != "stable") {
    check_unused("unless `process` is \"stable\"", alpha = alpha)
  }
  if (!is.null(epsilon)) check_unused("with `epsilon`", tolerance = tolerance)
  if (zero + season >= 1) abort("`zero` and `season` must sum to less than 1.")
  structure(prior, class = "lkp_prior")
}

check_range <- function(frequency) {
  frequency <- check_numbers(frequency, "frequency", 0)
  if (length(frequency) != 2L || frequency[1L] >= frequency[2L]) {
    refuse("frequency", "two increasing numbers", frequency)
  }
  frequency
}

check_hyper <- function(x, arg) {
  ok <- is.numeric(x) && length(x) %in% 1:2 && all(is.finite(x) & x > 0)
  if (!ok || length(x) == 2L && (x[1L] < 0.01 || x[1L] > 1e6)) {
    refuse(
      arg, "a positive number, or c(shape, rate) with a shape from 0.01 to 1e6",
      x
    )
  }
  as.double(x)
}

# A prior that was saved or edited is checked like a new one.
check_prior <- function(prior) {
  do.call(lkp_prior, unclass(check_class(prior, "prior", "lkp_prior")))
}

#' @export
print.lkp_prior <- function(x, ...) {
  cat(
    "Levy kernel prior:", sub("_", " ", x$process), "process,", x$basis,
    "basis\n"
  )
  given <- Filter(Negate(is.null), x[setdiff(names(x), c("process", "basis"))])
  values <- vapply(
    given, function(v) toString(format(v, digits = 4L, trim = TRUE)), ""
  )
  cat(paste0("  ", format(names(given)), "  ", values, "\n"), sep = "")
  cat("The rest is scaled to the data.\n")
  invisible(x)
}
