# Monitors: what users read from a fit, as numbers for each draw. The chains
# must agree on these as well as on the parameters.

# A matrix with a row per draw and a named column per monitor, in the user's
# units.
monitor_draws <- function(fit) {
  learned <- inherits(fit, "lkp_fit") && is.null(fit$arguments$kernel)
  if (!learned || fit$control$prior_only) {
    return(NULL)
  }
  peaks <- peak_windows(fit)
  bands <- band_windows(fit)
  draws <- all_draws(fit)
  index <- seq_len(nrow(draws))
  inside <- .Call(C_windows, list(
    components = fit_components(fit, index), first = c(0, cumsum(draws[, "J"])),
    edge = c(peaks, bands)
  ))
  units <- fit$model$units
  named <- function(x, pattern) {
    `colnames<-`(x, sprintf(pattern, seq_len(ncol(x))))
  }
  peak <- seq_len(ncol(peaks))
  band <- ncol(peaks) + seq_len(ncol(bands))
  frequency <- named(inside$frequency[, peak, drop = FALSE], "peak%d_frequency")
  # White noise has this variance per unit of frequency.
  noise <- 2 * draws[, "noise"] * if (fit$series$clock$stepped) {
    1
  } else {
    fit$model$span / length(fit$series$y)
  }
  cbind(
    frequency[, !apply(frequency, 2L, is_pinned), drop = FALSE] *
      units$frequency,
    named(inside$variance[, peak, drop = FALSE], "peak%d_variance") *
      units$weight,
    named(
      inside$variance[, band, drop = FALSE] + outer(noise, c(diff(bands))),
      "band%d_variance"
    ) * units$weight,
    forecast_variance = forecast_variance(fit) * units$weight
  )
}

# Whether most draws share one value, as the frequency of a season does.
is_pinned <- function(x) mean(x == stats::median(x)) > 0.5

# The ends of a window of frequencies around each of the three strongest narrow
# peaks, as columns. Peaks of all chains compete, so one that a single chain
# holds can be among them.
peak_windows <- function(fit) {
  index <- spread_draws(fit, 40L)
  peaks <- expand_families(fit_components(fit, index))
  half <- pmax(1 / fit$model$span, 3 / peaks$lambda)
  # The data have variance 1, and a weight may be far above that by chance.
  weight <- pmin(peaks$weight, 1) / length(index)
  rows <- which(peaks$frequency > 2 * half & weight > 1e-5)
  rows <- rows[order(peaks$frequency[rows])]
  frequency <- peaks$frequency[rows]
  low <- frequency - half[rows]
  high <- frequency + half[rows]
  before <- c(0, cumsum(weight[rows]))
  near <- pmin(half[rows], 1 / fit$model$span + 0.3 * half[rows])
  held <- before[findInterval(frequency + near, frequency) + 1L] -
    before[findInterval(frequency - near, frequency) + 1L]
  windows <- matrix(0, 2L, 0L)
  while (ncol(windows) < 3L && any(held > 0.01)) {
    # The typical peak of the best group sets the window.
    best <- which.max(held)
    group <- which(abs(frequency - frequency[best]) <= near[best])
    best <- group[order(half[rows][group])]
    best <- best[cumsum(weight[rows][best]) >= sum(weight[rows][best]) / 2][1L]
    windows <- cbind(windows, c(low[best], high[best]))
    held[high >= low[best] & low <= high[best]] <- 0
    held[group] <- 0
  }
  windows
}

# Four bands of equal ratio, from a few cycles over the span to the top.
band_windows <- function(fit) {
  range <- searched_range(fit)
  low <- clamp(3 / fit$model$span, range[1L], (range[1L] + range[2L]) / 2)
  edges <- low * (range[2L] / low)^(0:4 / 4)
  rbind(edges[-5L], edges[-1L])
}

# Each draw's variance for a value a tenth of the span ahead. It is given only
# twelve times, ever further back, which keeps it cheap at any length.
forecast_variance <- function(fit) {
  data <- model_data(fit$series, fit$model)
  n <- length(data$y)
  rows <- rev(unique(n + 1 - round(n^(0:11 / 11))))
  data <- replace(data_rows(data, rows), "covariates", 0L)
  data$dictionary <- NULL
  draws <- fit_draws(fit, seq_len(draw_count(fit)))
  draws$events <- draws$latent <- draws$pieces <- NULL
  source <- list(data = data, draws = draws, spacing = 0, cores = 1L)
  at <- list(time = max(data$time) + max(round(data$span / 10), 1))
  c(draw_moments(source, at, "latent")$variance) + draws$noise
}
