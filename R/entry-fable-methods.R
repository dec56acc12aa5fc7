# What fabletools asks of a fitted LKP(): see entry-fable.R. It gives the same
# extra arguments to every model in a mable, so these methods ignore their
# `...`.

# The chosen rows of the present stage, as `newdata` for the fit.
fable_newdata <- function(object, specials, rows = TRUE) {
  fable_rows(specials, object$data, rows)$data
}

#' @method forecast lkp_fable
#' @export
forecast.lkp_fable <- function(object, new_data, specials, times = 5000, ...) {
  times <- check_count(times, "times", 1L, 1e7)
  newdata <- fable_newdata(object, specials)
  paths <- simulate(object$fit, times, newdata = newdata)
  distributional::dist_sample(
    lapply(seq_len(nrow(paths)), function(row) unname(paths[row, ]))
  )
}

#' @importFrom generics generate
#' @method generate lkp_fable
#' @export
generate.lkp_fable <- function(x, new_data, specials, ...) {
  if (".innov" %in% names(new_data)) {
    caution("LKP() draws paths from its posterior, and does not bootstrap.")
  }
  paths <- tsibble::key_rows(new_data)
  # Paths at the same times and covariates are drawn together.
  together <- same_paths(new_data, paths)
  groups <- if (together) list(paths) else lapply(paths, list)
  values <- rep(NA_real_, nrow(new_data))
  for (group in groups) {
    values[unlist(group)] <- simulate(
      x$fit, length(group), newdata = fable_newdata(x, specials, group[[1L]])
    )
  }
  new_data$.sim <- values
  new_data
}

# paths: the rows of each.
same_paths <- function(data, paths) {
  columns <- setdiff(names(data), c(tsibble::key_vars(data), ".innov"))
  first <- rep(paths[[1L]], length(paths))
  all(lengths(paths) == length(paths[[1L]])) &&
    all(vapply(as.list(data)[columns], function(column) {
      identical(column[unlist(paths)], column[first])
    }, NA))
}

#' @importFrom generics interpolate
#' @method interpolate lkp_fable
#' @export
interpolate.lkp_fable <- function(object, new_data, specials, ...) {
  response <- tsibble::measured_vars(new_data)
  gaps <- which(is.na(new_data[[response]]))
  if (length(gaps)) {
    newdata <- fable_newdata(object, specials)[gaps, , drop = FALSE]
    new_data[[response]][gaps] <- predict(object$fit, newdata)$median
  }
  new_data
}

#' @importFrom generics refit
#' @method refit lkp_fable
#' @export
refit.lkp_fable <- function(object, new_data, specials, reestimate = TRUE,
                            ...) {
  if (!check_flag(reestimate, "reestimate")) {
    abort(
      "`reestimate` = FALSE does not apply to LKP(), whose posterior depends ",
      "on the data."
    )
  }
  fable_train(new_data, specials, init = object$fit)
}

#' @export
fitted.lkp_fable <- function(object, ...) fitted(object$fit, "one_step")

# fabletools reads NULL as a type that the model lacks.
#' @export
residuals.lkp_fable <- function(object, type = "innovation", ...) {
  if (identical(type, "innovation")) residuals(object$fit, "one_step")
}

#' @importFrom generics components
#' @method components lkp_fable
#' @export
components.lkp_fable <- function(object, ...) {
  table <- object$series
  response <- tsibble::measured_vars(table)
  present <- !is.na(object$data[[response]])
  parts <- additive_parts(
    object$fit, object$data[present, , drop = FALSE], names(table)
  )
  for (name in colnames(parts$values)) {
    table[[name]] <- replace(present * NA_real_, present, parts$values[, name])
  }
  table$remainder <- table[[response]] -
    rowSums(as.data.frame(table)[colnames(parts$values)])
  sum <- sum_call(lapply(c(colnames(parts$values), "remainder"), as.name))
  do.call(fabletools::as_dable, list(
    table, response = response, method = "LKP",
    seasons = lapply(parts$periods, function(p) list(period = p, base = 0)),
    aliases = stats::setNames(list(sum), response)
  ))
}

# Returns list(values, periods): a column for each part of the decomposition,
# in the units of the series, and the period in steps of each that is a cycle.
# taken: names that no part may have.
additive_parts <- function(fit, newdata, taken) {
  parts <- lkp_decompose(fit, newdata, by = "cycle")
  first <- !duplicated(parts$component)
  frequency <- parts$frequency[first]
  cyclic <- !is.na(frequency) & frequency > 0
  names <- gsub("[^[:alnum:].]+", "_", parts$component[first])
  names[cyclic] <- paste0("season_", names[cyclic])
  names <- make.unique(c(taken, names))[-seq_along(taken)]
  # The parts add up on the transformed scale, so their running totals are
  # transformed back, and each part is its step from the total before.
  model <- fit$model
  running <- 1 * upper.tri(diag(length(names)), diag = TRUE)
  totals <- matrix(parts$mean, ncol = length(names)) %*% running
  totals <- from_z(
    model, (totals - model$centre - transform_origin(model)) / model$scale,
    mean(all_draws(fit)[, "power"])
  )
  targets <- observed_targets(
    given_targets(fit$series, newdata), fit$series, newdata, NULL, NULL, NULL
  )
  totals <- totals * targets$size + targets$offset
  values <- totals - cbind(0, totals[, -length(names), drop = FALSE])
  periods <- 1 / (frequency * fit$series$clock$step)
  list(
    values = `colnames<-`(values, names),
    periods = as.list(stats::setNames(periods, names)[cyclic])
  )
}

#' @method tidy lkp_fable
#' @export
tidy.lkp_fable <- function(x, ...) tidy(x$fit, ...)

#' @method glance lkp_fable
#' @export
glance.lkp_fable <- function(x, ...) glance(x$fit)

#' @exportS3Method fabletools::model_sum
model_sum.lkp_fable <- function(x) "LKP" # nolint: object_name_linter.

#' @exportS3Method fabletools::report
report.lkp_fable <- function(object, ...) { # nolint: object_name_linter.
  cat("\n")
  print(object$fit)
  coefficients <- coefficient_summary(object$fit, 0.95)
  if (nrow(coefficients)) {
    colnames(coefficients) <- c("mean", "sd", "2.5 %", "97.5 %")
    cat("\nCoefficients:\n")
    print(coefficients, digits = 4L)
  }
  invisible(object)
}
