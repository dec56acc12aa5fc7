# New rows for a series that has been fitted: see lkp_append().

# Returns list(y, frame, times): the new values with NA for gaps, the data frame
# that they came in or NULL, and what series_targets() takes as `newdata`.
# left: NULL, or the expression for the values in a data frame.
read_new_rows <- function(series, left, y, x, data, env) {
  is_table <- is.data.frame(y) && any(length(y) > 1L, !is.null(left))
  if (is_table && is.null(data)) {
    data <- y
    y <- NULL
  }
  frame <- if (!is.null(data)) as.data.frame(read_data(data))
  y <- y %||% formula_values(left, frame, env)
  if (inherits(y, c("ts", "zoo"))) {
    check_unused(paste("to a", class(y)[1L], "with its own times"), x = x)
    x <- if (inherits(y, "zoo")) zoo::index(y) else c(stats::time(y))
  }
  if (inherits(y, c("Wave", "WaveMC"))) y <- unpack_wave(y)$values
  y <- new_row_values(series, only_column(y, "y"))
  timed <- all(is.null(x), !is.null(frame), !is.null(series$time))
  if (!is.null(x)) require_rows(NROW(x), length(y), "x")
  list(y = y, frame = frame, times = if (timed) frame else x)
}

formula_values <- function(left, frame, env) {
  if (is.null(frame) || is.null(left)) {
    abort("`y` is missing. `data` alone needs a fit made from a formula.")
  }
  require_variables(all.vars(left), frame, env, "y")
  evaluate_term(left, frame, env, "data")
}

new_row_values <- function(series, y) {
  levels <- series$shell$levels
  if (inherits(y, "zoo")) y <- zoo::coredata(y)
  if (!is.null(levels) && !is.numeric(y)) {
    values <- match(as.character(y), as.character(levels)) - 1
    if (any(is.na(values) & !is.na(y))) {
      abort("`y` must be ", paste(levels, collapse = " or "), ".")
    }
    y <- values
  }
  y <- if (all(is.na(y))) rep(NA_real_, length(y)) else read_values(c(y), "y")
  if (!length(y)) abort("`y` has no new values.")
  require_finite(y, which(!is.na(y)), "y")
  y
}

# Refuses times that do not follow the series' last value, or that leave its
# grid.
check_follows <- function(series, targets) {
  number <- as.double(targets$x)
  last <- observed_times(every_row(series))
  last <- last[which.max(as.double(last))]
  tied <- series$clock$regular * 1e-6 * series$clock$step
  early <- which(number <= as.double(last) + tied)
  if (length(early)) {
    abort(
      "New row ", early[1L], " is at ", format(targets$x[early[1L]]),
      ", which overlaps the fit's rows: they end at ", format(last),
      ". To change old rows, give update() the whole series."
    )
  }
  off <- series$clock$stepped & targets$t != round(targets$t) |
    series$clock$regular & duplicated(number)
  if (any(off)) {
    abort(
      "New row ", which(off)[1L], " is at ", format(targets$x[off][1L]),
      ", which is repeated or off the fit's regular times. ",
      "Give update() the whole series."
    )
  }
}

# Some of the new rows that extended_series() takes.
new_rows_at <- function(new, rows) {
  lapply(new, function(part) {
    if (is.null(dim(part))) part[rows] else part[rows, , drop = FALSE]
  })
}

# The series with new rows. new: list(y, x, t, xreg, se, size, offset, frame),
# with a value for each, in order of time. Its attribute "entry" has the entry
# of each new row; NA for a gap, and for the second pass of a doubled hour.
extended_series <- function(series, new) {
  count <- length(series$position)
  sampled <- is.null(series$time)
  rows <- if (sampled) {
    round(new$t - series$position[1L]) + 1
  } else {
    row_places(series, as.double(new$x))
  }
  put <- function(old, values) if (!is.null(old)) replace(old, rows, values)
  total <- max(count, rows)
  series$position <- if (sampled) {
    series$position[1L] + seq_len(total) - 1
  } else {
    put(series$position, new$t)
  }
  series["time"] <- list(put(series$time, as.double(new$x)))
  if (!is.null(series$xreg_all)) {
    series$xreg_all <- series$xreg_all[
      replace(seq_len(total), -seq_len(count), NA), , drop = FALSE
    ]
    series$xreg_all[rows, ] <- new$xreg
  }
  if (!is.null(series$size)) {
    series$size$values <- put(series$size$values, new$size)
  }
  if (!is.null(series$offset)) {
    less <- is_less_offset(series)
    series$offset$values <- put(
      series$offset$values, if (less) new$offset else log(new$size)
    )
    series$offset$y <- put(series$offset$y, new$y)
  }
  series$shell <- extended_shell(series$shell, new, rows, total)
  if (any(series$unused$row %in% rows)) {
    series$unused <- table_rows(series$unused, !series$unused$row %in% rows)
  }
  present <- !is.na(new$y)
  again <- present & series$clock$regular &
    (new$t <= max(series$t) | duplicated(ifelse(present, new$t, NA)))
  if (any(again)) {
    series$unused <- list(
      row = c(series$unused$row, rows[again]),
      y = c(series$unused$y, new$y[again])
    )
  }
  kept <- which(present & !again)
  entry <- length(series$y) + seq_along(kept)
  added <- list(
    y = (new$y - new$offset)[kept], t = new$t[kept],
    row = as.integer(rows[kept]), se = new$se[kept], entry = entry
  )
  xreg <- new$xreg[kept, , drop = FALSE]
  if (!is.null(series$doubled)) {
    series$doubled <- with_entries(series$doubled, added, xreg)
  }
  structure(
    with_entries(series, added, xreg),
    entry = replace(rep(NA_integer_, length(rows)), kept, entry)
  )
}

# The input row of each new time. It is that of a gap at the same time, if the
# series ends with one, and otherwise a further row.
row_places <- function(series, number) {
  old <- series$time
  open <- which(old >= min(number))
  numbered <- function(x) make.unique(sprintf("%.15g", x), "/")
  rows <- open[match(numbered(number), numbered(old[open]))]
  replace(rows, is.na(rows), length(old) + seq_len(sum(is.na(rows))))
}

with_entries <- function(table, added, xreg) {
  for (name in intersect(names(added), names(table))) {
    if (!is.null(table[[name]])) {
      table[[name]] <- c(table[[name]], added[[name]])
    }
  }
  if (!is.null(table$xreg)) table$xreg <- rbind(table$xreg, xreg)
  table
}

# The shell of read-restore.R, for an input of `total` rows, of which `rows` are
# new.
extended_shell <- function(shell, new, rows, total) {
  if (!is.null(shell$data)) {
    shell$data <- extended_frame(shell$data, new$frame, rows, total)
  }
  if (shell$kind != "vector") {
    return(shell)
  }
  kept <- shell$attributes
  kept$names <- NULL
  if (!is.null(kept$dim)) {
    kept$dim[1L] <- as.integer(total)
    if (!is.null(kept$dimnames)) kept$dimnames[1L] <- list(NULL)
  }
  if (!is.null(kept$tsp)) {
    kept$tsp[2L] <- kept$tsp[1L] + (total - 1) / kept$tsp[3L]
  }
  if (!is.null(kept$index)) {
    # An xts index counts seconds, whatever its class.
    seconds <- "xts" %in% kept$class && inherits(new$x, "Date")
    index <- replace(
      as.double(unclass(kept$index)), rows,
      as.double(new$x) * if (seconds) 86400 else 1
    )
    if (is.unsorted(index)) {
      abort(
        "The new rows fall between the gaps at the end of the fit's zoo ",
        "series. Give update() the whole series."
      )
    }
    kept$index <- `attributes<-`(index, attributes(kept$index))
  }
  replace(shell, "attributes", list(kept))
}

# A hollowed frame with `frame` as its `rows`, and NA in the columns that it
# lacks.
extended_frame <- function(data, frame, rows, total) {
  data$columns <- Map(function(column, name) {
    if (is.null(column)) {
      return(NULL)
    }
    old <- seq_len(NROW(column))
    index <- replace(seq_len(total), -old, NA)
    if (!is.null(dim(column))) {
      return(column[index, , drop = FALSE])
    }
    column <- column[index]
    given <- frame[[name]]
    if (is.factor(column)) {
      levels(column) <- union(levels(column), as.character(given))
    }
    if (is.factor(given)) given <- as.character(given)
    if (length(given) == length(rows)) column[rows] <- given
    column
  }, data$columns, data$attributes$names)
  data$attributes$row.names <- .set_row_names(as.integer(total))
  # A tsibble's keys and a grouping list their rows, so neither can grow.
  if (any(c("tbl_ts", "grouped_df") %in% data$attributes$class)) {
    data$attributes <- c(data$attributes[c("names", "row.names")], list(
      class = c("tbl_df", "tbl", "data.frame")
    ))
  }
  data
}
