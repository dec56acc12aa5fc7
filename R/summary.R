#' Summarise a fit
#'
#' @param object An [lkp_fit()] or [lkp_lark()].
#' @param ... Must be empty.
#' @return A list of class `summary.lkp_fit`:
#'   * `description`: lines on the data, the model and the engine;
#'   * `engine`: a list with the engine's `name`, the `error` measured in a
#'     difference of log-likelihoods (0 if it is exact), and its Vecchia `order`
#'     or the size of its SKI `grid`;
#'   * `variables`: for each [sampled variable][as.mcmc.list.lkp_fit], its
#'     `mean`, `sd`, `median`, 95% limits, rank-normalised split `rhat` and bulk
#'     `ess`. The last two are `NA` for a variable that never changed;
#'   * `moves`: the proposals `tried` after warm-up, and their `acceptance`
#'     rate;
#'   * `solves`: how many likelihoods were `solved`, or rejected as `indefinite`
#'     or `unconverged`;
#'   * `peaks`: [lkp_peaks()], for a kernel fit.
#' @examples
#' summary(lkp_fit(log10(lynx), iter = 600, seed = 1))
#' @export
summary.lkp_fit <- function(object, ...) {
  check_no_dots(...)
  fit <- check_chains(object)
  total <- function(name) {
    Reduce(`+`, lapply(fit$chains, function(chain) chain$state[[name]]))
  }
  moves <- data.frame(
    tried = total("tried"), acceptance = total("accepted") / total("tried"),
    row.names = native()$moves
  )
  structure(list(
    description = describe_fit(fit), engine = engine_summary(fit),
    variables = draws_summary(fit), moves = moves[moves$tried > 0, ],
    solves = solve_counts(fit),
    peaks = if (inherits(fit, "lkp_fit")) lkp_peaks(fit)
  ), class = "summary.lkp_fit")
}

#' @export
summary.lkp_lark <- summary.lkp_fit

#' @export
print.summary.lkp_fit <- function(x, ...) {
  cat(x$description, sep = "\n")
  if (!is.null(x$peaks)) {
    cat("\nPeaks\n")
    print(x$peaks, row.names = FALSE)
  }
  cat("\nSampled variables\n")
  table <- x$variables
  shown <- lapply(
    table[1:5], function(column) vapply(column, format, "", digits = 4L)
  )
  shown$rhat <- ifelse(is.na(table$rhat), "", sprintf("%.3f", table$rhat))
  shown$ess <- ifelse(is.na(table$ess), "", round(table$ess))
  print(data.frame(shown, row.names = rownames(table)))
  for (name in rownames(table)[table$sd %in% 0]) {
    cat(name, "is", format(table[name, "mean"]), "in every draw.\n")
  }
  cat("\nAcceptance rates\n")
  print(stats::setNames(round(x$moves$acceptance, 2L), rownames(x$moves)))
  if (sum(x$solves[-1L]) > 0) {
    cat(
      sum(x$solves[-1L]), "of", sum(x$solves),
      "solves failed, and counted as rejections.\n"
    )
  }
  invisible(x)
}

#' @export
print.lkp_fit <- function(x, ...) {
  fit <- check_chains(x)
  cat(describe_fit(fit), describe_convergence(draws_summary(fit)), sep = "\n")
  if (inherits(fit, "lkp_fit")) {
    peaks <- lkp_peaks(fit, min_probability = 0.5)
    periods <- format_period(
      fit$series$clock, peaks$period[peaks$frequency > 0]
    )
    periods <- if (length(periods)) {
      toString(utils::head(periods, 6L))
    } else {
      "none stands out"
    }
    cat(
      labelled("Periods", periods, if (sum(peaks$frequency > 0) > 6L) ", ..."),
      "\n", sep = ""
    )
  }
  invisible(x)
}

#' @export
print.lkp_lark <- print.lkp_fit

labelled <- function(label, ...) {
  paste0("  ", formatC(paste0(label, ":"), width = -10L), ...)
}

describe_fit <- function(fit) {
  series <- fit$series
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
    labelled(
      "Prior", sub("_", " ", fit$prior$process), " process, ", fit$prior$basis,
      " basis"
    ),
    if (kernel) {
      c(
        labelled("Mean", describe_mean(fit)),
        labelled("Engine", describe_engine(fit))
      )
    },
    labelled(
      "Draws", length(fit$chains), " x ",
      with_commas(nrow(fit$chains[[1L]]$draws)),
      if (fit$control$prior_only) ", from the prior alone",
      "; moves per draw: ", fit$schedule$steps * fit$schedule$thin,
      if (isTRUE(fit$schedule$provisional)) "; interrupted during warm-up"
    )
  )
}

describe_mean <- function(fit) {
  model <- fit$model
  transform <- if (model$unit == 0) {
    "no transform"
  } else if (is.na(model$power)) {
    "Box-Cox power sampled"
  } else if (model$power == 0) {
    "log transform"
  } else {
    paste("Box-Cox power", model$power)
  }
  covariates <- length(model$xreg_scale)
  toString(c(
    paste("trend", model$trend),
    if (covariates) paste(covariates, "covariates"), transform
  ))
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

describe_convergence <- function(table) {
  worst <- worst_rhat(table)
  if (is.na(worst$rhat)) {
    return(labelled("Mixing", "too few draws to tell"))
  }
  labelled(
    "Mixing",
    sprintf(
      "R-hat at most %.2f, effective size at least %.0f", worst$rhat,
      min(table$ess, na.rm = TRUE)
    )
  )
}
