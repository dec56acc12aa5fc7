# The model of a field, as C reads it: see src/field/field.h. It has:
#   centre, scale   of the values
#   pace            C's steps in one of each axis's own. Scattered points are
#                   about two of them apart.
#   extent          of the data, in C's steps
#   blur            see src/field/bump.h
#   column_centre, column_scale   of the mean's slopes and covariates

field_model <- function(field) {
  seen <- field_seen(field)
  check_extremes(field$value[seen$row])
  own <- field_extent(field$position) - 1
  pace <- 1 + 0 * own
  if (!field$grid) pace <- ceiling(2 * length(seen$row)^(1 / length(own))) / own
  extent <- round(own * pace) + 1
  columns <- cbind(seen$position, seen$xreg)
  centre <- mean(field$value[seen$row])
  list(
    centre = centre, scale = root_mean_square(field$value[seen$row] - centre),
    pace = pace, extent = extent,
    blur = field$grid * defaults$field$blur / torus_extent(extent),
    column_centre = colMeans(columns),
    column_scale = pmax(apply(columns, 2L, stats::sd), 1e-100)
  )
}

# A field has no outliers, so one wild value would spoil all of its fills.
check_extremes <- function(y) {
  for (end in range(y)) {
    rest <- y[y != end]
    if (length(unique(rest)) < 10L || !is_far(end, rest)) next
    said <- paste0(
      "`z` has the value ", format(end), ", far outside all others"
    )
    if (is_code(end) || length(beyond_doubt(c(end, rest), 1L))) {
      abort(said, ". If it is a code for a gap, make it NA.")
    }
    caution(said, ". A field has no outliers: make it NA if it is wrong.")
  }
}

# In an order that the input's does not change.
field_seen <- function(field) {
  row <- which(!is.na(field$value))
  keys <- c(rev(asplit(field$position, 2L)), list(field$value))
  field_rows(field, row[do.call(order, unname(lapply(keys, `[`, row)))])
}

# The padding keeps opposite edges from informing each other.
torus_extent <- function(extent) {
  own <- defaults$field
  least <- extent + pmax(own$padding * extent, own$least_padding)
  2 * stats::nextn(ceiling(least / 2), c(2L, 3L, 5L, 7L))
}

# The arguments of lkp_prior() that a field has.
field_prior_parts <- c("process", "gamma", "eta", "epsilon", "alpha")

# Single bumps anywhere, and three atoms at zero for the Matern spectra.
field_prior <- function(prior, model) {
  changed <- names(which(!mapply(identical, prior, lkp_prior()[names(prior)])))
  for (name in setdiff(changed, field_prior_parts)) {
    abort(
      "`", name, "` of lkp_prior() does not apply to a field, which takes ",
      quote_names(field_prior_parts), "."
    )
  }
  own <- defaults$field
  span <- max(model$extent)
  out <- resolve_prior(prior, prior_context(
    list(weight = model$scale^2, frequency = 1, lambda = 1), span, c(0, 0.5),
    jumps = own$jumps, lambda_shape = own$lambda_shape, lambda_min = 0.5,
    lambda_scale = 2 * span
  ))
  none <- numeric(5L)
  out$sites <- list(
    low = none, high = c(0.5, 0.5, 0, 0, 0), harmonics = none + 1,
    probability = c(1 - own$zero, 0, rep(own$zero / 3, 3L)),
    basis = rep("gaussian", 5L), carrier = none, shortest = none,
    longest = none, least = none
  )
  out
}

# The noise's prior favours no size below the data's. A field has no trend, but
# the chain reads its prior.
field_nuisance <- list(
  noise_shape = 0.25, noise_rate = 1, noise_min = 1e-5, learns_noise = TRUE,
  shape_probability = c(1, 0, 0, 0), fade_low = 1, fade_high = 2, slope_low = 1,
  slope_high = 2
)

# The coefficients of the columns are standard normal, so the level has a
# standard deviation of 3 and each slope or covariate one of 1.
field_columns <- function(model, at) {
  columns <- cbind(at$position, at$xreg)
  cbind(
    rep(3, nrow(columns)),
    t((t(columns) - model$column_centre) / model$column_scale)
  )
}

# All that C needs to know of the data and of the places `wanted`. The torus
# grows to hold those beyond the edges.
field_data <- function(fit, wanted) {
  field <- fit$field
  model <- fit$model
  seen <- field_seen(field)
  steps <- function(at) t(t(at$position) * model$pace)
  held <- round(rbind(steps(seen), if (field$grid) steps(wanted), 0))
  low <- apply(held, 2L, min)
  extent <- pmax(apply(held, 2L, max), model$extent - 1) - low + 1
  check_grid_size(extent)
  extent <- torus_extent(extent)
  for_c <- function(at) {
    cell <- cell_number(t(t(round(steps(at))) %% extent), extent)
    list(
      cell = cell, columns = field_columns(model, at),
      coordinate = if (!field$grid) steps(at)
    )
  }
  list(
    axes = length(extent), blur = model$blur, extent = extent,
    scattered = !field$grid, stretch_sd = defaults$field$stretch_sd,
    columns = length(model$column_scale) + 1, seen = for_c(seen),
    wanted = for_c(wanted),
    y = (field$value[seen$row] - model$centre) / model$scale
  )
}
