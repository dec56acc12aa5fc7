# How far to shrink each calendar effect. A quick regression on daily means
# estimates the effects' sizes, and those set their prior variances.

# The prior standard deviation of each effect, in the units of z, the
# standardised values. Its variance lies halfway between the effect's own square
# and that typical of its kind, both net of noise. So a large effect is left
# alone, and one that noise could explain is drawn towards zero. An effect that
# the data cannot show gets the mean square of the others.
effect_sd <- function(series, z) {
  effects <- series$effects
  columns <- series$xreg[, effects$names, drop = FALSE]
  shape <- seq_along(effects$hours$centre) +
    length(unique(effects$holidays$label))
  whole <- setdiff(seq_len(ncol(columns)), shape)
  z <- tame_values(without_effects(series), z, rowSums(columns != 0) > 0)
  day <- covered_days(series$clock, row_numbers(series)[series$row])$from
  means <- daily_means(
    cbind(z - hourly_means(series, z), columns[, whole, drop = FALSE]), day
  )
  pilot <- pilot_regression(
    means[, 1L], means[, -1L, drop = FALSE], sort(unique(day))
  )
  square <- pmax(pilot$estimate^2 - pilot$error, 0)
  seen <- !is.na(square)
  slope <- effects$kind[whole] == "month" &
    startsWith(effects$names[whole], "month shape slope")
  unseen <- if (any(seen)) max(mean(square[seen]), pilot$variance) else 1
  typical <- stats::ave(square, effects$kind[whole], FUN = function(x) {
    max(stats::median(x, na.rm = TRUE), pilot$variance / 2, na.rm = TRUE)
  })
  variance <- rep(unseen / 4, ncol(columns))
  variance[whole] <- ifelse(seen, (square + typical) / 2, unseen)
  # The months' own slopes are alike beforehand, so they share a variance. The
  # regression measures them from one month, whose estimate is NA.
  if (any(slope & seen)) {
    variance[whole[slope]] <- stats::var(c(0, pilot$estimate[slope & seen]))
  }
  signif(sqrt(pmax(variance, 1e-8)), 6L)
}
