# Every accepted input of lkp_field() becomes one field. It is saved with the
# fit, so its parts are a frozen format:
#   value     doubles, one for each input row or cell; NA at a gap
#   position  a matrix of their places, in steps from 0 along each axis
#   axes      a named list. Each has a `clock` (see read-clock.R), and `levels`
#             if its uneven values were taken as equally spaced
#   grid      whether the places are cells of a grid, and not scattered
#   xreg, design   NULL, or as in read-series.R, for every row
#   name      a label for the values
#   terms     NULL, or the formula's expressions for the axes and `constants`
#   shell     the input, and for a table the `column` of its values

as_field <- function(z, data, xreg) {
  if (!inherits(z, "formula")) {
    check_unused("unless `z` is a formula", data = data)
  }
  input <- if (inherits(z, "formula")) {
    table_field(z, data)
  } else if (inherits(z, names(raster_kinds))) {
    raster_field(z)
  } else {
    array_field(z)
  }
  value <- read_values(input$value, "z")
  seen <- present_rows(value, "z", 10L, TRUE)
  if (is.array(xreg) && identical(dim(xreg), dim(z))) xreg <- as.vector(xreg)
  if (inherits(xreg, names(raster_kinds))) xreg <- raster_xreg(xreg, input)
  covariates <- read_xreg(xreg, input$shell$table, length(value))
  covariates <- finish_xreg(covariates, seen)
  field <- c(
    list(value = value), field_places(input$coordinates, seen),
    input[intersect(c("name", "terms", "shell"), names(input))]
  )
  field$xreg <- covariates$matrix
  field$design <- covariates$design
  field
}

array_field <- function(z) {
  if (is.data.frame(z) && length(z) > 5L) z <- as.matrix(z)
  if (!is.array(z) || !length(dim(z)) %in% 2:3) {
    refuse(
      "z", "a matrix, a three-way array, a raster, or `value ~ x + y`", z
    )
  }
  check_grid_size(dim(z))
  axes <- stats::setNames(dim(z), c("row", "col", "layer")[seq_along(dim(z))])
  list(
    value = as.vector(z), name = "value", shell = list(array = z),
    coordinates = expand.grid(lapply(axes, seq_len), KEEP.OUT.ATTRS = FALSE)
  )
}

table_field <- function(formula, data) {
  data <- read_data(data)
  terms <- if (length(formula) == 3L) sum_terms(formula[[3L]])$terms
  if (!length(terms) %in% 2:3) {
    abort(
      "The formula must name a value and two or three axes, as in ",
      "`value ~ x + y`. Give covariates as `xreg`."
    )
  }
  env <- formula_env(formula)
  require_variables(all.vars(formula), data, env, "z")
  names(terms) <- vapply(terms, deparse1, "")
  value <- evaluate_term(formula[[2L]], data, env, "z")
  coordinates <- lapply(terms, evaluate_term, data, env, "z")
  for (name in names(terms)) {
    require_rows(length(coordinates[[name]]), length(value), name, "z")
  }
  list(
    value = value, coordinates = coordinates, name = deparse1(formula[[2L]]),
    terms = list(
      axes = terms, constants = capture_functions(formula[[3L]], env)
    ),
    shell = list(table = data, column = deparse1(formula[[2L]]))
  )
}

field_extent <- function(position) apply(position, 2L, max) + 1

# Places are a grid if every axis has steps or a few levels. Few places on a
# fine grid are taken as scattered, which samples faster.
field_places <- function(coordinates, seen) {
  axes <- Map(read_axis, coordinates, names(coordinates))
  placed <- function() {
    do.call(cbind, Map(axis_position, axes, coordinates, names(axes)))
  }
  position <- placed()
  stepped <- vapply(axes, function(axis) axis$clock$stepped, NA)
  counts <- apply(position, 2L, function(x) length(unique(x)))
  counts[stepped] <- field_extent(position)[stepped]
  share <- length(seen) / prod(counts)
  many <- length(seen) > limits$scattered
  grid <- share >= if (!all(stepped)) 0.5 else if (many) 0.002 else 0.1
  if (grid) {
    check_grid_size(counts)
    axes[!stepped] <- Map(
      with_levels, axes[!stepped], asplit(position, 2L)[!stepped],
      names(axes)[!stepped]
    )
    position <- placed()
  } else {
    check_size(
      length(seen), limits$scattered,
      "The points lie on no grid, and are too many",
      " Round their coordinates to a grid, and average those in each cell."
    )
  }
  refuse_twice(position, coordinates, grid)
  list(position = position, axes = axes, grid = grid)
}

read_axis <- function(x, name) {
  read <- read_times(x, name, packing = NULL)
  require_finite(unclass(read$time), seq_along(x), name)
  distinct <- sort(unique(as.double(read$time)))
  if (length(distinct) < 2L) {
    abort(
      "The axis `", name, "` has one value. Leave it out; lkp_fit() takes one ",
      "axis."
    )
  }
  clock <- infer_clock(read$time, distinct)
  clock$day_first <- read$day_first
  list(clock = clock)
}

with_levels <- function(axis, position, name) {
  axis$levels <- sort(unique(c(position)))
  inform(
    "The ", length(axis$levels), " uneven values of `", name, "` are taken as ",
    "equally spaced levels."
  )
  axis
}

# Returns NA for what is none of an axis's levels.
axis_position <- function(axis, x, name) {
  distinct <- unique(x)
  at <- number_position(axis$clock, clock_number(axis$clock, distinct, name))
  if (!is.null(axis$levels)) at <- match(at, axis$levels) - 1
  at[match(x, distinct)]
}

axis_coordinate <- function(axis, position) {
  if (!is.null(axis$levels)) position <- axis$levels[position + 1]
  distinct <- unique(position)
  clock_time(axis$clock, distinct)[match(position, distinct)]
}

# Cells are numbered from 1, with the first axis fastest.
cell_number <- function(position, extent) {
  drop(position %*% cumprod(c(1, extent[-length(extent)]))) + 1
}

# Scattered points may repeat: their differences are noise.
refuse_twice <- function(position, coordinates, grid) {
  cell <- if (grid) cell_number(position, field_extent(position))
  twice <- anyDuplicated(cell)
  if (twice) {
    place <- vapply(coordinates, function(x) format(x[twice]), "")
    abort(
      "Rows ", match(cell[twice], cell), " and ", twice, " are duplicates of ",
      "the cell at ", toString(paste(names(place), "=", place)), ". Average ",
      "them, or add the axis that tells them apart."
    )
  }
}

# Some places are list(position, xreg), and have the `row` of each in the input
# if they come from there.
field_rows <- function(field, row) {
  list(
    position = field$position[row, , drop = FALSE],
    xreg = field$xreg[row, , drop = FALSE], row = row
  )
}

# The rows without a value. If there are none, the cells without a row.
field_gaps <- function(field) {
  row <- which(is.na(field$value))
  if (!is.null(field$xreg)) {
    row <- row[stats::complete.cases(field$xreg[row, , drop = FALSE])]
  }
  if (length(row) || !field$grid || !is.null(field$xreg)) {
    return(field_rows(field, row))
  }
  extent <- field_extent(field$position)
  absent <- setdiff(seq_len(prod(extent)), cell_number(field$position, extent))
  list(position = arrayInd(absent, extent) - 1)
}

# newdata: a table with the coordinates and any covariates.
given_places <- function(field, newdata) {
  if (is.matrix(newdata)) newdata <- as.data.frame(newdata)
  if (!is.data.frame(newdata)) {
    refuse("newdata", "a data frame of coordinates", newdata)
  }
  terms <- field$terms$axes %||% lapply(names(field$axes), as.name)
  needed <- unlist(lapply(terms, all.vars))
  for (name in setdiff(needed, names(newdata))) {
    abort("The field's axes use ", missing_column(newdata, name, "newdata"))
  }
  coordinates <- stats::setNames(lapply(
    terms, evaluate_term, newdata, constants_env(field$terms$constants),
    "newdata"
  ), names(field$axes))
  position <- do.call(
    cbind, Map(axis_position, field$axes, coordinates, names(field$axes))
  )
  off <- which(is.na(position) | field$grid & position %% 1 != 0, TRUE)
  if (nrow(off)) {
    abort(
      "Row ", off[1L, 1L], " of `newdata` lies between the grid's cells along ",
      "`", names(field$axes)[off[1L, 2L]], "`."
    )
  }
  xreg <- if (!is.null(field$xreg)) {
    new_design_matrix(field$design, newdata, "newdata")
  }
  list(
    position = position, coordinates = coordinates,
    xreg = xreg[, colnames(field$xreg), drop = FALSE]
  )
}

# The input with `value` in place of its own.
restore_field <- function(field, value) {
  shell <- field$shell
  if (!is.null(shell$raster)) {
    return(raster_kinds[[shell$kind]]$restore(shell$raster, value))
  }
  if (!is.null(shell$array)) {
    return(replace(shell$array, TRUE, value))
  }
  if (is.null(shell$table)) {
    return(value)
  }
  shell$table[[shell$column]] <- value
  shell$table
}
