# The Gaussian series where the data hide it: behind counts, and beyond a bound
# (src/model/family.h). The chain draws it there. A chain's `latent` is a list
# with an element for each draw: those values, or NULL where they were not kept.

# The exposure or the trials of each entry; 1 where there are none.
row_sizes <- function(series) {
  series$size$values[series$row] %||% rep(1, length(series$y))
}

# Returns list(value, size). The two passes of a doubled hour add up.
entry_counts <- function(series) {
  rows <- every_row(series)
  counts <- list(value = rows$y, size = row_sizes(rows))
  entry <- series$doubled$entry
  if (!is.null(entry)) counts <- lapply(counts, function(x) c(rowsum(x, entry)))
  counts
}

# Each count's rate or probability, drawn a little towards that of them all so
# that its link is finite. It serves for scaling, starting and drawing.
rough_rates <- function(series, family) {
  counts <- entry_counts(series)
  binomial <- family == "binomial"
  pooled <- (sum(counts$value) + 0.5) / (sum(counts$size) + binomial)
  weight <- 0.5 / if (binomial) min(pooled, 1 - pooled) else pooled
  (counts$value + weight * pooled) / (counts$size + weight)
}

# The series with values that the link can take.
linkable <- function(series, model) {
  if (has_counts(model)) series$y <- rough_rates(series, model$family)
  series
}

# What each count says of its link value: the inverse of a variance.
count_information <- function(series, family) {
  rate <- rough_rates(series, family)
  entry_counts(series)$size * rate * if (family == "binomial") 1 - rate else 1
}

# The prior for counts, chosen on the odd-numbered car parts. `spread` is the
# variance of the link that small counts could hide. A yes or no cannot show
# overdispersion, so its noise is fixed. A link compounds whatever it is given,
# so weights and slopes are smaller than for Gaussian data, and no trend bends.
count_defaults <- list(
  spread = 0.5, yes_no_noise = 0.25, cutoff = 1, rise_damping = 30,
  nuisance = list(
    noise_rate = 0.3, slope_low = 0.2, slope_high = 5, damping_sd = 0,
    shape_probability = c(flat = 0.1, line = 0.6, stop = 0.3, bend = 0)
  )
)

# A falling rate can only reach zero, but a rising one would explode. So the
# steeper a draw's log rate has risen, the sooner its trend flattens.
damp_rises <- function(fit, draws) {
  if (identical(fit$model[["family"]], "poisson") && !is.null(draws$latent)) {
    time <- fit$series$t / fit$model$span
    rise <- fit$model$scale * c(stats::cov(time, draws$latent$value)) /
      stats::var(time)
    draws$damping <- draws$damping *
      (1 + count_defaults$rise_damping * pmax(rise, 0))
  }
  draws
}

# As value_scaling(), for a model with a link. observed: from choose_family().
link_scaling <- function(series, observed, centred) {
  scaling <- list(unit = 0, centre = 0, scale = 1, power = 1)
  scaling[names(observed)] <- observed
  hidden <- 0
  if (has_counts(observed)) {
    counts <- entry_counts(series)
    highest <- max(((counts$value + 1) / counts$size)[counts$size > 0])
    scaling$bounds <- c(0, if (observed$link == "log") 10 * highest else 1)
    hidden <- mean(1 / (1 + count_information(series, observed$family))) *
      count_defaults$spread * if (observed$link == "log") 1 else 4
  }
  values <- to_z(scaling, linkable(series, scaling)$y, 1)
  if (centred) scaling$centre <- mean(values)
  scaling$scale <- sqrt(mean((values - scaling$centre)^2) + hidden)
  scaling
}

# The standardised variance of a white noise that would hide the series as much
# as the scatter of its counts does; 0 for other data.
count_noise <- function(series, model) {
  if (!has_counts(model)) {
    return(0)
  }
  1 / mean(count_information(series, model$family)) / model$scale^2
}

# The least standardised noise variance of counts: a thousandth of that.
# Much less would make the latent series too near singular to move.
least_count_noise <- function(series, model) {
  signif(clamp(1e-3 * count_noise(series, model), noise_floor, 1e-3), 6L)
}

# The entries that hide the series.
hidden_rows <- function(series, model) {
  which(has_counts(model) | series$y %in% model$bounds)
}

# How many draws of each chain keep their latent values.
latent_quota <- function(fit) {
  rows <- length(hidden_rows(fit$series, fit$model))
  ceiling(clamp(2e6 / rows, 40, 2000) / length(fit$chains))
}

# What C's sampler reads of the hidden values, or NULL.
hidden_data <- function(series, model) {
  rows <- hidden_rows(series, model)
  if (has_counts(model)) {
    c(list(family = model$family, row = rows, every = 1L), entry_counts(series))
  } else if (length(rows)) {
    side <- ifelse(series$y[rows] == model$bounds[1L], -1, 1)
    list(family = "gaussian", row = rows, every = 1L, value = side)
  }
}

# A chain's `latent` from C's matrix, which has every `every`-th of its draws.
latent_list <- function(values, every, draws) {
  latent <- vector("list", draws)
  latent[every * seq_len(ncol(values))] <- split(values, col(values))
  latent
}

# Keeps the latent values of at most `most` draws, evenly spread.
thin_latent <- function(latent, most) {
  held <- which(lengths(latent) > 0L)
  if (length(held) > most) {
    even <- (seq_len(most) - 0.5) * length(latent) / most
    kept <- held[pmin(findInterval(even, held) + 1L, length(held))]
    latent[setdiff(held, kept)] <- list(NULL)
  }
  latent
}

all_latent <- function(fit) do.call(c, lapply(fit$chains, `[[`, "latent"))

# The draws from which the series can be predicted.
usable_draws <- function(fit) {
  held <- which(lengths(all_latent(fit)) > 0L)
  if (length(held)) held else seq_len(draw_count(fit))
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
