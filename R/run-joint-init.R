# Where the chains of a joint model start: see term-joint.R.

# The table of standardised values less their trends and covariates, with NA in
# its gaps.
start_table <- function(fit) {
  vapply(fit$members, function(member) {
    own <- tame_residuals(member$series, member$model)
    replace(rep(NA_real_, length(fit$series$t)), member$row, own)
  }, fit$series$t)
}

# The table with lines across its gaps.
bridged <- function(table) {
  apply(table, 2L, function(z) {
    stats::approx(seq_along(z), z, seq_along(z), rule = 2L)$y
  })
}

# The covariance of the columns in each octave of frequency, as an array of
# series by series by octaves. Its attribute `count` holds their frequencies'.
octave_covariances <- function(table) {
  change <- diff(table)
  waves <- stats::mvfft(change)[
    1L + seq_len(nrow(change) %/% 2L), , drop = FALSE
  ]
  octave <- pmax(floor(log2(seq_len(nrow(waves)))), 2)
  rows <- split(seq_along(octave), octave)
  covariances <- vapply(rows, function(own) {
    part <- waves[own, , drop = FALSE]
    products <- (crossprod(Re(part)) + crossprod(Im(part))) / length(own)
    products + diag(1e-6 * diag(products) + 1e-12)
  }, diag(ncol(table)))
  structure(covariances, count = 2 * lengths(rows))
}

# The change to the rows of two sources that best parts them in every octave
# (Pham, 2001), or NULL if it would gain less than `least` in log-likelihood.
parting <- function(own, other, between, count, least) {
  share <- count / sum(count)
  pull <- c(sum(share * between / own), sum(share * between / other))
  ratio <- 1.002 * c(sum(share * other / own), sum(share * own / other))
  step <- (rev(ratio) * pull - rev(pull)) / (prod(ratio) - 1)
  if (sum(count) * sum(step * pull) / 2 > least) {
    step <- step * 2 / (1 + sqrt(max(1 - 4 * prod(step), 0)))
    matrix(c(1, -step[2L], -step[1L], 1), 2L)
  }
}

# A first W, which joins only the pairs that are clearly related.
parted_rows <- function(table) {
  size <- ncol(table)
  octaves <- octave_covariances(table)
  count <- attr(octaves, "count")
  unmix <- diag(size)
  pairs <- utils::combn(size, 2L, simplify = FALSE)
  for (round in seq_len(clamp(400 %/% size, 3, 20))) {
    before <- unmix
    for (pair in pairs) {
      i <- pair[1L]
      j <- pair[2L]
      change <- parting(
        octaves[i, i, ], octaves[j, j, ], octaves[i, j, ], count,
        6 + 2 * log(size)
      )
      if (is.null(change)) next
      unmix[pair, ] <- change %*% unmix[pair, ]
      rows <- change %*% matrix(octaves[pair, , ], 2L)
      octaves[pair, , ] <- rows
      octaves[, i, ] <- rows[1L, ]
      octaves[, j, ] <- rows[2L, ]
      corner <- matrix(array(rows, c(2L, size, length(count)))[, pair, ], 4L)
      octaves[pair, pair, ] <- kronecker(change, diag(2L)) %*% corner
    }
    if (identical(unmix, before)) break
  }
  with_unit_diagonal(unmix)
}

# Gives each row to the series that it weighs most, of those that are left.
with_unit_diagonal <- function(unmix) {
  weight <- abs(unmix) / sqrt(rowSums(unmix^2)) + 1e-9
  order <- integer(nrow(unmix))
  for (turn in seq_along(order)) {
    best <- arrayInd(which.max(weight), dim(weight))
    order[best[2L]] <- best[1L]
    weight[best[1L], ] <- weight[, best[2L]] <- 0
  }
  unmix <- unmix[order, , drop = FALSE]
  unmix <- unmix / diag(unmix)
  usable <- all(is.finite(unmix)) && rcond(unmix) > 1e-8
  if (usable) unmix else diag(nrow(unmix))
}

# Returns list(unmix, sources): a first W, and the values of its sources. Series
# that seldom meet start with one source for them all, and `sources` is NULL.
start_mixing <- function(table) {
  complete <- stats::complete.cases(table)
  if (mean(rowSums(!is.na(table))) < 1.5 || nrow(table) < 12L) {
    unmix <- diag(ncol(table))
    if (nrow(table) >= 12L) unmix[-1L, 1L] <- -1
    return(list(unmix = unmix))
  }
  enough <- sum(complete) >= max(0.3 * nrow(table), 12L)
  table <- if (enough) table[complete, ] else bridged(table)
  unmix <- parted_rows(table)
  list(
    unmix = unmix, sources = bridged_sources(table, complete | !enough, unmix)
  )
}

bridged_sources <- function(table, rows, unmix) {
  sources <- matrix(NA_real_, length(rows), ncol(table))
  sources[rows, ] <- table %*% t(unmix)
  bridged(sources)
}

# The births' guide, from the periodograms of all the series. Their mean varies
# far less than one does, so its peaks are raised to count as much.
joint_guide <- function(fit) {
  series <- fit$series
  range <- searched_range(fit)
  pooled <- tame_residuals(series, fit$model)
  if (fit$stacked) {
    return(birth_guide(series, pooled, range))
  }
  each <- apply(bridged(start_table(fit)), 2L, function(z) {
    periodogram(series$t, z, range, series$clock$regular)
  })
  spectrum <- each[[1L]]
  spectrum$density <- rowMeans(vapply(each, `[[`, spectrum$density, "density"))
  contrast <- pmin(peak_contrast(spectrum) / log(2), 10)
  spectrum$density <- spectrum$density *
    pmax(contrast, 1)^min(sqrt(length(each)) - 1, 3)
  birth_guide(series, pooled, range, spectrum)
}

# For each chain, the states of one source. values: NULL for one that starts
# without components.
source_states <- function(fit, values, chains) {
  if (is.null(values)) {
    return(replicate(chains, simplify = FALSE, c(
      blank_state(fit, 0.02),
      list(events = no_events, components = no_components)
    )))
  }
  fit$series$y <- values
  guide <- birth_guide(fit$series, values, searched_range(fit))
  initial_states(fit, "spectrum", guide, chains)
}

# One state for each chain, as src/bridge/call_joint.c reads them.
joint_states <- function(fit, chains) {
  size <- length(fit$members)
  start <- start_mixing(start_table(fit))
  fit$control$max_components <- joint_components(fit)[["own"]]
  sources <- lapply(seq_len(size + 1L), function(r) {
    values <- if (r <= size) start$sources[, r]
    if (r == 1L) values <- values %||% tame_residuals(fit$series, fit$model)
    source_states(fit, values, chains)
  })
  power <- vapply(fit$members, function(m) typical_power(m$model), 0)
  events <- Map(function(member, power) {
    outliers <- starting_outliers(c(member, fit["arguments"]))
    outliers <- table_rows(outliers, !outliers$rows %in% member$hidden)
    starting_events(outliers, member$model, power)
  }, fit$members, power)
  spread <- (rowSums(start$unmix^2) - 1) / (size - 1)
  lapply(seq_len(chains), function(chain) {
    own <- lapply(sources, `[[`, chain)
    own[[size + 1L]]$gamma <- common_prior(fit)$values$gamma
    list(
      sources = own, unmix = start$unmix, local = matrix(1, size, size),
      spread = clamp(spread, 0.01, defaults$joint$spread[2L] / 2),
      power = power,
      effect = numeric(length(effect_owners(fit))), events = events,
      unseen = numeric(if (fit$stacked) 0L else nrow(unseen_cells(fit)))
    )
  })
}
