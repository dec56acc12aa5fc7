#' Outliers and level shifts
#'
#' Lists the events that a fit found in the mean of its series. They are sampled
#' with the kernel, so each has a probability.
#'
#' An **outlier** is a value that says nothing about the series, such as a
#' typing error. The fit treats it as a gap. Adjacent outliers are one run, such
#' as an outage coded as -999 or a sensor stuck on one reading. A **shift** is a
#' step in level, which forecasts follow. It may last for ever or end, as a
#' strike does.
#'
#' Counts and yes-no data have both kinds. A shift then acts on the log rate or
#' the log odds, and sizes are those of the rate. Wild values that recur with a
#' season or a holiday belong to it.
#'
#' A first or last day, week, month or quarter that is far too low is
#' mostly taken for a period that was only partly counted, and so an outlier. So
#' is a single wild count. Any other jump at the very last value may be either,
#' and the forecast's band then covers both, unless it is more than 14 standard
#' deviations of the data, which only an outlier can be. A recent shift may yet
#' end, so the band reaches back towards the old level while the median stays
#' near the new one.
#'
#' Forecasts allow for more events at the rate seen so far, with the sizes and
#' durations seen so far. `vignette("model")` has the prior.
#'
#' @inheritParams lkp_peaks
#' @param fit An [lkp_fit()], or [many series][predict.lkp_batch], whose table
#'   starts with the keys.
#' @param min_probability A number from 0 to 1: less probable events are left
#'   out.
#' @return A data frame with a row for each event, in order of time:
#'   * `x`: its likeliest first time, in the input's class.
#'   * `type`: `"outlier"` or `"shift"`.
#'   * `size`, `size_lower`, `size_upper`: the median and limits, in the data's
#'     units, of the step, or of the value less what the series was. For a run
#'     that is the mean over its values.
#'   * `probability`: of the event. That of a shift or a run includes starts up
#'     to two times away.
#'   * `end`: its likeliest last time, or `NA` if it is still on.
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
