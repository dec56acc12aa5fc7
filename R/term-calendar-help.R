#' Open times, changes of clocks, holidays and the month
#'
#' How [lkp_fit()] follows `Date` and `POSIXct` times. `print()` names what it
#' found, and `vignette("business")` has an example.
#'
#' @section Open times:
#' Where rows exist only on some weekdays or hours, `h` steps through those, and
#' Monday follows Friday. A row with `NA` counts as open, and an occasional
#' missing day is a gap. Closed times are gaps too if a strong cycle runs
#' through them, or under `clock = "elapsed"`.
#'
#' @section Changes of clocks:
#' People follow the `"wall"` clock, and tides `"elapsed"` time. `"auto"`
#' chooses by the changes in the data, or else guesses, with a message. On the
#' wall clock, the skipped hour is a gap, and on a regular grid the doubled hour
#' is fitted as its mean.
#'
#' The zone is the times' `tzone`, or else UTC. Daily values at a fixed hour of
#' the machine's zone keep their dates.
#'
#' @section Holidays:
#' `holidays` is a vector of dates, a named list of them, or a data frame of
#' `holiday` (names), `ds` (dates) and optionally `lower_window` (negative) and
#' `upper_window`, in days. Give future dates too, or a forecast warns with the
#' class `lkp_holidays_ended`.
#'
#' Each day of a window has an effect, which `coef()` shows. One that noise
#' could explain is shrunk.
#'
#' * An unseen holiday widens the band.
#' * One without a window gets the nearby days that clearly show an effect.
#' * One that differs at a weekend has a second effect there.
#' * If the data have no rows on holidays, `h` skips them.
#' * In hourly data, all share a shape over the day.
#' * In weekly or monthly data, each counts once in its step. The data choose
#'   whether a date starts or ends its week.
#'
#' @section Effects that need no argument:
#' `season = NULL` turns these off.
#'
#' * In three months of daily data: the days around the turn and the middle of
#'   the month, and a `month shape`.
#' * In two years of weekly data: up to two dates of yearly jumps, as after
#'   Christmas.
#' * In monthly and quarterly data: the count of each kind of day. A `ts` needs
#'   real years for that.
#' * In daily data: a change of the weekly pattern.
#'
#' @section Nearly regular times:
#' Date-times are regular if they keep to a grid within 10 seconds or 1% of the
#' step, and at most 15% of it. Months may stray by four days. Dates that
#' restart each year or month, such as the 1st and the 16th, are regular too.
#'
#' @section Packed dates:
#' Whole numbers are dates if all have one form: `20240131`, `202401`,
#' `2024013105` or `202401310530`. So are weeks (`202053`), quarters (`20241`)
#' and days of the year (`2024366`) that cross a new year. A 360-day calendar
#' gets a message on how to give it, and a no-leap one has gaps.
#'
#' @examples
#' day <- as.Date("2022-01-03") + 0:729
#' day <- day[as.POSIXlt(day)$wday %in% 1:5]
#' sale <- as.Date(c("2022-03-18", "2022-11-25", "2023-06-09", "2024-01-05"))
#' set.seed(1)
#' y <- 100 + 3 * as.POSIXlt(day)$wday + 30 * (day %in% sale) + rnorm(522)
#' fit <- lkp_fit(y, day, holidays = list(sale = sale), seed = 1)
#' coef(fit)
#' predict(fit, h = 5)
#'
#' @examplesIf requireNamespace("timeDate", quietly = TRUE)
#' # Holidays from timeDate, as a list or with a window.
#' list(Easter = timeDate::Easter(2022:2025))
#' data.frame(
#'   holiday = "Easter", ds = format(timeDate::Easter(2022:2025)),
#'   lower_window = -2, upper_window = 1
#' )
#'
#' @examples
#' \dontrun{
#' # A country's holidays from prophet.
#' us <- subset(prophet::generated_holidays, country == "US")
#' lkp_fit(y, day, holidays = us)
#' }
#' @name lkp_calendars
NULL
