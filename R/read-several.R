# Several series from one object, for lkp_batch() and lkp_joint().

# Returns a list of:
#   series  for each, what lkp_fit() takes as `y`, or a list of its arguments
#   keys    a data frame with a row that names each
#   rows    for a long table, its rows that each has; otherwise NULL
#   whole   the object that holds them all
split_series <- function(y, data, key, arg) {
  if (inherits(y, "tbl_ts")) {
    check_unused("to a tsibble, which has its own keys", data = data, key = key)
    require_reader("tsibble")
    keys <- as.data.frame(tsibble::key_data(y))
    rows <- as.list(keys$.rows)
    series <- lapply(rows, function(own) y[own, ])
    return(keyed_series(series, keys[names(keys) != ".rows"], rows, y))
  }
  if (!is.null(key)) {
    return(split_by_key(y, data, key))
  }
  series <- if (inherits(y, "formula")) split_left(y) else series_list(y, arg)
  labels <- names(series) %||% character(length(series))
  labels[labels %in% c("", NA)] <- which(labels %in% c("", NA))
  list(series = series, keys = data.frame(series = labels), whole = y)
}

keyed_series <- function(series, keys, rows, whole) {
  if (!length(keys)) keys <- data.frame(series = "1") else
    names(series) <- key_labels(keys)
  list(
    series = series, keys = `rownames<-`(keys, NULL), rows = rows, whole = whole
  )
}

split_by_key <- function(y, data, key) {
  if (is.data.frame(y) && is.null(data)) {
    data <- y
  } else if (!inherits(y, "formula") || !is.data.frame(data)) {
    abort("`key` needs a formula `value ~ time`, and a data frame as `data`.")
  }
  keys <- key_columns(data, key)
  if (is.data.frame(y)) y <- long_formula(data, key)
  id <- key_ids(keys)
  rows <- unname(split(seq_along(id), id))
  plain <- if (inherits(data, "tbl_ts")) as.data.frame(data) else data
  series <- lapply(rows, function(own) {
    list(y = y, data = plain[own, , drop = FALSE])
  })
  keyed_series(series, keys[!duplicated(id), , drop = FALSE], rows, data)
}

key_columns <- function(data, key) {
  if (!is.character(key) || !length(key)) refuse("key", "names of columns", key)
  for (name in setdiff(key, names(data))) {
    abort("`key` names ", missing_column(data, name, "data"))
  }
  keys <- as.data.frame(data)[key]
  if (!nrow(keys)) abort("The table has no rows.")
  if (anyNA(keys)) {
    abort("`key` is missing in row ", which(rowSums(is.na(keys)) > 0)[1L], ".")
  }
  keys
}

# `value ~ time`, where the other two columns are times and then numbers.
long_formula <- function(data, key) {
  rest <- setdiff(names(data), key)
  numbers <- vapply(rest, function(name) is.numeric(data[[name]]), NA)
  if (length(rest) != 2L || !any(numbers)) {
    abort(
      "Name the columns of the table with a formula: `value ~ time, data = , ",
      "key = `."
    )
  }
  rest <- rest[order(numbers)]
  eval(call("~", as.name(rest[2L]), as.name(rest[1L])), baseenv())
}

# A formula for each series on the left of `cbind(a, b) ~ time`.
split_left <- function(formula) {
  if (length(formula) != 3L || !is_call_to(formula[[2L]], "cbind")) {
    abort("A formula needs `key`, the columns of `data` that name the series.")
  }
  left <- as.list(formula[[2L]])[-1L]
  stats::setNames(
    lapply(left, function(one) `[[<-`(formula, 2L, one)),
    vapply(left, deparse1, "")
  )
}

series_list <- function(series, arg) {
  if (inherits(series, "Wave")) {
    channels <- c(left = "left", right = if (series@stereo) "right")
    return(lapply(channels, tuneR::channel, object = series))
  }
  if (is.matrix(series)) {
    if (inherits(series, "zoo")) require_reader(class(series)[1L])
    columns <- stats::setNames(seq_len(ncol(series)), colnames(series))
    return(lapply(columns, function(j) series[, j]))
  }
  if (!is.list(series)) {
    refuse(arg, "a list of series, or columns of them", series)
  }
  if (is.data.frame(series)) refuse_long(series)
  as.list(series)
}

# Read as a series in each column, a long table would have its series glued end
# to end. A column of labels, or of times that repeat, gives it away.
refuse_long <- function(data) {
  marks <- vapply(data, function(column) {
    text <- is.character(column) || is.factor(column)
    dated <- inherits(column, c("Date", "POSIXt", "yearmon", "yearqtr"))
    anyDuplicated(column) > 0L && (dated || text && is_blocked(column))
  }, NA)
  if (any(marks)) {
    abort(
      "The data frame looks like a long table, as `", names(data)[marks][1L],
      "` repeats. Give a formula `value ~ time`, the table as `data`, and the ",
      "columns that name the series as `key`."
    )
  }
}

# Whether labels come in one run each or take turns, as no yes-no series does.
is_blocked <- function(labels) {
  id <- match_first(as.character(labels))
  max(id) > 2L || max(id) == 2L && (!is.unsorted(id) || all(diff(id) != 0))
}

# The row arguments of series i. One with a value for each row of a long table,
# or an `se` with a column for each series, is cut to that series' part.
own_rows <- function(rows, several, i) {
  whole <- several$whole
  frame <- if (is.data.frame(whole)) whole
  Map(function(row, name) {
    # A term such as `table$error` names a column, yet gives all its rows.
    own_column <- uses_columns(row$term, frame) && !"$" %in% all.names(row$term)
    if (own_column || is.null(c(several$rows, dim(whole)))) {
      return(row)
    }
    value <- tryCatch(row$value(), error = function(e) NULL)
    own <- several$rows[[i]]
    if (!is.null(own) && NROW(value) == NROW(whole)) {
      value <- if (is.null(dim(value))) {
        value[own]
      } else {
        value[own, , drop = FALSE]
      }
    } else if (name != "xreg" && identical(dim(value), dim(whole))) {
      value <- value[, i]
    } else {
      return(row)
    }
    list(term = quote(NULL), value = function() value)
  }, rows, names(rows))
}

# Reads each series here, where the variables of its formulas exist, so that a
# worker gets plain data. dots: for each argument of lkp_fit() that they share,
# list(term, value), as a row argument has. Returns for each series list(value,
# warning), as catch_conditions() does: the value is the error, or else those
# arguments, with `y` read.
read_several <- function(several, dots, data, env) {
  by_row <- names(dots) %in% row_argument_names
  shared <- lapply(dots[!by_row], function(dot) dot$value())
  if (is.null(several$rows)) shared$data <- data
  lapply(seq_along(several$series), function(i) {
    one <- several$series[[i]]
    listed <- is.list(one) && !is.object(one) && "y" %in% names(one)
    arguments <- c(if (listed) one else list(y = one), shared)
    arguments <- arguments[!duplicated(names(arguments))]
    own <- intersect(names(arguments), row_argument_names)
    catch_conditions({
      rows <- own_rows(dots[by_row], several, i)
      rows[own] <- lapply(arguments[own], row_argument, env)
      input <- find_input(
        arguments[["y"]], arguments[["x"]], arguments[["data"]], rows, env
      )
      c(
        list(y = input),
        arguments[!names(arguments) %in% c("y", "x", "data", own)]
      )
    })
  })
}

# The `...` of the calling function, each as list(term, value). They stay
# unevaluated, since the row arguments may name columns.
lazy_dots <- function(frame = parent.frame()) {
  terms <- as.list(eval(quote(substitute(list(...))), frame))[-1L]
  Map(function(term, i) {
    list(term = term, value = function() eval(call("...elt", i), frame))
  }, terms, seq_along(terms))
}

# What several_restore() needs of the object that held the series.
several_shell <- function(several) {
  whole <- several$whole
  if (is.matrix(whole)) {
    list(kind = "matrix", attributes = plain_attributes(whole))
  } else if (is.data.frame(whole)) {
    list(kind = "frame", data = hollow_frame(whole, 0L), rows = several$rows)
  } else {
    list(kind = "list", names = names(several$series))
  }
}

# That object, from each series as series_fill() gives it. column: that of the
# values in a long table, or NULL if they were in none.
several_restore <- function(shell, filled, column) {
  if (shell$kind == "list") {
    return(stats::setNames(filled, shell$names))
  }
  if (shell$kind == "matrix") {
    return(`attributes<-`(unlist(lapply(filled, as.double)), shell$attributes))
  }
  if (is.null(shell$rows)) {
    shell$data$columns <- filled
    return(refill_frame(shell$data, 1L, filled[[1L]]))
  }
  values <- unlist(
    lapply(filled, function(x) if (is.null(column)) x else x[[column]])
  )
  values <- values[order(unlist(shell$rows))]
  if (is.null(column)) values else refill_frame(shell$data, column, values)
}
