#' The peaks of the spectrum
#'
#' Summarises the sampled spectra by their peaks. Components have no fixed
#' labels from draw to draw, so they are matched by frequency.
#'
#' A component stands out in a draw if it at least doubles the rest of the
#' spectrum at its frequency, noise included, and is expected to gain the data 4
#' or more in log-likelihood. One too wide or too slow to complete a cycle
#' counts as frequency zero: a row with an infinite period, which is slow
#' variation and no cycle. A mere offset does not stand out.
#'
#' Aliases are separate rows, each with its own probability. Harmonics above the
#' prior's frequency range are left out. A drifting season can absorb a line
#' just beside it; where the periodogram is five times as high at that line, its
#' frequency is given, within a quarter of a cycle per span.
#'
#' @param fit An [lkp_fit()].
#' @inheritParams predict.lkp_fit
#' @param min_probability A number: rarer peaks are left out.
#' @return A data frame with a row for each peak, largest `variance` first:
#'   * `frequency`, `frequency_lower`, `frequency_upper`: its median and
#'     interval over the draws that have the peak, in cycles per unit of time;
#'   * `period`: one over `frequency`;
#'   * `variance`: its posterior mean, counting zero where the peak is absent.
#'     For slow variation, only the part that shows as change within the series;
#'   * `probability`: the share of draws in which it stands out.
#' @examples
#' lkp_peaks(lkp_fit(log10(lynx), iter = 600, seed = 1))
#' @export
lkp_peaks <- function(fit, level = 0.95, min_probability = 0.05) {
  check_fit(fit)
  level <- check_level(level)
  min_probability <- check_number(min_probability, "min_probability", 0, 1)
  found <- find_peaks(fit, spread_draws(fit, 1000L), level)
  peaks <- found$peaks[found$peaks$probability >= min_probability, ]
  structure(
    `rownames<-`(peaks, NULL),
    class = c("lkp_peaks", "data.frame"), clock = fit$series$clock
  )
}

#' @export
print.lkp_peaks <- function(x, digits = 5L, ...) {
  table <- as.data.frame(x)
  if (!nrow(table)) {
    cat("No spectral peak stands out.\n")
    return(invisible(x))
  }
  if (!is.null(attr(x, "clock")) && !is.null(table$period)) {
    table$period <- format_period(attr(x, "clock"), table$period)
  }
  if (!is.null(table$probability)) {
    table$probability <- round(table$probability, 2L)
  }
  if (!is.null(table$variance)) table$variance <- signif(table$variance, 3L)
  print(table, digits = digits, ...)
  invisible(x)
}

# Returns list(peaks, table): the peaks in the user's units, and the expanded
# components of the draws `index`, with the row of each one's `peak` or NA.
find_peaks <- function(fit, index, level = 0.95) {
  span <- fit$model$span
  table <- expand_families(fit_components(fit, index))
  errors <- model_data(fit$series, fit$model)$error_variance %||% 0
  noise <- (all_draws(fit)[index, "noise"] + stats::median(errors)) * span /
    length(fit$series$y)
  table$slow <- table$frequency * pmin(table$lambda / 1.5, 2 * span) < 1
  table <- with_contrast(table, noise, span, fit$prior$basis)
  # Only families and seasons are checked against the data.
  delayedAssign("z", detrended(model_data(fit$series, fit$model)))
  height <- table$height * stands_out(table, fit, z)
  variance <- table$weight *
    ifelse(table$slow, varying_share(table, span, fit$prior$basis), 1)
  standing <- which(height > 0)
  cluster <- rep(NA_integer_, length(height))
  cluster[standing] <- cluster_peaks(lapply(table, `[`, standing), span)
  rows <- vapply(split(seq_along(cluster), cluster), function(members) {
    tallest <- members[order(-height[members])]
    tallest <- tallest[!duplicated(table$group[tallest])]
    frequency <- table$frequency[tallest] * !table$slow[tallest]
    limits <- stats::quantile(
      frequency, c(0.5, band_probabilities(level)), names = FALSE
    )
    c(
      if (length(tallest) > length(index) / 2) {
        line_beside_season(frequency, fit, z) %||% limits
      } else {
        limits
      },
      c(sum(variance[members]), length(tallest)) / length(index)
    )
  }, numeric(5L))
  ranked <- order(-rows[4L, ])
  rows <- unname(rows[, ranked, drop = FALSE])
  units <- fit$model$units
  table$peak <- match(cluster, sort(unique(cluster))[ranked])
  list(table = table, peaks = data.frame(
    frequency = rows[1L, ] * units$frequency,
    frequency_lower = rows[2L, ] * units$frequency,
    frequency_upper = rows[3L, ] * units$frequency,
    period = units$lambda / rows[1L, ], variance = rows[4L, ] * units$weight,
    probability = rows[5L, ]
  ))
}

# Adds each component's spectral `height`, its `contrast` with the rest of the
# spectrum there, and the independent frequencies that it covers, `bins`. No
# peak counts as sharper than the span can resolve. `noise` is its density, by
# draw.
with_contrast <- function(table, noise, span, basis) {
  count <- tabulate(table$group, length(noise))
  own <- rep(seq_along(table$group), count[table$group])
  other <- (cumsum(count) - count)[table$group[own]] +
    sequence(count[table$group])
  lambda <- pmin(table$lambda, 2 * span / basis_density(basis, 0) / 2)
  size <- table$weight * lambda *
    ifelse(table$slow, varying_share(table, span, basis), 0.5)
  distance <- abs(table$frequency[own] - table$frequency[other])
  # Components of like width that overlap, or are both slow, form one feature.
  alike <- lambda[other] > lambda[own] / 5 &
    distance * pmin(lambda[own], lambda[other]) < 3 |
    table$slow[own] & table$slow[other]
  overlap <- size[other] * basis_density(basis, lambda[other] * distance)
  background <- noise[table$group] + as.vector(rowsum(overlap * !alike, own))
  table$height <- size * basis_density(basis, 0)
  table$contrast <- table$height / background
  table$bins <- pmax(2 * span / lambda, 1)
  table
}

# The share of each component's variance that shows as change within the span;
# the rest is an offset, which cannot be told from the mean. Two points lie
# span / sqrt(6) apart in root mean square.
varying_share <- function(table, span, basis) {
  lag <- span / sqrt(6)
  envelope <- kernel_values(
    list(lkp_kernel(1, 0, 1, basis)), lag / table$lambda, "covariance"
  )[, 1L]
  1 - envelope * cospi(pmin(2 * lag * table$frequency, 0.5))
}

# A family gives weight to all its harmonics, whether or not the data have them,
# so each must also show in the periodogram.
stands_out <- function(table, fit, z) {
  contrast <- table$contrast
  stands <- contrast >= 1 & table$bins * (contrast - log1p(contrast)) >= 4 &
    table$frequency <= fit$prior$sites$high[1L] * (1 + 1e-9)
  shared <- which(stands & table$family)
  if (length(shared)) {
    seen <- periodogram(
      fit$series$t, z, searched_range(fit), fit$series$clock$regular
    )
    density <- density_around(seen, table$frequency[shared], (-2:2) / 4)
    stands[shared] <- apply(density, 1L, max) >
      3 * table$height[shared] / contrast[shared]
  }
  stands
}

# A row per frequency, and a column per offset, which is in cycles per span.
density_around <- function(seen, frequency, offsets) {
  near <- outer(
    (frequency - seen$frequency[1L]) / seen$width, seen$oversample * offsets,
    `+`
  )
  matrix(
    seen$density[clamp(round(near) + 1, 1, length(seen$density))],
    length(frequency)
  )
}

# A season may drift, and so can absorb a line just beside it, as the day does
# the K1 tide. Where the data clearly have the line, it is reported instead.
# frequency: a peak's, by draw. Returns the line and its interval, or NULL.
line_beside_season <- function(frequency, fit, z) {
  span <- fit$model$span
  held <- function(site) mean(abs(frequency - site) < 1e-9 * site) > 0.1
  season <- Find(held, fit$prior$sites$low)
  if (is.null(season) || season * span < 50) {
    return(NULL)
  }
  offsets <- seq(-1.5, 1.5, 0.05)
  power <- Mod(
    fourier_sums(fit$series$t, z, season - 1.5 / span, 0.05 / span, 61L)
  )^2
  best <- which.max(power)
  if (power[best] < 5 * power[31L] || best %in% c(1L, 61L)) {
    return(NULL)
  }
  season + (offsets[best] + c(0, -0.25, 0.25)) / span
}

# Numbers the clusters. Slow components make the first. Then the frequency with
# most components around it takes all that are within reach, and so on. Broad
# components go last, so that they never join two sharp peaks.
cluster_peaks <- function(table, span) {
  cluster <- ifelse(table$slow, 1L, NA_integer_)
  frequency <- table$frequency
  # The stronger a line, the better its frequency is known.
  blur <- pmin(0.1 + 4 / sqrt(table$contrast), 0.75) / span
  reach <- pmin(blur + 2 / table$lambda, frequency / 3)
  left <- which(!table$slow)
  left <- left[order(frequency[left])]
  id <- 1L
  while (length(left)) {
    f <- frequency[left]
    near <- findInterval(f + reach[left] / 2, f) -
      findInterval(f - reach[left] / 2, f, left.open = TRUE)
    seed <- left[which.max(near / sqrt(reach[left]))]
    core <- left[abs(f - frequency[seed]) <= reach[seed]]
    centre <- stats::median(frequency[core])
    taken <- abs(f - centre) <= pmax(stats::median(reach[core]), reach[left]) |
      left == seed
    id <- id + 1L
    cluster[left[taken]] <- id
    left <- left[!taken]
  }
  cluster
}
