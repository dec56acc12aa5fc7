#' Tuning of the sampler and the engines
#'
#' Returns settings for `control` in [lkp_fit()]. An ordinary fit needs none.
#'
#' @section Moves:
#' * `birth`, `split`: add or remove a component, split one or merge two.
#' * `weight`, `lambda`, `frequency`, `decay`: a step in one parameter.
#' * `relocate`, `exchange`, `alias`, `scan`: a new place for a component, from
#'   the periodogram, the warm-up, an alias, or a scan of all frequencies.
#' * `family`: add or drop harmonics, or move by an octave.
#' * `snap`: move onto or off a season, or frequency zero.
#' * `transfer`: move variance between two components.
#' * `noise`, `group_noise`, `power`, `trend`, `slope`, `effects`, `events`,
#'   `event_sizes`: new values of those.
#' * `excursion`: many moves on a cheap stand-in, judged together on the true
#'   likelihood.
#'
#' `walk`, `glide` and `carry` redraw the series behind counts or bounds, and
#' cannot be set.
#'
#' @param ... Must be empty.
#' @param moves `NULL` or named numbers: relative probabilities in place of the
#'   defaults, which sum to about 120. Zero switches one off.
#' @param steps `NULL` or a whole number: moves per iteration. An excursion
#'   counts as one.
#' @param max_components A whole number, at most 200: the most jumps.
#' @param prior_only `TRUE` to sample the prior.
#' @param ski_grid `NULL` or a whole number of points, at least 4 per cycle of
#'   the highest frequency.
#' @param vecchia_order `NULL` or a whole number of earlier points to condition
#'   on.
#' @param tolerance A positive number: the error that those two may make in a
#'   difference of log-likelihoods.
#' @param cg_iterations A whole number: the most steps in a SKI solve.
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
