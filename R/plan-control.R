#' Tuning of the sampler and the engines
#'
#' Returns settings for `control` in [lkp_fit()]. An ordinary fit needs none.
#'
#' @section Moves:
#' * `birth`: add a component, from the prior, the periodogram, a harmonic of
#'   another, or those that any chain held during warm-up; or remove one.
#' * `split`: split a component in two, or merge two.
#' * `weight`, `lambda`, `frequency`, `decay`: a step in one parameter.
#' * `relocate`: a new frequency from the periodogram.
#' * `exchange`: replace a component by one like those of the warm-up.
#' * `alias`: a jump to an alias of irregular sampling.
#' * `scan`: at up to 1,500 uneven times, price a line at every frequency under
#'   the rest of the kernel, and add, remove or move one by those prices.
#' * `family`: add or drop harmonics, or move by an octave.
#' * `snap`: move onto or off a season's harmonic, or frequency zero.
#' * `transfer`: move variance between two components.
#' * `noise`, `group_noise`, `power`, `trend`, `slope`: new values of those.
#' * `effects`: add, remove or exchange the pieces of covariates' effects.
#' * `events`: add, remove or move outliers and shifts.
#' * `event_sizes`: draw their sizes again.
#' * `excursion`: up to thousands of moves of the kernel, the noise and the
#'   power on a cheap stand-in for the likelihood, accepted or rejected together
#'   on the true one, so the posterior is unchanged. It serves series of 30
#'   values or more, unless their times are sparse.
#'
#' Three more run in every iteration that needs them, and cannot be set. `walk`
#' and `glide` redraw the series behind [counts or bounds][lkp_families], and
#' `carry` moves it along with the kernel.
#'
#' @param ... Must be empty; the arguments need their full names.
#' @param moves `NULL` or named numbers: relative probabilities that replace the
#'   defaults of those moves, which sum to about 120. Zero switches one off.
#' @param steps `NULL` or a whole number: moves per iteration. An excursion
#'   counts as one. The default is 48 without excursions, and otherwise enough
#'   for 1,500 cheap moves, or 400 under `until = "settled"`.
#' @param max_components A whole number, at most 200: the most jumps in a
#'   kernel.
#' @param prior_only `TRUE` to ignore the likelihood and sample the prior.
#' @param ski_grid `NULL` or a whole number: the points of the SKI grid. It
#'   needs at least 4 per cycle of the highest frequency.
#' @param vecchia_order `NULL` or a whole number: how many earlier points the
#'   Vecchia engine conditions on.
#' @param tolerance A positive number: the error allowed in differences of
#'   log-likelihood when the SKI grid or the Vecchia order is chosen.
#' @param cg_iterations A whole number: the most conjugate-gradient steps in a
#'   SKI solve.
#' @return An `lkp_control`: a list of the arguments.
#' @examples
#' lkp_control(moves = c(split = 0), steps = 100)
#' @export
lkp_control <- function(..., moves = NULL, steps = NULL, max_components = 200,
                        prior_only = FALSE, ski_grid = NULL,
                        vecchia_order = NULL, tolerance = 0.1,
                        cg_iterations = 50) {
  check_no_dots(...)
  count <- function(x, ...) if (!is.null(x)) check_count(x, ...)
  structure(list(
    moves = check_moves(moves), steps = count(steps, "steps", 1L, 1e6),
    max_components = check_count(
      max_components, "max_components", 1L, native()$limits$components
    ),
    prior_only = check_flag(prior_only, "prior_only"),
    ski_grid = count(ski_grid, "ski_grid", 4L, limits$grid),
    vecchia_order = count(vecchia_order, "vecchia_order", 1L, limits$points),
    tolerance = check_positive(tolerance, "tolerance"),
    cg_iterations = check_count(cg_iterations, "cg_iterations", 0L, 1e5)
  ), class = "lkp_control")
}

check_control <- function(control) {
  do.call(lkp_control, unclass(check_class(control, "control", "lkp_control")))
}

default_moves <- c(
  birth = 22, split = 1.5, weight = 12, lambda = 9, frequency = 5, decay = 4,
  relocate = 2, exchange = 4, alias = 3, family = 2, snap = 1, transfer = 3,
  noise = 5, power = 4, trend = 10, slope = 1, events = 8, event_sizes = 1,
  effects = 6, excursion = 24, scan = 2, group_noise = 6
)

check_moves <- function(moves) {
  if (is.null(moves)) {
    return(NULL)
  }
  check_numbers(moves, "moves", 0)
  for (name in names(moves) %||% "") {
    check_choice(name, "names(moves)", names(default_moves))
  }
  moves
}

# Named values in the order of C's moves, with 0 for those that are missing.
by_move <- function(values) {
  moves <- native()$moves
  values <- as.double(values)[match(moves, names(values))]
  stats::setNames(replace(values, is.na(values), 0), moves)
}
