# A term of a formula must give each new row the value that the fit would have
# given it, whichever other rows come with it.

# The expression with each summary of its columns, such as mean(price), replaced
# by its value. columns: a list of the variables, which have n rows.
with_summaries_fixed <- function(expr, columns, env, n) {
  reads <- is.call(expr) && any(all.vars(expr) %in% names(columns))
  if (!reads || is_call_to(expr, "function")) {
    return(expr)
  }
  value <- tried_term(expr, columns, env)
  if (all(is.atomic(value), length(value) > 0L, NROW(value) != n)) {
    return(value)
  }
  for (i in setdiff(which(vapply(expr, is.call, NA)), 1L)) {
    expr[[i]] <- with_summaries_fixed(expr[[i]], columns, env, n)
  }
  expr
}

# The value of a part of a term, or NULL if it has none on its own.
tried_term <- function(expr, columns, env) {
  tryCatch(suppressWarnings(eval(expr, columns, env)), error = function(e) NULL)
}

# Whether each half of the rows, in reverse, keeps its values on its own.
is_rowwise <- function(expr, columns, env, n) {
  some <- function(x, rows) {
    if (is.null(dim(x))) x[rows] else x[rows, , drop = FALSE]
  }
  plain <- function(x) as.vector(if (is.factor(x)) as.character(x) else x)
  whole <- tried_term(expr, columns, env)
  halves <- split(rev(seq_len(n)), seq_len(n) > n / 2)
  !is.call(expr) || NROW(whole) != n || all(vapply(halves, function(rows) {
    part <- tried_term(expr, lapply(columns, some, rows), env)
    isTRUE(all.equal(plain(part), plain(some(whole, rows))))
  }, NA))
}

find_variable <- function(name, data, env) {
  if (name %in% names(data)) data[[name]] else get0(name, env)
}

# terms: a list of expressions; variables: the names that have a value for each
# of the n rows. Returns list(terms, rowwise), with the summaries fixed.
fixed_terms <- function(terms, variables, data, env, n) {
  columns <- lapply(stats::setNames(nm = variables), find_variable, data, env)
  terms <- lapply(terms, with_summaries_fixed, columns, env, n)
  list(terms = terms, rowwise = vapply(terms, is_rowwise, NA, columns, env, n))
}

refuse_entangled <- function(term) {
  abort(
    "The term `", term, "` depends on other rows than its own, so new rows ",
    "would not get the fit's values. Make it a column of the data first."
  )
}
