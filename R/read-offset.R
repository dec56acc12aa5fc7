# The offset() of a formula. A series that has one holds it in `offset`:
#   values   one for each input row; may be NA where the value is missing
#   y        the value of each input row, as it was given
#   term     list(expr, variables, constants): how to compute it for new data.
#            It is `entangled` if it depends on other rows.
#   scale    in a fit, "values" or "log rate": see term-offset.R

# formula: NULL or one-sided; y: the value of each input row.
read_offset <- function(formula, data, y) {
  if (is.null(formula)) {
    return(NULL)
  }
  env <- formula_env(formula)
  expr <- formula[[2L]]
  require_variables(all.vars(expr), data, env, "offset")
  values <- offset_values(evaluate_term(expr, data, env, "offset"), length(y))
  term <- split_names(expr, data, env, length(y))
  fixed <- fixed_terms(list(expr), term$variables, data, env, length(y))
  term$expr <- fixed$terms[[1L]]
  if (!fixed$rowwise) term$entangled <- deparse1(expr)
  list(values = values, y = y, term = term)
}

offset_values <- function(values, n) {
  values <- read_values(values, "offset")
  if (length(values) == 1L) values <- rep(values, n)
  require_rows(length(values), n, "offset")
  values
}

# What to add to a result at these input rows, to give the units of the data.
row_offsets <- function(series, rows = series$row) {
  if (!is_less_offset(series)) {
    return(0)
  }
  require_offset(series$offset$values, rows)[rows]
}

# A log rate of -Inf is an exposure of 0.
require_offset <- function(values, rows, log_rate = FALSE) {
  row <- rows[!is.finite(if (log_rate) exp(values[rows]) else values[rows])]
  if (length(row)) {
    abort(
      "The offset must be finite, but is ", values[min(row)], " in row ",
      min(row), "."
    )
  }
  values
}

# The offset at each row of the data frame `data`.
new_offset <- function(offset, data) {
  term <- offset$term
  for (name in setdiff(term$variables, names(data))) {
    abort(
      "The fit's offset needs `", name, "` at each new time, as a column of ",
      "`newdata` or `xreg`."
    )
  }
  if (!is.null(term$entangled)) refuse_entangled(term$entangled)
  env <- constants_env(term$constants)
  values <- evaluate_term(term$expr, data, env, "offset")
  require_offset(
    offset_values(values, nrow(data)), seq_len(nrow(data)),
    offset$scale == "log rate"
  )
}
