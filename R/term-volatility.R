# Volatility: a term (term-list.R) for the changing scale of the series'
# surprises. It is learned after the kernel, by result-volatility-learn.R. A fit
# that has it holds `volatility`:
#   seasons, level_sd, season_sd, sd, range, dof   the settings, and
#   drivers              absent, or the covariates that act on the scale, as
#                        driver_table() gives them
#   coefficient, root, wander, curvature   the posterior: see C's scale.h
#   time, square         the standardised surprises that it was learned from
#   base                 the standardised sd of a surprise at a steady scale,
#                        without any error bar
#   filter, noise_share  how surprises add up: see C's future_scale.h
# Its `model` may then have `event_odds`: see result-volatility-learn.R.

# Returns TRUE, FALSE or "auto". Formats 1 and 2 have none.
choose_volatility <- function(arguments, model) {
  wanted <- check_flag_or_auto(arguments$volatility %||% FALSE, "volatility")
  if (isTRUE(wanted) && has_counts(model)) {
    abort("`volatility` does not apply to `family` = \"", model$family, "\".")
  }
  if (has_counts(model) || arguments$control$prior_only) FALSE else wanted
}

scale_settings_of <- function(volatility) {
  names <- c("seasons", "level_sd", "season_sd", "sd", "range", "dof")
  volatility[c(names, intersect("drivers", names(volatility)))]
}

# C's table of the standardised covariates `columns` at the series' times. Rows
# at one time share their mean.
driver_table <- function(series, model, columns) {
  xreg <- standard_xreg(model, series$xreg)[, columns, drop = FALSE]
  entry <- match_first(series$t)
  list(
    columns = columns, covariates = length(columns),
    sd = defaults$volatility$driver_sd, time = unique(series$t),
    xreg = unname(rowsum(xreg, entry)) / tabulate(entry)
  )
}

# The volatility with its drivers known at C's points `at` too. They act no
# further than the values seen.
with_drivers_at <- function(volatility, at) {
  drivers <- volatility[["drivers"]]
  if (is.null(drivers)) {
    return(volatility)
  }
  given <- at$xreg[, drivers$columns, drop = FALSE]
  for (j in seq_len(ncol(given))) {
    seen <- drivers$xreg[, j]
    given[, j] <- clamp(given[, j], min(seen), max(seen))
  }
  time <- c(at$time, drivers$time)
  rows <- which(!duplicated(time))
  rows <- rows[order(time[rows])]
  volatility$drivers[c("time", "xreg")] <- list(
    time[rows], rbind(given, drivers$xreg)[rows, , drop = FALSE]
  )
  volatility
}

# The posterior `mean` and `variance` of the log variance at any times.
log_variance <- function(volatility, time) {
  .Call(C_log_scale, list(volatility = volatility, time = time))
}

# A t variable is a normal whose variance is random. This is the mean of the log
# of that.
mean_log_tail <- function(dof) log(dof / 2) - digamma(dof / 2)

# The log density of normal values whose log variance is itself normal.
scaled_log_density <- function(x, mean, variance) {
  score <- seq(-5, 5, 0.5)
  sd <- exp((mean + outer(sqrt(variance) + 0 * x, score)) / 2)
  density <- stats::dnorm(x / sd, log = TRUE) - log(sd) +
    rep(log(proportions(stats::dnorm(score))), each = length(x))
  top <- density[cbind(seq_along(x), max.col(density, "first"))]
  top + log(rowSums(exp(density - top)))
}

describe_volatility <- function(fit) {
  volatility <- fit[["volatility"]]
  if (is.null(volatility)) {
    steady <- identical(choose_volatility(fit$arguments, fit$model), "auto")
    return(c(Scale = if (steady) "steady"))
  }
  clock <- fit$series$clock
  named <- function(steps) {
    format_period(clock, 1 / real_frequency(clock, 1 / steps))
  }
  drivers <- colnames(fit$series$xreg)[volatility[["drivers"]]$columns]
  followed <- c(drivers, if (length(volatility$seasons)) {
    paste("the", paste(named(volatility$seasons), collapse = " and "), "season")
  })
  parts <- c(
    if (length(followed)) paste("follows", paste(followed, collapse = " and ")),
    if (volatility$sd > 0) {
      range <- named(signif(volatility$range, 2L))
      paste(
        "wanders over",
        if (is.na(clock$unit)) paste("a time of", range) else range
      )
    }
  )
  c(Scale = paste0("volatility that ", paste(parts, collapse = " and ")))
}

volatility_term <- list(
  set_up = function(problem) {
    choose_volatility(problem$arguments, problem$model)
    NULL
  },
  describe = describe_volatility, place = 8
)
