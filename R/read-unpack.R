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
