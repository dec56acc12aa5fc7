# print(), summary() and plot() of a joint model, and plots of long predictions.

#' @export
print.lkp_joint <- function(x, ...) {
  fit <- with_errors(check_joint(x))
  cat(describe_joint(fit), describe_mixing(fit), sep = "\n")
  invisible(x)
}

describe_joint <- function(fit) {
  seen <- seen_cells(fit)
  cycles <- Filter(function(x) x$probability >= likely, fit[["cycles"]]$cycles)
  cycles <- utils::head(cycles[order(-as.double(pooled(cycles, "weight")))], 4L)
  periods <- vapply(cycles, cycle_period, 0, clock = fit$series$clock)
  events <- nrow(lkp_events(fit, min_probability = likely))
  wrapped <- function(label, text) {
    lines <- strwrap(text, 68L)
    c(labelled(label, lines[1L]), sprintf("%12s%s", "", lines[-1L]))
  }
  c(
    paste("Levy kernel process of", ncol(seen), "series"),
    wrapped("Shared", describe_shared(fit)),
    labelled("Cycles", if (length(periods)) {
      toString(format_period(fit$series$clock, periods))
    } else {
      "none stands out"
    }),
    labelled(
      "Data", with_commas(sum(seen)), " values at ", with_commas(nrow(seen)),
      if (fit$series$clock$regular) " regular" else " irregular", " times",
      if (!all(seen)) {
        paste0("; ", percent(mean(!seen)), " of the table is missing")
      }
    ),
    describe_members(fit), labelled("Prior", describe_process(fit$prior)),
    if (length(fit$members[[1L]]$model$events)) {
      labelled("Events", events, " likely", if (events) "; see lkp_events()")
    },
    labelled(
      "Engine",
      if (fit$stacked) {
        "dense, on the stacked values (exact)"
      } else {
        paste(describe_engine(fit), "for each source")
      }
    ),
    describe_draws(fit), describe_error(fit)
  )
}

# What some series have for themselves.
describe_members <- function(fit) {
  labels <- key_labels(fit$keys)
  having <- function(label, has, text = labels) {
    own <- vapply(fit$members, function(member) length(has(member)) > 0L, NA)
    if (any(own)) labelled(label, toString(text[own], width = 66L))
  }
  delays <- vapply(fit$members, function(member) member$delay %||% 0, 0)
  c(
    having("Leads", function(x) x$delay, paste(labels, "by", delays, "steps")),
    having("Counts", function(x) x$model$rounded),
    having("Bounded", function(x) if (is.null(x$model$rounded)) x$model$bounds),
    having("Volatile", function(x) x[["volatility"]])
  )
}

describe_shared <- function(fit) {
  parts <- joint_parts(fit, spread_draws(fit, 40L))
  found <- source_shares(fit, parts)
  count <- stats::quantile(colSums(found$shared), 0.5, type = 1L, names = FALSE)
  common <- mean(vapply(all_latent(fit)[parts$index], function(x) {
    x$sources[nrow(x$sources), "variance"] > 0.02
  }, NA)) > 0.9
  kernel <- if (common) " Their kernels have a part in common."
  if (count == 0) {
    return(paste0("no source: each series varies on its own.", kernel))
  }
  share <- apply(sweep(found$share, 2:3, found$shared, `*`), 1L, sum) /
    length(parts$index)
  apart <- key_labels(fit$keys)[share < 0.1]
  ends <- unique(percent(range(share[share >= min(0.1, max(share))])))
  paste0(
    count, if (count == 1) " source gives " else " sources give ",
    paste(ends, collapse = " to "), " of the variation about the trend",
    if (length(apart)) paste(", except in", toString(apart, width = 50L)), ".",
    kernel
  )
}

#' @export
summary.lkp_joint <- function(object, ...) {
  check_no_dots(...)
  fit <- with_errors(check_joint(object))
  variables <- draws_summary(fit)
  structure(list(
    description = c(
      describe_joint(fit), labelled("Mixing", mixing_figures(fit, variables))
    ),
    cycles = lkp_cycles(fit, min_probability = likely),
    variables = variables, note = unconverged_note(fit, variables)
  ), class = "summary.lkp_joint")
}

#' @export
print.summary.lkp_joint <- function(x, ...) {
  cat(x$description, sep = "\n")
  if (nrow(x$cycles)) {
    cat("\nCycles\n")
    columns <- seq_len(match("period", names(x$cycles)))
    amplitude <- startsWith(names(x$cycles), "amplitude")
    print(utils::head(x$cycles[c(columns, which(amplitude))], 10L), digits = 4L)
    tell_more(nrow(x$cycles) - 10L, "cycles")
  }
  cat("\nSampled variables\n")
  print_variables(x$variables)
  writeLines(strwrap(x$note, 80L))
  invisible(x)
}

#' @method as.mcmc.list lkp_joint
#' @export
as.mcmc.list.lkp_joint <- function(x, ...) as.mcmc.list.lkp_fit(x, ...)

#' @export
as.mcmc.lkp_joint <- function(x, ...) as.mcmc.lkp_fit(x, ...)

#' @export
as.matrix.lkp_joint <- function(x, ...) as.matrix.lkp_fit(x, ...)

#' @export
as.array.lkp_joint <- function(x, ...) as.array.lkp_fit(x, ...)

#' @exportS3Method posterior::as_draws
as_draws.lkp_joint <- function(x, ...) { # nolint: object_name_linter.
  as_draws.lkp_fit(x, ...)
}

#' Plot several series
#'
#' Small multiples, with a panel for each series, up to 12 of them.
#'
#' @inheritParams plot.lkp_fit
#' @param x An [lkp_joint()], the result of [lkp_batch()], or a prediction from
#'   either.
#' @param type `"forecast"`, `"spectrum"`, or for a joint model `"trace"`. A
#'   joint model's spectra show the part that is shared.
#' @param which `NULL` for the first 12, or the names or numbers of the series
#'   to show.
#' @return `x`, invisibly. `ggplot2::autoplot()` returns the same picture as a
#'   ggplot.
#' @examples
#' plot(lkp_joint(cbind(mdeaths, fdeaths), seed = 1))
#' @export
plot.lkp_joint <- function(x, type = NULL, ..., h = NULL, level = 0.95,
                           which = NULL) {
  draw_panels(panels_of(x, type, h, level, which = which), ...)
  invisible(x)
}

#' @rdname plot.lkp_joint
#' @export
plot.lkp_batch <- plot.lkp_joint

#' @rdname plot.lkp_joint
#' @export
plot.lkp_predictions <- function(x, ..., which = NULL) {
  draw_panels(panels_of(x, which = which), ...)
  invisible(x)
}
