# Whatever was given as times, as one of the classes that a clock knows.

# x: any object; tz: the zone of text that names none; day_first: how to read
# 01/02/2003 where the column does not settle it; packing: the names of the
# `packings` that numbers may be in, or "auto" to find out. Returns list(time,
# day_first, packing, offsets); NA stays NA.
read_times <- function(x, arg, tz = "UTC", day_first = NA, packing = "auto") {
  x <- time_vector(x, arg)
  read <- list(time = x, day_first = day_first)
  if (is.character(x) || is.factor(x)) {
    read <- parse_times(as.character(x), arg, tz, day_first)
    x <- read$time
  }
  clock <- blank_clock(x)
  if (clock$class == "numeric") x <- time_numbers(x, arg)
  time <- number_time(clock, as.double(unclass(x)))
  if (clock$class != "numeric") packing <- NULL
  if (identical(packing, "auto")) packing <- find_packing(time, arg)
  packing <- Find(function(name) !is.null(unpack_dates(time, name)), packing)
  if (!is.null(packing)) time <- unpack_dates(time, packing)
  replace(read, c("time", "packing"), list(time, packing))
}

time_vector <- function(x, arg) {
  if (inherits(x, c("POSIXlt", "timeDate"))) {
    return(as.POSIXct(x))
  }
  if (inherits(x, c("yearweek", "yearmonth", "yearquarter"))) {
    require_reader("tsibble")
    return(as.Date(x))
  }
  if (NCOL(x) != 1L) {
    abort("`", arg, "` must be one column of times, but has ", NCOL(x), ".")
  }
  if (is.data.frame(x)) time_vector(x[[1L]], arg) else x
}

time_numbers <- function(x, arg) {
  if (!is.numeric(x) && !(is.logical(x) && all(is.na(x)))) {
    abort(
      "`", arg, "` must hold numbers, dates or date-times, not ",
      class(x)[1L], "."
    )
  }
  as.double(x)
}
