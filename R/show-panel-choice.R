# Which panels each class of object has: see show-panel.R.

# The panels of any of the package's objects. See plot.lkp_fit() for the
# arguments.
panels_of <- function(x, type = NULL, h = NULL, level = 0.95, period = NULL,
                      seed = 1L, xlim = NULL, which = NULL) {
  class <- intersect(class(x), names(plot_types))[1L]
  type <- check_choice(
    type %||% plot_types[[class]], "type", plot_types[[class]]
  )
  level <- check_level(level)
  if (type != "forecast") check_unused("to this plot", h = h)
  if (type != "phase") check_unused("to this plot", period = period)
  several <- class %in% c("lkp_joint", "lkp_batch", "lkp_predictions")
  if (all(several, type != "trace")) {
    return(several_panels(x, type, h, level, which))
  }
  if (!type %in% c("cycle", "backtest")) {
    check_unused("to this plot", which = which)
  }
  if (class %in% c("lkp_fit", "lkp_lark", "lkp_joint")) x <- check_chains(x)
  if (class == "lkp_sm") sm_source(x)
  if (class != "lkp_fit" && type %in% plot_types$lkp_kernel) {
    kernels <- kernel_list(if (class == "lkp_sm") x$kernel else x, "x")
    return(list(kernels_panel(kernels, type, seed)))
  }
  switch(type,
    forecast = list(prediction_panel(shown_forecast(x, h, level), xlim)),
    fit = list(
      prediction_panel(predict(x, level = level, type = "latent"), xlim)
    ),
    prediction = list(prediction_panel(x, xlim)),
    components = component_panels(
      if (class == "lkp_fit") {
        lkp_decompose(x, level = level, by = "cycle")
      } else {
        x
      }
    ),
    cycle = list(cycle_panel(x, which %||% 1L, level)),
    spectrum = list(spectrum_panel(x, level)),
    covariance = list(covariance_panel(x, level)),
    trace = trace_panels(x), track = track_panels(x),
    backtest = backtest_panels(x, which),
    effects = effect_panels(x, level), order = list(order_panel(x)),
    phase = list(phase_panel(x, period))
  )
}

several_panels <- function(x, type, h, level, which) {
  if (inherits(x, "lkp_batch")) {
    batch_panels(x, which, function(fit) panels_of(fit, type, h, level))
  } else if (type == "spectrum") {
    joint_spectrum_panels(check_joint(x), level, which)
  } else {
    predictions_panels(
      if (is_joint(x)) joint_forecast(check_joint(x), h, level) else x, which
    )
  }
}

plot_types <- list(
  lkp_joint = c("forecast", "spectrum", "trace"),
  lkp_batch = c("forecast", "spectrum"), lkp_predictions = "prediction",
  lkp_fit = c(
    "forecast", "spectrum", "covariance", "components", "trace", "order",
    "phase", "cycle", "effects"
  ),
  lkp_lark = c("fit", "trace", "order"),
  lkp_sm = c("forecast", "spectrum", "covariance"),
  lkp_prediction = "prediction", lkp_decomposition = "components",
  lkp_track = "track", lkp_backtest = "backtest",
  lkp_kernel = c("spectrum", "covariance", "path"),
  lkp_kernels = c("spectrum", "covariance", "path")
)
