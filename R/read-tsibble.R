# A tsibble is a data frame that names its own time column and keys.

# Returns `value ~ index`. terms: the expressions of the row arguments, whose
# columns are not the series.
tsibble_formula <- function(data, terms, env) {
  require_reader("tsibble")
  keys <- tsibble::n_keys(data)
  if (keys > 1L) {
    abort(
      "`y` is a tsibble of ", keys, " series, but a fit takes one. Filter it, ",
      "or fit each with lkp_batch() or LKP()."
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

# A tsibble for each key, named by the key's values.
tsibble_list <- function(data) {
  require_reader("tsibble")
  keys <- tsibble::key_data(data)
  series <- lapply(keys$.rows, function(rows) data[rows, ])
  labels <- lapply(keys[names(keys) != ".rows"], function(key) {
    trimws(format(key))
  })
  if (length(labels)) {
    names(series) <- do.call(paste, c(unname(labels), sep = "/"))
  }
  series
}
