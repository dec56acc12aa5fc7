# The posterior of the mean's coefficients, in the user's units. Under each draw
# it is normal, so over the draws it is a mixture of normals.

# The standardised coefficients under each draw of a source: their `mean`, and a
# matrix `root` R such that R R' is their covariance, side by side. The first
# two include any wander: see src/posterior/coefficients.h.
draw_coefficients <- function(source) call_on(C_coefficients, source)

# A matrix with a named row for each coefficient that users see, and a column
# for each draw. found: from draw_coefficients().
coefficient_means <- function(fit, found) {
  means <- user_coefficients(fit, found$mean)
  # The transform takes the geometric mean to 0, where users expect itself.
  if (fit$model$trend != "none") {
    means[1L, ] <- means[1L, ] + fit$model$centre + transform_origin(fit$model)
  }
  means
}

# The linear map from standardised coefficients, a set in each column of `b`, to
# the user's.
user_coefficients <- function(fit, b) {
  model <- fit$model
  b <- model$scale * b
  rows <- trend_columns[[model$trend]] + seq_along(model$xreg_scale)
  covariates <- b[rows, , drop = FALSE] / (model$xreg_scale %||% 1)
  rownames(covariates) <- colnames(fit$series$xreg)
  if (model$trend == "none") {
    return(covariates)
  }
  span <- model$span * model$units$lambda
  trend <- switch(model$trend,
    auto = , linear = rbind(slope = b[2L, ] / span),
    quadratic = rbind(slope = b[2L, ] / span, quadratic = 4 * b[3L, ] / span^2)
  )
  level <- b[1L, ] - colSums(covariates * (model$xreg_centre %||% 0))
  rbind(`(Intercept)` = level, trend, covariates)
}

# Returns list(mean, variance, within): each draw's means and variances, in the
# shape of coefficient_means(), and the sum of the draws' covariance matrices.
coefficient_posterior <- function(fit) {
  index <- spread_draws(fit, moment_draws(fit))
  # A draw's covariance has an entry for each pair, so draws go a few at a time.
  size <- max(2e6 %/% (3 + length(fit$model$xreg_scale))^2, 1)
  pieces <- lapply(split(index, (seq_along(index) - 1L) %/% size), function(i) {
    found <- draw_coefficients(source_of(fit, i))
    draw <- rep(seq_along(i), each = ncol(found$root) / length(i))
    root <- user_coefficients(fit, found$root)
    list(
      mean = coefficient_means(fit, found),
      variance = t(rowsum(t(root)^2, draw)), within = tcrossprod(root)
    )
  })
  part <- function(name) lapply(pieces, `[[`, name)
  list(
    mean = do.call(cbind, part("mean")),
    variance = do.call(cbind, part("variance")),
    within = Reduce(`+`, part("within"))
  )
}

# The covariance within draws, plus that between their means.
mixture_covariance <- function(posterior) {
  centred <- posterior$mean - rowMeans(posterior$mean)
  (posterior$within + tcrossprod(centred)) / ncol(centred)
}

# A row for each coefficient: its mean, standard deviation and central limits.
coefficient_summary <- function(fit, level) {
  posterior <- coefficient_posterior(fit)
  mean <- rowMeans(posterior$mean)
  sd <- sqrt(diag(mixture_covariance(posterior)))
  limits <- matrix(0, length(mean), 2L)
  if (length(mean)) {
    # The quantiles are sought in standard units, whatever the coefficient's.
    unit <- ifelse(sd > 0, sd, 1)
    limits <- mixture_summary(
      no_scaling, (posterior$mean - mean) / unit,
      posterior$variance / unit^2, rep(1, ncol(posterior$mean)),
      band_probabilities(level), fit_cores(fit)
    )[, 3:4, drop = FALSE]
  }
  cbind(mean, sd, mean + sd * limits)
}

#' Uncertainty of the coefficients
#'
#' The posterior of the coefficients that [coef()][fitted.lkp_fit] gives: the
#' trend, the covariates and the calendar effects, on the scale of the
#' transformed data. It allows for not knowing the kernel, so it is a mixture of
#' normals, and its limits need not be symmetric.
#'
#' @inheritParams predict.lkp_fit
#' @param parm Names or numbers of coefficients. The default is all of them.
#' @param level A number: the probability of the interval. 95 means 0.95.
#' @return `vcov()` gives the posterior covariance matrix. `confint()` gives a
#'   matrix of equal-tailed credible limits, with a row for each coefficient.
#' @examples
#' roads <- window(Seatbelts, start = 1978)
#' fit <- lkp_fit(
#'   roads[, "front"], xreg = roads[, c("law", "PetrolPrice")], seed = 1
#' )
#' confint(fit, "law")
#' sqrt(diag(vcov(fit)))
#' @importFrom stats confint vcov
#' @export
confint.lkp_fit <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  object <- check_fit(object)
  level <- check_level(level)
  limits <- coefficient_summary(object, level)[, 3:4, drop = FALSE]
  percent <- 100 * band_probabilities(level)
  colnames(limits) <- paste(
    format(percent, trim = TRUE, scientific = FALSE, digits = 3L), "%"
  )
  if (missing(parm)) {
    return(limits)
  }
  known <- if (is.numeric(parm)) {
    all(abs(parm) %in% seq_len(nrow(limits)))
  } else {
    is.character(parm) && all(parm %in% rownames(limits))
  }
  if (!known) {
    refuse("parm", paste("among", toString(rownames(limits))), parm)
  }
  limits[parm, , drop = FALSE]
}

#' @rdname confint.lkp_fit
#' @export
vcov.lkp_fit <- function(object, ...) {
  check_no_dots(...)
  object <- check_fit(object)
  mixture_covariance(coefficient_posterior(object))
}

# For summary(): each effect with the days on which it was seen, or NULL.
effect_table <- function(fit) {
  series <- fit$series
  names <- series$effects$names
  if (!length(names)) {
    return(NULL)
  }
  values <- coefficient_summary(fit, 0.95)
  column <- match(names, colnames(series$xreg))
  values <- values[nrow(values) - ncol(series$xreg) + column, , drop = FALSE]
  day <- covered_days(series$clock, row_numbers(series)[series$row])$from
  seen <- rowsum(abs(series$xreg[, column, drop = FALSE]), day) > 0
  data.frame(
    days = colSums(seen), mean = values[, 1L], sd = values[, 2L],
    lower = values[, 3L], upper = values[, 4L], row.names = names
  )
}
