#' Add new rows to a fit
#'
#' Takes in values that follow the data, without a new run, and says how
#' surprising each was. It is the daily step between refits, and an anomaly
#' detector.
#'
#' The kernels stay as they are. A wild value is set aside, and a step is
#' followed from its second or third value. One that the transform cannot take,
#' as to zero, brings a new fit. A message of class `lkp_stale` says when
#' [update()][update.lkp_fit] is due.
#'
#' Among many series, a new key gets a new fit, and a row at a time already seen
#' corrects it. A joint model is fitted again.
#'
#' @param fit An [lkp_fit()], an [lkp_batch()] or an [lkp_joint()].
#' @param y `NULL`, or the new values: a vector, `ts`, `zoo` or `data`. For many
#'   series, a named element or column for each.
#' @param x `NULL` for the next steps, or times after the fit's last value.
#' @param ... Must be empty.
#' @param data `NULL`, or a data frame of new rows, with the fit's columns.
#' @param se,xreg,exposure,trials `NULL`, or those of the new rows.
#' @param level A number: the probability of the bands.
#' @return The fit with the new rows. Its attribute `"surprise"` has a row for
#'   each: any keys, `x`, `value`, the `median`, `lower` and `upper` of its
#'   forecast, and a two-sided `p_value`, randomised for counts and bounds. A
#'   batch's attribute `"due"` has the places of the fits that need `update()`.
#'   A series whose rows are refused stays as it was, with a warning.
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
