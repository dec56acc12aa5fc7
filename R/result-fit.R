# A fit is plain R data, and its layout is a saved format. Format 3 has:
#   format     3L
#   series     see read-series.R
#   model      see term-list.R
#   arguments  those of lkp_fit() that update() reuses
#   control    the lkp_control()
#   lookup     NULL, or the expressions that found y, se and xreg in `data`
#   prior      the resolved prior: see term-prior-resolve.R
#   nuisance   the priors of the noise and the trend
#   engine     see plan-engine.R
#   schedule   see plan-schedule.R
#   pool       NULL, or the proposals that the chains share: see run-pool.R
#   cores      the threads that predictions may use
#   chains     for each: its last `state`, a matrix of kept `draws`, and the
#              `components` and `events` of those draws end to end, all
#              standardised. With counts or values on a bound, also `latent`:
#              see term-family-latent.R
#   volatility absent, or see term-volatility.R
#   appended   absent, or see run-append.R
#   orders     absent, or what the next stage is to do first: see run-sample.R
#   errors     of its results: see result-mc-error.R
#   cycles     the grouping of its peaks: see result-cycles-find.R
# The last two follow from the draws. They are absent from an interrupted fit
# and from formats 1 and 2, and are then computed when asked for. Format 1 also
# has no events, and its states hold a value for each move by position rather
# than by name. A change of layout needs a new number, a step in migrate_fit(),
# and a fixture in tests/testthat/fixtures.

fit_format <- 3L

check_fit <- function(fit, class = "lkp_fit", parts = names(fit_parts)) {
  if (inherits(fit, "lkp_joint") && !"lkp_joint" %in% class) {
    abort("This does not take a joint model: ?lkp_joint lists what does.")
  }
  check_class(fit, "fit", class)
  format <- fit[["format"]]
  if (is_number(format) && format > fit_format) {
    abort(
      "This fit has format version ", format, ", but this levykernel reads ",
      "versions up to ", fit_format, ". Update the package."
    )
  }
  for (part in parts) {
    valid <- tryCatch(fit_parts[[part]](fit[[part]]), error = identity)
    if (!isTRUE(valid)) {
      abort("The fit is damaged: its `", part, "` is missing or malformed.")
    }
  }
  invisible(fit)
}

all_finite <- function(x) is.numeric(x) && all(is.finite(x))

all_numbers <- function(x, names) all(vapply(x[names], is_number, NA))

valid_series <- function(series) {
  n <- length(series$y)
  all(
    n > 0L, all_finite(series$y), all_finite(series$t), length(series$t) == n,
    !is.unsorted(series$t), length(series$row) == n, all_finite(series$row),
    series$row >= 1L, series$row <= length(series$position),
    is.numeric(series$position), length(series$se) %in% c(0L, n),
    NROW(series$xreg) %in% c(0L, n),
    all_numbers(series$clock, c("step", "origin", "stride", "tolerance")),
    is.logical(c(series$clock$regular, series$clock$stepped)[2L]),
    is.character(series$clock$class), is.character(series$shell$kind),
    is.character(series$names$x), is.character(series$names$y)
  )
}

valid_chain <- function(chain) {
  parts <- chain$components
  all(
    nrow(chain$draws) > 0L, all_finite(chain$draws), all_finite(parts),
    identical(
      grep("^extra", colnames(chain$draws), value = TRUE, invert = TRUE),
      setdiff(draw_columns, if (is.null(chain$events)) "events")
    ),
    is.null(chain$events) || all_finite(chain$events) &&
      sum(chain$draws[, "events"]) == nrow(chain$events),
    length(chain$latent) %in% c(0L, nrow(chain$draws)),
    identical(colnames(parts), colnames(chain$state$components)),
    ncol(parts) == 6L, sum(chain$draws[, "J"]) == nrow(parts),
    chain$draws[, c("J", "noise")] >= 0, parts[, "lambda"] > 0,
    parts[, c("frequency", "decay")] >= 0,
    parts[, "harmonics"] %in% seq_len(native()$limits$harmonics),
    all_finite(
      unlist(chain$state[c("tried", "accepted", "outcomes", "log_step", "rng")])
    ),
    length(names(chain$state$tried) %||% format_1_moves) ==
      length(chain$state$tried)
  )
}

valid_volatility <- function(x) {
  is.null(x) || all(
    all_finite(unlist(x, use.names = FALSE)), x$dof > 2, x$range > 0,
    lengths(x[c("square", "wander", "variance")]) == length(x$time),
    !is.unsorted(x$time), dim(x$root) == length(x$coefficient),
    ncol(scale_design(x, 0)) == length(x$coefficient)
  )
}

# Brings a fit of an earlier format up to date, so that its chains can go on.
# Everything else reads those formats as they are.
migrate_fit <- function(fit) {
  fit$nuisance$damping_sd <- fit$nuisance$damping_sd %||% 0
  fit$chains <- lapply(fit$chains, function(chain) {
    state <- chain$state
    if (fit$format == 1L) {
      chain$draws <- cbind(chain$draws, events = 0)
      counted <- c("log_step", "tried", "accepted")
      state[counted] <- lapply(state[counted], by_move)
    }
    state$events <- with_ends(state$events)
    if (!is.null(state$reference)) {
      state$reference$events <- with_ends(state$reference$events)
    }
    chain$events <- with_ends(chain$events %||% no_events)
    replace(chain, "state", list(state))
  })
  fit$format <- fit_format
  fit
}

fit_parts <- list(
  format = function(x) x %in% seq_len(fit_format),
  series = valid_series,
  model = function(x) {
    all(
      all_numbers(x, c("unit", "centre", "scale", "span")), x$scale > 0,
      all_numbers(x$units, c("weight", "frequency", "lambda")),
      lengths(x[c("power", "noise", "trend")]) == 1L
    )
  },
  arguments = function(x) inherits(x$prior, "lkp_prior"),
  control = function(x) inherits(x, "lkp_control"),
  prior = function(x) {
    x$basis %in% native()$bases && all_finite(x$sites$low) &&
      length(x$hyperpriors) == 4L
  },
  nuisance = function(x) all_finite(unlist(x)),
  engine = function(x) x$name %in% engine_names && is_number(x$cost),
  schedule = function(x) all_numbers(x, c("warmup", "thin", "steps", "warmed")),
  cores = function(x) is_number(x), volatility = valid_volatility,
  chains = function(x) {
    length(x) > 0L && all(vapply(x, valid_chain, NA)) &&
      length(unique(vapply(x, function(chain) nrow(chain$draws), 0L))) == 1L
  }
)

# The components of the draws `index`, grouped by their place in `index`.
fit_components <- function(fit, index, signed = FALSE) {
  count <- all_draws(fit)[, "J"]
  rows <- item_rows(count, index)
  components <- do.call(rbind, lapply(fit$chains, `[[`, "components"))
  component_table(
    components[rows, , drop = FALSE], rep(seq_along(index), count[index]),
    signed, fit$prior
  )
}

# The draws `index`, as C reads them.
fit_draws <- function(fit, index) {
  values <- all_draws(fit)[index, , drop = FALSE]
  columns <- c(
    "noise", "power", "trend_shape", "knot", "slope_variance", "damping",
    "curve"
  )
  extra <- extra_columns(length(fit$model$groups))
  c(
    lapply(
      stats::setNames(nm = columns), function(name) as.vector(values[, name])
    ),
    fit_events(fit, index),
    list(
      extra = t(unname(values[, extra, drop = FALSE])),
      parts = 1L, latent = fit_latent(fit, index),
      kernels = split_kernels(fit_components(fit, index), length(index))
    )
  )
}

# The latent values of the draws `index`, as C reads them; NULL unless all of
# them have some.
fit_latent <- function(fit, index) {
  latent <- all_latent(fit)[index]
  if (length(latent) && all(lengths(latent) > 0L)) {
    list(
      row = hidden_rows(fit$series, fit$model),
      value = matrix(unlist(latent, use.names = FALSE), ncol = length(index))
    )
  }
}

# A fit without draws. problem: from with_terms(). plan: its engine.
new_fit <- function(problem, plan, schedule, class = "lkp_fit") {
  structure(c(
    list(format = fit_format),
    problem[c("series", "model", "arguments", "prior", "nuisance")],
    list(control = problem$arguments$control, engine = plan),
    list(schedule = schedule)
  ), class = class)
}
