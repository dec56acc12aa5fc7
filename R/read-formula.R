# `value ~ time + covariates`, and looking up the names in a formula.

# Takes `cbind(successes, failures) ~ time + covariates` apart. Returns list(y,
# xreg, offset, failures): `value ~ time`, two one-sided formulas or NULL, and
# an expression or NULL.
formula_parts <- function(formula, data) {
  if (length(formula) != 3L) {
    return(list(y = formula))
  }
  env <- formula_env(formula)
  varies <- function(side) {
    any(vapply(all.vars(side), function(name) {
      name %in% names(data) || length(get0(name, env)) > 1L
    }, NA))
  }
  for (term in sum_terms(formula[[3L]])$terms) refuse_grouping(term)
  split <- split_offset(formula)
  right <- split_sum(split$formula[[3L]], varies)
  formula[[3L]] <- right$time
  left <- formula[[2L]]
  paired <- is_call_to(left, "cbind") && length(left) == 3L
  if (paired) formula[[2L]] <- left[[2L]]
  list(
    y = formula, failures = if (paired) left[[3L]], offset = split$offset,
    xreg = if (!is.null(right$rest)) eval(call("~", right$rest), env)
  )
}

# Returns the same list as unpack_input().
unpack_formula <- function(formula, x, data) {
  if (length(formula) != 3L) {
    abort("`y` must be a two-sided formula, such as `value ~ time`.")
  }
  data <- formula_data(x, data)
  env <- formula_env(formula)
  left <- formula[[2L]]
  right <- formula[[3L]]
  labels <- list(y = deparse1(left), x = deparse1(right))
  require_variables(all.vars(formula), data, env, "y")
  values <- only_column(evaluate_term(left, data, env, "y"), labels$y)
  term <- c(list(expr = right), split_names(right, data, env, length(values)))
  require_one_term(right, term$variables)
  fixed <- fixed_terms(list(right), term$variables, data, env, length(values))
  term$expr <- fixed$terms[[1L]]
  list(
    values = values, time = evaluate_term(right, data, env, "y"),
    sampling = NULL, data = data, args = labels, names = labels,
    time_term = term, shell = formula_shell(left, data)
  )
}

formula_data <- function(x, data) {
  if (is.null(x)) {
    return(read_data(data))
  }
  if (!is.data.frame(x) || !is.null(data)) {
    abort("`x` must not be given when `y` is a formula, which names the times.")
  }
  x
}

# Arithmetic on one variable, as in `seconds / 60`, is a single term.
require_one_term <- function(expr, variables) {
  joins <- is_call_to(expr, c("+", "*", ":", "|")) && length(expr) == 3L
  varies <- function(side) any(all.vars(side) %in% variables)
  if (is.numeric(expr) || (joins && varies(expr[[2L]]) && varies(expr[[3L]]))) {
    abort(
      "`y` must have one term for the time on the right of `~`, not `",
      deparse1(expr), "`. Wrap a time made from several columns in I(). ",
      "lkp_fit() takes covariates after a `+`, or in `xreg`."
    )
  }
}

evaluate_term <- function(expr, data, env, arg) {
  tryCatch(eval(expr, data, env), error = function(e) {
    abort(
      "`", arg, "`: cannot evaluate `", deparse1(expr), "`: ",
      conditionMessage(e)
    )
  })
}

# A missing column called `time` or `date` would otherwise be found as R's
# function of that name.
require_variables <- function(variables, data, env, arg) {
  if ("." %in% variables) {
    abort(
      "`", arg, "` must name its columns, not use `.`: the time goes first on ",
      "the right of `y`, and covariates after it or in `xreg`."
    )
  }
  # Without `data` a name may be the field in `star$time`; eval() will tell.
  if (!is.data.frame(data)) {
    return(invisible())
  }
  for (name in setdiff(variables, names(data))) {
    value <- get0(name, env)
    if (is.null(value) || is.function(value)) {
      abort("`", arg, "` uses ", missing_column(data, name, "data"))
    }
  }
  twice <- intersect(variables, names(data)[duplicated(names(data))])
  if (length(twice)) abort("`data` has two columns named `", twice[1L], "`.")
}

# The end of a sentence about the column `name` that `data` lacks.
missing_column <- function(data, name, arg) {
  shown <- encodeString(names(data)[seq_len(min(length(data), 8L))])
  paste0(
    "`", name, "`, which is not a column of `", arg, "` (it has ",
    toString(c(shown, if (length(data) > 8L) "...")), ").",
    frame_hint(data, name)
  )
}

# Sorts the names in `expr` into `variables`, which have a value for each of the
# n rows, and `constants`: the other values and the functions, which are copied
# because a series keeps no environment.
split_names <- function(expr, data, env, n) {
  used <- all.vars(expr)
  found <- lapply(used, find_variable, data, env)
  names(found) <- used
  per_row <- vapply(found, function(x) !is.function(x) && NROW(x) == n, NA)
  plain <- vapply(found, function(x) is.atomic(x) && length(x) > 0L, NA)
  if (inherits(expr, "formula")) expr <- expr[[2L]]
  list(
    variables = used[per_row],
    constants = c(
      found[!per_row & plain],
      capture_functions(expr, env, used[per_row | plain])
    )
  )
}

uses_columns <- function(term, frame) any(all.vars(term) %in% names(frame))
