# Panels of several series, with a title each: see show-panel.R.

# The places of the series to show.
shown_series <- function(labels, which) {
  if (is.null(which)) {
    return(utils::head(seq_along(labels), 12L))
  }
  places <- match(which, if (is.character(which)) labels else seq_along(labels))
  if (!length(places) || anyNA(places)) {
    refuse("which", paste("among", toString(labels, width = 60L)), which)
  }
  places
}

# One legend serves them all.
titled <- function(panels, titles) {
  unname(Map(function(panel, title, first) {
    if (!first) panel$layers <- lapply(panel$layers, `[[<-`, "label", NULL)
    replace(panel, "title", title)
  }, panels, titles, seq_along(panels) == 1L))
}

predictions_panels <- function(x, which) {
  keys <- intersect(attr(x, "keys") %||% names(x)[1L], names(x))
  label <- key_labels(as.data.frame(x)[keys])
  titles <- gsub("(/NA)+$|^(NA/)+", "", unique(label))
  # Sums come last, and matter most.
  if (is.null(which) && length(titles) > 12L) {
    single <- label[stats::complete.cases(as.data.frame(x)[keys])]
    which <- sort(order(unique(label) %in% single)[1:12])
  }
  places <- shown_series(titles, which)
  shown <- unique(label)[places]
  titled(lapply(shown, function(own) {
    prediction_panel(structure(
      as.data.frame(x)[label == own, ], level = attr(x, "level"),
      observed = attr(x, "observed")[[own]]
    ))
  }), titles[places])
}

# The whole table with a fifth as much again, unless covariates are needed.
joint_forecast <- function(fit, h, level) {
  needs_columns <- any(
    vapply(fit$members, function(m) !is.null(m$series$design), NA)
  )
  if (!is.null(h) || needs_columns) {
    return(predict(fit, h = h, level = level))
  }
  x <- clock_time(fit$series$clock, shown_positions(fit$series, 1.2))
  predict(fit, x, level = level, draws = 40L)
}

joint_spectrum_panels <- function(fit, level, which) {
  table <- lkp_spectrum(fit, level = level)
  table <- table[table$frequency > 0, ]
  along <- frequency_axis(fit$series$clock, table$frequency)
  labels <- key_labels(fit$keys)
  shown <- labels[shown_series(labels, which)]
  titled(lapply(shown, function(label) {
    own <- table[key_labels(table[names(fit$keys)]) == label, ]
    floor <- min(own$background) / 3
    line <- function(name, ...) {
      line_layer(own$frequency, pmax(own[[name]], floor), ...)
    }
    new_panel(
      list(
        band_layer(
          own$frequency, pmax(own$lower, floor), pmax(own$upper, floor),
          band_label(level)
        ),
        line("background", ink$several[3L], "background"),
        line("mean", ink$fit, "mean", width = 1.5),
        line("shared", ink$several[2L], "shared")
      ),
      along$xlab, "spectral density", log = "y", axis = along$axis
    )
  }), shown)
}

# panels: a function that gives those of one fit.
batch_panels <- function(fits, which, panels) {
  labels <- key_labels(batch_keys(fits))
  fitted <- which(vapply(fits, inherits, NA, "lkp_fit"))
  if (!length(fitted)) abort("No series of the batch has a fit.")
  shown <- fitted[shown_series(labels[fitted], which)]
  titled(
    lapply(unclass(fits)[shown], function(fit) panels(fit)[[1L]]), labels[shown]
  )
}

# The forecasts of one series from each origin, over its data.
fold_panel <- function(x, observed, level) {
  x <- x[order(x$origin, x$x), ]
  time <- axis_values(x$x)
  fold <- match_first(as.double(x$origin))
  broken <- c(
    seq_along(fold), rep(NA, max(fold))
  )[order(c(fold, unique(fold) + 0.5))]
  seen <- rows_around(axis_values(observed$x), time, 2L * max(x$horizon))
  new_panel(list(
    list(
      kind = "band", x = time, lower = x$lower, upper = x$upper, piece = fold,
      colour = ink$band, label = band_label(level)
    ),
    line_layer(
      axis_values(observed$x)[seen], observed$y[seen], ink$data, "data",
      gaps = TRUE
    ),
    list(
      kind = "line", x = time[broken], y = x$median[broken], colour = ink$fit,
      label = "median", width = 1.5
    )
  ), observed$names$x, observed$names$y, title = "Forecasts")
}

# Of several series, the forecasts of the first four or of `which`. The scores
# are of them all.
backtest_panels <- function(x, which) {
  scores <- summary(x)
  if (!is.data.frame(scores)) {
    abort("A backtest needs rows, and all its columns.")
  }
  level <- attr(x, "level")
  observed <- attr(x, "observed")
  keys <- attr(x, "keys")
  x <- as.data.frame(x)
  forecasts <- if (is.null(keys)) {
    check_unused("to a backtest of one series", which = which)
    list(fold_panel(x, observed, level))
  } else {
    label <- key_labels(x[keys])
    shown <- unique(label)[shown_series(unique(label), which)]
    if (is.null(which)) shown <- utils::head(shown, 4L)
    titled(lapply(shown, function(own) {
      fold_panel(x[label == own, ], observed[[own]], level)
    }), shown)
  }
  curve <- function(y, colour, label) {
    list(
      line_layer(scores$horizon, y, colour, label, width = 1.5),
      point_layer(scores$horizon, y, colour = colour)
    )
  }
  c(forecasts, list(
    new_panel(
      c(
        curve(scores$mae, ink$fit, "MAE"),
        curve(scores$crps, ink$several[3L], "CRPS"),
        curve(scores$baseline_mae, ink$several[2L], "baseline's MAE")
      ),
      "horizon", "", title = "Error",
      ylim = range(0, scores$mae, scores$baseline_mae)
    ),
    new_panel(
      c(
        list(line_layer(range(scores$horizon), c(level, level), ink$faint)),
        curve(scores$coverage, ink$fit, NULL)
      ),
      "horizon", "", title = "Coverage", ylim = c(0, 1)
    )
  ))
}
