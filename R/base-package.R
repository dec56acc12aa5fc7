#' @keywords internal
#' @useDynLib levykernel, .registration = TRUE, .fixes = "C_"
#' @seealso [lkp_fit()] to start, and `vignette("levykernel")`.
#' @references Jang, P. A., Loeb, A. E., Davidow, M. B. and Wilson, A. G.
#'   (2017). Scalable Levy process priors for spectral kernel learning.
#'   *Advances in Neural Information Processing Systems* 30.
"_PACKAGE"

# The names of the bases, vector paths and moves in C, its `limits`, and the
# bytes of memory that this process may use.
native <- function() .Call(C_describe, NULL)
