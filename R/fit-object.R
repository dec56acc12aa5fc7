# A fit is plain R data, and its layout is a saved format. Format 3 has:
#   format     3L
#   series     see input.R
#   model      see model.R
#   arguments  those of lkp_fit() that update() reuses
#   control    the lkp_control()
#   lookup     NULL, or the expressions that found y, se and xreg in `data`
#   prior      the resolved prior: see prior-resolve.R
#   nuisance   the priors of the noise and the trend
#   engine     see engine.R
#   schedule   see schedule.R
#   pool       NULL, or the proposals that the chains share: see pool.R
#   cores      the threads that predictions may use
#   chains     for each: its last `state`, a matrix of kept `draws`, and the
#              `components` and `events` of those draws end to end, all
#              standardised. With counts or values on a bound, also `latent`:
#              see latent.R
#   errors     of its results: see mc-error.R
#   cycles     the grouping of its peaks: see cycles-find.R
# The last two follow from the draws. They are absent from an interrupted fit
# and from formats 1 and 2, and are then computed when asked for. Format 1 also
# has no events, and its states hold a value for each move by position rather
# than by name. A change of layout needs a new number, a step in migrate_fit(),
# and a fixture in tests/testthat/fixtures.

fit_format <- 3L

format_1_moves <- c(
  "birth", "death", "split", "merge", "noise_birth", "noise_death", "weight",
  "lambda", "ridge", "slow_ridge", "frequency", "decay", "relocate", "alias",
  "family", "snap", "transfer", "noise_trade", "noise", "power", "trend",
  "slope", "excursion"
)

new_fit <- function(series, model, arguments, prior, class = "lkp_fit") {
  nuisance <- defaults[c(
    "noise_shape", "noise_rate", "shape_probability", "damping_mean",
    "damping_sd", "curve_mean", "curve_sd", "slope_low", "slope_high"
  )]
  structure(list(
    format = fit_format, series = series, model = model, arguments = arguments,
    control = arguments$control, prior = prior,
    nuisance = c(nuisance, noise_min = noise_floor)
  ), class = class)
}

check_fit <- function(fit, class = "lkp_fit", parts = names(fit_parts)) {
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
      colnames(chain$draws),
      setdiff(draw_columns, if (is.null(chain$events)) "events")
    ),
    is.null(chain$events) || all_finite(chain$events) &&
      sum(chain$draws[, "events"]) == nrow(chain$events),
    length(chain$latent) %in% c(0L, nrow(chain$draws)),
    identical(colnames(parts), colnames(chain$state$components)),
    ncol(parts) == 6L, sum(chain$draws[, "J"]) == nrow(parts),
    chain$draws[, c("J", "noise")] >= 0, parts[, "lambda"] > 0,
    parts[, c("frequency", "decay")] >= 0,
    parts[, "harmonics"] %in% seq_len(limits$harmonics),
    all_finite(
      unlist(chain$state[c("tried", "accepted", "outcomes", "log_step", "rng")])
    ),
    length(names(chain$state$tried) %||% format_1_moves) ==
      length(chain$state$tried)
  )
}

draw_columns <- c(
  "J", "noise", "variance", "gamma", "eta", "log_lik", "power", "lambda_shape",
  "lambda_rate", "trend_shape", "knot", "slope_variance", "damping", "curve",
  "log_posterior", "events"
)

# A chain's tables with a varying number of rows per draw, and the column of the
# draws that counts them.
draw_items <- c(components = "J", events = "events")

# The rows of such a table that belong to the draws `index`.
item_rows <- function(count, index) {
  rep((cumsum(count) - count)[index], count[index]) + sequence(count[index])
}

# A chain with only the draws `index`.
chain_draws <- function(chain, index) {
  for (name in names(draw_items)) {
    rows <- item_rows(chain$draws[, draw_items[[name]]], index)
    chain[[name]] <- chain[[name]][rows, , drop = FALSE]
  }
  chain$draws <- chain$draws[index, , drop = FALSE]
  chain$latent <- chain$latent[index]
  chain
}

# Brings a fit of an earlier format up to date, so that its chains can go on.
# Everything else reads those formats as they are.
migrate_fit <- function(fit) {
  fit$nuisance$damping_sd <- fit$nuisance$damping_sd %||% 0
  if (fit$format == 1L) {
    fit$chains <- lapply(fit$chains, function(chain) {
      chain$draws <- cbind(chain$draws, events = 0)
      chain$events <- no_events
      chain
    })
  }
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
  cores = function(x) is_number(x),
  chains = function(x) {
    length(x) > 0L && all(vapply(x, valid_chain, NA)) &&
      length(unique(vapply(x, function(chain) nrow(chain$draws), 0L))) == 1L
  }
)

# The range of frequencies searched, in cycles per step.
searched_range <- function(fit) {
  c(fit$prior$sites$low[1L], fit$prior$sites$high[1L])
}

all_draws <- function(fit) do.call(rbind, lapply(fit$chains, `[[`, "draws"))

draw_count <- function(fit) length(fit$chains) * nrow(fit$chains[[1L]]$draws)

# At most `most` indices, spread evenly over the chains.
spread_draws <- function(fit, most) {
  spread_over(usable_draws(fit), most)
}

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
  c(
    lapply(
      stats::setNames(nm = columns), function(name) as.vector(values[, name])
    ),
    fit_events(fit, index),
    list(
      parts = 1L, latent = fit_latent(fit, index),
      kernels = split_kernels(fit_components(fit, index), length(index))
    )
  )
}

# For the methods that serve both kinds of sampled fit.
check_chains <- function(fit) {
  check_fit(fit, if (inherits(fit, "lkp_lark")) "lkp_lark" else "lkp_fit")
}
