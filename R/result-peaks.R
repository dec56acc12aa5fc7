#' The peaks of the spectrum
#'
#' Lists the peaks of the spectrum, each with a probability. [lkp_cycles()]
#' groups harmonics, and is usually the table to read first.
#'
#' A peak stands out in a draw if it doubles the rest of the spectrum there, and
#' is expected to gain 4 in log-likelihood. A row with an infinite period is
#' slow variation. Aliases are separate rows.
#'
#' @param fit An [lkp_fit()].
#' @param level A number: the probability of the intervals.
#' @param min_probability A number: rarer peaks are left out.
#' @return A data frame, largest `variance` first:
#'   * `frequency`, `frequency_lower`, `frequency_upper`, and `period`;
#'   * `variance`: its posterior mean, counting zero where it is absent;
#'   * `probability`: the share of draws in which it stands out;
#'   * `amplitude` and `phase`, with `_lower` and `_upper`, if it keeps its
#'     phase for a quarter of the series. The line is `amplitude * cos(2 * pi *
#'     frequency * t + phase)`, with `t` from the series' first time.
#' @examples
#' lkp_peaks(lkp_fit(log10(lynx), seed = 1))
#' @section Fields:
#' For an [lkp_field()], a row is a pattern that repeats. Its `wavelength` is in
#' the units of the axes. Its `direction` is that across its crests, in degrees
#' from the first axis towards the second. Both leave out an axis of dates or
#' times. It also has a `probability`, a `share` of the variance, and the
#' frequency along each axis, such as `frequency_row`. Columns that end in
#' `_lower` and `_upper` hold limits.
#' @export
lkp_peaks <- function(fit, level = 0.95, min_probability = 0.05) {
  level <- check_level(level)
  min_probability <- check_number(min_probability, "min_probability", 0, 1)
  if (is_field(fit)) {
    return(field_peaks(check_field(fit), level, min_probability))
  }
  fit <- check_fit(fit)
  index <- peak_draws(fit, 1000L)
  found <- find_peaks(fit, index, level)
  rows <- which(found$peaks$probability >= min_probability)
  lines <- line_table(fit, found, index, rows, level)
  peaks <- cbind(found$peaks[rows, ], lines)
  structure(
    `rownames<-`(peaks, NULL),
    class = c("lkp_peaks", "data.frame"), clock = fit$series$clock
  )
}

#' @export
print.lkp_peaks <- function(x, digits = 5L, ...) {
  table <- as.data.frame(x)
  if (!nrow(table)) {
    cat("No spectral peak stands out.\n")
    return(invisible(x))
  }
  if (!is.null(attr(x, "clock")) && !is.null(table$period)) {
    table$period <- format_period(attr(x, "clock"), table$period)
  }
  if (!is.null(table$probability)) {
    table$probability <- round(table$probability, 2L)
  }
  if (!is.null(table$variance)) table$variance <- signif(table$variance, 3L)
  limits <- intersect(names(table), line_columns[-c(1L, 4L)])
  if (!is.null(table$amplitude)) table[limits] <- NULL
  for (name in intersect(names(table), line_columns)) {
    table[[name]] <- signif(table[[name]], 3L)
  }
  print(table, digits = digits, ...)
  invisible(x)
}
