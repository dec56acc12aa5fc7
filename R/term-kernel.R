#' A spectral mixture kernel
#'
#' The kernel \eqn{k(t) = \sum_j \beta_j e(t / \lambda_j) \cos(2 \pi \chi_j t)},
#' which has one spectral peak for each \eqn{j}.
#'
#' * `"laplace"`: a peak has scale \eqn{1/\lambda}, and the envelope is
#'   \eqn{e(u)=1/(1+4\pi^2u^2)}.
#' * `"gaussian"`: standard deviation \eqn{1/\lambda}, and
#'   \eqn{e(u)=\exp(-2\pi^2u^2)}.
#' * `"cauchy"`: half-width \eqn{1/\lambda}, and \eqn{e(u)=\exp(-2\pi|u|)}.
#' * `"two_pole"`: the same with its corner at lag zero rounded off,
#'   \eqn{e(u)=(4\exp(-2\pi|u|)-\exp(-8\pi|u|))/3}. At frequency zero it is
#'   a slope that wanders.
#'
#' @param weight Numbers, not negative: the variance \eqn{\beta} of each peak.
#' @param frequency Numbers, not negative: each peak's centre \eqn{\chi}, in
#'   cycles per unit of time.
#' @param lambda Positive numbers: each peak's inverse width, in units of time.
#'   A cycle keeps its phase for about \eqn{\lambda / 2\pi}.
#' @param basis Strings: the shape of all the peaks, or of each.
#' @return An `lkp_kernel`: a list of the four arguments, with any of the first
#'   three recycled. [lkp_spectrum()], [lkp_covariance()], [lkp_loglik()],
#'   [plot()][plot.lkp_kernel] and [simulate()][simulate.lkp_fit] accept it, and
#'   [lkp_fit()] holds it fixed as its `kernel`. `+` adds two kernels.
#' @examples
#' k <- lkp_kernel(c(1, 0.5), frequency = c(0.05, 0.2), lambda = 300)
#' k + lkp_kernel(2, 0, 50, "cauchy")
#' plot(k)
#'
#' # Ordinary Gaussian process regression.
#' y <- simulate(k, h = 60, noise = 0.3, seed = 1)[, 1]
#' fit <- lkp_fit(y, kernel = k, noise = 0.3, trend = "none")
#' matplot(simulate(fit, 5, newdata = 1:80, type = "latent"), type = "l")
#' @export
lkp_kernel <- function(weight, frequency, lambda, basis = "laplace") {
  parts <- list(
    weight = check_numbers(weight, "weight", 0),
    frequency = check_numbers(frequency, "frequency", 0),
    lambda = check_numbers(lambda, "lambda")
  )
  bad <- which(parts$lambda <= 0)[1L]
  if (!is.na(bad)) {
    abort(
      "`lambda` must be positive, but element ", bad, " is ", lambda[bad], "."
    )
  }
  count <- max(lengths(parts))
  if (!all(lengths(parts) %in% c(1L, count))) {
    abort(
      "`weight`, `frequency` and `lambda` must have the same length, or ",
      "length 1, not ", toString(lengths(parts)), "."
    )
  }
  if (!is.character(basis) || length(basis) != count || count < 2L) {
    basis <- check_choice(basis, "basis", native()$bases)
  }
  for (name in unique(basis)) check_choice(name, "basis", native()$bases)
  structure(
    c(lapply(parts, rep_len, count), list(basis = shared_basis(basis))),
    class = "lkp_kernel"
  )
}

#' @export
`+.lkp_kernel` <- function(e1, e2) {
  if (missing(e2)) {
    return(e1)
  }
  if (!inherits(e1, "lkp_kernel") || !inherits(e2, "lkp_kernel")) {
    abort("An lkp_kernel can be added only to another.")
  }
  both <- list(e1, e2)
  basis <- unlist(lapply(both, function(k) rep_len(k$basis, length(k$weight))))
  lkp_kernel(
    pooled(both, "weight"), pooled(both, "frequency"), pooled(both, "lambda"),
    if (length(basis)) shared_basis(basis) else e1$basis
  )
}

#' @export
print.lkp_kernel <- function(x, ...) {
  bases <- paste(unique(x$basis), collapse = " and ")
  cat("Spectral mixture kernel:", length(x$weight), bases, "peaks\n")
  if (length(x$weight)) print(as.data.frame(x), digits = 4L, row.names = FALSE)
  noise <- attr(x, "noise")
  if (!is.null(noise)) writeLines(paste("Noise:", format_size(noise)))
  invisible(x)
}

#' @export
as.data.frame.lkp_kernel <- function(x, ...) {
  mixed <- length(x$basis) > 1L
  columns <- c("weight", "frequency", "lambda", if (mixed) "basis")
  as.data.frame(unclass(x)[columns])
}

# The bases whose envelopes are sums of exponentials.
pole_bases <- c("cauchy", "two_pole")

new_kernels <- function(kernels) structure(kernels, class = "lkp_kernels")

#' @export
`[.lkp_kernels` <- function(x, i) new_kernels(unclass(x)[i])

#' @export
print.lkp_kernels <- function(x, ...) {
  peaks <- vapply(x, function(k) length(k$weight), 0L)
  cat("A list of", length(x), "kernels")
  if (length(x)) cat(", with", min(peaks), "to", max(peaks), "peaks each")
  cat("\n")
  invisible(x)
}

# A component table is a list of equal-length vectors: weight, frequency, lambda
# and, where there may be harmonic families, harmonics and decay. Its `group`
# says which of several kernels each component belongs to.

# components: a matrix from C. Kernels use the size of a signed weight. With a
# resolved `prior`, the table gets each component's `basis` and any `carrier`.
component_table <- function(components, group, signed = FALSE, prior = NULL) {
  table <- lapply(stats::setNames(nm = colnames(components)), function(name) {
    as.vector(components[, name])
  })
  if (!signed) table$weight <- abs(table$weight)
  if (!is.null(prior)) {
    table$basis <- prior$sites$basis[table$site + 1]
    if (any(prior$sites$carrier > 0)) {
      table$carrier <- prior$sites$carrier[table$site + 1]
    }
  }
  c(table, list(group = group))
}

# units: the user's units per standardised one, for the columns it names.
scale_table <- function(table, units, power = 1) {
  for (name in c("weight", "frequency", "lambda")) {
    table[[name]] <- table[[name]] * units[[name]]^power
  }
  table
}

# A row for each harmonic of each component.
expand_families <- function(table) {
  peaks <- .Call(C_harmonic_shares, replace(table, "basis", "laplace"))
  row <- rep(seq_along(table$weight), table$harmonics)
  list(
    weight = table$weight[row] * peaks[, 1L], frequency = peaks[, 2L],
    lambda = table$lambda[row], group = table$group[row],
    family = (table$harmonics > 1 & (table$carrier %||% 0) == 0)[row],
    basis = table$basis[row], fixed = (table$site > 1)[row],
    around = ((table$carrier %||% 0) * table$frequency)[row]
  )
}

# A list of `groups` kernels. One whose peaks share a basis names it once.
split_kernels <- function(table, groups) {
  columns <- intersect(
    c("weight", "frequency", "lambda", "harmonics", "decay", "carrier"),
    names(table)
  )
  group <- structure(
    as.integer(table$group),
    levels = as.character(seq_len(groups)), class = "factor"
  )
  pieces <- lapply(table[columns], function(x) unname(split(x, group)))
  usual <- c(table$basis, native()$bases)[1L]
  pieces$basis <- if (all(table$basis == usual)) {
    list(usual)
  } else {
    lapply(unname(split(table$basis, group)), function(x) {
      if (length(x)) shared_basis(x) else usual
    })
  }
  .mapply(function(...) `class<-`(list(...), "lkp_kernel"), pieces, NULL)
}

shared_basis <- function(basis) {
  if (all(basis == basis[1L])) basis[1L] else basis
}

# A matrix with a row for each of `at` and a column for each kernel. `what` is
# "covariance", "spectrum" (two-sided) or "bumps" (the function of LARK
# regression).
kernel_values <- function(kernels, at, what) {
  .Call(C_kernel_values, list(kernels = kernels, at = at, what = what))
}

# Each of several bases at its own `u`, for a unit weight and lambda. `what` is
# "spectrum", or "covariance" for the envelope.
by_basis <- function(basis, u, what) {
  u <- rep_len(as.double(u), length(basis))
  for (name in unique(basis)) {
    own <- basis == name
    u[own] <- kernel_values(list(lkp_kernel(1, 0, 1, name)), u[own], what)
  }
  u
}

kernel_list <- function(kernel, arg = "kernel") {
  kernels <- if (inherits(kernel, "lkp_kernel")) {
    list(kernel)
  } else {
    unclass(kernel)
  }
  valid <- is.list(kernels) && length(kernels) &&
    all(vapply(kernels, is.list, NA)) &&
    all(vapply(kernels, function(k) is.character(k$basis), NA))
  if (!valid) {
    refuse(arg, "an lkp_kernel or a list of them", kernel)
  }
  kernels
}
