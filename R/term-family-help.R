#' Counts, yes-no data and bounded values
#'
#' How [lkp_fit()] treats values that are not Gaussian. Each arises from a
#' Gaussian series, which is sampled exactly.
#' `family = "gaussian", bounds = NULL` switches this off. See
#' `vignette("counts")`.
#'
#' @section Counts:
#' The series is the log rate per unit of `exposure`, or the log odds in each of
#' the `trials`. A factor's second level is the success. `noise` is the
#' overdispersion, fixed at 0.25 for a single yes or no. Counts take no `se`,
#' `transform`, `bounds`, volatility or Vecchia engine.
#'
#' Medians, limits and paths are whole numbers. Residuals are randomised
#' quantile residuals. Coefficients, decompositions, peaks and spectra are on
#' the link's scale, and cycles on the rate's.
#'
#' @section Bounds:
#' A value on a bound means that the series is at or beyond it, so closed days
#' do not pull on open ones. With zeros, `transform = "auto"` adds a little
#' before its power. Between two bounds that no value touches, it takes the
#' logit. Coefficients, decompositions, peaks and spectra describe the series
#' before it is cut.
#'
#' @section Angles:
#' Fit a direction's sine and cosine, and join them by `atan2()`, as in the
#' examples.
#'
#' @section What "auto" chooses:
#' 1. Poisson with `exposure`, and binomial with `trials`.
#' 2. Binomial for logical values, two-level factors, or 0 and 1. But ones so
#'   rare that counts would show no 2 are Poisson.
#' 3. Poisson for whole numbers from 0, with a mean up to 10 or 60% zeros,
#'   unless they scatter clearly less than counts do, as ratings do.
#' 4. A bound at 0 for other data with zeros and nothing below.
#'
#' The second and third do not apply with `se`, `noise`, `transform`, `bounds`
#' or `engine = "vecchia"`.
#'
#' @references Murray, I. and Adams, R. P. (2010). Slice sampling covariance
#'   hyperparameters of latent Gaussian models. NIPS.
#'
#'   Dunn, P. K. and Smyth, G. K. (1996). Randomized quantile residuals. Journal
#'   of Computational and Graphical Statistics 5, 236-244.
#' @examples
#' fit <- lkp_fit(discoveries, seed = 1)
#' predict(fit, h = 2)
#' plot(predict(fit, type = "latent"))
#'
#' # A wind direction near north, with a gap.
#' set.seed(1)
#' wind <- (25 * sin(1:96 / 4) + rnorm(96, sd = 5)) %% 360
#' wind[41:46] <- NA
#' east <- lkp_impute(lkp_fit(sinpi(wind / 180), seed = 1))
#' north <- lkp_impute(lkp_fit(cospi(wind / 180), seed = 1))
#' (atan2(east, north)[41:46] * 180 / pi) %% 360
#' @name lkp_families
NULL
