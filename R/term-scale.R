# The standardised scale, on which the series is Gaussian with about unit
# variance.

noise_floor <- 1e-10

y_shift <- function(model) model$y_shift %||% 0

# The value that a Box-Cox transform takes to 0; 0 where there is none.
transform_origin <- function(model) model$unit - y_shift(model)

typical_power <- function(model) if (is.na(model$power)) 0.5 else model$power

# `power` has one value, or one for each column of the matrix.
to_z <- function(model, y, power, inverse = FALSE) {
  y[] <- .Call(
    C_transform, list(model = model, x = y, power = power, inverse = inverse)
  )
  y
}

# The values y on the standardised scale, with a column for each power.
standard_values <- function(model, y, power) {
  to_z(model, matrix(y, length(y), length(power)), power)
}

from_z <- function(model, z, power) to_z(model, z, power, inverse = TRUE)

# The units of the data per standardised one, at the values z.
transform_unit <- function(model, z, power) {
  model$bounds <- if (!is.null(model[["link"]])) model$bounds
  (from_z(model, z + 1e-4, power) - from_z(model, z - 1e-4, power)) / 2e-4
}

has_counts <- function(model) !is.null(model[["family"]])

# The entries that hide the series.
hidden_rows <- function(series, model) {
  if (has_counts(model)) {
    return(seq_along(series$y))
  }
  setdiff(which(series$y %in% model$bounds), model$certain)
}

# The scale on which the parts of a series add up, or NULL for its own.
link_scale <- function(model) {
  if (!is.null(model[["link"]])) {
    switch(model[["family"]] %||% "gaussian",
      poisson = "log rate", binomial = "log odds", gaussian = "logit"
    )
  }
}

# The scaling that leaves standardised values as they are.
no_scaling <- list(unit = 0, centre = 0, scale = 1)

# The defaults, with those for counts in place where the model has them.
family_defaults <- function(model) {
  if (has_counts(model)) {
    utils::modifyList(defaults, defaults$counts)
  } else {
    defaults
  }
}

standard_xreg <- function(model, xreg) {
  if (!is.null(xreg)) t((t(xreg) - model$xreg_centre) / model$xreg_scale)
}
