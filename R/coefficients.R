# The posterior of the mean's coefficients, in the user's units. Under each draw
# it is normal, so over the draws it is a mixture of normals.

# A matrix with a named row for each coefficient that users see, and a column
# for each draw. moments: from draw_moments().
coefficient_means <- function(fit, source,
                              moments = coefficient_moments(source)) {
  means <- user_coefficients(
    fit, moments[, c(TRUE, FALSE), drop = FALSE], source$draws$trend_shape
  )
  # The transform takes the geometric mean to 0, where users expect itself.
  if (fit$model$trend != "none") {
    means[1L, ] <- means[1L, ] + fit$model$centre + fit$model$unit
  }
  means
}

# The linear map from standardised coefficients, a set in each column of `b`, to
# the user's. shape: the trend's shape for each column.
user_coefficients <- function(fit, b, shape) {
  model <- fit$model
  b <- model$scale * b
  count <- c(none = 0L, constant = 1L, linear = 2L, quadratic = 3L, auto = 3L)
  rows <- count[[model$trend]] + seq_along(model$xreg_scale)
  covariates <- b[rows, , drop = FALSE] / (model$xreg_scale %||% 1)
  rownames(covariates) <- colnames(fit$series$xreg)
  if (model$trend == "none") {
    return(covariates)
  }
  span <- model$span * model$units$lambda
  trend <- switch(model$trend,
    linear = rbind(slope = b[2L, ] / span),
    quadratic = rbind(slope = b[2L, ] / span, quadratic = 4 * b[3L, ] / span^2),
    # The slope at the last time. Shape 2 is a line that has stopped.
    auto = rbind(slope = (b[2L, ] * (shape != 2) + b[3L, ]) / span)
  )
  level <- b[1L, ] - colSums(covariates * (model$xreg_centre %||% 0))
  rbind(`(Intercept)` = level, trend, covariates)
}
