#' Forecast a series, fill its gaps and find its cycles
#'
#' Returns a fit for [predict()][predict.lkp_fit], [lkp_impute()] and
#' [lkp_cycles()]. Nothing needs tuning. The model is a trend with covariates, a
#' Gaussian process and noise, after a Box-Cox transform. The process's kernel
#' is learned from the data, and every band allows for not knowing it.
#' `vignette("model")` states the model.
#'
#' @section Units:
#' Every result is in the units of the data. Frequency is cycles per unit of
#' `x`: the time unit of a `ts`, days for `Date`, and seconds for `POSIXct` and
#' `Wave`. The transform is scaled by the geometric mean of `y`, so variances
#' and `noise` are those at that level.
#'
#' @section Trend:
#' `"auto"` lets the data weigh no slope, a line, a slope that fades or bends,
#' and a level and a slope that wander. The other choices are fixed shapes. For
#' a `Wave`, `"auto"` means a constant.
#'
#' @section Covariates and offsets:
#' An effect may curve, lag or carry over: see [lkp_effects()]. A covariate that
#' is constant in the data has no effect. A row in which one is
#' `NA` is a gap, though [lkp_impute()] keeps its value. A message tells of
#' each. Covariates may make up to 300 columns, and a factor takes one for each
#' level but the first. A summary inside a term, as in `I(price - mean(price))`,
#' keeps its fitted value on new rows. A term that depends on other rows, such
#' as `cumsum(price)`, is refused there.
#'
#' `offset()` in a formula adds a known term to the mean. For Poisson counts it
#' is on the log scale, so `offset(log(hours))` is `exposure = hours`, and
#' `family = "auto"` takes whole numbers with such a logarithm as counts.
#' Gaussian values with an offset get no transform and no bounds. Predictions,
#' paths, fitted values and fills include it. Decompositions, cycles and events
#' describe the values less the offset. It is refused with `exposure`, binomial
#' data, `bounds` or a `transform`.
#'
#' @section Short and constant series:
#' A few values say little about the kernel, so their band comes mostly from the
#' prior and is wide. A constant series forecasts its constant. Its band has
#' next to no width, unless `se` or `noise` gives it a scale.
#'
#' @section Interrupts and parallel chains:
#' An interrupt returns the draws so far, with a warning;
#' [update()][update.lkp_fit] goes on from there. A loop of like fits stops at
#' its next one. `cores` runs chains on threads. With `cores = 1` and a parallel
#' `future::plan()`, each chain is a future instead, and an interrupt returns
#' nothing. The draws are the same either way.
#'
#' @param y The series: a numeric or logical vector, a factor with two levels,
#'   a `ts`, `zoo`, `xts`, `tuneR::Wave` or
#'   tsibble, or a formula `value ~ time + covariates`. `NA` is a gap. A
#'   tsibble's weeks, months or quarters are read as the dates of their first
#'   days.
#' @param x `NULL`, or the times of a vector `y`: numbers, `Date`, `POSIXct`,
#'   `difftime`, `yearmon`, or dates as text. The default is 1, 2, ...
#' @param ... Must be empty; later arguments need their full names.
#' @param data `NULL`, or a data frame in which the formula, `se`, `xreg`,
#'   `exposure` and `trials` are looked up.
#' @param se `NULL`, or numbers: each value's known standard error, added in
#'   quadrature to the noise. If a covariate is a factor, such as the
#'   instrument, each level of the first one with up to 12 has a noise of its
#'   own, unless `noise` is given.
#' @param noise `NULL` to learn the noise's standard deviation, or a number to
#'   fix it. It is at least 1e-5 of the data's.
#' @param trend A string: `"auto"`, `"none"`, `"constant"`, `"linear"` or
#'   `"quadratic"`.
#' @param xreg `NULL`, or covariates of the mean: a matrix, a data frame or a
#'   one-sided formula.
#' @param transform `"none"`, `"log"`, a Box-Cox power, or `"auto"`, which
#'   samples a power from 0 to 1 for positive data without `se`.
#' @param season Numbers: periods known in advance, in units of `x`. `"auto"`
#'   reads them from a `ts` or a calendar. `NULL` means none, and no search for
#'   [effects of the calendar][lkp_calendars]. A season only shifts the prior,
#'   so other periods are still found.
#' @param prior An [lkp_prior()].
#' @param init Where the chains start: `"spectrum"` (a fit to the periodogram),
#'   `"uniform"` (peaks across the range), `"prior"`, an [lkp_kernel()], or an
#'   earlier fit.
#' @param engine A string: how the likelihood is computed. See [lkp_engines].
#' @param chains A whole number of chains.
#' @param iter,warmup,thin `NULL` or whole numbers: iterations per chain,
#'   warm-up included; how many of them are warm-up (half of a given `iter`);
#'   and the interval between kept draws. Without `iter`, `until` decides.
#' @param cores `NULL` or a whole number of threads. It never changes the draws.
#'   The default is the option `mc.cores` if that is set, and otherwise
#'   [parallelly::availableCores()]; but 1 under a parallel `future::plan()`, in
#'   its workers, and in a forked process.
#' @param seed `NULL` or a whole number. `set.seed()` works too; a given `seed`
#'   leaves R's own random stream alone.
#' @param progress `TRUE` for a progress bar with the time left.
#' @param control An [lkp_control()].
#' @param events Which of `"outlier"` and `"shift"` the mean may have: see
#'   [lkp_events()]. `NULL` means none. `"auto"` means both.
#' @param holidays `NULL`, or past and future holidays: dates, a named list of
#'   them, or a data frame with the columns `holiday`, `ds` and optionally
#'   `lower_window` and `upper_window`. See [lkp_calendars].
#' @param clock A string: whether daily and weekly seasons follow the `"wall"`
#'   clock of the times' zone or `"elapsed"` time. `"auto"` lets the data
#'   choose. See [lkp_calendars].
#' @param family `"gaussian"`, `"poisson"` or `"binomial"`, or R's family object
#'   of that name. `"auto"` takes logical values and two-level factors as
#'   binomial, and small counts as Poisson. See [lkp_families].
#' @param exposure,trials `NULL`, or numbers: the exposure of each Poisson
#'   count, or the trials of each binomial one. A formula may give the trials as
#'   `cbind(successes, failures) ~ time`.
#' @param bounds `NULL`, or `c(low, high)`, of which either may be infinite: no
#'   result lies outside. `"auto"` puts a bound at 0 under data that have zeros
#'   and nothing below. See [lkp_families].
#' @param until A string: when a run without `iter` stops. `"settled"`: once the
#'   Monte Carlo error of the forecast, the fills and the main cycles is within
#'   `precision`, or no longer falls. `"converged"`: once every [monitored
#'   variable][as.mcmc.list.lkp_fit] also has an R-hat under 1.05 and 200
#'   effective draws. `"auto"`: settled, and converged too if that takes about a
#'   second at most. See `vignette("diagnostics")`.
#' @param precision A number: the Monte Carlo error aimed for in a forecast's
#'   median and 80% limits, as a share of the 95% band's width. Half the error
#'   takes about four times the draws.
#' @param volatility `TRUE` to let the scale of the surprises follow the seasons
#'   and wander, `FALSE` for a steady one, or `"auto"` to go by the evidence.
#'   Counts have none. See [lkp_volatility()].
#' @param kernel `NULL` to learn the kernel, or an [lkp_kernel()] to hold fixed,
#'   in the units of the data. That is ordinary Gaussian process regression, so
#'   `"auto"` then means a constant mean, Gaussian values, and no transform,
#'   seasons, events, volatility or shapes of effects. `trend = "none"` gives a
#'   mean of zero.
#' @param effects Which shapes a covariate's effect may take, by the evidence:
#'   any of `"curve"` and `"lag"`. `"auto"` means both, or curves alone at
#'   uneven times. `"linear"` means neither, and no shrinking. See
#'   [lkp_effects()].
#' @return An `lkp_fit`: plain R data, which `saveRDS()` keeps whole. Use it
#'   through [predict()][predict.lkp_fit], [simulate()][simulate.lkp_fit],
#'   [forecast()][forecast.lkp_fit], [lkp_cycles()], [lkp_peaks()],
#'   [lkp_events()], [lkp_spectrum()], [lkp_volatility()], [lkp_append()],
#'   [lkp_decompose()], [lkp_impute()], [summary()][summary.lkp_fit],
#'   [plot()][plot.lkp_fit] and [coda::as.mcmc.list()][as.mcmc.list.lkp_fit].
#'   There is a warning of class `lkp_unconverged` if the error ends above three
#'   times `precision`, or if `until = "converged"` is not met.
#' @examples
#' fit <- lkp_fit(window(AirPassengers, end = c(1956, 12)), seed = 1)
#' fit
#' plot(predict(fit, h = 48))
#' lines(AirPassengers, lty = 3)
#' @export
lkp_fit <- function(y, x = NULL, ..., data = NULL, se = NULL, noise = NULL,
                    trend = "auto", xreg = NULL, transform = "auto",
                    season = "auto", prior = lkp_prior(), init = "spectrum",
                    engine = "auto", chains = 4, iter = NULL, warmup = NULL,
                    thin = NULL, cores = NULL, seed = NULL,
                    progress = interactive(), control = lkp_control(),
                    holidays = NULL, clock = "auto", events = "auto",
                    family = "auto", exposure = NULL, trials = NULL,
                    bounds = "auto", until = "auto", precision = 0.025,
                    volatility = "auto", kernel = NULL, effects = "auto") {
  check_no_dots(...)
  input <- find_input(y, x, data, row_arguments(), parent.frame())
  arguments <- lapply(stats::setNames(nm = kept_arguments), get, environment())
  fit <- with_seed(
    seed,
    fit_series(input$series, arguments, init, run_options(cores, progress))
  )
  fit$lookup <- input$lookup
  fit
}

# The arguments that a fit keeps.
kept_arguments <- c(
  "noise", "trend", "transform", "season", "prior", "engine", "chains", "iter",
  "warmup", "thin", "control", "holidays", "clock", "events", "family",
  "bounds", "until", "precision", "volatility", "kernel", "effects"
)

run_options <- function(cores, progress) {
  list(
    cores = check_count(cores %||% default_cores(), "cores", 1L, 1024L),
    cores_given = !is.null(cores),
    progress = check_flag(progress, "progress")
  )
}

checked_arguments <- function(arguments) {
  if (!is.null(arguments$family)) {
    arguments$family <- read_family(arguments$family)
  }
  arguments$chains <- check_count(arguments$chains, "chains", 1L, limits$chains)
  arguments$engine <- check_choice(arguments$engine, "engine", engine_names)
  arguments$prior <- check_prior(arguments$prior)
  arguments$control <- check_control(arguments$control)
  with_stopping(with_fixed_defaults(arguments))
}

# skipped: terms that the series has been given already.
fit_series <- function(series, arguments, init, options, skipped = NULL) {
  arguments <- checked_arguments(arguments)
  problem <- with_terms(
    blank_problem(series, arguments),
    setdiff(names(model_terms()), c("prior", skipped))
  )
  # The prior needs a periodogram, which is slow for the longest series.
  check_engine_serves(problem)
  problem <- with_terms(problem, "prior")
  plan <- plan_engine(problem)
  fit <- new_fit(problem, plan, new_schedule(arguments, plan))
  start_fit(fit, problem$guide, init, options)
}
