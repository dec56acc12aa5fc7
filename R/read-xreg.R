# Covariates as a design matrix. A design rebuilds that matrix for new rows:
#   terms      the model terms, without their environment
#   variables  the columns that new rows must have
#   constants  other values that the terms use
#   named      FALSE where the input's columns had no names to match
#   levels     for each factor, the levels seen among the present values

# n: input rows; rows: present ones. Returns NULL or list(matrix, design).
read_xreg <- function(xreg, data, n, rows) {
  if (is.null(xreg)) {
    return(NULL)
  }
  named <- inherits(xreg, "formula") || !is.null(colnames(xreg))
  if (!inherits(xreg, "formula")) {
    data <- covariate_frame(xreg)
    require_rows(nrow(data), n, "xreg")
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
  frame <- covariate_terms(xreg, data, "xreg")
  require_rows(nrow(frame), n, "xreg")
  design <- c(
    list(terms = bare_terms(frame)), split_names(xreg, data, env, n),
    list(named = named, levels = seen_levels(frame, rows))
  )
  matrix <- design_matrix(design, frame)
  require_covariates(matrix, rows, "xreg")
  require_varying(matrix, rows)
  list(matrix = matrix, design = design)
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
    abort("`xreg` must not have an offset(). Subtract it from the values.")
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
    seen <- as.character(sort(unique(column[rows]), method = "radix"))
    if (length(seen) < 2L) refuse_constant(name, seen[1L])
    seen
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
design_matrix <- function(design, frame) {
  for (name in names(design$levels)) {
    frame[[name]] <- factor(as.character(frame[[name]]), design$levels[[name]])
  }
  contrasts <- if (length(design$levels)) {
    lapply(design$levels, function(levels) "contr.treatment")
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

require_varying <- function(matrix, rows) {
  for (j in seq_len(ncol(matrix))) {
    first <- matrix[rows[1L], j]
    if (all(matrix[rows, j] == first)) {
      refuse_constant(colnames(matrix)[j], first)
    }
  }
}

refuse_constant <- function(name, value) {
  abort(
    "`xreg` has the constant column `", name, "` (always ", value, "). Drop ",
    "it: `trend` supplies the mean."
  )
}

# The design matrix of new rows. data: a data frame; arg: its argument.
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
  if (is.null(levels) && !is_category(column)) {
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
