# New series from a fit's model that do not follow its values.

# The source with no data, so that its paths are those of the prior.
prior_source <- function(source) {
  source$data <- data_rows(source$data, integer())
  source$draws[c("events", "latent")] <- source[c("events", "volatility")] <-
    NULL
  source$draws$event_count <- 0 * source$draws$event_count
  replace(source, "spacing", 0)
}

# Standardised replicates, as targets by paths. from: the place in `index` of
# the draw of each. The data cannot tell the level and slope of a wander from
# the trend's, so those stay as fitted, and the rest of the wander is new.
standard_replicates <- function(fit, index, targets, from) {
  table <- expand_families(fit_components(fit, index))
  wanders <- table$frequency == 0 & table$basis %in% pole_bases
  source <- parted_source(fit, index, table, 3L - wanders, 1:3)
  fitted <- map_moments(source, targets, "mean", function(x) x$mean)
  fitted_part <- function(part) fitted[, 3L * (from - 1L) + part, drop = FALSE]
  new_part <- function(rows) {
    kernels <- table_kernels(table_rows(table, rows), length(index))
    standard_paths(list(
      data = plain_data(numeric(), numeric()), cores = source$cores,
      draws = plain_draws(kernels, source$draws$noise)
    ), targets["t"], from, TRUE)
  }
  wander <- new_part(wanders)
  sloped <- trend_columns[[fit$model$trend]] > 1L
  line <- qr(cbind(1 + 0 * targets$t, if (sloped) targets$t))
  fitted_part(1L) + wander + qr.fitted(line, fitted_part(2L) - wander) +
    new_part(!wanders) + replicate_noise(source, targets, from)
}

# A target at the time of a value has that value's error bar.
replicate_noise <- function(source, targets, from) {
  data <- source$data
  bars <- (data$error_variance %||% 0)[match(targets$t, data$time)]
  variance <- outer(replace(bars, is.na(bars), 0), source$draws$noise, `+`)
  if (length(data$groups)) {
    variance <- variance + source$draws$extra[row_groups(data, targets$xreg), ]
  }
  sd <- sqrt(variance[, from, drop = FALSE])
  sd * stats::rnorm(length(sd))
}
