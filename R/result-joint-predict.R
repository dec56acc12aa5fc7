#' Predict from a joint model
#'
#' Forecasts and fills for every series of an [lkp_joint()], and for sums of
#' them. A gap in one series is filled from the others at that time too.
#'
#' Sums are taken over 2,000 joint paths, so their bands allow for all that the
#' series share. Those paths have a fixed seed.
#'
#' @inheritParams predict.lkp_fit
#' @inheritParams simulate.lkp_fit
#' @param object An [lkp_joint()].
#' @param newdata `NULL`, or the times at which to predict, or a data frame with
#'   those and any covariates. If it has the keys, each series gets its own
#'   rows.
#' @param h `NULL` or a whole number: predict this many steps past the last time
#'   of any series. With neither, each series' own times are used.
#' @param xreg `NULL`, or covariates at the new times that all the series share.
#' @param groups `NULL`, or a named list. Each element names some series, whose
#'   sum gets rows too, at the times that they all have. Several keys are joined
#'   by `/`.
#' @return A long data frame that starts with the keys. From `predict()` it has
#'   the columns of [predict.lkp_fit()], and a [plot()][plot.lkp_joint] method.
#'   A sum is named in the first column. From `simulate()` it has `x`, and a
#'   column for each joint path.
#' @examples
#' fit <- lkp_joint(cbind(mdeaths, fdeaths), seed = 1)
#' predict(fit, h = 2, groups = list(all = c("mdeaths", "fdeaths")))
#' @export
predict.lkp_joint <- function(object, newdata = NULL, h = NULL, level = 0.95,
                              type = c("response", "latent"), ..., xreg = NULL,
                              draws = NULL, groups = NULL, total = NULL) {
  check_no_dots(...)
  fit <- check_joint(object)
  level <- check_levels(level)
  latent <- check_choice(type, "type", c("response", "latent")) == "latent"
  groups <- check_groups(groups, fit$keys)
  targets <- joint_targets(fit, newdata, h, xreg)
  values <- map_joint(
    fit, prediction_parts(fit, draws), targets, !latent,
    function(mean, variance, source) {
      mixture_summary(
        source$data, mean, variance, source$draws$power,
        c(0.5, band_probabilities(level)), source$cores
      )
    }
  )
  values[lengths(values) == 0L] <- list(matrix(0, 0L, 3L + 2L * length(level)))
  steps <- if (length(groups) || !is.null(total)) {
    Map(
      summands, values,
      with_seed(1L, joint_paths(fit, targets, summed_paths, latent)),
      lapply(fit$members, function(member) member$model$cap %||% Inf)
    )
  }
  times <- lapply(targets, `[[`, "x")
  summed <- function(x, steps) summed_frame(fit$frame, x, steps, level, total)
  tables <- if (is.null(total)) {
    Map(prediction_frame, times, values, list(level))
  } else {
    Map(summed, times, steps)
  }
  sums <- lapply(groups, function(own) {
    time <- Reduce(intersect, lapply(targets[own], `[[`, "t"))
    rows <- lapply(targets[own], function(at) match(time, at$t))
    parts <- Map(function(steps, rows) {
      lapply(steps, function(x) x[rows, , drop = FALSE])
    }, steps[own], rows)
    summed(
      times[[own[1L]]][rows[[1L]]], Reduce(function(a, b) Map(`+`, a, b), parts)
    )
  })
  observed <- if (is.null(total)) {
    lapply(fit$members, function(member) observed_values(member$series))
  }
  new_predictions(
    with_groups(fit$keys, names(groups)), c(tables, sums), observed, level
  )
}

# Returns the places of each group's series.
check_groups <- function(groups, keys) {
  named <- is.list(groups) && !is.null(names(groups)) &&
    all(nzchar(names(groups)))
  if (!is.null(groups) && !named) {
    refuse("groups", "a named list of series", groups)
  }
  labels <- key_labels(keys)
  for (name in intersect(names(groups), labels)) {
    abort(
      "`groups` has the name ", quote_text(name), ", which is that of a series."
    )
  }
  lapply(groups, function(own) {
    for (label in setdiff(as.character(own), labels)) {
      abort(
        "`groups` has the series ", quote_text(label), ", which the fit lacks."
      )
    }
    if (!length(own)) abort("`groups` has a group without any series.")
    match(unique(as.character(own)), labels)
  })
}

# The keys, with a row for each group that names it in the first column.
with_groups <- function(keys, names) {
  if (!length(names)) {
    return(keys)
  }
  first <- c(as.character(keys[[1L]]), names)
  keys <- keys[c(seq_len(nrow(keys)), rep(NA, length(names))), , drop = FALSE]
  keys[[1L]] <- first
  keys
}

#' @rdname predict.lkp_joint
#' @export
simulate.lkp_joint <- function(object, nsim = 1, seed = NULL, newdata = NULL,
                               h = NULL, ..., xreg = NULL,
                               type = c("response", "latent")) {
  check_no_dots(...)
  fit <- check_joint(object)
  nsim <- check_count(nsim, "nsim", 1L, 1e7)
  latent <- check_choice(type, "type", c("response", "latent")) == "latent"
  targets <- joint_targets(fit, newdata, h, xreg)
  with_recorded_seed(seed, {
    paths <- joint_paths(fit, targets, nsim, latent)
    long_table(fit$keys, Map(path_frame, lapply(targets, `[[`, "x"), paths))
  })
}

# The input of a joint model, with each gap filled as lkp_impute() says.
joint_impute <- function(fit) {
  gaps <- lapply(fit$members, function(member) {
    setdiff(predictable_rows(member$series), member$series$row)
  })
  targets <- lapply(seq_along(gaps), function(p) {
    series <- fit$members[[p]]$series
    if (!is.null(series$design)) {
      for_series(
        fit$keys, p, require_covariates(series$xreg_all, gaps[[p]], "xreg")
      )
    }
    list(
      t = fit$members[[p]]$position[gaps[[p]]],
      xreg = series$xreg_all[gaps[[p]], , drop = FALSE]
    )
  })
  fills <- if (length(unlist(gaps))) {
    parts <- prediction_parts(fit)
    map_joint(fit, parts, targets, TRUE, function(mean, variance, source) {
      average_centre(source, mean)
    })
  }
  filled <- lapply(seq_along(gaps), function(p) {
    series <- fit$members[[p]]$series
    values <- rep(NA_real_, length(series$position))
    values[gaps[[p]]] <- fills[[p]] %||% numeric()
    series_fill(series, values)
  })
  several_restore(fit$shell, filled, fit$members[[1L]]$series$shell$column)
}
