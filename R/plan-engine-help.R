#' Engines, accuracy and limits
#'
#' An engine computes the likelihood of a kernel. `"auto"` takes the cheapest
#' that is accurate for the data, and `print()` names it. The choice rests on
#' fixed cost estimates, never on the clock, so it does not change the draws
#' from run to run.
#'
#' @section Engines:
#' * `"dense"`: any times, with or without `se`. Exact, and cubic in the number
#'   of points.
#' * `"toeplitz"`: regular times without `se`. Exact: Schur's algorithm, which
#'   turns to doubling on FFTs for long series, and falls back if that loses
#'   accuracy. Gaps are integrated out, or imputed inside the chain, which has
#'   the same posterior.
#' * `"vecchia"`: long regular series without `se`. Each point is conditioned on
#'   a fixed number of earlier ones, and stretches parted by a longer gap are
#'   taken as independent. A step costs nothing in the length of the series.
#' * `"ski"`: many irregular points, with or without `se`. The process is
#'   interpolated from a grid with at least 8 points per cycle of the highest
#'   frequency. Where that grid would outnumber the data, their own times serve,
#'   and nothing is interpolated. Above 2,000 points without `se`, it learns no
#'   noise below 0.001 of the data's standard deviation, and warns there.
#' * `"semiseparable"`: any times, with or without `se`, for the Cauchy and
#'   two-pole bases.
#'   Exact, and linear in the number of points whatever the frequency range.
#'
#' All engines take `xreg` and events. Most moves never reach the engine: they
#' run on a cheap stand-in, and the engine judges their sum, so the posterior is
#' the engine's own.
#'
#' @section How approximations are checked:
#' A sampler sees only differences of log-likelihoods. During warm-up, those
#' between each chain's draws are compared with an exact engine's. The Vecchia
#' order or the SKI grid is raised until their median error is within the
#' `tolerance` of [lkp_control()], or stops falling. `"auto"` turns to an exact
#' engine if the check fails and it can afford one. The error is measured again
#' at the end, is shown by `print()`, and draws a warning of class `lkp_inexact`
#' at five times the tolerance. The Vecchia check first fills the gaps by
#' simulation, so it does not measure the effect of parting stretches.
#'
#' @section Predictions:
#' Predictions, paths and fills take time and memory linear in the number of
#' points. They are exact to about six digits, with two exceptions.
#' * After a SKI fit they use a grid four times as fine as the fit's.
#' * On a regular grid of more than 8,193 steps, means and paths condition each
#'   value on 8,192 neighbours. There, and on a long grid with over 600 gaps or
#'   almost no noise, variances use the nearest values only, so they are never
#'   too small. One-step values use up to 512 since the last gap.
#'
#' @section BLAS and LAPACK:
#' Matrix products, triangular solves and Cholesky factorisations run either on
#' the package's own vector kernels or on R's BLAS and LAPACK.
#' `options(levykernel.blas = )` chooses, here and on the future workers of
#' [lkp_fit()] and [lkp_batch()].
#' * `"auto"`, the default: R's library takes large blocks if the path in
#'   `extSoftVersion()["BLAS"]` names OpenBLAS, MKL, BLIS or Accelerate. It
#'   factors matrices from 3,000 columns with AVX-512, from 1,500 with AVX2 and
#'   from 256 otherwise, and takes other work from half those sizes.
#' * `"always"`: R's library takes every size. This is for a fast library that
#'   is not recognised, such as a replaced `Rblas.dll` on Windows. On the
#'   reference BLAS it can be over ten times slower.
#' * `"never"`: only the package's kernels run.
#'
#' The two ways round differently, so a seed's draws can depend on the option
#' and on the library, but not on `cores`. Threads take turns in a library that
#' is not known to be thread-safe, such as a serial build of OpenBLAS, so
#' `"never"` may then be faster on several `cores`. A library that starts its
#' own threads adds them to `cores`: limit them, as by `OPENBLAS_NUM_THREADS=1`.
#'
#' @section The same draws from a seed:
#' FFTW shares its plans within a process. If another package has measured one
#' of the same size, it may round differently, and a seed then gives other draws
#' from the same posterior.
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
