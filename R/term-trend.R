# The trend: a term (term-list.R). Its columns are in src/model/series.c, and
# its wandering level and slope are jumps of the kernel.

# The columns that each kind of trend has in the mean.
trend_columns <- c(
  auto = 3L, none = 0L, constant = 1L, linear = 2L, quadratic = 3L
)

trend_prior <- function(model) {
  family_defaults(model)[
    c("shape_probability", "slope_low", "slope_high", "fade_low", "fade_high")
  ]
}

set_up_trend <- function(problem) {
  trend <- check_choice(problem$arguments$trend, "trend", names(trend_columns))
  if (trend == "auto" && series_is_sound(problem$series)) trend <- "constant"
  rules <- family_defaults(problem$model)
  level <- if (trend == "auto") "level_variance" else "coefficient_variance"
  list(
    model = c(
      list(trend = trend, span = max(problem$series$t)),
      level_variance = rules[[level]],
      rules[c("coefficient_variance", "bend_ratio")]
    ),
    nuisance = trend_prior(problem$model)
  )
}

# The resolved `prior` of a problem, in which a wandering level and slope are
# jumps at frequency zero, if the trend is "auto". Their widths have a prior of
# their own, so a user who gives that of all widths gets none.
with_wander <- function(prior, problem) {
  model <- problem$model
  sites <- prior$sites
  zero <- sites$high == 0
  given <- problem$arguments$prior
  own_widths <- length(c(given$lambda_shape, given$lambda_rate)) > 0L
  if (model$trend != "auto" || !any(zero) || own_widths) {
    return(prior)
  }
  rules <- family_defaults(model)
  n <- length(problem$series$y)
  by_kind <- function(name) do.call(rbind, lapply(rules$wander, `[[`, name))
  longer <- 1 / (1 + (rules$wander_values / n)^rules$wander_powers)
  blended <- function(table) c(table %*% -diff(c(1, longer, 0)))
  share <- blended(by_kind("share"))
  basis <- pooled(rules$wander, "basis")
  # A memory is lambda / (2 pi), or for two poles that of the faster.
  speed <- ifelse(basis == "two_pole", native()$limits$pole_ratio, 1)
  memory <- unname(by_kind("steps") + model$span * by_kind("spans"))
  lambda <- 2 * pi * speed * memory
  shortest <- signif(pmax(lambda[, 1L], 1.01 * prior$lambda_min), 10L)
  seasonless <- problem$series$clock$stepped && all(zero[-(1:2)])
  idle <- seasonless * given$season * blended(by_kind("idle"))
  added <- list(
    low = 0 * share, high = 0 * share, harmonics = 1 + 0 * share,
    probability = share * sum(sites$probability[zero]) + idle,
    basis = basis, carrier = 0 * share, shortest = shortest,
    least = signif(exp(blended(log(by_kind("least")))), 6L),
    longest = signif(pmax(lambda[, 2L], 2 * shortest), 10L)
  )
  free <- sites$probability[1:2]
  sites$probability[1:2] <- free * (1 - sum(idle) / sum(free))
  sites$probability[zero] <- (1 - sum(share)) * sites$probability[zero]
  prior$sites <- Map(c, sites, added[names(sites)])
  few <- (rules$steady_values / n)^3
  prior$steady <- signif(1 + rules$steady / (1 + few), 10L)
  prior
}

# The share of each component's weight that is its jump: see prior_shown() in
# src/model/prior.h. Sites count from 1.
shown_share <- function(prior, site, lambda) {
  kept <- function(lag) {
    by_basis(prior$sites$basis[site], lag / lambda, "covariance")
  }
  1 - (prior$sites$longest[site] > 0) *
    (4 * kept(prior$span / 2) - kept(prior$span)) / 3
}

trend_term <- list(
  set_up = set_up_trend, place = 4,
  describe = function(fit) c(Mean = paste("trend", fit$model$trend))
)
