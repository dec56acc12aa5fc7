# Finds the values, the times and the arguments that have a value for each row,
# in `data` or among the caller's variables, and reads them as a series.

row_argument_names <- c("se", "xreg", "exposure", "trials")

# A row argument is list(term, value): the expression that the user wrote, and a
# function that evaluates it in the usual way.
row_argument <- function(term, env) {
  force(env)
  list(term = term, value = function() eval(term, env))
}

# The row arguments that the calling function has and was given.
row_arguments <- function(frame = parent.frame()) {
  names <- intersect(row_argument_names, names(frame))
  rows <- lapply(stats::setNames(nm = names), function(name) {
    list(
      term = do.call(substitute, list(as.name(name), frame)),
      value = function() get(name, frame)
    )
  })
  Filter(function(row) !is.null(row$term), rows)
}

# rows: from row_arguments(); env: the user's frame. Returns an `lkp_input`,
# list(series, lookup), which may itself be given as `y`. With `data`, `lookup`
# keeps for update() the expressions that found `y` and each row argument, and
# as `constants` the functions that they call. min_points, varying: as for
# as_series().
find_input <- function(y, x, data, rows, env, min_points = 3L,
                       varying = FALSE) {
  if (missing(y)) abort("`y` is missing: give a series or a formula.")
  if (inherits(y, "lkp_input")) {
    return(y)
  }
  check_input_size(y)
  if (inherits(y, "tbl_ts")) {
    check_unused("to a tsibble, which has its own times", x = x, data = data)
    data <- y
    y <- tsibble_formula(data, lapply(rows, `[[`, "term"), env)
  }
  is_formula <- inherits(y, "formula")
  frame <- if (is_formula) formula_data(x, data) else read_data(data)
  values <- Map(row_value, rows, names(rows), list(frame), list(env))
  parts <- if (is_formula) formula_parts(y, frame) else list(y = y)
  xreg <- split_offset(either_xreg(parts$xreg, values[["xreg"]]))
  if (!is.null(parts$offset) && !is.null(xreg$offset)) {
    abort("Give an offset() in the formula or in `xreg`, not in both.")
  }
  series <- as_series(
    parts$y, x, values[["se"]], xreg$formula, data,
    min_points = min_points, varying = varying, yes_no = !varying,
    offset = parts$offset %||% xreg$offset
  )
  series$size <- read_size(series, parts, rows, values, frame, env)
  lookup <- if (!is.null(frame)) new_lookup(y, rows, values, frame, env)
  if (is_formula) {
    used <- c(all.vars(y), series$design$variables)
    check_forgotten_key(frame, used, series$position)
  }
  structure(list(series = series, lookup = lookup), class = "lkp_input")
}

# A term that names no column is left to R, since an argument passed through a
# wrapper's `...` belongs to a frame further up than `env`.
row_value <- function(row, arg, frame, env) {
  if (is.null(frame) || is_call_to(row$term, "~")) {
    return(row$value())
  }
  if (uses_columns(row$term, frame)) {
    return(evaluate_term(row$term, frame, env, arg))
  }
  tryCatch(
    row$value(),
    error = function(e) abort("`", arg, "`: ", conditionMessage(e), ".")
  )
}

either_xreg <- function(in_formula, given) {
  if (!is.null(in_formula) && !is.null(given)) {
    abort(
      "Give covariates in the formula or in `xreg`, not in both. The formula ",
      "has `", deparse1(in_formula[[2L]]), "`."
    )
  }
  in_formula %||% given
}

new_lookup <- function(y, rows, values, frame, env) {
  terms <- Map(function(row, value) {
    if (inherits(value, "formula")) {
      value
    } else if (uses_columns(row$term, frame)) {
      row$term
    }
  }, rows, values)
  terms <- Filter(
    Negate(is.null), c(list(y = if (inherits(y, "formula")) y), terms)
  )
  constants <- lapply(unname(terms), function(term) {
    home <- if (inherits(term, "formula")) formula_env(term) else env
    sides <- if (inherits(term, "formula")) as.list(term)[-1L] else list(term)
    capture_functions(as.call(c(quote(list), sides)), home, names(frame))
  })
  lookup <- lapply(terms, function(term) {
    if (inherits(term, "formula")) as.call(as.list(term)) else term
  })
  constants <- do.call(c, constants)
  if (length(constants)) lookup$constants <- constants
  lookup
}
