#' Summarise a fit
#'
#' Prints the cycles, the model and the main variables on one screen.
#'
#' @param object An [lkp_fit()] or [lkp_lark()].
#' @param ... Must be empty.
#' @return A list of class `summary.lkp_fit`:
#'   * `description`, `note`: text on the model, and on its convergence;
#'   * `engine`: its `name`, measured `error`, and `order` or `grid`;
#'   * `variables`: each one's `mean`, `sd`, `median`, limits, `rhat` and `ess`;
#'   * `moves`: those `tried`, and their `acceptance`;
#'   * `solves`: those `solved`, `indefinite` or `unconverged`;
#'   * `cycles`, `peaks`: [lkp_cycles()] and [lkp_peaks()];
#'   * `effects`: the calendar's, with the `days` on which each was seen.
#' @examples
#' summary(lkp_fit(log10(lynx), seed = 1))
#' @export
summary.lkp_fit <- function(object, ...) {
  check_no_dots(...)
  fit <- with_errors(check_chains(object))
  kernel <- inherits(fit, "lkp_fit")
  total <- function(name) {
    rowSums(sapply(fit$chains, function(chain) by_move(chain$state[[name]])))
  }
  moves <- data.frame(
    tried = total("tried"), acceptance = total("accepted") / total("tried"),
    row.names = native()$moves
  )
  variables <- draws_summary(fit)
  structure(list(
    description = c(
      describe_fit(fit), labelled("Mixing", mixing_figures(fit, variables))
    ),
    engine = engine_summary(fit),
    variables = variables, note = unconverged_note(fit, variables),
    moves = moves[moves$tried > 0, ],
    solves = solve_counts(fit),
    peaks = if (kernel) lkp_peaks(fit), cycles = if (kernel) lkp_cycles(fit),
    effects = if (kernel) effect_table(fit)
  ), class = "summary.lkp_fit")
}

#' @export
summary.lkp_lark <- summary.lkp_fit

#' @export
print.summary.lkp_fit <- function(x, ...) {
  if (!is.null(x$cycles)) {
    cat("Cycles, with 95% intervals\n")
    print(x$cycles[seq_len(min(nrow(x$cycles), 6L)), ])
    tell_more(nrow(x$cycles) - 6L, "cycles")
    cat("\n")
  }
  cat(x$description, sep = "\n")
  if (!is.null(x$effects)) {
    cat("\nCalendar effects\n")
    largest <- order(-abs(x$effects$mean))
    print(x$effects[utils::head(largest, 5L), ], digits = 3L)
    tell_more(length(largest) - 5L, "effects")
  }
  cat("\nSampled variables\n")
  print_variables(x$variables)
  writeLines(strwrap(x$note, 80L))
  if (sum(x$solves[-1L]) > 0) {
    cat(
      sum(x$solves[-1L]), "of", sum(x$solves),
      "solves failed, and counted as rejections.\n"
    )
  }
  invisible(x)
}

tell_more <- function(count, part) {
  if (count > 0L) cat("... and ", count, " more in `$", part, "`\n", sep = "")
}

# The main variables, and then those that mix worst.
print_variables <- function(table) {
  main <- rownames(table) %in% c("J", "noise", "power")
  rows <- sort(utils::head(order(!main, -table$rhat), 5L))
  hidden <- nrow(table) - length(rows)
  table <- table[rows, ]
  shown <- lapply(
    table[1:5], function(column) vapply(column, format, "", digits = 4L)
  )
  shown$rhat <- ifelse(is.na(table$rhat), "", sprintf("%.3f", table$rhat))
  shown$ess <- ifelse(is.na(table$ess), "", round(table$ess))
  print(data.frame(shown, row.names = rownames(table)))
  tell_more(hidden, "variables")
  for (name in rownames(table)[table$sd %in% 0]) {
    cat(name, "is", format(table[name, "mean"]), "in every draw.\n")
  }
}

#' @export
print.lkp_fit <- function(x, ...) {
  fit <- with_errors(check_chains(x))
  lines <- c(describe_fit(fit), describe_mixing(fit))
  if (inherits(fit, "lkp_fit")) lines <- append(lines, describe_cycles(fit), 1L)
  cat(lines, sep = "\n")
  invisible(x)
}

# A line for each of the four strongest likely cycles. If none is likely, as
# among aliases, the possible ones are given instead.
describe_cycles <- function(fit) {
  cycles <- lkp_cycles(fit, min_probability = likely)
  if (!nrow(cycles)) {
    cycles <- lkp_cycles(fit)
    if (sum(cycles$probability) < 0.75) {
      return(labelled("Cycles", "none stands out"))
    }
  }
  shown <- utils::head(cycles, 4L)
  clock <- fit$series$clock
  calendar <- !is.na(vapply(shown$period, calendar_kind, "", clock = clock))
  peak <- peak_text(clock, shown$period, shown$peak)
  text <- paste0(
    format_period(clock, shown$period), ", amplitude ",
    format_size(shown$amplitude),
    ifelse(calendar, paste0(", peak ", peak), ""),
    ifelse(
      shown$probability < 0.95,
      sprintf(", probability %.2f", shown$probability), ""
    )
  )
  if (nrow(cycles) > 4L) {
    text <- c(text, paste("and", nrow(cycles) - 4L, "more: see lkp_cycles()"))
  }
  c(labelled("Cycles", text[1L]), sprintf("%12s%s", "", text[-1L]))
}

#' @export
print.lkp_lark <- print.lkp_fit

describe_fit <- function(fit) {
  series <- step_series(fit$series)
  kernel <- inherits(fit, "lkp_fit")
  gaps <- max(series$t) + 1 - length(series$y)
  c(
    if (kernel) "Levy kernel process" else "Levy adaptive regression",
    labelled(
      "Data", with_commas(length(series$y)), " values at ",
      if (series$clock$regular) "regular" else "irregular", " times",
      if (series$clock$regular && gaps > 0) {
        paste0(", ", with_commas(gaps), " missing")
      },
      if (!is.null(series$se)) ", with error bars"
    ),
    if (kernel) {
      c(
        describe_effects(fit), describe_terms(fit),
        labelled("Engine", describe_engine(fit))
      )
    } else {
      labelled("Prior", describe_process(fit$prior))
    },
    describe_draws(fit),
    describe_error(fit), describe_appended(fit)
  )
}

describe_draws <- function(fit) {
  labelled(
    "Draws", length(fit$chains), " x ",
    with_commas(nrow(fit$chains[[1L]]$draws)),
    if (fit$control$prior_only) ", from the prior alone",
    "; moves per draw: ", fit$schedule$steps * fit$schedule$thin,
    if (isTRUE(fit$schedule$provisional)) "; interrupted during warm-up"
  )
}

describe_appended <- function(fit) {
  count <- length(fit[["appended"]]$scores)
  if (count) {
    labelled(
      "Appended", with_commas(count), if (count > 1L) " values" else " value",
      " since the chains ran",
      if (!is.null(stale_reason(fit))) "; update() is due"
    )
  }
}

engine_summary <- function(fit) {
  plan <- fit$engine
  list(
    name = plan$name, error = plan$error,
    order = if (plan$name == "vecchia") plan$order,
    grid = if (!is.null(plan$spacing)) round(fit$model$span / plan$spacing) + 1
  )
}

describe_engine <- function(fit) {
  engine <- engine_summary(fit)
  accuracy <- if (is.na(engine$error)) {
    "approximate, not yet checked"
  } else if (engine$error > 0) {
    paste(
      "approximate: median error in log-likelihood differences",
      signif(engine$error, 2L)
    )
  } else if (fit$engine$method == "sweep") {
    "by low-rank blocks on the data's own times"
  } else {
    "exact"
  }
  paste0(
    engine$name,
    if (!is.null(engine$order)) paste(" of order", with_commas(engine$order)),
    if (!is.null(engine$grid)) paste(" on", with_commas(engine$grid), "points"),
    if (fit$engine$impute) ", gaps imputed in the chain", " (", accuracy, ")"
  )
}

describe_error <- function(fit) {
  if (!has_results(fit)) {
    return(NULL)
  }
  errors <- fit[["errors"]]
  if (is.na(worst_error(errors))) {
    return(labelled("MC error", "too few draws to tell"))
  }
  labelled("MC error", paste(collapse = "; ", c(
    paste0(
      "forecast ", percent(round(errors$forecast, 6L)),
      if (!is.na(errors$fills)) paste(" and fills", percent(errors$fills)),
      " of the band"
    ),
    if (!is.null(errors$probability)) {
      sprintf("cycle probabilities %.2f", errors$probability)
    }
  )))
}

# R-hat would alarm the reader of a fit that stopped once its results settled.
# summary() and the draws tell those who read the parameters.
describe_mixing <- function(fit) {
  table <- draws_summary(fit)
  unconverged <- !is.null(unconverged_note(fit, table))
  if (!unconverged) labelled("Mixing", mixing_figures(fit, table))
}
