#' Add new rows to a fit
#'
#' Takes in values that follow the data, without a new run of the chains, and
#' says how surprising each was. It is the daily step between refits, and serves
#' as an anomaly detector.
#'
#' A wild value is set aside, and leaves the next forecast alone. A step is
#' followed from its second value, or a very large one from its third, for
#' counts too. Any [volatility][lkp_volatility] follows the new rows. Rows that
#' come together give what they give one by one.
#'
#' The sampled kernels stay as they are, and every result is conditioned on the
#' new rows too. For each row, the [events][lkp_events] among it and the dozen
#' or so values before are sampled again, under a normal approximation to their
#' forecast. A step that the fit's transform cannot take, as to zero from values
#' that were all positive, brings a new run of the chains at its third or fourth
#' value.
#'
#' In the long table of many series, a new key gets a new fit, and a row at a
#' time already seen corrects it, which fits that series again. A joint model is
#' fitted again by every append, and scores all the new rows by its forecast
#' before them.
#'
#' A message of class `lkp_stale` says when [update()][update.lkp_fit] is due:
#' when the latest values stray far more or less than their forecasts say, or
#' when the series has grown by half. `update()` then refits all the rows.
#'
#' @param fit An [lkp_fit()], an [lkp_batch()] or an [lkp_joint()].
#' @param y `NULL`, or the new values: a vector, `ts` or `zoo`. `NA` is a gap.
#'   It may also be `data`. For many series, it has an element or a column for
#'   each series that has new values, under the series' name.
#' @param x `NULL`, or their times, which must follow the fit's last value. They
#'   may be those of gaps at its end. The default is the next steps.
#' @param ... Must be empty; later arguments need their full names.
#' @param data `NULL`, or a data frame of the new rows, with the columns that
#'   the fit's formula and its other arguments used, and any keys.
#' @param se,xreg,exposure,trials `NULL`, or those of the new rows, if the fit
#'   had them and `data` does not hold them.
#' @param level A number: the probability of each forecast's band.
#' @return The [lkp_fit()] with the new rows. Its attribute `"surprise"` is a
#'   data frame with a row for each new value: `x`, `value`, the `median`,
#'   `lower` and `upper` of its forecast from all before it, and the two-sided
#'   `p_value`, which is uniform for ordinary values. That of a count or of a
#'   value on a bound is randomised, with the fit's own seed. The second pass of
#'   an hour that the clocks repeat is not fitted, and has no forecast.
#'
#'   For many series, that table starts with the keys. The attribute `"due"` of
#'   a batch has the places of the fits that need `update()`. A series whose
#'   rows are refused stays as it was, with a warning. One with too few rows for
#'   a fit keeps them until more come.
#' @examples
#' fit <- lkp_fit(window(USAccDeaths, end = c(1978, 9)), seed = 1)
#' fit <- lkp_append(fit, c(9070, 4000, 9240))
#' attr(fit, "surprise")
#' @export
lkp_append <- function(fit, y = NULL, x = NULL, ..., data = NULL, se = NULL,
                       xreg = NULL, exposure = NULL, trials = NULL,
                       level = 0.95) {
  check_no_dots(...)
  given <- list(y = y, x = x, data = data, rows = row_arguments())
  if (is_several(fit)) {
    several <- if (is_joint(fit)) append_to_joint else append_to_batch
    return(several(fit, given, check_level(level), parent.frame()))
  }
  fit <- append_to_fit(fit, given, check_level(level), parent.frame())
  reason <- stale_reason(fit)
  if (!is.null(reason)) {
    inform("update(fit) is due: ", reason, ".", class = "lkp_stale")
  }
  fit
}
