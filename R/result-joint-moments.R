# The predictive distribution of each series of a joint model. Targets are a
# list with list(x, t, xreg) for each series, with positions in the table.

joint_targets <- function(fit, newdata, h, xreg) {
  if (!is.null(newdata) && !is.null(h)) {
    abort("Give `newdata` or `h`, not both.")
  }
  if (is_number(h)) check_output_size(h, 8 * length(fit$members), "h")
  ahead <- if (!is.null(h)) step_targets(fit$frame, h)
  by_key <- newdata_by_key(newdata, fit$keys)
  lapply(seq_along(fit$members), function(p) {
    member <- fit$members[[p]]
    series <- member$series
    for_series(fit$keys, p, if (is.null(newdata) && is.null(h)) {
      rows <- predictable_rows(series)
      replace(
        series_targets(series, xreg = xreg), "t", list(member$position[rows])
      )
    } else if (is.null(h) && is.null(by_key[[p]])) {
      list(x = observed_times(series)[0L], t = numeric())
    } else {
      times <- if (is.null(h)) {
        given_targets(fit$frame, by_key[[p]])
      } else {
        table_rows(ahead, is_open_at(series, as.double(ahead$x)))
      }
      times$t <- times$t + (member$delay %||% 0)
      c(times, list(xreg = term_columns(series, times$x, by_key[[p]], xreg)))
    })
  })
}

# What a series' covariates add at its targets, as targets by draws.
member_effects <- function(member, targets) {
  if (!nrow(member$effects)) {
    return(matrix(0, length(targets$t), ncol(member$effects)))
  }
  standard_xreg(member$model, targets$xreg) %*% member$effects
}

# A source (result-posterior.R) with only a series' scaling, powers and events,
# on the frame's positions.
member_source <- function(member, cores) {
  member$series$t <- member$position[member$series$row]
  data <- model_data(member$series, member$model)
  data[c("trend", "covariates")] <- list("none", 0L)
  list(
    data = data, draws = bare_draws(member), spacing = 0, cores = cores,
    events = event_rules(member$series, member$model)
  )
}

# Mixes a value of each source, as times by sources by draws, into one of each
# series. A variance takes the squares of the loadings.
mixed <- function(values, loading) {
  for (i in seq_len(dim(values)[3L])) {
    values[, , i] <- values[, , i] %*% t(loading[, , i])
  }
  values
}

# The place among unseen_cells() of each time of series p where it has no entry;
# otherwise NA.
gap_places <- function(fit, cells, p, time) {
  row <- match(time, fit$series$t)
  own <- which(cells[, 2L] == p)
  own[match(replace(row, row %in% fit$members[[p]]$row, NA), cells[own, 1L])]
}

# The `mean` and `variance` of each series at some times, without its covariates
# and events, as times by series by draws.
mixed_moments <- function(parts, time, type) {
  count <- length(parts$index)
  check_output_size(length(time), 2 * count * length(parts$sources), "newdata")
  each <- vapply(seq_along(parts$sources), function(r) {
    both_moments(latent_source(parts, r), time, type)
  }, matrix(0, length(time), 2L * count))
  each <- aperm(each, c(1L, 3L, 2L))
  list(
    mean = mixed(each[, , seq_len(count), drop = FALSE], parts$loading),
    variance = mixed(each[, , -seq_len(count), drop = FALSE], parts$loading^2)
  )
}

# A source's means at some times, and then its variances.
both_moments <- function(source, time, type) {
  map_moments(source, list(t = time), type, function(moments) {
    cbind(moments$mean, moments$variance)
  })
}

# What a series' volatility multiplies its variance by, as times by `count`
# quantiles. That is the variance of unit noise under it.
member_factors <- function(member, time, count) {
  if (is.null(member[["volatility"]])) {
    return(1)
  }
  source <- member_source(member, 1L)
  source[c("draws", "events", "volatility")] <- list(
    replace(power_draws(1), "noise", 1), NULL, member$volatility
  )
  factors <- both_moments(source, time, "response")
  quantiles <- rep_len(seq_len(least_normals), count)
  factors[, least_normals + quantiles, drop = FALSE]
}

# Calls summarise(mean, variance, source) for each series, with its standardised
# moments as targets by draws. A value in a gap shares the noise of the others
# at its time, so it has the moments that the chain found for it.
map_joint <- function(fit, parts, targets, with_noise, summarise) {
  time <- sort(unique(pooled(targets, "t")))
  count <- length(parts$index)
  type <- if (with_noise) "response" else "latent"
  moments <- mixed_moments(parts, time, type)
  latent <- all_latent(fit)[parts$index]
  cells <- unseen_cells(fit)
  lapply(seq_along(targets), function(p) {
    at <- targets[[p]]$t
    if (!length(at)) {
      return(NULL)
    }
    own <- lapply(moments, function(x) {
      matrix(x[match(at, time), p, ], length(at))
    })
    gap <- gap_places(fit, cells, p, at)
    for (k in if (with_noise && !all(is.na(gap))) 1:2) {
      own[[k]][!is.na(gap), ] <- by_draw(latent, function(x) {
        x$unseen[gap[!is.na(gap)], k + 1L]
      })
    }
    source <- member_source(parts$members[[p]], fit_cores(fit))
    events <- both_moments(source, at, type)
    if (with_noise) {
      own[[2L]] <- own[[2L]] * member_factors(parts$members[[p]], at, count)
    }
    summarise(
      own[[1L]] + events[, seq_len(count)] +
        member_effects(parts$members[[p]], targets[[p]]),
      own[[2L]] + events[, -seq_len(count)], source
    )
  })
}

# The parts of the draws that predictions use.
prediction_parts <- function(fit, draws = NULL) {
  most <- if (is.null(draws)) moment_draws(fit) else check_count(draws, "draws")
  joint_parts(fit, spread_draws(fit, most))
}

# Joint paths, as a matrix of targets by paths for each series.
joint_paths <- function(fit, targets, nsim, latent = FALSE) {
  parts <- joint_parts(fit, path_draws(fit, nsim))
  from <- rep_len(seq_along(parts$index), nsim)
  time <- sort(unique(pooled(targets, "t")))
  check_output_size(length(time), as.double(nsim) * length(targets), "nsim")
  paths <- vapply(seq_along(parts$sources), function(r) {
    standard_paths(latent_source(parts, r), list(t = time), from, latent)
  }, matrix(0, length(time), nsim))
  paths <- aperm(
    array(paths, c(length(time), nsim, length(targets))), c(1L, 3L, 2L)
  )
  for (i in seq_len(nsim)) {
    paths[, , i] <- paths[, , i] %*% t(parts$loading[, , from[i]])
  }
  cells <- unseen_cells(fit)
  unseen <- function(k) {
    by_draw(all_latent(fit)[parts$index], function(x) x$unseen[, k])
  }
  fills <- lapply(1:2, unseen)
  volatile <- !latent & lengths(lapply(fit$members, `[[`, "volatility")) > 0L
  means <- if (any(volatile)) mixed_moments(parts, time, "response")$mean
  lapply(seq_along(targets), function(p) {
    at <- targets[[p]]$t
    own <- matrix(paths[match(at, time), p, ], length(at), nsim)
    if (!length(at)) {
      return(own)
    }
    gap <- gap_places(fit, cells, p, at)
    filled <- function(values, k) {
      values[!is.na(gap), ] <- fills[[k]][gap[!is.na(gap)], from]
      values
    }
    if (!latent) own <- filled(own, 1L)
    if (volatile[p]) {
      mean <- filled(matrix(means[match(at, time), p, from], length(at)), 2L)
      own <- mean +
        (own - mean) * sqrt(member_factors(parts$members[[p]], at, nsim))
    }
    source <- member_source(parts$members[[p]], fit_cores(fit))
    own <- own + standard_paths(source, list(t = at), from, latent) +
      member_effects(parts$members[[p]], targets[[p]])[, from]
    own <- from_z(source$data, own, source$draws$power[from])
    if (isTRUE(source$data$rounded) && !latent) round(own) else own
  })
}
