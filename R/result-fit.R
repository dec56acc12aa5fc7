# A fit is plain R data, and its layout is a saved format. Format 4 has:
#   format     4L
#   series     see read-series.R
#   model      see term-list.R
#   arguments  those of lkp_fit() that update() reuses
#   control    the lkp_control()
#   lookup     NULL, or the expressions that found y, se and xreg in `data`
#   prior      the resolved prior: see term-prior-resolve.R
#   nuisance   the priors of the noise and the trend
#   engine     see plan-engine.R
#   schedule   see plan-schedule.R
#   pool       NULL, or the proposals that the chains share: see run-pool.R
#   cores      the threads that predictions may use; 0 for the default
#   chains     for each: its last `state`, a matrix of kept `draws`, and the
#              `components`, `pieces` and `events` of those draws end to end,
#              all standardised. With counts or values on a bound, also
#              `latent`: see term-family-latent.R
#   volatility absent, or see term-volatility.R
#   appended   absent, or see run-append.R
#   migrated   absent, or TRUE if it holds draws of an earlier format's model
#   orders     absent, or what the next stage is to do first: see run-sample.R
#   errors     of its results: see result-mc-error.R
#   cycles     the grouping of its peaks: see result-cycles-find.R
# The last two follow from the draws. They are absent from an interrupted fit,
# and are then computed when asked for. A change of layout needs a new number, a
# step in result-migrate.R, and a fixture in tests/testthat/fixtures.

fit_format <- 4L

# The components of the draws `index`, grouped by their place in `index`.
fit_components <- function(fit, index, signed = FALSE) {
  count <- all_draws(fit)[, "J"]
  rows <- item_rows(count, index)
  components <- do.call(rbind, lapply(fit$chains, `[[`, "components"))
  component_table(
    components[rows, , drop = FALSE], rep(seq_along(index), count[index]),
    signed, fit$prior
  )
}

# The draws `index`, as C reads them.
fit_draws <- function(fit, index) {
  values <- all_draws(fit)[index, , drop = FALSE]
  columns <- c(
    "noise", "power", "trend_shape", "knot", "slope_variance", "fade"
  )
  extra <- extra_columns(length(fit$model$groups))
  c(
    lapply(
      stats::setNames(nm = columns), function(name) as.vector(values[, name])
    ),
    fit_events(fit, index), fit_pieces(fit, index),
    list(
      extra = t(unname(values[, extra, drop = FALSE])),
      parts = 1L, latent = fit_latent(fit, index),
      kernels = split_kernels(fit_components(fit, index), length(index))
    )
  )
}

# The latent values of the draws `index`, as C reads them; NULL unless all of
# them have some.
fit_latent <- function(fit, index) {
  latent <- all_latent(fit)[index]
  if (length(latent) && all(lengths(latent) > 0L)) {
    list(
      row = hidden_rows(fit$series, fit$model),
      value = matrix(unlist(latent, use.names = FALSE), ncol = length(index))
    )
  }
}

# A fit without draws. problem: from with_terms(). plan: its engine.
new_fit <- function(problem, plan, schedule, class = "lkp_fit") {
  structure(c(
    list(format = fit_format),
    problem[c("series", "model", "arguments", "prior", "nuisance")],
    list(control = problem$arguments$control, engine = plan),
    list(schedule = schedule)
  ), class = class)
}
