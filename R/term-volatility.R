# Volatility: a term (term-list.R) for the changing scale of the series'
# surprises. It is learned after the kernel, by result-volatility-learn.R. A fit
# that has it holds `volatility`:
#   seasons, level_sd, season_sd, sd, range, dof   the settings, and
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

scale_setting_names <- c(
  "seasons", "level_sd", "season_sd", "sd", "range", "dof"
)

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
  parts <- c(
    if (length(volatility$seasons)) {
      paste(
        "follows the", paste(named(volatility$seasons), collapse = " and "),
        "season"
      )
    },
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
