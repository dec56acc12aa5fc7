# Every accepted input becomes one series. It is saved with every fit, so its
# fields are a frozen format. A value is "present" unless it is NA or NaN.
#
# One entry for each present value, sorted by position, value, se and xreg:
#   y          doubles
#   t          positions, from 0 (see read-clock.R)
#   se         doubles, or NULL
#   xreg       design matrix with column names and no intercept, or NULL
#   row        the row in the caller's input
# One entry for each input row, in the caller's order:
#   position   NA where a row without a value has no time either
#   time       the times as doubles in the clock's unit; NULL where the rows are
#              the grid (ts, Wave, no `x`)
#   xreg_all   design matrix, or NULL; may hold NA where the value is missing
# And:
#   clock      see read-clock.R
#   names      list(y, x): labels for values and times
#   time_term  NULL, or list(expr, variables, constants): the right side of the
#              formula, the columns it needs and the other values it uses
#   design     NULL, or how to build xreg for new rows (see read-xreg.R)
#   shell      the input less its values (see read-restore.R)
# These are absent where they do not apply:
#   size       see read-size.R
#   offset     see read-offset.R
#   unused     list(row, y): values that are not present because a covariate or
#              the offset is missing beside them
# A fit's series may also have `effects` and `doubled`: see term-calendar.R.

# min_points: the fewest values to accept; varying: whether they must differ;
# yes_no: whether they may be logical, or a factor with two levels;
# offset: NULL or a one-sided formula.
as_series <- function(y, x = NULL, se = NULL, xreg = NULL, data = NULL,
                      min_points = 8L, varying = min_points > 1L,
                      yes_no = FALSE, offset = NULL) {
  input <- unpack_input(y, x, data)
  if (yes_no) input <- read_yes_no(input)
  values <- read_values(input$values, input$args$y)
  given <- present_rows(values, input$args$y, min_points, varying)
  covariates <- read_xreg(xreg, input$data, length(values))
  offset <- read_offset(offset, input$data, values)
  rows <- complete_rows(
    c(covariates$frame, if (!is.null(offset)) list(offset = offset$values)),
    given, min_points
  )
  axis <- if (is.null(input$sampling)) {
    # A likelihood's handful of plain numbers can spell dates by chance.
    packing <- if (min_points > 1L || length(rows) >= 8L) "auto"
    timed_axis(input, length(values), rows, packing)
  } else {
    sampled_axis(input$sampling, length(values), rows)
  }
  se <- read_se(se, length(values), rows)
  covariates <- finish_xreg(covariates, rows)
  rows <- sort_rows(rows, axis$position, values, se, covariates$matrix)
  series <- list(
    y = values[rows], t = axis$position[rows], se = se[rows],
    xreg = covariates$matrix[rows, , drop = FALSE], row = rows,
    position = axis$position, time = axis$time, xreg_all = covariates$matrix,
    clock = axis$clock, names = input$names, time_term = input$time_term,
    design = covariates$design, shell = input$shell
  )
  series$offset <- offset
  if (length(rows) < length(given)) {
    unused <- setdiff(given, rows)
    series$unused <- list(row = unused, y = values[unused])
  }
  series
}

# An axis is list(clock, position, time). n: input rows; rows: present ones.
sampled_axis <- function(sampling, n, rows) {
  position <- as.double(seq_len(n) - rows[1L])
  list(clock = sampled_clock(sampling, rows), position = position, time = NULL)
}

# Only present values shape the grid, so NA rows and absent rows are alike. But
# a row without a value still shows that its time of the week is open.
timed_axis <- function(input, n, rows, packing) {
  arg <- input$args$x
  read <- read_times(input$time, arg, packing = packing)
  number <- as.double(unclass(read$time))
  require_rows(length(number), n, arg, input$args$y)
  require_finite(number, rows, arg)
  number[is.infinite(number)] <- NA
  sorted <- number[rows]
  if (is.unsorted(sorted)) sorted <- sort(sorted, method = "radix")
  span <- sorted[length(sorted)] - sorted[1L]
  if (span == 0 && length(rows) > 1L) {
    abort("`", arg, "` is ", format(read$time[rows[1L]]), " in every row.")
  }
  if (!is.finite(span^2)) {
    abort("`", arg, "` spans too wide a range to compute with. Rescale it.")
  }
  clock <- if (span > 0) {
    infer_clock(read$time, sorted)
  } else {
    replace(blank_clock(read$time), "origin", sorted[1L])
  }
  clock$day_first <- read$day_first
  clock$packing <- read$packing
  if (any(read$offsets != 0)) clock$offsets <- read$offsets
  if (span > 0) clock$open <- find_open(clock, number[!is.na(number)])
  if (isTRUE(abs(input$frequency * clock$step - 1) < 1e-6)) {
    clock$frequency <- input$frequency
  }
  list(clock = clock, position = number_position(clock, number), time = number)
}

sort_rows <- function(rows, position, values, se, xreg) {
  if (!is.unsorted(position[rows], strictly = TRUE)) {
    return(rows)
  }
  keys <- list(position[rows], values[rows])
  if (!is.null(se)) keys <- c(keys, list(se[rows]))
  for (j in seq_along(colnames(xreg))) keys <- c(keys, list(xreg[rows, j]))
  rows[do.call(order, c(keys, method = "radix"))]
}
