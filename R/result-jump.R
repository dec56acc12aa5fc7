#' The jumps of a truncated Levy process
#'
#' The density of a jump, random jumps, the expected number of jumps, and the
#' error of leaving out those with \eqn{|\beta \eta| \le \epsilon}.
#'
#' * Gamma: the density is proportional to \eqn{e^{-\beta\eta} / \beta}, and
#'   \eqn{\gamma E_1(\epsilon)} jumps are expected.
#' * Symmetric gamma: the same in \eqn{|\beta|}, with twice as many jumps.
#' * Stable: the density is proportional to \eqn{|\beta|^{-\alpha-1}}, and
#'   \eqn{2\gamma\Gamma(\alpha)\sin(\pi\alpha/2)/(\pi\epsilon^\alpha)} jumps are
#'   expected.
#'
#' The formulas are those of the supplement to Jang et al. (2017), with the
#' measure over frequency and width taken as a probability. A hyperparameter
#' with a hyperprior is set to that prior's mean (for `eta`, the inverse of the
#' mean of its inverse).
#'
#' @param x Numbers: the sizes of jumps.
#' @param n A whole number: how many to draw.
#' @param prior An [lkp_prior()], whose defaults are those for data of unit
#'   variance; or a fit, for the prior that it used.
#' @param log `TRUE` for the log of the density.
#' @param norm A positive number: the squared L2 norm of the basis function.
#' @return `dlkp_jump()` and `rlkp_jump()` give numeric vectors.
#'   `lkp_jump_rate()` gives the mean of `J`, and `lkp_truncation_error()` the
#'   expected squared L2 error.
#' @examples
#' prior <- lkp_prior(gamma = 2, eta = 1, epsilon = 0.01)
#' integrate(dlkp_jump, 0.01, Inf, prior = prior)
#' rlkp_jump(3, prior)
#' lkp_jump_rate(prior)
#' lkp_truncation_error(prior)
#' @export
dlkp_jump <- function(x, prior = lkp_prior(), log = FALSE) {
  if (!is.numeric(x)) refuse("x", "numeric", x)
  finite <- is.finite(x)
  density <- ifelse(is.na(x), NA_real_, -Inf)
  density[finite] <- .Call(
    C_jump_density, c(jump_process(prior), list(x = as.double(x[finite])))
  )
  if (check_flag(log, "log")) density else exp(density)
}

#' @rdname dlkp_jump
#' @export
rlkp_jump <- function(n, prior = lkp_prior()) {
  n <- check_count(n, "n", 0L, 5e7)
  .Call(C_jump_draw, c(jump_process(prior), list(n = n, rng = c_seeds())))
}

#' @rdname dlkp_jump
#' @export
lkp_jump_rate <- function(prior = lkp_prior()) {
  process <- jump_process(prior)
  jump_summary(process, process[c("gamma", "eta")])[["rate"]]
}

#' @rdname dlkp_jump
#' @export
lkp_truncation_error <- function(prior = lkp_prior(), norm = 1) {
  process <- jump_process(prior)
  check_positive(norm, "norm") *
    jump_summary(process, process[c("gamma", "eta")])[["error"]]
}

# Returns list(prior, units): the resolved prior of an lkp_prior or of a fit.
prior_in_use <- function(prior) {
  if (inherits(prior, "lkp_fit")) {
    fit <- check_fit(prior)
    return(list(prior = fit$prior, units = fit$model$units))
  }
  prior <- check_prior(prior)
  context <- blank_context(prior)
  list(prior = resolve_prior(prior, context), units = context$units)
}

# The parameters of the jumps, in the user's units.
jump_process <- function(prior) {
  used <- prior_in_use(prior)
  values <- used$prior$values
  c(
    used$prior[c("process", "epsilon", "alpha")],
    list(gamma = values$gamma, eta = values$eta / used$units$weight)
  )
}

#' Draw kernels from the prior
#'
#' @inheritParams dlkp_jump
#' @param seed `NULL` or a whole number. A given seed leaves R's own random
#'   stream alone.
#' @return A list of [lkp_kernel()] objects, of class `lkp_kernels`, with a
#'   [plot()][plot.lkp_kernel] method. Without data, the defaults are those for
#'   unit variance and a span of 50 cycles of the highest frequency.
#' @examples
#' kernels <- lkp_draw(lkp_prior(), 3, seed = 1)
#' kernels[[1]]
#' plot(kernels, "path")
#' @export
lkp_draw <- function(prior = lkp_prior(), n = 1, seed = NULL) {
  used <- prior_in_use(prior)
  n <- check_count(n, "n", 1L, 1e6)
  draws <- .Call(
    C_prior_draw,
    list(prior = used$prior, n = n, rng = with_seed(seed, c_seeds()))
  )
  components <- lapply(draws, `[[`, "components")
  table <- component_table(
    do.call(rbind, components), rep(seq_len(n), vapply(components, nrow, 0L)),
    prior = used$prior
  )
  user_kernels(table, n, used$units)
}

# Standardised components as lkp_kernels in the user's units.
user_kernels <- function(table, groups, units) {
  new_kernels(split_kernels(scale_table(expand_families(table), units), groups))
}
