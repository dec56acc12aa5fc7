# Panels of spectra, covariances and sample paths: see show-panel.R.

# The periods that people count in, in seconds.
round_periods <- c(
  "1 s" = 1, "10 s" = 10, "1 min" = 60, "10 min" = 600, "1 h" = 3600,
  "3 h" = 10800, "6 h" = 21600, "12 h" = 43200, "1 day" = 86400,
  "3 days" = 259200, "1 week" = 604800, "1 month" = 2629800,
  "3 months" = 7889400, "1 year" = 31557600, "10 years" = 315576000
)

# The `xlab` and any `axis` of a spectrum at these frequencies. Dates and times
# are marked by period, and sound in cycles per second.
frequency_axis <- function(clock, frequency) {
  at <- if (clock$class %in% c("Date", "POSIXct")) {
    rev(unit_seconds(clock$unit) / round_periods)
  }
  at <- at[at >= min(frequency) & at <= max(frequency)]
  if (length(at) > 1L) {
    return(list(xlab = "period", axis = list(at = at, labels = names(at))))
  }
  unit <- sub("^sec$", "second", sub("s$", "", clock$unit))
  list(xlab = paste(
    "frequency, cycles per", if (is.na(unit)) "unit of time" else unit
  ))
}

# A line far sharper than the span resolves is widened, or it would tower over
# the periodogram. So would an offset, which is left out.
spectrum_panel <- function(fit, level) {
  model <- fit$model
  units <- model$units
  kernels <- kernels_of(fit)
  range <- frequency_limits(fit, kernels)
  span <- model$span * units$lambda
  blurred <- lapply(kernels, function(k) {
    # The axis shows only the tails of a wandering level or slope.
    own <- !(k$frequency == 0 & k$basis %in% pole_bases)
    k$weight[own] <- (k$weight * varying_share(k, span))[own]
    k$lambda[own] <- pmin(k$lambda, 8 * span)[own]
    k
  })
  # The axis is logarithmic, so that slow peaks can be seen.
  slowest <- clamp(0.5 / span, range[1L], range[2L] / 2)
  frequency <- default_frequencies(fit, blurred)
  frequency <- sort(c(
    frequency[frequency > slowest],
    slowest * (range[2L] / slowest)^(0:199 / 200)
  ))
  noise <- noise_density(fit)
  density <- kernel_values(blurred, frequency, "spectrum") +
    rep(noise, each = length(frequency))
  band <- row_band(density, band_probabilities(level))
  hidden <- length(hidden_rows(fit$series, model)) > 0L
  data <- if (hidden) {
    completed_data(fit, spread_draws(fit, 1L), FALSE)
  } else {
    model_data(fit$series, model)
  }
  seen <- periodogram(
    fit$series$t, detrended(data), range / units$frequency,
    fit$series$clock$regular
  )
  seen <- list(
    frequency = shown_frequency(fit, seen$frequency * units$frequency),
    density = seen$density * units$weight * units$lambda
  )
  red <- red_noise(fit, blurred, frequency, level)
  frequency <- shown_frequency(fit, frequency)
  seen <- table_rows(seen, seen$frequency >= frequency[1L])
  seen <- table_rows(seen, extremes(log(seen$frequency), seen$density))
  along <- frequency_axis(fit$series$clock, frequency)
  new_panel(
    list(
      line_layer(
        seen$frequency, seen$density, ink$faint,
        paste0("periodogram", if (hidden) " of one latent draw"), width = 0.7
      ),
      band_layer(
        frequency, band[, "lower"], band[, "upper"], band_label(level)
      ),
      line_layer(frequency, red$background, ink$several[3L], "background"),
      line_layer(
        frequency, red$chance, ink$several[2L],
        paste(percent(1 - level), "chance level")
      ),
      line_layer(frequency, band[, "mean"], ink$fit, "mean", width = 1.5)
    ),
    along$xlab, axis = along$axis,
    paste0("spectral density", sprintf(" (%s)", part_scale(fit))), log = "xy",
    ylim = c(
      min(band[, "lower"], stats::median(seen$density)) / 5,
      max(band, seen$density, min(red$chance))
    )
  )
}

# The `background` at these frequencies, and the level that its periodogram
# would pass somewhere in the range with the `chance` 1 - level. Each of the
# independent frequencies is exponential about its mean. Uneven times also
# scatter the variance of every peak over them all, like white noise.
red_noise <- function(fit, kernels, frequency, level) {
  broad <- broad_kernels(fit, kernels)
  background <- mean(noise_density(fit)) +
    rowMeans(kernel_values(broad, frequency, "spectrum"))
  gaps <- diff(fit$series$t)
  scatter <- min(mean(gaps^2) / mean(gaps)^2 - 1, 1)
  # On a grid it is the edges of gaps that leak, however long those are.
  if (fit$series$clock$regular) scatter <- mean(gaps > 1)
  leak <- scatter * mean(gaps) * fit$model$units$lambda *
    mean(all_draws(fit)[, "variance"]) * fit$model$units$weight
  # Peaks between the independent frequencies about double their number.
  tries <- max(2 * diff(searched_range(fit)) * fit$model$span, 1)
  list(
    background = background,
    chance = -log1p(-level^(1 / tries)) * (background + leak)
  )
}

covariance_panel <- function(fit, level) {
  band <- lkp_covariance(fit, level = level)
  unit <- fit$series$clock$unit
  new_panel(
    list(
      band_layer(band$lag, band$lower, band$upper, band_label(level)),
      line_layer(band$lag, band$mean, ink$fit, "posterior mean", width = 1.5)
    ),
    paste0("lag", if (!is.na(unit)) paste0(", ", unit)), "covariance"
  )
}

# type: "spectrum", "covariance" or "path". Shows the first 12 kernels.
kernels_panel <- function(kernels, type, seed) {
  kernels <- utils::head(kernels, 12L)
  at <- if (type == "spectrum") {
    default_frequencies(NULL, kernels)
  } else {
    default_lags(NULL, kernels)
  }
  values <- if (type == "path") {
    at <- seq(0, 2 * max(at), length.out = 600L)
    with_seed(
      seed,
      vapply(
        kernels, function(k) simulate.lkp_kernel(k, newdata = at)[, 1L], at
      )
    )
  } else {
    kernel_values(kernels, at, type)
  }
  log <- type == "spectrum" && max(values) > 0
  if (log) values <- pmax(values, max(values) / 1e12)
  layers <- lapply(
    seq_along(kernels),
    function(i) line_layer(at, values[, i], several_colour(i), width = 1.3)
  )
  labels <- switch(type,
    spectrum = c("frequency", "spectral density"),
    covariance = c("lag", "covariance"),
    path = c("time", "sample path")
  )
  new_panel(
    layers, labels[1L], labels[2L], log = if (log) "y",
    ylim = if (log) pmax(range(values), max(values) / 1e8)
  )
}
