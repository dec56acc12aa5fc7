# Takes each class of input apart. The result is a list of
#   values     a vector, not yet checked
#   time       times, not yet checked; or else
#   sampling   list(start, rate, unit, frequency, periods) where the rows are
#              the grid
#   frequency  that of a zooreg
#   args       list(y, x): what errors call the values and the times
#   data, names, time_term, shell

unpack_input <- function(y, x, data) {
  if (inherits(y, "formula")) {
    return(unpack_formula(y, x, data))
  }
  timed <- inherits(y, c("ts", "zoo", "Wave", "WaveMC"))
  if (timed && !is.null(x)) {
    abort(
      "`x` must not be given when `y` is a ", class(y)[1L], ", which has its ",
      "own times."
    )
  }
  input <- list(
    values = NULL, time = NULL, sampling = NULL, data = read_data(data),
    args = list(y = "y", x = "x"), time_term = NULL,
    names = list(y = column_label(y, "y"), x = column_label(x, "x"))
  )
  if (timed) input$names$x <- "time"
  parts <- if (inherits(y, c("Wave", "WaveMC"))) {
    unpack_wave(y)
  } else if (inherits(y, "zoo")) {
    unpack_zoo(y)
  } else {
    unpack_column(y, x)
  }
  input[names(parts)] <- parts
  input
}

unpack_column <- function(y, x) {
  parts <- list(values = only_column(y, "y"), shell = column_shell(y))
  if (!is.null(x)) {
    parts$time <- x
  } else if (inherits(y, "ts")) {
    parts$sampling <- ts_sampling(y)
  } else {
    parts$sampling <- list(start = 1, rate = 1, unit = NA_character_)
  }
  parts
}

ts_sampling <- function(y) {
  tsp <- attr(y, "tsp")
  list(
    start = tsp[1L], rate = tsp[3L], frequency = tsp[3L],
    unit = if (tsp[3L] %in% c(4, 12)) "years" else NA_character_,
    periods = if (inherits(y, "msts")) as.double(attr(y, "msts"))
  )
}

unpack_zoo <- function(y) {
  # An object read from disk can arrive before its methods are registered.
  require_reader(if (inherits(y, "xts")) "xts" else "zoo")
  time <- zoo::index(y)
  list(
    values = only_column(zoo::coredata(y), "y"), time = time,
    frequency = if (!is.object(time)) attr(y, "frequency"),
    args = list(y = "y", x = "index(y)"), shell = column_shell(y)
  )
}

unpack_wave <- function(y) {
  require_reader("tuneR")
  shell <- list(kind = "wave", rate = y@samp.rate, bit = y@bit, pcm = y@pcm)
  if (inherits(y, "WaveMC")) {
    if (ncol(y@.Data) > 1L) refuse_several("y", ncol(y@.Data), " channels")
    shell$channel <- list(name = colnames(y@.Data))
    values <- as.vector(y@.Data)
  } else {
    if (y@stereo) refuse_several("y", "two channels (stereo)")
    values <- y@left
  }
  list(
    values = values, shell = shell,
    sampling = list(start = 0, rate = as.double(y@samp.rate), unit = "seconds")
  )
}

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
    "values and times with a formula (`value ~ time, data = `), or fit each ",
    "with lkp_batch()."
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
