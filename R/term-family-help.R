#' Counts, yes-no data and bounded values
#'
#' How [lkp_fit()] treats values that are not Gaussian. In each case they arise
#' from a Gaussian series with the usual trend, covariates, kernel and noise,
#' and the draws come from the exact posterior. `print()` names the choice, and
#' `family = "gaussian", bounds = NULL` switches all of this off. For worked
#' examples, see `vignette("counts")`.
#'
#' @section Counts:
#' Under `family = "poisson"` the series is the log of the rate per unit of
#' `exposure`. Under `"binomial"` it is the log odds of a success in each of the
#' `trials`, of which there is one by default. The second level of a factor is
#' the success. The noise is the overdispersion, and `noise` is its standard
#' deviation on that scale. A single yes or no cannot show it, so there it is
#' fixed at 0.25.
#'
#' A log link lets a trend grow exponentially, and the bands follow it. In
#' `mean` and `sd`, a rate is capped as [predict()][predict.lkp_fit] says.
#'
#' A shift of counts acts on the log rate or the log odds, and an outlier, such
#' as a stock-out, counts as a gap: see [lkp_events()]. Counts take no `se`,
#' `transform` or `bounds`, nor the Vecchia engine.
#'
#' @section Bounds:
#' A value on a bound means that the series is at or beyond it, so a bound has
#' real probability. Closed days get a narrow band at zero, and do not pull on
#' the open ones. With zeros on the bound, `transform = "auto"` adds the least
#' positive value, or 1% of the mean if that is more or the zeros are a few
#' strays, and samples a Box-Cox power for the sum.
#'
#' Between two finite bounds that no value touches, `transform = "auto"` takes
#' the logit of the way from one to the other, and forecasts approach a bound
#' without reaching it. `transform = "none"` lets them reach it.
#'
#' @section Angles:
#' A direction has no family, and as a number it puts 359 degrees far from 1.
#' Fit its sine and its cosine, and join their results with `atan2()`, as in the
#' examples. Paths from `simulate()`, joined in the same way, give a band.
#'
#' @section What "auto" chooses:
#' 1. Poisson if `exposure` is given, and binomial if `trials` is.
#' 2. Binomial for logical values, a factor with two levels, or the numbers 0
#'    and 1. The exception is ones so rare and scattered that counts at their
#'    rate would not be expected to include a 2, as for a spare part. They are
#'    Poisson, which allows for a 2 later. Give logical values to rule that out.
#' 3. Poisson for whole numbers from 0, if their mean is at most 10 or they are
#'    scattered among at least 60% zeros.
#' 4. A bound at 0 for other data with zeros and nothing below.
#'
#' The second and third rules do not apply if you give `se`, `noise`,
#' `transform`, `bounds` or `engine = "vecchia"`. Whole numbers are
#' not Poisson if they scatter clearly less than counts do about a line with the
#' covariates, or about the value any fixed number of steps before. So ratings,
#' degrees and hours worked are Gaussian. A constant stays a constant. One zero
#' makes a bound only among whole numbers, or far below the rest. The posterior
#' then decides whether it is real or an [outlier][lkp_events].
#'
#' @section Results for counts:
#' * `predict()`, `forecast()` and `simulate()` give new counts. Medians, limits
#'   and paths are whole numbers.
#' * `predict(type = "latent")` gives the rate per unit of exposure, or the
#'   probability, averaged over the noise.
#' * `fitted()` gives the expected count, and [lkp_impute()] the median count in
#'   the input's class.
#' * `residuals()` gives randomised quantile residuals, which are about standard
#'   normal if the model is right. Their random part is the same in every call.
#' * `coef()`, [lkp_decompose()], [lkp_peaks()] and [lkp_spectrum()] are on the
#'   scale of the log rate or the log odds.
#' * [lkp_cycles()] and `plot(fit, "cycle")` show the rate or the probability.
#'
#' With bounds, `coef()`, decompositions, peaks and spectra describe the series
#' before it is cut at the bounds, or its logit. Residuals are the data less
#' `fitted()`. All other results are in the data's units, and within the bounds.
#'
#' A fit keeps each draw's Gaussian series, up to two million numbers or 40
#' draws. Results for a long series use the evenly spread draws that have one.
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
