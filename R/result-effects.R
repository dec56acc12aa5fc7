#' What each covariate does
#'
#' Gives each covariate's effect as a curve over its values, or a response over
#' time. `plot(fit, "effects")` draws both.
#'
#' An effect may be absent, straight or curved, and may act at once, up to 24
#' steps later, or fade. The fit averages over these shapes. A term of several
#' columns, or of the time alone, stays as written. New rows take their lags
#' from the data. Beyond the values seen, the slope fades and the band widens.
#'
#' @inheritParams lkp_events
#' @param by `"value"` for the whole effect over all lags, against the
#'   covariate's median. `"lag"` for the response to one more unit at lag 0.
#' @param ... Must be empty.
#' @return A data frame of `term`, `value` or `lag`, `effect`, `lower` and
#'   `upper`, in the data's units at the series' usual level. By value,
#'   `percent` is the effect over that level, if it is positive.
#' @examples
#' sales <- data.frame(t = 1:150, sales = c(BJsales), lead = c(BJsales.lead))
#' fit <- lkp_fit(sales ~ t + lead, data = sales, seed = 1)
#' head(lkp_effects(fit, by = "lag"))
#' plot(fit, "effects")
#' @export
lkp_effects <- function(fit, by = c("value", "lag"), ..., level = 0.95) {
  check_no_dots(...)
  by <- check_choice(by, "by", c("value", "lag"))
  level <- check_level(level)
  single <- function(fit, ...) effect_frame(fit, fit_source(fit), by, level)
  member_tables(fit, single, function(fit) {
    lapply(member_fits(fit, usable_draws(fit)), function(member) {
      effect_frame(member, member_source(member, fit_cores(fit)), by, level)
    })
  })
}

# The most values at which a curve is given.
curve_points <- 41L

# Returns list(at, weights, usual) for covariate j: the values, a row of weights
# for each, and the weights of its mean effect over the data.
value_contrasts <- function(fit, parts, j) {
  x <- fit$series$xreg[, j]
  at <- sort(unique(x))
  if (length(at) > curve_points) {
    at <- seq(at[1L], at[length(at)], length.out = curve_points)
  }
  against_median <- function(values) {
    standard <- (c(stats::median(x), values) - fit$model$xreg_centre[j]) /
      fit$model$xreg_scale[j]
    columns <- steady_columns(parts, j, standard)
    sweep(columns[-1L, , drop = FALSE], 2L, columns[1L, ])
  }
  list(
    at = at, weights = against_median(at),
    usual = colMeans(against_median(spread_over(sort(x), 2000L)))
  )
}

# The same by lag, until all but 5% of each lag that some draws hold has passed.
# shares: of the draws that hold each part; slope: from part_slopes().
lag_contrasts <- function(fit, parts, j, shares, slope) {
  own <- parts$covariate == j & parts$delay > 0
  reach <- parts$delay + ceiling(log(0.05) / log(parts$rate))
  at <- seq(0, max(0, if (any(own)) 3, reach[own & shares > 0.1]))
  weights <- outer(at, seq_along(own), function(lag, k) {
    after <- lag - parts$delay[k]
    slope[k] * (after >= 0) * (1 - parts$rate[k]) * parts$rate[k]^pmax(after, 0)
  })
  list(at = at, weights = weights / fit$model$xreg_scale[j], usual = 0 * slope)
}

# The share of the draws that hold each of the effect_parts().
part_shares <- function(fit) {
  held <- lapply(fit$chains, function(chain) chain$pieces[, "piece"])
  held <- as.double(unlist(held))
  c(
    rep(1, length(fixed_covariates(fit$model))),
    tabulate(held, length(fit$model$dictionary$table$kind)) / draw_count(fit)
  )
}

# The table of lkp_effects(), from the draws of a source.
effect_frame <- function(fit, source, by, level) {
  terms <- colnames(without_effects(fit$series)$xreg)
  if (!length(terms)) abort("The fit has no covariates.")
  parts <- effect_parts(fit$model)
  shares <- part_shares(fit)
  slopes <- part_slopes(source$data, parts)
  found <- lapply(seq_along(terms), function(j) {
    if (by == "value") {
      value_contrasts(fit, parts, j)
    } else {
      lag_contrasts(fit, parts, j, shares, slopes[j, ])
    }
  })
  stacked <- function(name) do.call(rbind, lapply(found, `[[`, name))
  term <- rep(seq_along(terms), lengths(lapply(found, `[[`, "at")))
  weights <- stacked("weights")
  sums <- summed_coefficients(fit, source, rbind(weights, stacked("usual")))
  effects <- effect_summary(source, sums, term, level)
  effects <- effects * (rowSums(weights != 0) > 0)
  table <- data.frame(terms[term], pooled(found, "at"), effects)
  names(table) <- c("term", by, "effect", "lower", "upper", "percent")
  table[seq_len(5L + (by == "value"))]
}

# The `mean` and `variance` of some sums of coefficients, as sums by draws.
summed_coefficients <- function(fit, source, weights) {
  # A series of a joint model has draws of its coefficients.
  if (!is.null(fit[["effects"]])) {
    mean <- weights %*% fit$effects
    return(list(mean = mean, variance = 0 * mean))
  }
  index <- source$index
  size <- max(4e6 %/% (nrow(weights) * (50 + source$data$covariates)), 1)
  rows <- trend_columns[[fit$model$trend]] + seq_len(nrow(weights))
  groups <- split(index, (seq_along(index) - 1L) %/% size)
  found <- lapply(groups, function(i) {
    own <- draw_coefficients(source_of(fit, i), weights)
    draw <- rep(seq_along(i), each = ncol(own$root) / length(i))
    list(
      mean = own$mean[rows, , drop = FALSE],
      variance = t(rowsum(t(own$root[rows, , drop = FALSE])^2, draw))
    )
  })
  lapply(c(mean = "mean", variance = "variance"), function(name) {
    do.call(cbind, lapply(found, `[[`, name))
  })
}

# A row for each effect: its mean, its limits and its percentage. sums: those of
# the effects, and then each term's mean effect. An effect is added to the level
# that the series has with its term at the median.
effect_summary <- function(source, sums, term, level) {
  model <- source$data
  power <- source$draws$power
  own <- seq_along(term)
  typical <- mean(to_z(model, model$y, mean(power)))
  usual <- rowMeans(sums$mean[-own, , drop = FALSE])
  base <- from_z(model, typical - usual, mean(power))[term]
  values <- mixture_summary(
    replace(model, "cap", NULL),
    sums$mean[own, , drop = FALSE] + standard_values(model, base, power),
    sums$variance[own, , drop = FALSE] + 1e-20, power,
    band_probabilities(level), source$cores
  )[, -2L, drop = FALSE] - base
  # A limit within the rounding of that level is the point mass of no effect.
  values[abs(values) < 1e-8 * model$scale] <- 0
  positive <- base > 0 & min(model$y) >= 0
  cbind(values, ifelse(positive, 100 * values[, 1L] / base, NA))
}

# The share of the draws that hold any of some effect_parts().
held_share <- function(fit, which) {
  which <- which(which) - length(fixed_covariates(fit$model))
  held <- fit_pieces(fit, seq_len(draw_count(fit)))
  draw <- rep(seq_along(held$piece_count), held$piece_count)
  length(unique(draw[held$pieces[, "piece"] %in% which])) / draw_count(fit)
}

# What the calendar's pieces are called, if they are likely; or NULL.
day_label <- function(fit) {
  days <- fit$model$dictionary$days
  own <- effect_parts(fit$model)$covariate > length(fit$model$xreg_scale)
  if (!is.null(days) && held_share(fit, own) > 0.75) {
    c(counts = "trading days", weekdays = "weekday change")[[days]]
  }
}
