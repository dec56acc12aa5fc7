# A tsibble is a data frame that names its own time column and keys.

# Returns `value ~ index`. terms: the expressions of the row arguments, whose
# columns are not the series.
tsibble_formula <- function(data, terms, env) {
  require_reader("tsibble")
  keys <- tsibble::n_keys(data)
  if (keys > 1L) {
    abort(
      "`y` is a tsibble of ", keys, " series, but a fit takes one. Filter it, ",
      "fit each with lkp_batch() or LKP(), or all with lkp_joint()."
    )
  }
  index <- tsibble::index_var(data)
  columns <- setdiff(
    tsibble::measured_vars(data), unlist(lapply(terms, all.vars))
  )
  if (length(columns) > 1L) {
    columns <- Filter(function(name) is.numeric(data[[name]]), columns)
  }
  if (length(columns) != 1L) {
    abort(
      "`y` is a tsibble with ", length(columns), " columns of numbers. Name ",
      "the series with a formula: `", c(columns, "value")[1L], " ~ ", index,
      ", data = `."
    )
  }
  eval(call("~", as.name(columns), as.name(index)), env)
}
