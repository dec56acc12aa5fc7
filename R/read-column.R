# One column of a user's object, and the packages that can read it.

require_reader <- function(package) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("`y` needs the package ", package, ", which is not installed.")
  }
}

only_column <- function(y, arg) {
  columns <- if (length(dim(y)) > 1L) prod(dim(y)[-1L]) else 1L
  if (columns == 0L) abort("`", arg, "` has no columns.")
  if (!is.data.frame(y)) {
    if (columns > 1L) refuse_several(arg, columns, " columns")
    return(y)
  }
  hint <- separator_hint(y)
  if (!is.null(hint)) abort("`", arg, "` has several fields in a cell.", hint)
  if (columns > 1L) refuse_several(arg, columns, " columns")
  only_column(y[[1L]], arg)
}

refuse_several <- function(arg, ...) {
  abort(
    "`", arg, "` has ", ..., ", but a fit takes one series. Pick one, name ",
    "values and times with a formula (`value ~ time, data = `), fit each ",
    "with lkp_batch(), or all with lkp_joint()."
  )
}

column_label <- function(x, default) {
  name <- if (length(dim(x)) == 2L) colnames(x)
  if (length(name) == 1L && !is.na(name) && nzchar(name)) name else default
}

# Returns NULL or something in which eval() can look names up.
read_data <- function(data) {
  if (is.matrix(data)) {
    return(as.data.frame(data))
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort("`data` must be a data frame, not ", class(data)[1L], ".")
  }
  data
}
