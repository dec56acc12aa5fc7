#' Outliers and level shifts
#'
#' Lists the events that a fit found in the mean of its series. They are sampled
#' with the kernel, so each has a probability.
#'
#' An **outlier** is a value that says nothing about the series, such as a
#' typing error. The fit treats it as a gap. A **shift** is a lasting step in
#' level, which forecasts follow. A jump at the very last value may be either,
#' and the forecast's band then covers both, unless it is more than 14 standard
#' deviations of the data, which only an outlier can be.
#'
#' Forecasts allow for more events at the rate seen so far, with the sizes seen
#' so far. The first event of each kind does not count towards that rate, nor do
#' values far outside the range of all others, so a typing error leaves the band
#' as it was. A recent shift of a size that the series' own variation comes near
#' may yet pass, as a storm does. The band then reaches back towards the old
#' level, and the median stays near the new one. `vignette("model")` has the
#' prior.
#'
#' @inheritParams lkp_peaks
#' @param min_probability A number from 0 to 1: less probable events are left
#'   out.
#' @return A data frame with a row for each event, in order of time:
#'   * `x`: its time, in the input's class. For a shift that is the likeliest
#'     first time of the new level.
#'   * `type`: `"outlier"` or `"shift"`.
#'   * `size`, `size_lower`, `size_upper`: the median and limits, in the data's
#'     units, of the value less what the series was, or of the step.
#'   * `probability`: of the event. That of a shift includes the two times on
#'     either side.
#' @examples
#' fit <- lkp_fit(replace(Nile, 60, 8000), seed = 1)
#' lkp_events(fit)
#' @export
lkp_events <- function(fit, level = 0.95, min_probability = 0.1) {
  check_fit(fit)
  least <- check_number(min_probability, "min_probability", 0, 1)
  table <- event_table(fit, check_level(level), least)
  table[names(table) != "entry"]
}

# The series with each likely outlier replaced by what it probably was.
cleaned_series <- function(fit) {
  series <- tamed(fit$series, fit$model$certain)
  events <- likely_events(fit)
  if (is.null(events)) {
    return(series)
  }
  stray <- events$type == "outlier"
  rows <- events$entry[stray]
  series$y[rows] <- fit$series$y[rows] - events$size[stray]
  # Taking a huge value's size away leaves only rounding.
  lost <- rows[abs(events$size[stray]) > 1e9 * fit$model$scale]
  tamed(series, lost)
}

# How much the likely outliers add at the times `time`, on the scale of a
# decomposition.
outlier_part <- function(fit, time) {
  model <- fit$model
  clean <- cleaned_series(fit)$y
  rows <- which(clean != fit$series$y)
  y <- fit$series$y[rows]
  size <- y - clean[rows]
  bent <- model$unit > 0 & y + y_shift(model) > 0 | !is.null(model[["link"]])
  power <- mean(all_draws(fit)[, "power"])
  size[bent] <- model$scale *
    (to_z(model, y[bent], power) - to_z(model, clean[rows][bent], power))
  c(size, 0)[match(time, fit$series$t[rows], length(rows) + 1L)]
}
