#' The cycles in a series
#'
#' Says which cycles the data have, how large each is, and when it peaks. A
#' cycle is a fundamental with its harmonics, so a week is one row however
#' jagged.
#'
#' @section How peaks become cycles:
#' Within each draw, [peaks][lkp_peaks] are one cycle if their phases are
#' locked: steady ones at whole multiples of one frequency, and wandering ones
#' by following each other. Side bands join the cycle that they modulate. A
#' shorter season is a cycle of its own, as a day is beside a week. Aliases each
#' have a row, with a share of the probability.
#'
#' @section False alarms:
#' A `probability` already allows for the search over all periods, and for red
#' noise. Of 100 simulated white noises, red noises and random walks, 3 had a
#' cycle above 0.5 and none above 0.9 (`inst/bench/cycles.R`).
#'
#' @section Shape:
#' A shape is averaged over the middle of the series, for as long as the phase
#' holds and at most 65,536 values. One with detail at the scale of a step is
#' read only at the steps.
#'
#' @inheritParams lkp_peaks
#' @param fit An [lkp_fit()], or [many series][predict.lkp_batch].
#' @param min_probability A number: rarer cycles are left out.
#' @return A data frame of class `lkp_cycles`, largest `variance` first:
#'   * `period`, `period_lower`, `period_upper`: in [units of time][lkp_fit];
#'   * `amplitude`, `amplitude_lower`, `amplitude_upper`: half the range of the
#'     shape, in the data's units at their mean level;
#'   * `peak`: a time near mid-series at which it is highest;
#'   * `harmonics`: how many stand out;
#'   * `variance`: that of the cycle, times `probability`;
#'   * `probability`: the share of draws that have it.
#' @seealso `vignette("periods")`.
#' @examples
#' fit <- lkp_fit(nottem, seed = 1)
#' lkp_cycles(fit)
#' plot(fit, "cycle")
#' @export
lkp_cycles <- function(fit, level = 0.95, min_probability = 0.05) {
  level <- check_level(level)
  min_probability <- check_number(min_probability, "min_probability", 0, 1)
  single <- function(fit, ...) {
    key <- cli::hash_obj_md5(list(fit, level, min_probability))
    if (is.null(recent$cycles[[key]])) {
      found <- shaped_cycles(fit, level, min_probability, bands = FALSE)
      recent$cycles <- utils::tail(recent$cycles, 7L)
      recent$cycles[[key]] <- cycle_table(fit, found$cycles, level)
    }
    recent$cycles[[key]]
  }
  member_tables(fit, single, function(fit) {
    joint_cycles(fit, level, min_probability)
  })
}

# The last few tables of cycles, which take seconds for a long series.
recent <- list2env(list(cycles = list()))

# As find_cycles(), with each cycle's `shape` and `variance`, strongest first.
shaped_cycles <- function(fit, level, min_probability, bands = TRUE) {
  found <- find_cycles(fit, min_probability)
  shapes <- cycle_shapes(fit, found, band_probabilities(level), bands)
  cycles <- Map(function(cycle, shape) {
    size <- if (cycle$steady) shape$variance else cycle$weight
    c(cycle, list(shape = shape, variance = size * cycle$probability))
  }, found$cycles, shapes)
  found$cycles <- cycles[order(-vapply(cycles, `[[`, 0, "variance"))]
  found
}

# shaped_cycles() as lkp_cycles() lists them, with its row `which` moved first.
chosen_cycle <- function(fit, which, level) {
  which <- check_count(which, "which")
  found <- shaped_cycles(fit, level, formals(lkp_cycles)$min_probability)
  count <- length(found$cycles)
  if (!count) {
    abort(
      "No cycle stands out. To look at a period of your own, use ",
      "`plot(fit, \"phase\", period = )` or `lkp_track(fit, periods = )`."
    )
  }
  if (which > count) {
    abort("`which` is ", which, ", but lkp_cycles() has ", count, " rows.")
  }
  found$cycles <- c(found$cycles[which], found$cycles[-which])
  found
}

#' @export
print.lkp_cycles <- function(x, ...) {
  clock <- attr(x, "clock")
  needed <- c(
    outer(c("period", "amplitude"), c("", "_lower", "_upper"), paste0), "peak",
    "harmonics", "probability"
  )
  if (is.null(clock) || !all(needed %in% names(x))) {
    print(as.data.frame(x), ...)
  } else if (!nrow(x)) {
    cat("No cycle stands out.\n")
  } else {
    print(readable_cycles(x, clock), right = FALSE)
  }
  invisible(x)
}

# The table as text that fits 80 columns.
readable_cycles <- function(x, clock) {
  amplitude <- function(name) format_size(x[[name]])
  data.frame(
    period = period_text(clock, x$period, x$period_lower, x$period_upper),
    amplitude = paste0(
      amplitude("amplitude"), " (", amplitude("amplitude_lower"), " to ",
      amplitude("amplitude_upper"), ")"
    ),
    peak = peak_text(clock, x$period, x$peak), harmonics = x$harmonics,
    prob. = sprintf("%.2f", x$probability), row.names = rownames(x)
  )
}

# Each period to the digits that its interval supports, with half that interval.
period_text <- function(clock, period, lower, upper) {
  text <- format_period(clock, period)
  error <- (upper - lower) / 2
  for (i in which(error > 1e-9 * period & is.finite(error))) {
    unit <- period_unit(clock, period[i])
    amount <- period[i] / unit$size
    # A season that a few draws leave is still given as the round number it is.
    is_round <- abs(amount - round(amount, 2L)) < 1e-9
    if (is_round && error[i] < 1e-3 * period[i]) next
    digits <- clamp(-floor(log10(error[i] / unit$size)), 0, 12)
    text[i] <- trimws(sprintf(
      "%.*f +- %.*f %s", digits, amount, digits, error[i] / unit$size, unit$name
    ))
  }
  text
}

# The unit in which format_period() gives a period: list(name, size), with its
# size in the clock's unit.
period_unit <- function(clock, period) {
  if (is.na(clock$unit)) {
    return(list(name = "", size = 1))
  }
  size <- c(
    ns = 1e-9, us = 1e-6, ms = 1e-3, seconds = 1, minutes = 60, hours = 3600,
    days = 86400, months = 365.25 * 86400 / 12, years = 365.25 * 86400
  )
  word <- sub(".* ", "", format_period(clock, period))
  name <- names(size)[pmatch(word, names(size))]
  list(name = name, size = size[[name]] / unit_seconds(clock$unit))
}

# A weekday, an hour or a month where the cycle keeps the calendar.
peak_text <- function(clock, period, peak) {
  vapply(seq_along(period), function(i) {
    kind <- calendar_kind(clock, period[i])
    if (!is.na(kind)) {
      return(calendar_moment(clock, kind, as.double(peak[i])))
    }
    if (inherits(peak, "POSIXct")) {
      return(format(peak[i], "%Y-%m-%d %H:%M", tz = calendar_zone(clock)))
    }
    places <- max(0, 2 - floor(log10(period[i])))
    if (is.object(peak)) format(peak[i]) else sprintf("%.*f", places, peak[i])
  }, "")
}
