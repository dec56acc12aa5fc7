#' Draws for coda and posterior
#'
#' Gives the draws of the variables that every kernel has, in the data's units.
#' Fixed ones are left out.
#'
#' * `J`: the number of jumps. A family counts once.
#' * `noise`, a standard deviation, and the kernel's `variance`.
#' * `gamma`, `eta`, `lambda_shape`, `lambda_rate`: see [lkp_prior()].
#' * `log_lik`, with the mean integrated out, and the Box-Cox `power`.
#' * `peak1_variance`, `peak1_frequency` and so on: of the three strongest
#'   narrow peaks.
#' * `band1_variance` to `band4_variance`: in four bands of frequency.
#' * `forecast_variance`: a tenth of the span ahead.
#' * The coefficients of `coef()`.
#'
#' @param x An [lkp_fit()] or [lkp_lark()].
#' @param ... Must be empty.
#' @return An `mcmc.list` or a `draws_array`. `as.array()` gives iterations by
#'   chains by variables. `as.mcmc()` and `as.matrix()` join the chains, with a
#'   warning of class `lkp_joined_chains`.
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
