# The fills, predictions and simulations of a field. Its fit is plain R data,
# with the `format`, `arguments`, `prior`, `nuisance`, `schedule` and `cores` of
# result-fit.R, and:
#   field    see read-field.R
#   model    see term-field.R
#   chains   for each: its last `state`, its `draws`, and their `components` and
#            `marks` end to end. After warm-up, also the `sums` of
#            src/field/field.h at watched_places(), over so many `reports`.

field_parts <- list(
  format = fit_parts$format, prior = fit_parts$prior,
  schedule = fit_parts$schedule, cores = fit_parts$cores,
  field = function(x) {
    all_finite(x$position) && nrow(x$position) == length(x$value) &&
      ncol(x$position) == length(x$axes) && is.logical(x$grid)
  },
  model = function(x) all_finite(unlist(x)) && x$scale > 0,
  chains = function(x) {
    length(x) > 0L && all(vapply(x, function(chain) {
      all_finite(chain$draws) && all_finite(chain$marks) &&
        all(sum(chain$draws[, "J"]) ==
              c(nrow(chain$components), nrow(chain$marks)))
    }, NA))
  }
)

is_field <- function(fit) inherits(fit, "lkp_field")

check_field <- function(fit) check_fit(fit, "lkp_field", field_parts)

# The gaps. Without any, some places at and between the values stand for them.
watched_places <- function(field) {
  gaps <- field_gaps(field)
  if (nrow(gaps$position)) {
    return(gaps)
  }
  some <- field_rows(field, spread_over(field_seen(field)$row, 100L))
  if (!field$grid) some$position <- 0.9 * some$position
  some
}

# A 95% band is this many standard deviations wide.
band_sds <- 2 * stats::qnorm(0.975)

# The standardised mean and variance at each place, over some chains' reports.
field_moments <- function(chains) {
  count <- sum(pooled(chains, "reports"))
  sums <- Reduce(`+`, lapply(chains, `[[`, "sums")) / count
  between <- pmax(sums[, 2L] - sums[, 1L]^2, 0)
  list(
    mean = sums[, 1L], variance = between + sums[, 3L], between = between,
    count = count
  )
}

# The Monte Carlo error of the fills, over the width of their bands. A single
# chain is taken to forget in eight draws.
field_error <- function(chains) {
  all <- field_moments(chains)
  means <- lapply(chains, function(chain) chain$sums[, 1L] / chain$reports)
  size <- length(chains)
  square <- if (size == 1L) {
    all$between * 8 / all$count
  } else {
    Reduce(`+`, lapply(means, function(x) (x - all$mean)^2)) / size / (size - 1)
  }
  sqrt(mean(square / all$variance)) / band_sds
}

# A list(components, marks, noise, gamma, eta) for each of the draws `index`.
field_kernels <- function(fit, index) {
  draws <- all_draws(fit)
  parts <- lapply(c(components = "components", marks = "marks"), function(x) {
    do.call(rbind, lapply(fit$chains, `[[`, x))
  })
  lapply(index, function(i) {
    rows <- item_rows(draws[, "J"], i)
    c(
      lapply(parts, function(x) x[rows, , drop = FALSE]),
      as.list(draws[i, c("noise", "gamma", "eta")])
    )
  })
}

# Conditions each of the draws `index` on the data, a few at a time. Folds C's
# results into `so_far` with add(so_far, result).
fold_field_draws <- function(fit, at, index, draws, add, so_far) {
  data <- field_data(fit, at)
  cores <- if (fit$cores > 0) fit$cores else default_cores()
  states <- lapply(field_kernels(fit, index), field_state, fit = fit)
  for (some in split(states, (seq_along(states) - 1L) %/% cores)) {
    job <- list(keep = 1, held = TRUE, draws = draws, cores = cores)
    for (result in call_field(fit, data, some, job)) {
      if (result$interrupted) pass_interrupt_on()
      so_far <- add(so_far, result)
    }
  }
  so_far
}

# The moments at some places, from the chains' own sums if those have them all.
moments_at <- function(fit, at) {
  warn_if_provisional(fit)
  watched <- watched_places(fit$field)
  key <- function(x) do.call(paste, as.data.frame(cbind(x$position, x$xreg)))
  known <- if (identical(at$position, watched$position) &&
                 identical(at$xreg, watched$xreg)) {
    seq_len(nrow(at$position))
  } else {
    match(key(at), key(watched))
  }
  if (!anyNA(known) && !fit$schedule$provisional) {
    moments <- field_moments(fit$chains)
    return(c(table_rows(moments[1:2], known), moments["count"]))
  }
  index <- rep_len(spread_over(seq_len(draw_count(fit)), 48L), 48L)
  sums <- with_seed(1L, fold_field_draws(
    fit, at, index, FALSE, function(sums, result) sums + result$sums, 0
  ))
  field_moments(list(list(sums = sums, reports = length(index))))
}

# On a grid, the variances are estimated from the draws, and Student's
# quantiles allow for that.
field_prediction <- function(fit, at, level) {
  moments <- if (nrow(at$position)) moments_at(fit, at) else list(count = 1)
  centre <- fit$model$centre + fit$model$scale * moments$mean
  half <- fit$model$scale * sqrt(as.double(moments$variance)) *
    stats::qt((1 + level) / 2, if (fit$field$grid) moments$count else Inf)
  coordinates <- at$coordinates %||%
    Map(axis_coordinate, fit$field$axes, as.data.frame(at$position))
  list2DF(c(coordinates, list(
    median = centre, mean = centre, lower = centre - half, upper = centre + half
  )))
}

#' Fills, predictions and simulations of a field
#'
#' Gives a value and a band at each gap, or at any places, also beyond the
#' edges. `simulate()` draws joint values there.
#'
#' @param object An [lkp_field()].
#' @param newdata `NULL` for the gaps, or a data frame of coordinates and
#'   covariates. An array's are `row`, `col` and `layer`. A grid takes only
#'   places on its lines.
#' @param level A number: the probability of the bands.
#' @param nsim A whole number of simulations.
#' @param seed `NULL` or a whole number.
#' @param ... Must be empty.
#' @return A data frame of the coordinates, `median`, `mean`, `lower` and
#'   `upper`. From `simulate()`, a matrix of places by simulations.
#' @examples
#' heights <- volcano[seq(1, 87, 3), seq(1, 61, 3)]
#' heights[10:14, 8:12] <- NA
#' fit <- lkp_field(heights, seed = 1)
#' head(predict(fit))
#' predict(fit, data.frame(row = 30, col = 10))
#' @export
predict.lkp_field <- function(object, newdata = NULL, ..., level = 0.95) {
  check_no_dots(...)
  fit <- check_field(object)
  field_prediction(fit, wanted_places(fit, newdata), check_level(level))
}

wanted_places <- function(fit, newdata) {
  field <- fit$field
  if (is.null(newdata)) field_gaps(field) else given_places(field, newdata)
}

#' @rdname predict.lkp_field
#' @export
simulate.lkp_field <- function(object, nsim = 1, seed = NULL, ...,
                               newdata = NULL) {
  check_no_dots(...)
  fit <- check_field(object)
  nsim <- check_count(nsim, "nsim")
  at <- wanted_places(fit, newdata)
  count <- nrow(at$position)
  if (count == 0L) abort("The field has no gaps, so give `newdata`.")
  check_output_size(count, nsim, "nsim")
  if (!fit$field$grid) {
    check_size(count, limits$scattered, "`newdata` has too many rows")
  }
  warn_if_provisional(fit)
  with_recorded_seed(seed, {
    index <- sample.int(draw_count(fit), nsim, nsim > draw_count(fit))
    add <- function(paths, result) c(paths, list(result$path))
    paths <- do.call(cbind, fold_field_draws(fit, at, index, TRUE, add, list()))
    colnames(paths) <- paste0("sim_", seq_len(nsim))
    fit$model$centre + fit$model$scale * paths
  })
}

field_impute <- function(fit, table, level) {
  gaps <- field_gaps(fit$field)
  fills <- field_prediction(fit, gaps, level)
  if (table) {
    return(fills)
  }
  value <- fit$field$value
  value[gaps$row] <- fills$mean[seq_along(gaps$row)]
  restore_field(fit$field, value)
}

# The parameters in the user's units: iterations by chains by variables.
field_draws_array <- function(fit) {
  draws <- all_draws(fit)
  weight <- fit$model$scale^2
  total <- vapply(field_kernels(fit, seq_len(nrow(draws))), function(kernel) {
    sum(abs(kernel$components[, "weight"]))
  }, 0)
  by_chain(fit, cbind(
    J = draws[, "J"], noise = sqrt(draws[, "noise"] * weight),
    variance = total * weight, gamma = draws[, "gamma"],
    eta = draws[, "eta"] / weight
  ))
}
