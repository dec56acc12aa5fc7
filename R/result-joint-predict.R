#' @rdname predict.lkp_batch
#' @export
predict.lkp_joint <- function(object, newdata = NULL, h = NULL, level = 0.95,
                              type = c("response", "latent"), ..., xreg = NULL,
                              draws = NULL, groups = NULL, total = NULL) {
  check_no_dots(...)
  fit <- check_joint(object)
  level <- check_levels(level)
  latent <- is_latent(type)
  groups <- read_groups(groups, fit$keys)
  targets <- joint_targets(fit, newdata, h, xreg)
  outlooks <- joint_outlooks(fit, targets, level, latent, draws)
  joined <- function() function(i) outlooks[[i]]$paths()
  summed_predictions(fit$keys, outlooks, joined, groups, level, total, latent)
}

# The outlook (result-sums.R) of each series. Their paths are drawn together,
# once.
joint_outlooks <- function(fit, targets, level, latent, draws = NULL) {
  probability <- c(0.5, band_probabilities(level))
  values <- map_joint(
    fit, prediction_parts(fit, draws), targets, !latent,
    function(mean, variance, source) {
      values <- mixture_summary(
        source$data, mean, variance, source$draws$power, probability,
        source$cores
      )
      rounded <- isTRUE(source$data$rounded) && !latent
      if (rounded) rounded_summary(values, mean, variance, source) else values
    }
  )
  values[lengths(values) == 0L] <- list(matrix(0, 0L, 2L + length(probability)))
  paths <- NULL
  lapply(seq_along(values), function(p) {
    table <- prediction_frame(targets[[p]]$x, values[[p]], level)
    new_outlook(fit$members[[p]], table, function() {
      paths <<- paths %||% joint_paths(fit, targets, summed_paths, latent)
      paths[[p]]
    })
  })
}

# A summary from mixture_summary(), for the nearest whole numbers. Where those
# reach past `most`, rounding hardly changes their mean and sd.
rounded_summary <- function(values, mean, variance, source, most = 60) {
  model <- source$data
  values[, -(1:2)] <- round(values[, -(1:2)])
  rows <- which(values[, 1L] + 6 * values[, 2L] < most)
  counts <- seq_len(min(model$bounds[2L], most))
  edges <- to_z(model, counts - 0.5, model$power)
  for (i in rows) {
    reached <- colMeans(stats::pnorm(
      outer(mean[i, ], edges, `-`) / sqrt(variance[i, ])
    ))
    square <- sum((2 * counts - 1) * reached) - sum(reached)^2
    values[i, 1:2] <- c(sum(reached), sqrt(max(square, 0)))
  }
  values
}

#' @rdname predict.lkp_batch
#' @export
simulate.lkp_joint <- function(object, nsim = 1, seed = NULL, newdata = NULL,
                               h = NULL, ..., xreg = NULL,
                               type = c("response", "latent")) {
  check_no_dots(...)
  fit <- check_joint(object)
  nsim <- check_count(nsim, "nsim", 1L, 1e7)
  targets <- joint_targets(fit, newdata, h, xreg)
  with_recorded_seed(seed, {
    paths <- joint_paths(fit, targets, nsim, is_latent(type))
    long_table(fit$keys, Map(path_frame, lapply(targets, `[[`, "x"), paths))
  })
}

# The targets of each series at some of its input rows. rows(series): which.
row_targets <- function(fit, rows) {
  lapply(seq_along(fit$members), function(p) {
    member <- fit$members[[p]]
    series <- member$series
    own <- rows(series)
    if (!is.null(series$design)) {
      for_series(fit$keys, p, require_covariates(series$xreg_all, own, "xreg"))
    }
    list(
      x = number_time(series$clock, row_numbers(series)[own]), row = own,
      t = member$position[own], xreg = series$xreg_all[own, , drop = FALSE]
    )
  })
}

# The posterior mean of each series at its targets, as predictive_centre() gives
# it. With noise, a count is the whole number nearest to its median.
joint_centres <- function(fit, targets, with_noise) {
  if (!length(pooled(targets, "t"))) {
    return(lapply(targets, function(at) numeric()))
  }
  parts <- prediction_parts(fit)
  centre_of <- function(mean, variance, source) {
    centre <- average_centre(source, mean)
    if (with_noise && isTRUE(source$data$rounded)) round(centre) else centre
  }
  lapply(map_joint(fit, parts, targets, with_noise, centre_of), as.double)
}
