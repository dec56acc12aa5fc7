#' Draws for coda and posterior
#'
#' Gives the chains' draws in the units of the data: the variables whose meaning
#' does not depend on the number of components. One that is fixed is left out.
#'
#' * `J`: the number of jumps. A harmonic family counts once.
#' * `noise`: the standard deviation of the noise.
#' * `variance`: the kernel at lag zero, as [lkp_covariance()] gives it.
#' * `gamma`, `eta`: the hyperparameters of the Levy process.
#' * `log_lik`: the log density of the data, with the mean integrated out. Where
#'   the chain imputes gaps or has events, it includes them.
#' * `power`: the Box-Cox power.
#' * `lambda_shape`, `lambda_rate`: the parameters of the prior on lambda.
#'
#' The rest follow from each draw's kernel, and stand for what users read.
#'
#' * `peak1_variance` to `peak3_variance`: the variance near the three strongest
#'   narrow peaks. `peak1_frequency` and so on give their frequencies, unless a
#'   season fixes them.
#' * `band1_variance` to `band4_variance`: the variance in four bands of
#'   frequency, noise included.
#' * `forecast_variance`: that of a forecast a tenth of the span ahead, from
#'   twelve of the values.
#'
#' Last come the coefficients of `coef()`, each drawn given the rest of its
#' draw.
#'
#' @param x An [lkp_fit()] or [lkp_lark()].
#' @param ... Must be empty.
#' @return An `mcmc.list`, or a `draws_array` of the posterior package.
#'   `as.array()` gives iterations by chains by variables, which bayesplot also
#'   takes. `as.mcmc()` and `as.matrix()` join the chains end to end, with a
#'   warning of class `lkp_joined_chains`, so give coda's diagnostics the
#'   `mcmc.list`. A message says if the parameters have not converged.
#' @examples
#' fit <- lkp_fit(log10(lynx), seed = 1)
#' coda::effectiveSize(coda::as.mcmc.list(fit))
#' @importFrom coda as.mcmc.list as.mcmc
#' @method as.mcmc.list lkp_fit
#' @export
as.mcmc.list.lkp_fit <- function(x, ...) {
  check_no_dots(...)
  draws <- shown_draws(x)
  mcmc_chains(draws, x$schedule)
}

mcmc_chains <- function(draws, schedule) {
  thin <- schedule$thin
  coda::mcmc.list(lapply(seq_len(ncol(draws)), function(chain) {
    coda::mcmc(
      flat_draws(draws[, chain, , drop = FALSE]),
      start = schedule$warmup + thin, thin = thin
    )
  }))
}

#' @rdname as.mcmc.list.lkp_fit
#' @export
as.mcmc.lkp_fit <- function(x, ...) coda::mcmc(as.matrix(x, ...))

#' @rdname as.mcmc.list.lkp_fit
#' @export
as.matrix.lkp_fit <- function(x, ...) {
  check_no_dots(...)
  draws <- shown_draws(x)
  if (ncol(draws) > 1L) {
    caution(
      "The ", ncol(draws), " chains are joined end to end, which misleads ",
      "diagnostics. coda::as.mcmc.list() keeps them apart.",
      class = "lkp_joined_chains"
    )
  }
  flat_draws(draws)
}

#' @rdname as.mcmc.list.lkp_fit
#' @exportS3Method posterior::as_draws
as_draws.lkp_fit <- function(x, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  posterior::as_draws_array(shown_draws(x))
}

#' @rdname as.mcmc.list.lkp_fit
#' @export
as.array.lkp_fit <- function(x, ...) {
  check_no_dots(...)
  draws <- shown_draws(x)
  names(dimnames(draws)) <- c("iterations", "chains", "parameters")
  draws
}

#' @method as.mcmc.list lkp_lark
#' @export
as.mcmc.list.lkp_lark <- as.mcmc.list.lkp_fit

#' @export
as.mcmc.lkp_lark <- as.mcmc.lkp_fit

#' @export
as.matrix.lkp_lark <- as.matrix.lkp_fit

#' @exportS3Method posterior::as_draws
as_draws.lkp_lark <- as_draws.lkp_fit # nolint: object_name_linter.

#' @export
as.array.lkp_lark <- as.array.lkp_fit

# The monitored variables, and then the coefficients.
shown_draws <- function(fit) {
  fit <- check_chains(fit)
  draws <- noted_draws(fit)
  if (!inherits(fit, "lkp_fit") || !has_results(fit)) {
    return(draws)
  }
  all <- cbind(flat_draws(draws), coefficient_draws(fit))
  by_chain(fit, `colnames<-`(all, make.unique(colnames(all))))
}

flat_draws <- function(draws) {
  matrix(
    draws, ncol = dim(draws)[3L], dimnames = list(NULL, dimnames(draws)[[3L]])
  )
}
