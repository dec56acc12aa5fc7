# The trend: a term (term-list.R). Its columns and its course beyond the data
# are in src/model/series.c.

# The columns that each kind of trend has in the mean.
trend_columns <- c(
  auto = 3L, none = 0L, constant = 1L, linear = 2L, quadratic = 3L
)

set_up_trend <- function(problem) {
  trend <- check_choice(problem$arguments$trend, "trend", names(trend_columns))
  if (trend == "auto" && series_is_sound(problem$series)) trend <- "constant"
  list(
    model = c(
      list(trend = trend, span = max(problem$series$t)),
      defaults[c("coefficient_variance", "bend_ratio")]
    ),
    nuisance = family_defaults(problem$model)[c(
      "shape_probability", "damping_mean", "damping_sd", "curve_mean",
      "curve_sd", "slope_low", "slope_high"
    )]
  )
}

trend_term <- list(
  set_up = set_up_trend, place = 4,
  describe = function(fit) c(Mean = paste("trend", fit$model$trend))
)
