# The exposure or the number of trials behind each count. A series that has one
# holds it in `size`:
#   kind     "exposure" or "trials"
#   values   one for each input row; may be NA where the value is missing
#   term     NULL, or list(expr, variables, constants): how to compute it from
#            the columns of new data

# parts: from formula_parts(); rows, values: the row arguments and their values.
read_size <- function(series, parts, rows, values, frame, env) {
  given <- Filter(Negate(is.null), values[c("exposure", "trials")])
  terms <- lapply(rows, `[[`, "term")
  if (!is.null(parts$failures)) {
    if (length(given)) {
      abort(
        "`", names(given)[1L], "` does not apply to `cbind(successes, ",
        "failures)`, which gives the trials."
      )
    }
    env <- formula_env(parts$y)
    given$trials <- total_trials(series, parts$failures, frame, env)
    terms$trials <- call("+", parts$y[[2L]], parts$failures)
  }
  if (!length(given)) {
    return(NULL)
  }
  if (length(given) > 1L) abort("Give `exposure` or `trials`, not both.")
  kind <- names(given)
  n <- length(series$position)
  expr <- terms[[kind]]
  list(
    kind = kind, values = check_sizes(given[[1L]], kind, n, series$row),
    term = if (uses_columns(expr, frame)) {
      c(list(expr = expr), split_names(expr, frame, env, n))
    }
  )
}

total_trials <- function(series, failures, frame, env) {
  require_variables(all.vars(failures), frame, env, "y")
  n <- length(series$position)
  counts <- evaluate_term(failures, frame, env, "y")
  both <- c(series$y, if (is.numeric(counts)) as.double(counts))
  if (any(both != round(both), na.rm = TRUE)) {
    abort(
      "`cbind(", series$names$y, ", ", deparse1(failures), ")` does not hold ",
      "whole numbers of successes and failures, and a fit takes one series. ",
      "Fit each with lkp_batch(), or all with lkp_joint()."
    )
  }
  counts <- check_sizes(counts, deparse1(failures), n, series$row, whole = TRUE)
  counts + replace(rep(NA_real_, n), series$row, series$y)
}

# size: one number, or one for each of n rows; rows: those that need it.
check_sizes <- function(size, arg, n, rows, whole = arg == "trials") {
  if (NCOL(size) != 1L) {
    abort("`", arg, "` must be one column, but has ", NCOL(size), ".")
  }
  size <- read_values(if (is.data.frame(size)) size[[1L]] else size, arg)
  if (length(size) == 1L) size <- rep(size, n)
  require_rows(length(size), n, arg)
  rows <- sort(rows)
  require_finite(size, rows, arg)
  bad <- size[rows] < 0 | whole & size[rows] != round(size[rows])
  if (any(bad)) {
    row <- rows[bad][1L]
    abort(
      "`", arg, "` must ", if (whole) "be whole and ", "not be negative, but ",
      "row ", row, " is ", size[row], "."
    )
  }
  size
}

# The size at each of n new times, or NULL if the series has none. It is
# `given`, or else found in `newdata`, or else the one size that all rows share.
target_size <- function(series, newdata, given, n) {
  size <- series$size
  if (is.null(size)) {
    return(NULL)
  }
  columns <- if (is.data.frame(newdata)) names(newdata)
  term <- size$term
  shared <- unique(size$values[series$row])
  values <- if (!is.null(given)) {
    given
  } else if (!is.null(term) && all(term$variables %in% columns)) {
    evaluate_term(term$expr, newdata, constants_env(term$constants), "newdata")
  } else if (size$kind %in% columns) {
    newdata[[size$kind]]
  } else if (length(shared) == 1L) {
    shared
  } else {
    abort(
      "The fit needs `", size$kind, "` at each new time: give `newdata` the ",
      "column `", if (is.name(term$expr)) term$expr else size$kind, "`."
    )
  }
  if (!length(values) %in% c(1L, n)) {
    abort(
      "`", size$kind, "` has ", length(values), " values, but there are ", n,
      " new times."
    )
  }
  check_sizes(values, size$kind, n, seq_len(n))
}

# The one of `exposure` and `trials` that the series has, or NULL.
given_size <- function(series, exposure, trials) {
  given <- Filter(Negate(is.null), list(exposure = exposure, trials = trials))
  for (kind in setdiff(names(given), series$size$kind)) {
    abort("`", kind, "` was given, but the series was fitted without it.")
  }
  if (length(given)) given[[1L]]
}

# The size at each of n targets from series_targets(); 1 where there is none.
new_sizes <- function(series, newdata, h, given, n) {
  if (is.null(series$size)) {
    rep(1, n)
  } else if (is.null(newdata) && is.null(h) && is.null(given)) {
    input_sizes(series, predictable_rows(series))
  } else {
    target_size(series, newdata, given, n)
  }
}

# The size at some input rows. A gap without one takes the one that all share.
input_sizes <- function(series, rows) {
  values <- series$size$values %||% rep(1, length(series$position))
  shared <- unique(values[series$row])
  if (length(shared) == 1L) values[is.na(values)] <- shared
  row <- rows[is.na(values[rows])][1L]
  if (!is.na(row)) {
    abort("`", series$size$kind, "` is missing at row ", row, ", a gap.")
  }
  check_sizes(values, series$size$kind %||% "", length(values), rows)[rows]
}
