# Checks a fit that a user hands back, which may come from an old or damaged
# file.

# Returns the fit in the current format.
check_fit <- function(fit, class = "lkp_fit", parts = fit_parts) {
  if (inherits(fit, "lkp_joint") && !"lkp_joint" %in% class) {
    abort("This does not take a joint model: ?lkp_joint lists what does.")
  }
  if (inherits(fit, "lkp_field") && !"lkp_field" %in% class) {
    abort("This does not take a field: ?lkp_field lists what does.")
  }
  check_class(fit, "fit", class)
  format <- fit[["format"]]
  if (is_number(format) && format > fit_format) {
    abort(
      "This fit has format version ", format, ", but this levykernel reads ",
      "versions up to ", fit_format, ". Update the package."
    )
  }
  if (isTRUE(format %in% seq_len(fit_format - 1L))) {
    fit <- tryCatch(migrate_fit(fit), error = function(e) {
      abort("The fit is damaged: it cannot be read as format ", format, ".")
    })
    fit$format <- fit_format
  }
  for (part in names(parts)) {
    valid <- tryCatch(parts[[part]](fit[[part]]), error = identity)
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
      draw_columns
    ),
    all_finite(chain$events),
    sum(chain$draws[, "events"]) == nrow(chain$events),
    sum(chain$draws[, "pieces"]) == nrow(chain$pieces),
    length(chain$latent) %in% c(0L, nrow(chain$draws)),
    identical(colnames(parts), colnames(chain$state$components)),
    ncol(parts) == 6L, sum(chain$draws[, "J"]) == nrow(parts),
    chain$draws[, c("J", "noise")] >= 0, parts[, "lambda"] > 0,
    parts[, c("frequency", "decay")] >= 0,
    parts[, "harmonics"] %in% seq_len(native()$limits$harmonics),
    all_finite(
      unlist(chain$state[c("tried", "accepted", "outcomes", "log_step", "rng")])
    ),
    !is.null(names(chain$state$tried))
  )
}

valid_volatility <- function(x) {
  if (is.null(x)) {
    return(TRUE)
  }
  # C checks the settings and the coefficients as well on one time as on all.
  by_time <- c("time", "square", "wander", "curvature")
  first <- replace(x, by_time, lapply(x[by_time], `[`, 1L))
  all(
    all_finite(unlist(x, use.names = FALSE)),
    lengths(x[by_time]) == length(x$time), !is.unsorted(x$time),
    x$curvature >= 0, is.finite(unlist(log_variance(first, 0)))
  )
}

fit_parts <- list(
  format = function(x) x == fit_format,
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
