# Rasters of terra and stars. `read` returns list(value, axes, name, raster):
# the values with the first axis fastest, the coordinates along each axis, and
# plain data from which `restore` builds the raster with other values.

read_terra <- function(z) {
  layers <- terra::nlyr(z)
  check_grid_size(dim(z))
  axes <- list(
    x = terra::xFromCol(z, seq_len(ncol(z))),
    y = terra::yFromRow(z, seq_len(nrow(z)))
  )
  time <- terra::time(z)
  if (layers > 1L && anyNA(time)) axes$layer <- seq_len(layers)
  if (layers > 1L && !anyNA(time)) axes$time <- time
  list(
    value = as.vector(terra::values(z)), axes = axes,
    name = if (layers == 1L) names(z) else "value",
    raster = list(
      dim = dim(z), extent = as.vector(terra::ext(z)), crs = terra::crs(z),
      names = names(z), time = time
    )
  )
}

restore_terra <- function(raster, value) {
  out <- terra::rast(
    nrows = raster$dim[1L], ncols = raster$dim[2L], nlyrs = raster$dim[3L],
    extent = terra::ext(raster$extent), crs = raster$crs
  )
  out <- terra::setValues(out, matrix(value, ncol = raster$dim[3L]))
  names(out) <- raster$names
  if (!anyNA(raster$time)) terra::time(out) <- raster$time
  out
}

read_stars <- function(z) {
  check_grid_size(dim(z))
  z <- stars::st_as_stars(z)
  long <- names(which(dim(z) > 1L))
  if (length(z) != 1L || !length(long) %in% 2:3) {
    abort("A stars raster needs one attribute, and two or three dimensions.")
  }
  axes <- lapply(stats::setNames(nm = long), function(name) {
    at <- stars::st_get_dimension_values(z, name)
    known <- is.null(dim(at)) && is.atomic(at) && !is.character(at)
    if (!known) seq_len(dim(z)[[name]]) else if (is.numeric(at)) {
      as.double(at)
    } else {
      at
    }
  })
  list(value = as.double(z[[1L]]), axes = axes, name = names(z), raster = z)
}

restore_stars <- function(raster, value) {
  cells <- unclass(raster[[1L]])
  cells[] <- value
  raster[[1L]] <- `oldClass<-`(cells, oldClass(raster[[1L]]))
  raster
}

raster_kinds <- list(
  SpatRaster = list(read = read_terra, restore = restore_terra),
  stars = list(read = read_stars, restore = restore_stars)
)

raster_field <- function(z) {
  kind <- Find(function(class) inherits(z, class), names(raster_kinds))
  read <- raster_kinds[[kind]]$read(z)
  list(
    value = read$value, name = read$name,
    coordinates = expand.grid(read$axes, KEEP.OUT.ATTRS = FALSE),
    shell = list(kind = kind, raster = read$raster)
  )
}

# A covariate for each layer of a raster, which has the cells of the `input`.
raster_xreg <- function(xreg, input) {
  own <- raster_field(xreg)
  cells <- length(input$value)
  first <- lapply(own$coordinates[1:2], `[`, seq_len(cells))
  same <- all.equal(unname(first), unname(as.list(input$coordinates[1:2])))
  if (!isTRUE(same) || length(own$value) %% cells != 0L) {
    abort("A raster in `xreg` must have the same cells as `z`.")
  }
  columns <- as.data.frame(matrix(own$value, cells))
  names(columns) <- make.unique(rep_len(names(xreg), length(columns)))
  columns
}
