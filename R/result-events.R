#' Outliers and level shifts
#'
#' Lists the events in a series, each with a probability.
#'
#' An **outlier** says nothing about the series, and is treated as a gap: a
#' typing error, an outage coded as -999, or a last month that was only partly
#' counted. A **shift** is a step in level, which forecasts follow. It may last,
#' or end as a strike does. For counts it acts on the link. Wild values that
#' recur with a season or a holiday belong to it.
#'
#' A jump at the last value may be either, so the forecast's band covers both.
#' Forecasts also allow for new events, and for a shift's end.
#' `vignette("model")` has the prior.
#'
#' @inheritParams lkp_peaks
#' @param fit An [lkp_fit()], or [many series][predict.lkp_batch].
#' @param min_probability A number: rarer events are left out.
#' @return A data frame with a row for each event:
#'   * `x`, `end`: its likeliest first and last time, or `NA` if it is still on;
#'   * `type`: `"outlier"` or `"shift"`;
#'   * `size`, `size_lower`, `size_upper`: in the data's units;
#'   * `probability`: which includes starts up to two times away;
#'   * `lasting`: the probability that it never ends.
#' @examples
#' fit <- lkp_fit(replace(Nile, 60, 8000), seed = 1)
#' lkp_events(fit)
#' @export
lkp_events <- function(fit, level = 0.95, min_probability = 0.1) {
  level <- check_level(level)
  least <- check_number(min_probability, "min_probability", 0, 1)
  single <- function(fit, ...) event_table(fit, level, least)
  member_tables(fit, single, function(fit) {
    lapply(member_fits(fit, usable_draws(fit)), single)
  })
}

# The series with each likely outlier replaced by what it probably was.
cleaned_series <- function(fit) {
  series <- tamed(fit$series, fit$model$certain)
  stray <- likely_outliers(fit)
  series$y[stray$row] <- linkable(fit$series, fit$model)$y[stray$row] -
    stray$size
  if (has_counts(fit$model)) {
    series$y[stray$row] <- (series$y * entry_counts(series)$size)[stray$row]
  }
  # Taking a huge value's size away leaves only rounding.
  tamed(series, stray$row[abs(stray$size) > 1e9 * fit$model$scale])
}

# How much the likely outliers add at the times `time`, on the scale of a
# decomposition.
outlier_part <- function(fit, time) {
  model <- fit$model
  clean <- cleaned_series(fit)
  rows <- which(clean$y != fit$series$y)
  clean <- linkable(clean, model)$y
  y <- linkable(fit$series, model)$y[rows]
  size <- y - clean[rows]
  bent <- model$unit > 0 & y + y_shift(model) > 0 | !is.null(model[["link"]])
  power <- mean(all_draws(fit)[, "power"])
  size[bent] <- model$scale *
    (to_z(model, y[bent], power) - to_z(model, clean[rows][bent], power))
  c(size, 0)[match(time, fit$series$t[rows], length(rows) + 1L)]
}
