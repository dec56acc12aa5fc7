# Covariates as a design matrix. A design rebuilds that matrix for new rows:
#   terms      the model terms, without their environment
#   variables  the columns that new rows must have
#   constants  other values that the terms use
#   named      FALSE where the input's columns had no names to match
#   levels     for each factor, the levels seen among the present values
#   entangled  absent, or the terms whose values depend on other rows
#   unvarying  absent, or the one value of each column that was left out for
#              never varying, by name

# n: input rows. Returns NULL or list(frame, design), with the model frame and a
# design that finish_xreg() completes.
read_xreg <- function(xreg, data, n) {
  if (is.null(xreg)) {
    return(NULL)
  }
  named <- inherits(xreg, "formula") || !is.null(colnames(xreg))
  if (!inherits(xreg, "formula")) {
    data <- covariate_frame(xreg)
    require_rows(nrow(data), n, "xreg")
    check_size(length(data), limits$covariates, "`xreg` has too many columns")
    xreg <- sum_formula(names(data))
  }
  if (length(xreg) != 2L) {
    abort("`xreg` must be a one-sided formula, such as `~ price + holiday`.")
  }
  env <- formula_env(xreg)
  require_variables(all.vars(xreg), data, env, "xreg")
  if (!length(all.vars(xreg))) {
    return(NULL)
  }
  for (term in sum_terms(xreg[[2L]])$terms) refuse_grouping(term)
  frame <- covariate_terms(xreg, data, "xreg")
  require_rows(nrow(frame), n, "xreg")
  design <- c(
    list(terms = bare_terms(frame)), split_names(xreg, data, env, n),
    list(named = named)
  )
  terms <- as.list(attr(design$terms, "predvars"))[-1L]
  fixed <- fixed_terms(terms, design$variables, data, env, n)
  attr(design$terms, "predvars") <- as.call(c(quote(list), fixed$terms))
  if (!all(fixed$rowwise)) design$entangled <- names(frame)[!fixed$rowwise]
  list(frame = frame, design = design)
}

# read: from read_xreg(); rows: the present ones. Returns NULL or list(matrix,
# design), where the matrix is NULL if no column varies.
finish_xreg <- function(read, rows) {
  if (is.null(read)) {
    return(NULL)
  }
  design <- c(read$design, list(levels = seen_levels(read$frame, rows)))
  check_design_size(design, read$frame)
  matrix <- design_matrix(design, read$frame)
  require_covariates(matrix, rows, "xreg")
  first <- matrix[rows[1L], , drop = FALSE]
  same <- vapply(seq_along(first), function(j) {
    all(matrix[rows, j] == first[j])
  }, NA)
  if (any(same)) {
    design$unvarying <- stats::setNames(first[same], colnames(matrix)[same])
    inform(
      "A covariate that is constant in the data has no effect: ",
      quote_names(names(design$unvarying)), "."
    )
  }
  list(matrix = varying_columns(design, matrix), design = design)
}

varying_columns <- function(design, matrix) {
  kept <- !colnames(matrix) %in% names(design$unvarying)
  if (any(kept)) matrix[, kept, drop = FALSE]
}

# Counts the columns from the terms, before any matrix is made.
check_design_size <- function(design, frame) {
  codes <- attr(design$terms, "factors")
  if (!length(codes)) {
    return(invisible())
  }
  levels <- lengths(design$levels[names(frame)])
  # The code 1 means that a factor loses a level in that term, and 2 does not.
  widths <- apply(codes, 2L, function(code) {
    width <- ifelse(levels > 1L, levels - (code == 1L), vapply(frame, NCOL, 0))
    prod(width[code > 0L])
  })
  check_size(
    sum(widths), limits$covariates, "`xreg` has too many columns",
    if (any(levels > 2L)) {
      paste0(
        " `", names(frame)[which.max(levels)], "` has ",
        with_commas(max(levels)), " levels, and each takes a column."
      )
    }
  )
}

# The `rows` in which no column of `frame` is missing. The others become gaps.
complete_rows <- function(frame, rows, min_points) {
  if (!length(frame)) {
    return(rows)
  }
  lacks <- lapply(frame, function(x) rowSums(as.matrix(is.na(x)))[rows] > 0)
  lost <- Reduce(`|`, lacks)
  if (!any(lost)) {
    return(rows)
  }
  cause <- paste0(
    "A covariate (", quote_names(names(frame)[vapply(lacks, any, NA)]),
    ") is missing in ",
    with_commas(sum(lost)), " of the ", with_commas(length(rows)),
    " rows with a value, first in row ", rows[lost][1L]
  )
  if (sum(!lost) < min_points) abort(cause, ". That leaves too few to fit.")
  inform(cause, ". Those rows are taken as gaps.")
  rows[!lost]
}

# xreg: a vector, matrix or data frame. Returns a data frame with unique names.
covariate_frame <- function(xreg) {
  if (!is.atomic(xreg) && !is.data.frame(xreg) || length(dim(xreg)) > 2L) {
    abort(
      "`xreg` must be a vector, matrix, data frame or one-sided formula, not ",
      class(xreg)[1L], "."
    )
  }
  if (inherits(xreg, "zoo")) xreg <- zoo::coredata(xreg)
  if (NCOL(xreg) == 0L) abort("`xreg` has no columns.")
  name <- colnames(xreg)
  frame <- as.data.frame(if (is.matrix(xreg)) unclass(xreg) else xreg)
  default <- if (length(frame) == 1L) "xreg" else
    sprintf("xreg%d", seq_along(frame))
  if (is.null(name)) name <- default
  names(frame) <- make.unique(ifelse(name %in% c("", NA), default, name))
  frame
}

sum_formula <- function(columns) {
  add <- function(sum, column) call("+", sum, as.name(column))
  eval(call("~", Reduce(add, columns, 1)), baseenv())
}

covariate_terms <- function(formula, data, arg) {
  tryCatch(
    stats::model.frame(formula, data, na.action = stats::na.pass),
    error = function(e) {
      abort("`", arg, "`: cannot evaluate covariates: ", conditionMessage(e))
    }
  )
}

# The intercept stays in the terms so that a factor always loses one level.
bare_terms <- function(frame) {
  terms <- attr(frame, "terms")
  if (!is.null(attr(terms, "offset"))) {
    abort("An offset() must be a term of its own, added with `+`.")
  }
  attr(terms, "intercept") <- 1L
  environment(terms) <- baseenv()
  terms
}

is_category <- function(x) is.factor(x) || is.character(x) || is.logical(x)

seen_levels <- function(frame, rows) {
  columns <- Filter(is_category, as.list(frame))
  Map(function(column, name) {
    if (is.character(column)) require_labels(column, rows, name)
    # The radix order is the same in every locale.
    as.character(sort(unique(column[rows]), method = "radix"))
  }, columns, names(columns))
}

# One "n/a" makes read.csv() leave numbers as text, and each would be a level.
require_labels <- function(column, rows, name) {
  text <- clean_text(unique(column[rows]))
  numbers <- grepl("^[-+]?[0-9.,]*[0-9](e[-+]?[0-9]+)?$", text)
  whole <- grepl("^[0-9]+$", text)
  if (mean(numbers) > 0.5 && !all(whole)) {
    refuse_text(column, paste0("xreg$", name))
  }
}

# Treatment contrasts, whatever the user's options say. Unseen levels give NA.
# A factor of one level has no contrast, so it becomes that level's indicator.
design_matrix <- function(design, frame) {
  for (name in names(design$levels)) {
    levels <- design$levels[[name]]
    text <- as.character(frame[[name]])
    frame[[name]] <- if (length(levels) > 1L) {
      factor(text, levels)
    } else {
      as.double(text == levels)
    }
  }
  several <- Filter(function(levels) length(levels) > 1L, design$levels)
  contrasts <- if (length(several)) {
    lapply(several, function(levels) "contr.treatment")
  }
  attr(frame, "terms") <- design$terms
  matrix <- tryCatch(
    stats::model.matrix(design$terms, frame, contrasts),
    error = function(e) abort("`xreg` is unusable: ", conditionMessage(e))
  )
  dimnames(matrix) <- list(NULL, gsub("`", "", colnames(matrix), fixed = TRUE))
  matrix[, -1L, drop = FALSE]
}

require_covariates <- function(matrix, rows, arg) {
  bad <- !is.finite(matrix[rows, , drop = FALSE])
  if (any(bad)) {
    row <- rows[rowSums(bad) > 0][1L]
    column <- which(!is.finite(matrix[row, ]))[1L]
    abort(
      "`", arg, "` must have finite covariates, but `",
      colnames(matrix)[column], "` is ", matrix[row, column], " in row ", row,
      "."
    )
  }
}

# The design matrix of new rows, constant columns included. data: a data frame;
# arg: its argument.
new_design_matrix <- function(design, data, arg) {
  for (name in setdiff(design$variables, names(data))) {
    abort("The fit's `xreg` uses ", missing_column(data, name, arg))
  }
  terms <- design$terms
  environment(terms) <- constants_env(design$constants)
  frame <- covariate_terms(terms, data, arg)
  for (name in names(frame)) {
    require_like(frame[[name]], design$levels[[name]], name, arg)
  }
  matrix <- design_matrix(design, frame)
  require_covariates(matrix, seq_len(nrow(matrix)), arg)
  matrix
}

# levels: those the column had in the fit, or NULL if it was numeric.
require_like <- function(column, levels, name, arg) {
  if (length(levels) == 1L || is.null(levels) && !is_category(column)) {
    return(invisible())
  }
  row <- which(!as.character(column) %in% levels)[1L]
  if (!is.na(row)) {
    known <- if (is.null(levels)) "numbers" else toString(levels, width = 60L)
    abort(
      "`", arg, "` has ", quote_text(as.character(column[row])), " in row ",
      row, " of `", name, "`, where the fit's `xreg` had ", known, "."
    )
  }
}
