#' Open times, changes of clocks, holidays and the month
#'
#' How [lkp_fit()] follows the calendar of a series with `Date` or `POSIXct`
#' times. `print()` of a fit names what it found. For a worked example, see
#' `vignette("business")`.
#'
#' @section Open times:
#' Where rows exist only on some weekdays or at some hours, `h` steps through
#' those slots of the week. A row whose value is `NA` counts as open, and an
#' occasional missing day is a gap.
#'
#' Closed times are left out of the time axis, so Monday follows Friday, and the
#' fit costs what a full grid of as many rows does. A time in `newdata` that is
#' closed gets a value between those of its open neighbours. Closed times stay
#' on the axis, as gaps, if a strong cycle runs on through them, as a tide does,
#' or under `clock = "elapsed"`.
#'
#' @section Changes of clocks:
#' In a zone with daylight saving, the times may follow the `"wall"` clock, as
#' people do, or `"elapsed"` time, as tides and sunshine do. With `clock =
#' "auto"`, a quick regression across each change in the data chooses. If there
#' is no change, or it does not settle the matter, the choice is a guess from
#' the shape of the day, and a message says which was taken.
#'
#' On the wall clock, the skipped hour is a gap. On a regular grid without `se`,
#' the two passes of the doubled hour enter the likelihood as one value, their
#' mean. Each still has its own row in every result.
#'
#' The zone is the `tzone` of the times. If they have none, days and hours are
#' those of UTC on every machine. The exception is one value a day, or fewer, at
#' a fixed hour of the machine's zone, such as `as.POSIXct("2024-01-31")` makes.
#'
#' @section Holidays:
#' `holidays` is a vector of dates, a named list of them, or a data frame with
#' the columns `holiday` (names), `ds` (dates) and optionally `lower_window` and
#' `upper_window` (days before, as a negative number, and after). Give future
#' dates too. A forecast that runs well past the last one has a warning of class
#' `lkp_holidays_ended`. prophet's column `prior_scale` is refused.
#'
#' Each holiday, and each day of its window, has an effect on the transformed
#' scale. [coef()][fitted.lkp_fit], [summary()][summary.lkp_fit] and
#' [lkp_decompose()] show them. Each has a normal prior about zero, whose width
#' a quick regression sets from the effect's own size and that of the others. So
#' an effect that noise could explain is shrunk, and a large one is left alone.
#'
#' * A holiday that the data have not seen has no effect on the median, and
#'   widens the band on its days.
#' * A holiday without a window gets any day within a week of it on which the
#'   data clearly show an effect, on three occasions or more.
#' * A holiday that clearly acts differently at a weekend has a second effect,
#'   which is added to the first on those days.
#' * If the series has no rows on its holidays, `h` passes over future ones.
#' * In hourly data a holiday lasts for its local day. Seven columns that all
#'   holidays share (`holiday hours`) give it a shape over that day: a working
#'   day's excess over a weekend, and six waves.
#' * In weekly or monthly data the effect counts once for each holiday in the
#'   step. A week may be dated by its first day or its last. A quick regression
#'   on the holidays chooses, and `print()` says which. Where the data do not
#'   show it, a date starts its week.
#'
#' The package has no tables of holidays. The examples take them from prophet
#' and timeDate.
#'
#' @section The month:
#' Daily or finer data of three months or more are searched for effects of the
#' days around the turn of the month and of the 15th, and for a shape over the
#' whole month (`month shape`), such as spending after a pay day. Only those
#' well clear of the noise enter the mean, shrunk like holidays. If the shape is
#' clearly steeper in some months, their spread widens the band of later ones.
#' `season = NULL` turns the search off.
#'
#' @section Days of the week:
#' Monthly and quarterly data may follow the count of working days, of each
#' weekday, and of leap days. A `ts` needs real years for that. The weekly
#' pattern of daily data may change at some date. The chain weighs both as it
#' does [effects][lkp_effects], and `print()` names those that are likely.
#' `season = NULL` leaves them out.
#'
#' @section Nearly regular times:
#' Date-times are regular if they spread about a grid by at most 10 seconds or
#' 1% of the step, whichever is more, and by at most 15% of it. Months are
#' regular if their dates spread by at most four days about the middle, the end
#' or one day of the month, or if they are decimal years near a twelfth apart.
#' `h` continues the grid. It takes a few times to rule out chance.
#'
#' @section Yearly jumps:
#' Weekly or finer data of two years or more are searched for up to two dates on
#' which the series jumps in most years, as sales do when Christmas is over.
#' Each adds a sawtooth to the mean, whose coefficient is the size of the jump.
#' The yearly cycle is then what remains. `season = NULL` turns this off too.
#'
#' @section Packed and restarting calendars:
#' Whole numbers are read as dates if all of them are valid in one of these
#' forms. Results then have `Date` or `POSIXct` times, and `newdata` may be in
#' either.
#'
#' | Form | Example |
#' | --- | --- |
#' | Date, or month | `20240131`, `202401` |
#' | Date with hour, or with hour and minute | `2024013105`, `202401310530` |
#' | ISO week, or week from 1 January | `202053` |
#' | Quarter | `20241` |
#' | Day of the year | `2024366` |
#'
#' The last three must cross a new year, since a plain counter would look the
#' same. Dates that restart each year or month, such as weeks from 1 January,
#' eight-day composites, or the 1st and the 16th, are a regular grid, and `h`
#' continues their pattern.
#'
#' A 360-day calendar is not read. Its packed dates, such as `20010230`, get a
#' message that says how to give them as a count of days. Those of a no-leap
#' calendar are read as ordinary dates, with a gap on 29 February and a message.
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
