# The shape of each cycle in each series of a joint model. Given a draw, the
# sources' shapes are independent, and the loadings mix them.

# Returns list(cycles, centre). Each cycle of find_cycles() gets its `draws` in
# `waves`: for each, the coefficients of own_coefficients() over all the
# sources, with the `source` of each, the `loading`, and each series' `power`.
joint_waves <- function(fit, min_probability) {
  found <- find_cycles(fit, min_probability)
  time <- fit$series$t
  centre <- time[which.min(abs(time - mean(range(time))))]
  if (!length(found$cycles)) {
    return(list(cycles = list(), centre = centre))
  }
  size <- length(fit$members)
  chosen <- shape_draws(found, clamp(200 %/% size, 4, 24))
  places <- sort(unique(unlist(chosen)))
  parts <- joint_parts(fit, found$index[places])
  shapes <- lapply(seq_len(size), function(r) {
    table <- source_peaks(found$table, r)
    harmonics <- lapply(places, function(place) {
      wanted <- vapply(chosen, function(own) place %in% own, NA)
      draw_harmonics(table, place, found$cycles[wanted], max(time), 0.01)
    })
    has <- which(vapply(harmonics, function(x) length(x$k) > 0L, NA))
    posterior <- vector("list", length(places))
    if (length(has)) {
      source <- latent_source(parts, r, has)
      posterior[has] <- .Call(C_shapes, list(
        model = source$data, draws = source$draws, centre = centre,
        harmonics = harmonics[has], cores = source$cores
      ))
    }
    list(harmonics = harmonics, posterior = posterior)
  })
  latent <- all_latent(fit)[parts$index]
  cycles <- Map(function(cycle, own) {
    cycle$waves <- lapply(match(own, places), function(i) {
      c(
        source_coefficients(shapes, i, cycle$id),
        list(loading = parts$loading[, , i], power = latent[[i]]$power)
      )
    })
    cycle
  }, found$cycles, chosen)
  list(cycles = cycles, centre = centre)
}

# Returns list(k, mean, root, source) for one cycle in draw i.
source_coefficients <- function(shapes, i, id) {
  has <- which(vapply(shapes, function(x) id %in% x$harmonics[[i]]$cycle, NA))
  each <- lapply(shapes[has], function(x) {
    own_coefficients(x$posterior[[i]], x$harmonics[[i]], id)
  })
  source <- rep(has, vapply(each, function(x) length(x$mean), 0L))
  root <- diag(0, length(source))
  for (j in seq_along(has)) {
    root[source == has[j], source == has[j]] <- each[[j]]$root
  }
  list(
    k = pooled(each, "k"), mean = pooled(each, "mean"), root = root,
    source = source
  )
}

# The coefficients of series p, with a cosine and a sine for each harmonic.
member_coefficients <- function(wave, p) {
  k <- sort(unique(wave$k))
  place <- 2L * rep(match(wave$k, k), each = 2L) - 1:0
  mix <- outer(seq_len(2L * length(k)), place, `==`) *
    rep(wave$loading[p, wave$source], each = 2L * length(k))
  list(k = k, mean = drop(mix %*% wave$mean), root = mix %*% wave$root)
}

joint_cycles <- function(fit, level, min_probability) {
  found <- joint_waves(fit, min_probability)
  cycles <- found$cycles[
    order(-vapply(found$cycles, function(x) x$weight * x$probability, 0))
  ]
  tables <- lapply(seq_along(fit$members), function(p) {
    member <- fit$members[[p]]
    view <- list(series = fit$series, model = member$model)
    y <- tamed(member$series, member$model$absurd)$y
    cycle_table(view, lapply(cycles, function(cycle) {
      draws <- lapply(cycle$waves, function(wave) {
        power <- wave$power[p]
        c(
          member_coefficients(wave, p), power = power,
          level = mean(to_z(member$model, y, power))
        )
      })
      cycle$shape <- summarise_shape(
        view, cycle, draws, found$centre - (member$delay %||% 0),
        band_probabilities(level), FALSE
      )
      c(cycle, variance = cycle$shape$variance * cycle$probability)
    }), level)
  })
  table <- long_table(fit$keys, tables)
  `rownames<-`(table[order(rep(seq_along(cycles), length(tables))), ], NULL)
}

#' The lags between series
#'
#' Says how long one series follows another, in each cycle that they probably
#' share. The lag is that of the strongest harmonic at mid-series, nearest to
#' zero. One whose interval covers half of that period is left out.
#'
#' @param fit An [lkp_joint()].
#' @inheritParams lkp_peaks
#' @return A data frame of the series `first` and `second`, the `period`, and
#'   `lag`, `lag_lower` and `lag_upper`, in [units of time][lkp_fit]. The lag is
#'   positive where the second follows.
#' @examples
#' wave <- function(lag) sinpi((1:120 - lag) / 10) + rnorm(120, sd = 0.3)
#' lkp_lags(lkp_joint(list(upstream = wave(0), downstream = wave(3)), seed = 1))
#' @export
lkp_lags <- function(fit, level = 0.95) {
  fit <- check_joint(fit)
  probability <- band_probabilities(check_level(level))
  labels <- key_labels(fit$keys)
  pairs <- utils::combn(length(labels), 2L)
  delays <- vapply(fit$members, function(member) member$delay %||% 0, 0)
  tables <- lapply(joint_waves(fit, likely)$cycles, function(cycle) {
    phasors <- with_seed(1L, cycle_phasors(cycle, length(labels)))
    turn <- attr(phasors, "k") * cycle$frequency * delays
    phasors[] <- phasors * exp(-2i * pi * turn)
    turns <- apply(pairs, 2L, function(pair) {
      lag <- phasors[pair[2L], ] * Conj(phasors[pair[1L], ])
      centre <- sum(lag)
      around <- stats::quantile(
        Arg(lag * Conj(centre)), c(0.5, probability, 0.025, 0.975)
      )
      round(unname(Arg(centre) + around) / (2 * pi), 12L)
    })
    period <- cycle_period(fit$series$clock, cycle)
    lag <- turns * period / attr(phasors, "k")
    data.frame(
      first = labels[pairs[1L, ]], second = labels[pairs[2L, ]], period,
      lag = lag[1L, ], lag_lower = lag[2L, ], lag_upper = lag[3L, ]
    )[turns[5L, ] - turns[4L, ] < 0.5, ]
  })
  none <- data.frame(
    first = character(), second = character(), period = numeric(),
    lag = numeric(), lag_lower = numeric(), lag_upper = numeric()
  )
  `rownames<-`(do.call(rbind, c(list(none), tables)), NULL)
}

# Joint draws of the strongest harmonic in each series, as cosine + i sine, with
# a row for each series. The attribute "k" is that harmonic.
cycle_phasors <- function(cycle, size) {
  power <- unlist(lapply(cycle$waves, function(wave) {
    wave$mean^2 * colSums(wave$loading^2)[wave$source]
  }))
  harmonic <- rep(pooled(cycle$waves, "k"), each = 2L)
  k <- sort(unique(harmonic))[which.max(rowsum(power, harmonic))]
  each <- ceiling(1000 / length(cycle$waves))
  waves <- Filter(function(wave) k %in% wave$k, cycle$waves)
  phasors <- lapply(waves, function(wave) {
    drawn <- wave$mean +
      wave$root %*% matrix(stats::rnorm(length(wave$mean) * each), ncol = each)
    cosine <- 2L * which(wave$k == k) - 1L
    wave$loading[, wave$source[cosine], drop = FALSE] %*%
      (drawn[cosine, , drop = FALSE] + 1i * drawn[cosine + 1L, , drop = FALSE])
  })
  structure(do.call(cbind, phasors), k = k)
}
