# Checks of values and error bars. `rows` are the rows of the present values.

# values: any vector. Returns bare doubles.
read_values <- function(values, arg) {
  if (is.character(values) || is.factor(values)) refuse_text(values, arg)
  if (!is.numeric(values) && !(is.logical(values) && all(is.na(values)))) {
    abort("`", arg, "` must be numeric, not ", class(values)[1L], ".")
  }
  as.double(values)
}

# Turns yes-no values into 1 and 0, and keeps their two `levels` in the shell.
# As in glm(), a factor's second level is the yes.
read_yes_no <- function(input) {
  values <- input$values
  if (is.logical(values)) {
    input$shell$levels <- c(FALSE, TRUE)
    input$values <- as.double(values)
  } else if (is.factor(values) && nlevels(values) == 2L) {
    input$shell$levels <- factor(
      levels(values), levels(values), ordered = is.ordered(values)
    )
    input$shell$attributes[c("levels", "class")] <- NULL
    input$values <- as.integer(values) - 1
  }
  input
}

refuse_text <- function(values, arg) {
  kind <- if (is.factor(values)) "a factor" else "text"
  values <- as.character(values)
  written <- !is.na(values) & grepl("[^ ]", values, useBytes = TRUE)
  number <- suppressWarnings(as.double(iconv(values, "latin1", "ASCII", "?")))
  bad <- which(written & is.na(number))
  row <- c(bad, which(written), 1L)[1L]
  advice <- if (length(bad)) {
    value_hint(values[row])
  } else {
    " Convert it with as.numeric(as.character())."
  }
  abort(
    "`", arg, "` must be numeric, but is ", kind, ": row ", row, " is ",
    quote_text(values[row]), ".", advice
  )
}

present_rows <- function(values, arg, min_points, varying) {
  rows <- if (anyNA(values)) which(!is.na(values)) else seq_along(values)
  if (!length(rows)) {
    cause <- if (length(values)) "every row is NA" else "it is empty"
    abort("`", arg, "` has no values: ", cause, ".")
  }
  present <- values[rows]
  limits <- c(min(present), max(present))
  if (!all(is.finite(limits))) {
    row <- which(is.infinite(values))[1L]
    abort(
      "`", arg, "` must be finite, but row ", row, " is ", values[row],
      ". Use NA for a missing value."
    )
  }
  if (length(rows) < min_points) {
    abort(
      "`", arg, "` has too few values: ", length(rows), " present, but at ",
      "least ", min_points, " are needed."
    )
  }
  if (limits[1L] == limits[2L] && varying) {
    abort("`", arg, "` is constant: every value is ", limits[1L], ".")
  }
  rows
}

# se: NULL, one number, or one for each of the n rows. Returns NULL or doubles.
read_se <- function(se, n, rows) {
  if (is.null(se)) {
    return(NULL)
  }
  if (NCOL(se) != 1L) {
    abort("`se` must be one column, but has ", NCOL(se), ".")
  }
  se <- read_values(if (is.data.frame(se)) se[[1L]] else se, "se")
  if (length(se) == 1L) se <- rep(se, n)
  require_rows(length(se), n, "se")
  require_finite(se, rows, "se")
  row <- rows[se[rows] < 0][1L]
  if (!is.na(row)) {
    abort("`se` must not be negative, but row ", row, " is ", se[row], ".")
  }
  se
}

require_rows <- function(found, n, arg, other = "y") {
  if (found != n) {
    abort(
      "`", arg, "` has ", found, " rows but `", other, "` has ", n,
      ": the lengths must be the same."
    )
  }
}

require_finite <- function(x, rows, arg) {
  row <- rows[!is.finite(x[rows])][1L]
  if (!is.na(row)) {
    abort(
      "`", arg, "` must be finite where there is a value, but row ", row,
      " is ", x[row], "."
    )
  }
}
