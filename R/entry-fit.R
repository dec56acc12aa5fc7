#' Forecast a series, fill its gaps and find its cycles
#'
#' Returns a fit for [predict()][predict.lkp_fit], [lkp_impute()] and
#' [lkp_cycles()]. Nothing needs tuning. The model is a trend with covariates, a
#' Gaussian process whose kernel is learned, and noise, after a Box-Cox
#' transform: see `vignette("model")`.
#'
#' @section Units:
#' Results are in the data's units. Frequency is cycles per unit of `x`: the
#' time unit of a `ts`, days for `Date`, and seconds for `POSIXct` and `Wave`.
#' Under a transform, variances and `noise` are those at the geometric mean of
#' `y`.
#'
#' @section Covariates and offsets:
#' An effect may curve, lag or carry over: see [lkp_effects()]. A row with a
#' missing covariate is a gap. A summary inside a term, as in
#' `I(price - mean(price))`, keeps its fitted value on new rows. A term such as
#' `cumsum(price)` is refused there.
#'
#' `offset()` adds a known term to the mean. For counts, `offset(log(hours))` is
#' `exposure = hours`. Decompositions, cycles and events leave it out. It is
#' refused with `exposure`, binomial data, `bounds` or a `transform`.
#'
#' @section Short and constant series:
#' The band of a few values comes mostly from the prior, and is wide. That of a
#' constant has next to no width, unless `se` or `noise` gives it a scale.
#'
#' @section Interrupts and parallel chains:
#' An interrupt returns the draws so far, and [update()][update.lkp_fit] goes on
#' from there. With `cores = 1` and a parallel `future::plan()`, each chain is a
#' future, and an interrupt returns nothing.
#'
#' @param y The series: a numeric or logical vector, a two-level factor, a `ts`,
#'   `zoo`, `xts`, `tuneR::Wave` or tsibble, or a formula
#'   `value ~ time + covariates`. `NA` is a gap.
#' @param x `NULL`, or the times of a vector `y`: numbers, `Date`, `POSIXct`,
#'   `difftime`, `yearmon`, or dates as text.
#' @param ... Must be empty.
#' @param data `NULL`, or a data frame in which the formula and other columns
#'   are found.
#' @param se `NULL`, or numbers: each value's known standard error, on top of
#'   the noise. Each level of a factor covariate, up to 12, then has its own
#'   noise.
#' @param noise `NULL` to learn the noise's standard deviation, or a number.
#' @param trend A string: `"none"`, `"constant"`, `"linear"` or `"quadratic"`.
#'   `"auto"` weighs slopes that last, fade or wander, but is constant for a
#'   `Wave`.
#' @param xreg `NULL`, or covariates: a matrix, a data frame or a one-sided
#'   formula.
#' @param transform `"none"`, `"log"`, a Box-Cox power, or `"auto"`, which
#'   samples a power from 0 to 1 for positive data without `se`.
#' @param season Numbers: known periods, in units of `x`. Others are still
#'   found. `"auto"` reads them from a `ts` or a calendar. `NULL` means none,
#'   and no [effects of the calendar][lkp_calendars].
#' @param prior An [lkp_prior()].
#' @param init Where chains start: `"spectrum"`, `"uniform"`, `"prior"`, an
#'   [lkp_kernel()], or a fit.
#' @param engine A string: see [lkp_engines].
#' @param chains A whole number of chains.
#' @param iter,warmup,thin `NULL` or whole numbers: iterations per chain, those
#'   that are warm-up (half), and the interval between kept draws.
#' @param cores `NULL` or a whole number of threads, which never changes the
#'   draws. The default is the option `mc.cores` or
#'   [parallelly::availableCores()], but 1 in parallel work.
#' @param seed `NULL` or a whole number. `set.seed()` works too.
#' @param progress `TRUE` for a progress bar.
#' @param control An [lkp_control()].
#' @param events Any of `"outlier"` and `"shift"`, or `NULL`. `"auto"` means
#'   both. See [lkp_events()].
#' @param holidays `NULL`, or past and future holidays: see [lkp_calendars].
#' @param clock A string: whether seasons follow the `"wall"` clock or
#'   `"elapsed"` time. `"auto"` lets the data choose.
#' @param family `"auto"`, `"gaussian"`, `"poisson"`, `"binomial"`, or such a
#'   family object. See [lkp_families].
#' @param exposure,trials `NULL`, or numbers: those of each count. A formula may
#'   also be `cbind(successes, failures) ~ time`.
#' @param bounds `NULL`, or `c(low, high)`: no result lies outside. `"auto"`
#'   puts a bound at 0 under data with zeros and nothing below.
#' @param until A string: a run without `iter` stops once its results are
#'   `"settled"`, or its parameters `"converged"` too. `"auto"` does the second
#'   if that is quick. See `vignette("diagnostics")`.
#' @param precision A number: the Monte Carlo error aimed for, as a share of the
#'   95% band's width.
#' @param volatility `TRUE`, `FALSE` or `"auto"`: whether the scale of the
#'   surprises changes. See [lkp_volatility()].
#' @param kernel `NULL`, or an [lkp_kernel()] to hold fixed. `"auto"` then means
#'   ordinary Gaussian process regression about a constant.
#' @param effects Any of `"curve"` and `"lag"`: the shapes that an effect may
#'   take. `"auto"` means both, or curves at uneven times. `"linear"` means
#'   neither, and no shrinking.
#' @return An `lkp_fit`: plain R data, which `saveRDS()` keeps whole. It has
#'   [predict()][predict.lkp_fit], [simulate()][simulate.lkp_fit],
#'   [summary()][summary.lkp_fit], [plot()][plot.lkp_fit] and
#'   [coda][as.mcmc.list.lkp_fit] methods. A warning of class `lkp_unconverged`
#'   says if the run fell short.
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
