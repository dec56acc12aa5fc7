#' Predict from a fit
#'
#' Gives a forecast, or the values at any times, with bands. They allow for not
#' knowing the kernel, for new events, and for volatility.
#'
#' A transform's tail could swamp `mean` and `sd`. So in those two, a value
#' counts as at most ten times the largest seen, or twice the median if that is
#' more.
#'
#' @param object An [lkp_fit()].
#' @param newdata `NULL`, times, or a data frame of times and covariates.
#' @param h `NULL` or a whole number of steps ahead, on regular times. With
#'   neither, the input's own times are used.
#' @param level Numbers: the probability of each band. 95 means 0.95.
#' @param type `"response"` for new observations, without `se`, or `"latent"`
#'   for the series without noise: for counts, the rate or probability.
#' @param ... Must be empty.
#' @param xreg `NULL`, or the new covariates and variables of any offset.
#' @param draws `NULL` or a whole number: the most kernels to use.
#' @param exposure,trials `NULL`, or those of the new counts.
#' @param total `NULL`, or sums to predict: over `"all"` times, each `"day"`,
#'   `"week"` from Monday, `"month"`, `"quarter"` or `"year"`, or a whole number
#'   of steps. Limits come from 2,000 paths.
#' @return A data frame of class `lkp_prediction`, with `x`, `mean`, `median`,
#'   `sd`, `lower` and `upper`, and a [plot()][plot.lkp_fit] method. Several
#'   levels add `lower_80` and so on. A total runs from `x` to `end`, over so
#'   many `steps`. It includes the period's values `so_far`, and is `partial` if
#'   the period has yet more. A covariate far outside those seen warns, with the
#'   class `lkp_far_covariate`.
#' @examples
#' fit <- lkp_fit(USAccDeaths, seed = 1)
#' predict(fit, h = 3)
#' predict(fit, newdata = 1980.5, level = c(80, 95))
#' predict(fit, h = 7, total = "quarter")
#' @importFrom stats predict
#' @export
predict.lkp_fit <- function(object, newdata = NULL, h = NULL, level = 0.95,
                            type = c("response", "latent"), ..., xreg = NULL,
                            draws = NULL, exposure = NULL, trials = NULL,
                            total = NULL) {
  check_no_dots(...)
  object <- check_fit(object)
  size <- given_size(object$series, exposure, trials)
  if (!is.null(total)) check_unused("with `total`", draws = draws)
  prediction <- predict_from(
    fit_source(object, draws), object$series, newdata, h, xreg, level, type,
    size
  )
  if (is.null(total)) {
    return(with_event_marks(prediction, object))
  }
  latent <- is_latent(type)
  outlook <- new_outlook(object, prediction, function() {
    targets <- path_targets(
      object, newdata, h, xreg, size, summed_paths, latent
    )
    fit_paths(object, targets, summed_paths, latent)
  })
  level <- check_levels(level)
  found <- with_seed(1L, own_sums(outlook, level, total, latent))
  structure(
    found$table, class = c("lkp_prediction", "data.frame"), level = level[1L],
    observed = found$observed
  )
}

is_latent <- function(type) {
  check_choice(type, "type", c("response", "latent")) == "latent"
}

# Tells a prediction's plot of the likely events.
with_event_marks <- function(prediction, fit) {
  events <- likely_events(fit)
  if (!is.null(events)) {
    attr(prediction, "observed")$events <- events[c("x", "type", "end")]
  }
  prediction
}

prediction_targets <- function(series, newdata, h, xreg, columns = 8L) {
  if (is_number(h)) check_output_size(h, columns, "h")
  targets <- series_targets(series, newdata, h, xreg)
  check_output_size(length(targets$t), columns, "newdata")
  targets
}

predict_from <- function(source, series, newdata, h, xreg, level, type,
                         size = NULL) {
  force(size)
  level <- check_levels(level)
  type <- check_choice(type, "type", c("response", "latent"))
  targets <- prediction_targets(series, newdata, h, xreg)
  if (!has_counts(source$data) || type == "response") {
    targets <- observed_targets(targets, series, newdata, h, xreg, size)
  } else {
    # A rate is shown beside the rates that were seen.
    series <- every_row(series)
    series$y <- series$y / pmax(row_sizes(series), 1e-300)
    series$names$y <- rate_label(series)
  }
  values <- predictive_summary(
    source, targets, c(0.5, band_probabilities(level)), type == "response"
  )
  values[, -2L] <- values[, -2L] + (targets$offset %||% 0)
  new_prediction(targets$x, values, series, level)
}

# values: as for prediction_frame().
new_prediction <- function(x, values, series, level) {
  structure(
    prediction_frame(x, values, level),
    class = c("lkp_prediction", "data.frame"),
    level = level[1L], observed = observed_values(series)
  )
}

#' Simulate sample paths
#'
#' Draws joint paths from a fit's posterior, or from a kernel's process.
#'
#' @inheritParams predict.lkp_fit
#' @inheritParams lkp_draw
#' @param object An [lkp_fit()] or an [lkp_kernel()].
#' @param nsim A whole number of paths.
#' @param type `"response"` or `"latent"`, as for [predict()][predict.lkp_fit].
#'   `"replicate"` gives new series at the data's times, with the fitted trend,
#'   effects and shifts, no outliers and a steady volatility. A `prior_only` fit
#'   gives draws of the prior.
#' @param newdata,h As for [predict()][predict.lkp_fit]. For a kernel, `h` means
#'   the times 1 to `h`.
#' @param noise A number: the standard deviation of white noise, at least 1e-5
#'   of the process's.
#' @return A matrix of times by paths, with the attribute `"seed"`.
#' @examples
#' fit <- lkp_fit(USAccDeaths, seed = 1)
#' matplot(simulate(fit, 5, seed = 1, h = 24), type = "l", lty = 1)
#'
#' plot(simulate(lkp_kernel(1, 0.05, 400), h = 200), type = "l")
#' @importFrom stats simulate
#' @export
simulate.lkp_fit <- function(object, nsim = 1, seed = NULL, newdata = NULL,
                             h = NULL, ..., xreg = NULL, exposure = NULL,
                             trials = NULL,
                             type = c("response", "latent", "replicate"),
                             draws = NULL) {
  check_no_dots(...)
  object <- check_fit(object)
  type <- check_choice(type, "type", c("response", "latent", "replicate"))
  latent <- type == "latent"
  if (type == "replicate") {
    check_unused("to replicates", newdata = newdata, h = h, xreg = xreg)
  }
  nsim <- check_count(nsim, "nsim", 1L, 1e7)
  size <- given_size(object$series, exposure, trials)
  targets <- path_targets(object, newdata, h, xreg, size, nsim, latent)
  with_recorded_seed(
    seed, fit_paths(object, targets, nsim, latent, draws, type == "replicate")
  )
}

path_targets <- function(fit, newdata, h, xreg, size, nsim, latent) {
  targets <- prediction_targets(fit$series, newdata, h, xreg, nsim)
  if (latent && has_counts(fit$model)) {
    return(targets)
  }
  observed_targets(targets, fit$series, newdata, h, xreg, size)
}

fit_paths <- function(fit, targets, nsim, latent, draws = NULL, anew = FALSE) {
  most <- min(nsim, check_count(draws %||% nsim, "draws"))
  source <- source_of(fit, path_draws(fit, most))
  paths <- if (fit$control$prior_only) {
    sample_paths(prior_source(source), targets, nsim, latent)
  } else if (anew) {
    from <- rep_len(seq_along(source$index), nsim)
    standard <- standard_replicates(fit, source$index, targets, from)
    observed_paths(source, targets, standard, from, FALSE)
  } else {
    sample_paths(source, targets, nsim, latent)
  }
  paths + (targets$offset %||% 0)
}

#' @rdname simulate.lkp_fit
#' @export
simulate.lkp_kernel <- function(object, nsim = 1, seed = NULL, newdata = NULL,
                                h = NULL, ..., noise = 0) {
  check_no_dots(...)
  nsim <- check_count(nsim, "nsim", 1L, 1e7)
  if (is.null(newdata) == is.null(h)) {
    abort("Give `newdata` or `h`, and not both.")
  }
  time <- if (is.null(h)) {
    check_numbers(newdata, "newdata")
  } else {
    seq_len(check_count(h, "h", 1L, limits$points))
  }
  if (!length(time)) abort("`newdata` has no times.")
  check_output_size(length(time), nsim, "nsim")
  variance <- kernel_values(list(object), 0, "covariance")[1L]
  noise <- max(
    check_number(noise, "noise", 0, Inf)^2, noise_floor * variance, 1e-200
  )
  source <- list(
    data = plain_data(numeric(), numeric()),
    draws = plain_draws(list(object), noise), cores = 1L
  )
  targets <- list(t = time - min(time))
  with_recorded_seed(seed, sample_paths(source, targets, nsim))
}
