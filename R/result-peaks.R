#' The peaks of the spectrum
#'
#' Summarises the sampled spectra by their peaks. Components have no fixed
#' labels from draw to draw, so they are matched by frequency.
#'
#' A component stands out in a draw if it at least doubles the rest of the
#' spectrum at its frequency, noise included, and is expected to gain the data 4
#' or more in log-likelihood. One too wide or too slow to complete a cycle
#' counts as frequency zero: a row with an infinite period, which is slow
#' variation and no cycle. A mere offset does not stand out.
#'
#' Aliases are separate rows, each with its own probability. Harmonics above the
#' prior's frequency range are left out. [lkp_cycles()] groups harmonics under
#' their fundamental, and is usually the table to read first.
#'
#' @param fit An [lkp_fit()].
#' @param level A number: the probability of the intervals. 95 means 0.95.
#' @param min_probability A number: rarer peaks are left out.
#' @return A data frame with a row for each peak, largest `variance` first:
#'   * `frequency`, `frequency_lower`, `frequency_upper`: its median and
#'     interval over the draws that have the peak, in cycles per unit of time;
#'   * `period`: one over `frequency`;
#'   * `variance`: its posterior mean, counting zero where the peak is absent.
#'     For slow variation, only the part that shows as change within the series;
#'   * `probability`: the share of draws in which it stands out;
#'   * `amplitude` and `phase`, each with `_lower` and `_upper`, for a line: a
#'     peak that keeps its phase for a quarter of the series. The line is
#'     `amplitude * cos(2 * pi * frequency * t + phase)`, where `t` is the time
#'     since the series' first. The phase is in radians, and its limits allow
#'     for the error of the frequency.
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
