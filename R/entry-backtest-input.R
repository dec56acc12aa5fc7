# The input of a backtest, read once and whole.

# Returns list(y, x, data, dots, series): the input with its times and its data
# frame apart from the other arguments, and the whole of it read. The series of
# a `key` are read as one, for their times.
backtest_input <- function(y, dots, env, key = NULL) {
  own <- lapply(dots[intersect(c("x", "data"), names(dots))], function(dot) {
    dot$value()
  })
  whole <- list(y = y, x = own[["x"]], data = own[["data"]])
  dots[names(own)] <- NULL
  rows <- dots[names(dots) %in% row_argument_names]
  if (!is.null(key)) {
    if (!inherits(y, "formula") || !is.data.frame(whole$data)) {
      abort("`key` needs a formula `value ~ time`, and a data frame as `data`.")
    }
    key_columns(whole$data, key)
    series <- pooled_series(y, as.data.frame(whole$data))
  } else {
    series <- suppressMessages(
      find_input(y, whole$x, whole$data, rows, env)
    )$series
  }
  if (inherits(y, "tbl_ts")) {
    whole <- list(
      y = tsibble_formula(y, lapply(rows, `[[`, "term"), env),
      data = as.data.frame(y)
    )
  } else if (inherits(y, "formula")) {
    data <- formula_data(whole$x, whole$data)
    whole <- if (is.null(data)) with_own_data(y) else list(y = y, data = data)
    whole$data <- as.data.frame(whole$data)
  }
  c(whole, list(dots = dots, series = series))
}

# All the rows of a long table, on the clock that their distinct times have.
pooled_series <- function(formula, data) {
  parts <- formula_parts(formula, data)
  input <- unpack_formula(parts$y, NULL, data)
  present <- !is.na(input$values)
  if (length(all.vars(parts$xreg))) {
    frame <- covariate_terms(parts$xreg, data, "y")
    present <- present & stats::complete.cases(frame)
  }
  times <- unique(input$time)
  entry <- match(input$time, times)
  series <- suppressMessages(as_series(
    ifelse(seq_along(times) %in% entry[present], 1, NA), times,
    min_points = 3L, varying = FALSE
  ))
  series <- step_series(series)
  series$clock[c("open", "plain")] <- NULL
  rows <- which(present)
  by_row <- c("position", "time")
  series[by_row] <- table_rows(series[by_row], entry)
  series$row <- rows[order(series$position[rows])]
  series
}

# Returns list(y, data) for a formula that has no `data`. A term such as `d$v`
# becomes a column of that name.
with_own_data <- function(formula) {
  columns <- list()
  named <- function(expr) {
    if (is_call_to(expr, c("$", "[[", "["))) {
      columns[[deparse1(expr)]] <<- eval(expr, formula_env(formula))
      return(as.name(deparse1(expr)))
    }
    if (is.call(expr)) expr[-1L] <- lapply(as.list(expr)[-1L], named)
    expr
  }
  formula <- named(formula)
  list(y = formula, data = stats::get_all_vars(formula, columns))
}
