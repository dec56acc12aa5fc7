#' Results of many series
#'
#' A batch and a joint model answer the same calls with the same long tables,
#' keys first. `groups` adds up series, and `total` adds up time. A sum's band
#' allows for errors that move together, and its mean is the sum of its parts'.
#' A closed time counts as nothing.
#'
#' Both also take [lkp_impute()], [lkp_events()], [lkp_cycles()],
#' [lkp_effects()], [lkp_decompose()], `fitted()`, `residuals()`, `coef()`,
#' `confint()`, `tidy()`, `augment()` and `glance()`. A series that failed has a
#' row only in `glance()`, with its `error`. A key named like a result's column
#' gets the suffix `_key`.
#'
#' @param object,x An [lkp_batch()] or an [lkp_joint()].
#' @param newdata `NULL`, times, or a data frame with times, covariates and
#'   perhaps keys.
#' @param h `NULL` or a whole number of steps after the last time of any series;
#'   in a batch without `groups`, after each one's own.
#' @param groups `NULL`, the name of a key column to sum within, or a named list
#'   of series, as in `names()` of a batch.
#' @param level,type,draws,total,xreg As for [predict.lkp_fit()].
#' @param nsim,seed As for [simulate.lkp_fit()].
#' @param ... For a batch, other arguments of those.
#' @return A long data frame. From `predict()` it has the columns of
#'   [predict.lkp_fit()], and a [plot()][plot.lkp_joint] method. A sum has `NA`
#'   for the keys that it sums over, or its name in the first column. From
#'   `simulate()` it has `x` and a column for each path.
#' @examples
#' fits <- lkp_batch(cbind(mdeaths, fdeaths), seed = 1)
#' predict(fits, h = 2, groups = list(all = names(fits)))
#' tidy(fits)
#' @export
predict.lkp_batch <- function(object, newdata = NULL, h = NULL, level = 0.95,
                              type = c("response", "latent"), ...,
                              draws = NULL, groups = NULL, total = NULL) {
  level <- check_levels(level)
  keys <- batch_keys(object)
  groups <- read_groups(groups, keys)
  times <- if (!is.null(groups) && is.null(newdata)) shared_steps(object, h)
  # The errors of many series' paths average out in their sum.
  count <- clamp(round(4e4 / length(object)), 250, summed_paths)
  each <- map_batch(object, newdata, function(fit, newdata, i) {
    newdata <- times[[i]] %||% newdata
    h <- if (is.null(times)) h
    table <- predict(fit, newdata, h, level, type, ..., draws = draws)
    new_outlook(fit, table, function() {
      simulate(
        fit, count, NULL, newdata, h, ..., type = type, draws = count %/% 8L
      )
    })
  })
  joined <- function() {
    coupled_paths(
      unclass(object)[each$places], lapply(each$values, function(x) x$table$x),
      function(i) each$values[[i]]$paths(), summed_paths
    )
  }
  summed_predictions(
    each$keys, each$values, joined, answered_groups(groups, each$places, keys),
    level, total, is_latent(type)
  )
}

# For each fit, its times among the h steps that follow the last time of any.
shared_steps <- function(fits, h) {
  if (is.null(h)) {
    return(NULL)
  }
  check_steps(h)
  series <- lapply(unclass(fits), function(fit) fit[["series"]])
  fitted <- Filter(Negate(is.null), series)
  if (length(unique(vapply(fitted, function(x) x$clock$class, ""))) > 1L) {
    abort("`groups` needs series whose times are all of one class.")
  }
  last <- max(vapply(fitted, function(x) max(row_numbers(x), na.rm = TRUE), 0))
  each <- lapply(series, function(own) {
    if (is.null(own)) {
      return(NULL)
    }
    step_targets(own, 1L)
    next_times(own$clock, last, h, own$effects$shut)
  })
  end <- sort(unique(time_keys(unlist(each))))[h]
  Map(function(own, number) {
    if (!is.null(own)) number_time(own$clock, number[time_keys(number) <= end])
  }, series, each)
}

# The groups, as places among the series that have a result. A sum that lacks
# one of its series is left out.
answered_groups <- function(groups, places, keys) {
  if (is.null(groups)) {
    return(NULL)
  }
  members <- lapply(groups$members, match, places)
  whole <- !vapply(members, anyNA, NA)
  lacking <- setdiff(unlist(groups$members), places)
  if (length(lacking)) {
    caution(
      sum(!whole), " of ", length(whole), " sums are left out, as they need a ",
      "series without a result (",
      toString(key_labels(keys)[lacking], width = 60L),
      "). Take those out of the batch to sum the rest.",
      class = "lkp_batch_warning"
    )
  }
  if (any(whole)) {
    list(keys = key_rows(groups$keys, whole), members = members[whole])
  }
}

#' @rdname predict.lkp_batch
#' @export
simulate.lkp_batch <- function(object, nsim = 1, seed = NULL, newdata = NULL,
                               h = NULL, ...) {
  nsim <- check_count(nsim, "nsim", 1L, 1e7)
  with_recorded_seed(seed, {
    each <- map_batch(object, newdata, function(fit, newdata, i) {
      own <- is.null(newdata) && is.null(h)
      list(
        x = (if (own) series_targets else target_times)(
          fit$series, newdata, h
        )$x,
        pool = simulate(fit, max(nsim, 400L), NULL, newdata, h, ...)
      )
    })
    times <- lapply(each$values, `[[`, "x")
    joined <- coupled_paths(
      unclass(object)[each$places], times, function(i) each$values[[i]]$pool,
      nsim
    )
    paths <- lapply(seq_along(times), joined)
    long_table(each$keys, Map(path_frame, times, paths))
  })
}
