# What a user is told about a run that fell short.

# open: whether the run chose its own length.
warn_about <- function(fit, open) {
  results <- unsettled_text(fit)
  parameters <- unconverged_text(fit, open)
  if (length(c(results, parameters))) {
    caution(
      paste(c(results, parameters, advice(fit, results)), collapse = " "),
      class = "lkp_unconverged"
    )
  }
  warn_about_engine(fit)
  crowded <- max(all_draws(fit)[, "J"]) >= native()$limits$components
  if (crowded && !is_joint(fit)) {
    caution(
      "The chains reached the limit of ", native()$limits$components,
      " components, which cuts the posterior short."
    )
  }
}

# Returns NULL, or a sentence on the result that is least to be trusted. It is
# named for that result.
unsettled_text <- function(fit) {
  errors <- fit[["errors"]]
  excess <- scaled_errors(errors) / (distrust * fit$arguments$precision)
  if (!any(excess > 1, na.rm = TRUE)) {
    return(NULL)
  }
  result <- names(which.max(excess))
  size <- errors[[result]]
  error <- paste("whose Monte Carlo error is", percent(size), "of")
  text <- switch(result,
    forecast = paste("the forecast,", error, "the band's width"),
    fills = paste("the filled gaps,", error, "the band's width"),
    probability = paste0(
      "the cycle of ", cycle_name(fit, errors$cycle),
      ", whose probability may be off by ", signif(size, 2L)
    ),
    period = paste0(
      "the length of the cycle of ", cycle_name(fit, errors$cycle), ", ", error,
      " its interval"
    )
  )
  stats::setNames(paste0("The chains disagree about ", text, "."), result)
}

cycle_name <- function(fit, frequency) {
  clock <- fit$series$clock
  period <- format_period(clock, 1 / real_frequency(clock, frequency))
  if (is.na(clock$unit)) paste("period", period) else period
}

converging_call <- "update(fit, until = \"converged\")"

# Returns NULL, or a sentence on the parameters of a run that was to converge.
# No rule watched a run of a given length, so it is held to an R-hat of 1.1.
unconverged_text <- function(fit, open) {
  if (run_goal(fit$arguments) != "converged" && is.null(fit$arguments$iter)) {
    return(NULL)
  }
  table <- draws_summary(fit)
  if (!is.na(worst_rhat(table)) &&
        if (open) shortfall(table) >= 1 else worst_rhat(table) > 1.1) {
    paste0(
      "The parameters have not converged: the worst R-hat is ",
      signif(worst_rhat(table), 3L), " and the least effective size ",
      floor(min(table$ess, na.rm = TRUE)),
      if (open) ", and the limit on work is reached", "."
    )
  }
}

# What to try. results: from unsettled_text().
advice <- function(fit, results) {
  if (inherits(fit, "lkp_lark")) {
    return("Fit again with a larger `iter`, and look at plot(fit, \"trace\").")
  }
  paste0(
    "Run the chains for longer with ", converging_call, ", ",
    if (is.null(results)) {
      "and look at plot(fit, \"trace\")."
    } else if (names(results) %in% c("forecast", "fills")) {
      "or give any `season`, `holidays` or covariates that you know of."
    } else {
      "or give any known `season`, or a narrower `frequency` in lkp_prior()."
    }
  )
}

# Whether the user fixed the kernel and all else that a chain could move.
samples_nothing <- function(fit, table) {
  !is.null(fit$arguments$kernel) && all(is.na(table$ess))
}

mixing_figures <- function(fit, table) {
  if (samples_nothing(fit, table)) {
    return("nothing is sampled")
  }
  if (is.na(worst_rhat(table))) {
    return("too few draws to tell")
  }
  sprintf(
    "R-hat at most %.2f, effective size at least %.0f", worst_rhat(table),
    min(table$ess, na.rm = TRUE)
  )
}

# table: from convergence_table(). Returns NULL if the parameters converged, or
# else a sentence for those who read them.
unconverged_note <- function(fit, table) {
  sampled <- !samples_nothing(fit, table)
  if (has_results(fit) && sampled && shortfall(table) >= 1) {
    paste0(
      "The parameters have not converged (", mixing_figures(fit, table), "). ",
      converging_call, " goes on until they do."
    )
  }
}

# Returns the draws, as draws_array() does, after that note as a message.
noted_draws <- function(fit) {
  draws <- draws_array(fit)
  note <- unconverged_note(fit, convergence_table(draws))
  if (!is.null(note)) inform(note, class = "lkp_unconverged_note")
  draws
}

warn_about_engine <- function(fit) {
  plan <- fit$engine
  # The check is of a few draws, so only a clear excess is worth a warning.
  if (isTRUE(plan$error > 5 * fit$control$tolerance)) {
    caution(
      "The ", plan$name, " engine is off by ", signif(plan$error, 2L),
      " in differences of log-likelihood, so the kernel's posterior is ",
      "approximate. Give it a larger `",
      if (plan$name == "ski") "ski_grid" else "vecchia_order",
      "` in lkp_control(), or use an exact `engine`.", class = "lkp_inexact"
    )
  }
  least <- least_noise(fit)
  noise <- stats::median(vapply(fit$chains, function(x) x$state$noise, 0))
  if (least > noise_floor && noise < 2 * least && !has_counts(fit$model)) {
    caution(
      "The noise is near the least that the ski engine resolves, ", sqrt(least),
      " of the data's standard deviation, so the bands may be too wide. The ",
      "dense and semiseparable engines go lower.", class = "lkp_inexact"
    )
  }
  counts <- solve_counts(fit)
  if (counts[["unconverged"]] > 0.001 * sum(counts)) {
    caution(
      counts[["unconverged"]], " of ", sum(counts), " solves did not ",
      "converge, and their proposals were rejected. Raise `cg_iterations` in ",
      "lkp_control(), or use another `engine`.", class = "lkp_inexact"
    )
  }
}
