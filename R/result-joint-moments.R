# The predictive distribution of each series of a joint model. Targets are a
# list with list(x, t, xreg) for each series, with positions in the frame.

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
      times <- ahead %||% given_targets(fit$frame, by_key[[p]])
      c(times, list(xreg = term_columns(series, times$x, by_key[[p]], xreg)))
    })
  })
}

# What a series' covariates and shifts add at its targets, as targets by draws.
member_offsets <- function(member, targets) {
  draws <- member_draws(member)
  offsets <- matrix(0, length(targets$t), length(draws$power))
  if (nrow(member$effects)) {
    offsets <- standard_xreg(member$model, targets$xreg) %*% member$effects
  }
  events <- draws$events %||% no_events
  shift <- events[, "kind"] == 1
  if (any(shift)) {
    entry <- findInterval(targets$t, member$position[member$series$row])
    last <- ifelse(events[shift, "end"] > 0, events[shift, "end"], Inf)
    on <- outer(events[shift, "row"], entry, `<=`) & outer(last, entry, `>=`)
    draw <- as.integer(event_draws(draws))[shift]
    own <- sort(unique(draw))
    offsets[, own] <- offsets[, own] +
      t(rowsum(events[shift, "value"] * on, draw))
  }
  offsets
}

# A source (result-posterior.R) with only a series' scaling, powers and future
# events, on the frame's positions.
member_source <- function(member, cores, fates = NULL) {
  draws <- member_draws(member)
  member$series$t <- member$position[member$series$row]
  member$model$span <- max(member$series$t)
  list(
    data = member$model, draws = draws, cores = cores,
    future = future_events(member, draws, fates)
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

# Calls summarise(mean, variance, source) for each series, with its standardised
# moments as targets by draws. A value in a gap shares the noise of the others
# at its time, so it has the moments that the chain found for it.
map_joint <- function(fit, parts, targets, with_noise, summarise) {
  time <- sort(unique(pooled(targets, "t")))
  count <- length(parts$index)
  check_output_size(length(time), 2 * count * length(targets), "newdata")
  each <- vapply(seq_along(parts$sources), function(r) {
    source <- latent_source(parts, r)
    map_moments(source, list(t = time), function(moments) {
      cbind(moments$mean, predictive_variance(source, moments, with_noise))
    })
  }, matrix(0, length(time), 2L * count))
  each <- aperm(each, c(1L, 3L, 2L))
  mean <- mixed(each[, , seq_len(count), drop = FALSE], parts$loading)
  variance <- mixed(each[, , -seq_len(count), drop = FALSE], parts$loading^2)
  latent <- all_latent(fit)[parts$index]
  cells <- unseen_cells(fit)
  lapply(seq_along(targets), function(p) {
    at <- targets[[p]]$t
    if (!length(at)) {
      return(NULL)
    }
    own <- lapply(list(mean, variance), function(x) {
      matrix(x[match(at, time), p, ], length(at))
    })
    gap <- gap_places(fit, cells, p, at)
    for (k in if (with_noise && !all(is.na(gap))) 1:2) {
      own[[k]][!is.na(gap), ] <- by_draw(latent, function(x) {
        x$unseen[gap[!is.na(gap)], k + 1L]
      })
    }
    source <- member_source(parts$members[[p]], fit$cores)
    own[[1L]] <- own[[1L]] + member_offsets(parts$members[[p]], targets[[p]])
    if (!is.null(source$future)) {
      own[[1L]] <- own[[1L]] + end_offsets(source$future, at)
      own[[2L]] <- own[[2L]] +
        future_variance(source$future, time_beyond(source$data, at), with_noise)
    }
    summarise(own[[1L]], own[[2L]], source)
  })
}

# The parts of the draws that predictions use.
prediction_parts <- function(fit, draws = NULL) {
  most <- if (is.null(draws)) moment_draws(fit) else check_count(draws, "draws")
  joint_parts(fit, spread_draws(fit, most))
}

# Joint paths, as a matrix of targets by paths for each series.
joint_paths <- function(fit, targets, nsim, latent = FALSE) {
  usable <- usable_draws(fit)
  count <- min(nsim, 2 * prediction_draws(fit), length(usable))
  parts <- joint_parts(fit, usable[sample.int(length(usable), count)])
  from <- rep_len(seq_len(count), nsim)
  time <- sort(unique(pooled(targets, "t")))
  check_output_size(length(time), as.double(nsim) * length(targets), "nsim")
  paths <- vapply(seq_along(parts$sources), function(r) {
    sample_paths(latent_source(parts, r), list(t = time), nsim, latent)
  }, matrix(0, length(time), nsim))
  paths <- aperm(
    array(paths, c(length(time), nsim, length(targets))), c(1L, 3L, 2L)
  )
  for (i in seq_len(nsim)) {
    paths[, , i] <- paths[, , i] %*% t(parts$loading[, , from[i]])
  }
  cells <- unseen_cells(fit)
  fills <- by_draw(all_latent(fit)[parts$index], function(x) x$unseen[, 1L])
  lapply(seq_along(targets), function(p) {
    at <- targets[[p]]$t
    own <- matrix(paths[match(at, time), p, ], length(at), nsim)
    if (!length(at)) {
      return(own)
    }
    gap <- gap_places(fit, cells, p, at)
    if (!latent) own[!is.na(gap), ] <- fills[gap[!is.na(gap)], from]
    source <- member_source(parts$members[[p]], fit$cores, stats::runif)
    own <- own + member_offsets(parts$members[[p]], targets[[p]])[, from]
    if (!is.null(source$future)) {
      own[order(at), ] <- own[order(at), ] +
        future_paths(source$future, source$data, sort(at), from, !latent)
    }
    from_z(source$data, own, source$draws$power[from])
  })
}
