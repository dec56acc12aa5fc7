# The terms of a sum in a formula. A sum nests as deeply as it is long, so these
# functions loop over it, where a recursion would overflow the stack.

is_call_to <- function(expr, names) {
  is.call(expr) && deparse1(expr[[1L]]) %in% names
}

# Refuses a term in the style of lme4.
refuse_grouping <- function(term) {
  inner <- if (is_call_to(term, "(")) term[[2L]] else term
  if (is_call_to(inner, c("|", "||")) &&
        is.numeric(sum_terms(inner[[2L]])$terms[[1L]])) {
    abort(
      "`", deparse1(term), "` is not a term that this package takes. For a ",
      "series in each group, give lkp_batch() or lkp_joint() `key = \"",
      deparse1(inner[[3L]]), "\"`."
    )
  }
}

is_sum <- function(expr) is_call_to(expr, c("+", "-")) && length(expr) == 3L

# Returns list(terms, signs), with "+" or "-" for each term.
sum_terms <- function(expr) {
  terms <- list()
  signs <- character()
  while (is_sum(expr)) {
    terms <- c(list(expr[[3L]]), terms)
    signs <- c(deparse1(expr[[1L]]), signs)
    expr <- expr[[2L]]
  }
  list(terms = c(list(expr), terms), signs = c("+", signs))
}

# The sum of the terms `which` of a result of sum_terms(), or NULL if none.
join_terms <- function(sum, which) {
  expr <- NULL
  for (i in which) {
    expr <- if (!is.null(expr)) {
      call(sum$signs[i], expr, sum$terms[[i]])
    } else if (sum$signs[i] == "-") {
      call("-", sum$terms[[i]])
    } else {
      sum$terms[[i]]
    }
  }
  expr
}

# Returns list(time, rest): the first term of a sum, and the others or NULL. A
# constant added to the time, as in `day + 0.5`, is part of it.
split_sum <- function(expr, varies) {
  sum <- sum_terms(expr)
  varying <- vapply(sum$terms, varies, NA)
  rest <- cumsum(varying & sum$signs == "+" & cumsum(varying) > 1L) > 0L
  list(
    time = join_terms(sum, which(!rest)), rest = join_terms(sum, which(rest))
  )
}

# Returns list(formula, offset): the formula without its offset() terms, and a
# one-sided formula for their sum or NULL.
split_offset <- function(formula) {
  sum <- if (inherits(formula, "formula")) sum_terms(formula[[length(formula)]])
  own <- sum$signs == "+" & lengths(sum$terms) == 2L &
    vapply(sum$terms, is_call_to, NA, c("offset", "stats::offset"))
  if (!any(own)) {
    return(list(formula = formula))
  }
  sum$terms[own] <- lapply(sum$terms[own], `[[`, 2L)
  offset <- eval(call("~", join_terms(sum, which(own))), formula_env(formula))
  formula[[length(formula)]] <- join_terms(sum, which(!own)) %||% 1
  list(formula = formula, offset = offset)
}

formula_env <- function(formula) {
  env <- environment(formula)
  if (is.null(env)) globalenv() else env
}

# A shallow call that uses the same names as `expr`, a sum or a list of sums.
flatten_sums <- function(expr) {
  if (is_sum(expr)) {
    as.call(c(quote(list), sum_terms(expr)$terms))
  } else if (is_call_to(expr, "list")) {
    as.call(lapply(expr, flatten_sums))
  } else {
    expr
  }
}
