# The posterior of the mean's coefficients, in the user's units. Under each draw
# it is normal, so over the draws it is a mixture of normals.

# The standardised coefficients under each draw of a source: their `mean`, and a
# matrix `root` R such that R R' is their covariance, side by side. The trend's
# come first, and include any wander: see src/posterior/coefficients.h. Then
# comes a row for each row of `weights`, which sums those of the effect_parts().
draw_coefficients <- function(source, weights = slope_weights(source$data)) {
  found <- .Call(C_coefficients, source_job(source))
  trend <- seq_len(trend_columns[[source$data$trend]])
  count <- ncol(found$mean)
  fixed <- length(fixed_covariates(source$data))
  held <- split(
    source$draws$pieces[, "piece"] %||% numeric(),
    factor(rep(seq_len(count), source$draws$piece_count %||% 0), seq_len(count))
  )
  lapply(found, function(values) {
    width <- ncol(values) / count
    sums <- lapply(seq_len(count), function(i) {
      own <- c(seq_len(fixed), fixed + held[[i]])
      columns <- (i - 1L) * width + seq_len(width)
      weights[, own, drop = FALSE] %*%
        values[length(trend) + seq_along(own), columns, drop = FALSE]
    })
    rbind(values[trend, , drop = FALSE], do.call(cbind, sums))
  })
}

# The covariates that the mean always has as they are.
fixed_covariates <- function(model) {
  setdiff(seq_along(model$xreg_scale), model$dictionary$table$covariate)
}

# All that the mean may have beyond its trend, as a table of pieces: a line for
# each fixed covariate, and then the dictionary.
effect_parts <- function(model) {
  fixed <- fixed_covariates(model)
  none <- 0 * fixed
  parts <- list(
    kind = none, covariate = fixed, knot = none, delay = none, rate = none,
    start = none
  )
  lapply(stats::setNames(nm = names(parts)), function(name) {
    c(parts[[name]], model$dictionary$table[[name]])
  })
}

# The column of each of the `parts` while covariate j stays at each value of x,
# as values by parts.
steady_columns <- function(parts, j, x) {
  out <- matrix(0, length(x), length(parts$kind))
  for (k in which(parts$covariate == j)) {
    out[, k] <- switch(names(piece_kinds)[parts$kind[k] + 1],
      line = x, above = pmax(x - parts$knot[k], 0),
      below = pmax(parts$knot[k] - x, 0)
    )
  }
  out
}

# The slope of each part in each covariate, over all its lags. That of a hinge
# is the slope of its least-squares line over the data.
part_slopes <- function(data, parts) {
  slopes <- outer(seq_along(data$xreg_scale), parts$covariate, `==`) + 0
  for (j in data$dictionary$curved) {
    x <- spread_over(sort(data$xreg[, j]), 2000L)
    slopes[j, ] <- stats::cov(x, steady_columns(parts, j, x)) /
      max(stats::var(x), 1e-300)
  }
  slopes
}

# For each covariate, the weights of its slope at lag 0.
slope_weights <- function(data) {
  parts <- effect_parts(data)
  slopes <- part_slopes(data, parts)
  slopes * rep(parts$delay == 0, each = nrow(slopes))
}

# A matrix with a named row for each coefficient that users see, and a column
# for each draw. found: from draw_coefficients().
coefficient_means <- function(fit, found) {
  model <- fit$model
  means <- user_coefficients(fit, found$mean)
  # The transform takes the geometric mean to 0, where users expect itself.
  if (model$trend != "none") {
    means[1L, ] <- means[1L, ] + if (is_logged(model)) {
      model$centre / model$unit + log(model$unit)
    } else {
      model$centre + transform_origin(model)
    }
  }
  means
}

is_logged <- function(model) model$unit > 0 && isTRUE(model$power == 0)

# The linear map from standardised coefficients, a set in each column of `b`, to
# the user's.
user_coefficients <- function(fit, b) {
  model <- fit$model
  b <- b * model$scale / if (is_logged(model)) model$unit else 1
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

# A row for each draw, and a column for each coefficient that varies. A draw
# without latent values borrows the posterior of the last one that has them.
coefficient_draws <- function(fit) {
  usable <- usable_draws(fit)
  from <- usable[pmax(findInterval(seq_len(draw_count(fit)), usable), 1L)]
  size <- max(2e6 %/% (3 + length(fit$model$xreg_scale))^2, 1)
  chunks <- split(from, (seq_along(from) - 1L) %/% size)
  values <- with_seed(1L, do.call(cbind, lapply(chunks, function(index) {
    found <- draw_coefficients(source_of(fit, index))
    draw <- rep(seq_along(index), each = ncol(found$root) / length(index))
    noise <- rowsum(t(found$root) * stats::rnorm(length(draw)), draw)
    if (length(draw)) found$mean <- found$mean + t(noise)
    coefficient_means(fit, found)
  })))
  t(values[rowSums(values != values[, 1L]) > 0, , drop = FALSE])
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
#' Gives the limits and the covariance of [coef()][fitted.lkp_fit], which allow
#' for not knowing the kernel.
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
