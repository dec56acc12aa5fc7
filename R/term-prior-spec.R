#' The prior over kernels
#'
#' Tells a fit what you know of the spectrum, such as where its periods lie.
#' Every `NULL` is scaled to the data. The prior is a truncated Levy process: a
#' Poisson number of jumps, each a peak with a weight \eqn{\beta}, a frequency
#' \eqn{\chi} and an inverse width \eqn{\lambda}.
#'
#' @section Hyperparameters:
#' Each of `gamma`, `eta`, `lambda_shape` and `lambda_rate` is one number, which
#' fixes it, or `c(shape, rate)`, which gives it a gamma hyperprior. For `eta`
#' that hyperprior is on \eqn{1 / \eta}. All are in the units of the data.
#'
#' * `gamma` scales the number of jumps. By default it is sampled, and gives
#'   about 6.
#' * `eta` is the inverse of the largest likely weight. By default it is
#'   sampled, with that weight near 2.5 times the data's variance.
#' * `epsilon` truncates the jumps to \eqn{|\beta\eta|>\epsilon}. The default
#'   keeps weights above about 1e-5 of the variance: less for very smooth data,
#'   and up to 1e-3 for a few dozen values.
#' * `lambda_shape` and `lambda_rate` give \eqn{\lambda} a gamma distribution.
#'   The defaults are 0.3, and one over 100 spans of the data, or 10 for counts.
#' * `lambda_min` is its lower limit: 3 steps, or for irregular times 1.5 of the
#'   shortest periods.
#'
#' A negative weight gives no valid covariance, so kernels use the absolute
#' value of a symmetric process's jumps. [lkp_lark()] keeps the sign.
#'
#' @section Frequencies:
#' A jump lies at frequency zero with probability `zero`, on a known season with
#' probability `season`, and otherwise in the range `frequency`. On regular
#' times it is uniform there. Uneven times have a far wider range, so half of
#' the jumps are uniform in the log of the frequency plus one over the span. A
#' jump may be a harmonic family: peaks at \eqn{\chi, 2\chi, \ldots} that share
#' \eqn{\lambda}, and share \eqn{\beta} in proportion to \eqn{h^{-d}} for a
#' sampled \eqn{d}. A family counts once in `J`, and has a row for each peak in
#' [lkp_kernels()]. On regular times a family may also be the side bands of a
#' season that changes shape through a longer one.
#'
#' On regular times the default range runs from zero to the Nyquist frequency,
#' also if they have a little jitter. Uneven times resolve far more, and their
#' range passes smoothly between three rules. Up to 140 are searched to 10
#' cycles in a short gap (the gaps' first decile), or 30,000 in the span if that
#' is less. From 220 to 2,100 are searched to four times their mean rate, and
#' further if the periodogram shows a signal there. If it shows none above half
#' the mean rate, harmonics end with the range, and `lambda_min` is 3 median
#' gaps. From 3,000 on, the range stops a quarter above the last signal below
#' half the inverse median spacing, unless the strongest line of under 30,000
#' points lies higher. `print()` gives the range.
#'
#' @section Wander:
#' Under `trend = "auto"`, many jumps at frequency zero are a wandering level or
#' slope, with the Cauchy or the two-pole basis whatever `basis` is. On regular
#' times with no season, they also take most of the probability `season`.
#' `vignette("model")` gives their prior. There are none if `zero` is 0, or if
#' `lambda_shape` or `lambda_rate` is given.
#'
#' @param process A string: the Levy process.
#' @param basis A string: the shape of each peak; see [lkp_kernel()]. With
#'   `"auto"` peaks are Laplace, which gives smooth paths, but a jump at
#'   frequency zero may be Cauchy, which gives rough ones. The data choose.
#' @param frequency `NULL` or two numbers: the range of frequencies searched, in
#'   cycles per unit of time.
#' @param ... Must be empty; later arguments need their full names.
#' @param gamma,eta,lambda_shape,lambda_rate `NULL`, or one or two positive
#'   numbers: see Hyperparameters.
#' @param epsilon,lambda_min `NULL` or a positive number: the two truncations.
#' @param tolerance `NULL` or a positive number: sets `epsilon` so that
#'   [lkp_truncation_error()] has this value.
#' @param alpha `NULL` or a number between 0 and 2: the index of the stable
#'   process, 0.3 by default. Smaller values give heavier tails.
#' @param zero,season Probabilities: see Frequencies. The paper has `zero = 0`.
#' @param family `NULL` or the probability that a jump away from zero and the
#'   seasons is a family of up to 8 harmonics. The default is 0.5 at uneven
#'   times, fading to 0 between 2,100 and 3,000 points, and otherwise 0.
#' @param tune `TRUE` to set the hyperparameters left `NULL` from a fit to the
#'   periodogram, as in the paper's supplement. This uses the data twice.
#' @return An `lkp_prior`: a list of the arguments.
#' @seealso [lkp_draw()] and [dlkp_jump()] to look at a prior.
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
