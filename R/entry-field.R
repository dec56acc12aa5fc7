#' Fit a field in two or three dimensions
#'
#' Fills the gaps of an image, a map or a stack of maps, with bands, and finds
#' the patterns that repeat in it. See `vignette("fields")`.
#'
#' @section Limits:
#' A grid may have 4 million cells, and 2,000 points may be scattered. A few
#' uneven values, crossed with the other axes, are taken as equally spaced
#' levels. Coordinates are flat, also degrees. The values are Gaussian, with one
#' noise, about a plane plus straight effects of `xreg`.
#'
#' @param z A numeric matrix or three-way array with `NA` for gaps, a raster of
#'   terra or stars, or a formula such as `value ~ x + y`. An axis may hold
#'   numbers, dates or times.
#' @param data With a formula, a data frame. On a grid, an absent row is a gap.
#' @param xreg `NULL`, or covariates: a one-sided formula, a table, or an array
#'   or raster like `z`.
#' @param prior An [lkp_prior()], with only `process`, `gamma`, `eta`, `epsilon`
#'   and `alpha` changed.
#' @param iter `NULL`, or a whole number of iterations, half of them warm-up.
#' @param until,precision As for [lkp_fit()], of the fills.
#' @param ... Must be empty.
#' @inheritParams lkp_fit
#' @return An `lkp_field`, for [predict()][predict.lkp_field], [lkp_impute()],
#'   [lkp_peaks()], [plot()][plot.lkp_field], `glance()`, `update()`,
#'   `saveRDS()` and `coda::as.mcmc.list()`.
#' @examples
#' set.seed(1)
#' cloth <- outer(1:24, 1:24, function(i, j) sin(i + j / 2)) + rnorm(576) / 5
#' cloth[9:16, 9:16] <- NA
#' fit <- lkp_field(cloth, seed = 1)
#' lkp_peaks(fit)
#' plot(fit)
#' @export
lkp_field <- function(z, data = NULL, ..., xreg = NULL, prior = lkp_prior(),
                      chains = 4, iter = NULL, until = "auto",
                      precision = 0.025, cores = NULL, seed = NULL,
                      progress = interactive()) {
  check_no_dots(...)
  arguments <- list(
    prior = prior, chains = chains, iter = iter, until = until,
    precision = precision
  )
  options <- run_options(cores, progress)
  with_seed(seed, fit_field(as_field(z, data, xreg), arguments, options))
}

fit_field <- function(field, arguments, options) {
  arguments$prior <- check_prior(arguments$prior)
  arguments$chains <- check_count(arguments$chains, "chains", 1L, limits$chains)
  fit <- structure(class = "lkp_field", list(
    format = fit_format, field = field, model = field_model(field),
    arguments = with_stopping(arguments), nuisance = field_nuisance
  ))
  check_memory(
    130 * prod(torus_extent(fit$model$extent)) * arguments$chains,
    "Sampling the field", "Use fewer `chains`."
  )
  fit$prior <- field_prior(arguments$prior, fit$model)
  fit$schedule <- field_schedule(fit)
  run_field(fit, options)
}

#' @export
update.lkp_field <- function(object, z = NULL, data = NULL, ..., xreg = NULL,
                             cores = NULL, seed = NULL,
                             progress = interactive()) {
  fit <- check_field(object)
  given <- list(...)
  for (name in setdiff(names(given) %||% rep("", length(given)),
                       names(fit$arguments))) {
    abort("`", name, "` is not an argument of lkp_field().")
  }
  options <- run_options(cores, progress)
  arguments <- replace(fit$arguments, names(given), given)
  stopping <- any(c("until", "precision") %in% names(given))
  if (stopping) arguments["iter"] <- list(given$iter)
  if (!is.null(given$iter)) arguments$until <- given$until %||% "auto"
  new_data <- !all(is.null(z), is.null(data), is.null(xreg))
  with_seed(seed, if (new_data) {
    fit_field(changed_field(fit$field, z, data, xreg), arguments, options)
  } else if (any(c("prior", "chains") %in% names(given))) {
    fit_field(fit$field, arguments, options)
  } else {
    fit$arguments <- with_stopping(arguments)
    run_field(reopened_field(fit, given$iter, stopping, seed), options)
  })
}

# The formula and the covariates are found in new data as in the old.
changed_field <- function(field, z, data, xreg) {
  if (is.null(z) && !is.null(field$terms)) {
    z <- stats::reformulate(
      names(field$axes), str2lang(field$name),
      env = constants_env(field$terms$constants)
    )
  }
  if (inherits(z, "formula")) data <- data %||% field$shell$table
  if (is.null(xreg) && !is.null(field$design)) {
    if (is.null(data)) abort("Give `xreg` for the new `z` too.")
    xreg <- stats::formula(field$design$terms)
    environment(xreg) <- constants_env(field$design$constants)
  }
  as_field(z %||% restore_field(field, field$value), data, xreg)
}

reopened_field <- function(fit, iter, stopping, seed) {
  if (!is.null(iter)) fit$schedule$keep <- check_count(iter, "iter")
  fit$schedule$open <- is.null(iter) && (stopping || fit$schedule$open)
  fit$schedule$before <- run_length(fit$schedule)
  for (i in seq_along(fit$chains)) {
    if (!is.null(seed)) fit$chains[[i]]$state$rng <- c_seeds()
  }
  fit
}
