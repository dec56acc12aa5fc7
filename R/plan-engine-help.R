#' Engines, accuracy and limits
#'
#' An engine computes the likelihood. `"auto"` takes the cheapest that is
#' accurate for the data, by fixed estimates, and `print()` names it.
#'
#' @section Engines:
#' * `"dense"`: any times and `se`. Exact, and cubic in the number of points.
#' * `"toeplitz"`: regular times without `se`, with any gaps. Exact, by Schur's
#'   algorithm.
#' * `"vecchia"`: long regular series without `se`. Each point is conditioned on
#'   a fixed number of earlier ones. Stretches parted by a longer gap are taken
#'   as independent.
#' * `"ski"`: many irregular points. The process is interpolated from a grid of
#'   8 points a cycle or more. Above 2,000 points without `se`, it learns no
#'   noise below 0.001 of the data's standard deviation, and warns there.
#' * `"semiseparable"`: any times and `se`, for the Cauchy and two-pole bases.
#'   Exact, and linear in the number of points.
#'
#' @section How approximations are checked:
#' During warm-up, differences of log-likelihood between draws are compared with
#' an exact engine's. The order or the grid is raised until their median error
#' is within the `tolerance` of [lkp_control()], or stops falling. `"auto"` then
#' turns to an exact engine if it can afford one. `print()` shows the final
#' error, and five times the tolerance warns. The Vecchia check does not measure
#' the parting of stretches.
#'
#' @section Predictions:
#' These take linear time and memory, and are exact to about six digits. But
#' after SKI they use a grid four times as fine as the fit's. And past 8,193
#' regular steps, means and paths use 8,192 neighbours. There, or with over 600
#' gaps or almost no noise, variances use the nearest values, so they are never
#' too small.
#'
#' @section BLAS and LAPACK:
#' `options(levykernel.blas = )` says when R's library is used in place of the
#' package's own vector kernels.
#' * `"auto"`: for large blocks, if it is OpenBLAS, MKL, BLIS or Accelerate.
#' * `"always"`: for a fast library that is not recognised. The reference one
#'   can be ten times slower.
#' * `"never"`: which may be faster on several `cores` if the library is not
#'   thread-safe.
#'
#' Limit a library's own threads, as by `OPENBLAS_NUM_THREADS=1`. Rounding lets
#' a seed's draws depend on the library, and on FFTW plans that another package
#' has measured.
#'
#' @section Limits:
#' A job beyond these is refused before anything large is allocated.
#'
#' | What | At most |
#' | --- | --- |
#' | Points in a series | 20,000,000 |
#' | Points for `"dense"` | 20,000 |
#' | Points for `"ski"` without a grid | 200,000 |
#' | The same, if a grid would pass its limit | 30,000 |
#' | `ski_grid` | 4,000,000 |
#' | Cycles in the frequency range, at irregular times | 2,000,000 |
#' | Components in a kernel | 200 |
#' | Covariates and calendar effects | 300 |
#' | Events | 400 |
#' | Seasons | 10 |
#' | Chains | 256 |
#' | Numbers in one result | 500,000,000 |
#' | Estimated memory | Half of the machine's, the container's or `ulimit -v` |
#'
#' Where the machine's memory is unknown, as on Windows, the limit is 16 GB.
#'
#' @seealso `vignette("long-series")` and `vignette("benchmarks")`.
#' @name lkp_engines
NULL
