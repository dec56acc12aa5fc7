# Results back in the class of the input. A series' `shell` has a `kind`, and:
#   "vector"   attributes: those of a vector, matrix, ts, zoo or xts
#   "frame"    data: a one-column data frame, hollowed
#   "formula"  data, column: the data frame with that column hollowed; both NULL
#              unless the formula's left side is one of its columns
#   "wave"     rate, bit, pcm: the format of the Wave; for a WaveMC, also
#              channel, a list that holds its `name`
# Yes-no values also leave their two `levels`.
# A hollowed frame is list(columns, attributes), with NULL for the values.

column_shell <- function(y) {
  if (is.data.frame(y)) {
    list(kind = "frame", data = hollow_frame(y, 1L))
  } else {
    list(kind = "vector", attributes = plain_attributes(y))
  }
}

# left: the left side of the formula.
formula_shell <- function(left, data) {
  column <- if (is.name(left) && is.data.frame(data)) {
    match(as.character(left), names(data))
  }
  if (is.null(column) || is.na(column)) {
    return(list(kind = "formula", data = NULL, column = NULL))
  }
  list(kind = "formula", data = hollow_frame(data, column), column = column)
}

# data.table and readr attach pointers, which mean nothing once saved.
plain_attributes <- function(x) {
  kept <- Filter(
    function(a) !typeof(a) %in% c("externalptr", "environment", "closure"),
    attributes(x)
  )
  # The values will be doubles, which this class would misread.
  if (inherits(x, "integer64")) kept$class <- NULL
  kept
}

hollow_frame <- function(data, column) {
  # A data.table's columns can be changed in place after the fit.
  if (inherits(data, "data.table") && isNamespaceLoaded("data.table")) {
    data <- data.table::copy(data)
  }
  attributes <- plain_attributes(data)
  attributes$row.names <- .row_names_info(data, 0L)
  if (inherits(data, "data.table")) attributes[c("sorted", "index")] <- NULL
  columns <- lapply(seq_along(data), function(j) {
    if (j != column) .subset2(data, j)
  })
  list(columns = columns, attributes = attributes)
}

refill_frame <- function(data, column, values) {
  frame <- data$columns
  frame[[column]] <- values
  attributes(frame) <- data$attributes
  table <- inherits(frame, "data.table") &&
    requireNamespace("data.table", quietly = TRUE)
  if (table) data.table::copy(frame) else frame
}

# values: one number for each input row.
series_restore <- function(series, values) {
  require_rows(length(values), length(series$position), "values")
  values <- as.double(values)
  shell <- series$shell
  switch(shell$kind,
    vector = `attributes<-`(values, shell$attributes),
    frame = refill_frame(shell$data, 1L, values),
    formula = values,
    wave = restore_wave(shell, values, series$y)
  )
}

# The input with its missing values, and only those, taken from `values`.
series_fill <- function(series, values) {
  require_rows(length(values), length(series$position), "values")
  values <- as.double(values)
  values[series$row] <- given_values(series)
  values[series$unused$row] <- series$unused$y %||% numeric()
  shell <- series$shell
  if (!is.null(shell$levels) && all(values %in% c(0, 1, NA))) {
    return(restore_yes_no(shell, shell$levels[values + 1]))
  }
  if (shell$kind == "formula" && !is.null(shell$data)) {
    return(refill_frame(shell$data, shell$column, values))
  }
  series_restore(series, values)
}

restore_yes_no <- function(shell, values) {
  if (!is.null(shell$data)) {
    return(refill_frame(shell$data, shell$column %||% 1L, values))
  }
  `attributes<-`(values, c(shell$attributes, attributes(values)))
}

# observed: the samples that were present. They show the scale, since tuneR lets
# a Wave of any format hold any numbers, and so they are never changed.
restore_wave <- function(shell, values, observed) {
  require_reader("tuneR")
  whole <- shell$pcm && all(observed == round(observed))
  normalised <- !shell$pcm || !whole && all(abs(observed) <= 1)
  limits <- if (normalised) c(-1, 1) else sample_limits(shell$bit)
  if (any(observed < limits[1L] | observed > limits[2L])) limits <- c(-Inf, Inf)
  if (whole) values <- round(values)
  clipped <- sum(values < limits[1L] | values > limits[2L], na.rm = TRUE)
  if (clipped > 0L) {
    caution(
      clipped, if (clipped == 1L) " sample was" else " samples were",
      " clipped to the range of a ",
      if (normalised) "normalised" else paste0(shell$bit, "-bit"), " Wave.",
      class = "lkp_clipped"
    )
  }
  values <- clamp(values, limits[1L], limits[2L])
  if (whole && is.finite(limits[1L])) values <- as.integer(values)
  build <- tuneR::Wave
  if (!is.null(shell$channel)) {
    build <- tuneR::WaveMC
    values <- matrix(values, dimnames = list(NULL, shell$channel$name))
  }
  build(values, samp.rate = shell$rate, bit = shell$bit, pcm = shell$pcm)
}

# Eight-bit samples are unsigned, and R has no integer -2^31.
sample_limits <- function(bit) {
  top <- 2^(min(bit, 32) - 1)
  if (bit == 8) c(0, 255) else c(max(-top, -.Machine$integer.max), top - 1)
}
