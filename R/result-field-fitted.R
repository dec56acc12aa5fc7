# What a field says of its own values and covariates.

#' @describeIn predict.lkp_field The field without its noise, where it was seen.
#' @export
fitted.lkp_field <- function(object, ...) {
  check_no_dots(...)
  fit <- check_field(object)
  like_field(fit$field, field_fitted(fit))
}

#' @describeIn predict.lkp_field The values less that.
#' @export
residuals.lkp_field <- function(object, ...) {
  check_no_dots(...)
  fit <- check_field(object)
  like_field(fit$field, fit$field$value - field_fitted(fit))
}

field_fitted <- function(fit) {
  seen <- field_seen(fit$field)
  replace(fit$field$value, seen$row, field_prediction(fit, seen, 0.95)$mean)
}

# A table's values stay a vector.
like_field <- function(field, value) {
  if (is.null(field$terms)) restore_field(field, value) else value
}

#' @describeIn predict.lkp_field The posterior mean slope of each covariate.
#' @export
coef.lkp_field <- function(object, ...) {
  check_no_dots(...)
  fit <- check_field(object)
  terms <- colnames(fit$field$xreg)
  if (!length(terms)) abort("The field has no covariates.")
  # At one place, the prediction changes only by the covariates' effects.
  first <- field_seen(fit$field)$row[1L]
  at <- field_rows(fit$field, rep(first, length(terms) + 1L))
  at$xreg <- at$xreg + rbind(0, diag(length(terms)))
  mean <- fit$model$scale * moments_at(fit, at)$mean
  stats::setNames(mean[-1L] - mean[1L], terms)
}

#' @export
nobs.lkp_field <- function(object, ...) sum(!is.na(object$field$value))
