# One run from start to end: its stages, the volatility, and the last checks.

# Finishes the warm-up, and adds draws to those in `earlier`. An open run that
# has draws already first looks at whether it needs any more.
run_fit <- function(fit, guide, options, earlier = NULL) {
  if (!isTRUE(options$goes_on)) stop_if_interrupted(fit$arguments)
  fit$cores <- options$cores * options$cores_given
  open <- isTRUE(fit$schedule$open)
  if (options$progress) options$bar <- progress_bar("Sampling")
  stage <- sampling_stages(fit, guide, options, earlier, open)
  drawn <- !stage$interrupted && !isTRUE(stage$fit$schedule$provisional)
  if (drawn && may_be_volatile(stage$fit)) {
    stage <- measured(stage, with_volatility(stage$fit))
  }
  if (drawn && is_joint(fit)) {
    stage <- measured(stage, with_member_volatility(stage$fit))
  }
  if (!stage$interrupted) stage <- measured(stage, with_checks(stage$fit))
  fit <- stage$fit
  fit$orders$seeds <- NULL
  if (!length(fit$orders)) fit$orders <- NULL
  if (stage$interrupted) {
    remember_interrupt(fit$arguments)
    warn_interrupted(fit)
  } else {
    warn_about(fit, open)
  }
  fit
}

sampling_stages <- function(fit, guide, options, earlier, open) {
  stage <- list(fit = fit, interrupted = FALSE)
  if (isTRUE(options$one_climb)) stage <- with_shared_climb(fit, guide, options)
  if (!stage$interrupted && needs_pilot(fit)) {
    stage <- run_pilot(stage$fit, guide, options, fit$schedule$warmed == 0)
  }
  if (!stage$interrupted && (!open || is.null(earlier))) {
    schedule <- stage$fit$schedule
    options$share <- if (open) 0.6 else 1
    stage <- extend_fit(
      stage$fit, guide, schedule$warmup - schedule$warmed, schedule$keep,
      options, earlier
    )
  }
  if (open) run_open(stage, guide, options) else stage
}

# The fit with the errors of its results, and of its engine.
with_checks <- function(fit) {
  if (needs_check(fit) && !isTRUE(fit$engine$checked)) {
    fit$engine$error <- sampling_error(fit)(fit$engine)
  }
  with_errors(fit)
}
