# Groups the lines of one draw into cycles: see ?lkp_cycles for the rules, and
# draw_lines() for the columns of `lines`.

# seasons: their frequencies, fastest first. Returns list(cycle, harmonic), each
# with a value for each line; a side band's harmonic is 0. Side bands that the
# model drew as a family go straight to the fastest cycle that they lie around.
group_lines <- function(lines, seasons, span) {
  drawn <- lines$around > 0
  if (any(drawn) && !all(drawn)) {
    rest <- search_lines(table_rows(lines, !drawn), seasons, span)
    fastest <- order(-rest$fundamental)
    k <- outer(lines$around[drawn], rest$fundamental[fastest], `/`)
    fits <- abs(k - round(k)) < 1e-6 & k < 3.5
    if (all(rowSums(fits) > 0)) {
      placed <- function(x, y) c(x, y)[order(order(drawn))]
      return(list(
        cycle = placed(rest$cycle, fastest[max.col(fits, "first")]),
        harmonic = placed(rest$harmonic, integer(sum(drawn)))
      ))
    }
  }
  search_lines(lines, seasons, span)
}

# The same from frequencies alone, with each cycle's `fundamental` too.
search_lines <- function(lines, seasons, span) {
  host <- host_lines(lines, span)
  main <- which(host == seq_along(host))
  lines <- table_rows(lines[c("centre", "error", "strength", "width")], main)
  # A peak covers the frequencies within its width. That of a season's harmonic
  # is also moved a little by the side bands that it absorbs.
  lines$slack <- lines$width + 0.1 / span
  state <- list(
    cycle = integer(length(main)), harmonic = integer(length(main)),
    fundamental = numeric(), offsets = list()
  )
  modulation <- numeric()
  for (season in seasons) {
    comb <- season_comb(lines, state$cycle == 0L, season)
    state <- with_comb(state, comb)
    modulation <- c(modulation, season * seq_len(max(comb$k, 2)))
  }
  for (seed in order(-lines$strength)) {
    if (state$cycle[seed] == 0L) {
      state <- as_side_band(state, lines, seed, modulation) %||%
        as_lone_band(state, lines, seed, modulation) %||%
        with_comb(state, best_comb(lines, state$cycle == 0L, seed, span))
    }
  }
  c(
    table_rows(state[c("cycle", "harmonic")], match(host, main)),
    state["fundamental"]
  )
}

# For each line, the line that it is part of: itself, or a stronger one from
# which the series cannot resolve it, or on which it forms a shoulder.
host_lines <- function(lines, span) {
  host <- seq_along(lines$centre)
  width <- outer(lines$width, lines$width, function(own, other) {
    clamp(other, own, 5 * own)
  })
  reach <- 0.8 / span + 1.5 * width
  near <- abs(outer(lines$centre, lines$centre, `-`)) < reach &
    outer(lines$strength, lines$strength, `<`)
  crowded <- which(rowSums(near) > 0)
  for (i in crowded[order(-lines$strength[crowded])]) {
    hosts <- which(near[i, ] & host == seq_along(host))
    if (length(hosts)) host[i] <- hosts[which.max(lines$strength[hosts])]
  }
  host
}

# comb: NULL, or list(rows, k, fundamental), which becomes a new cycle.
with_comb <- function(state, comb) {
  if (length(comb$rows)) {
    state$fundamental <- c(state$fundamental, comb$fundamental)
    state$offsets <- c(state$offsets, list(numeric()))
    state$cycle[comb$rows] <- length(state$fundamental)
    state$harmonic[comb$rows] <- comb$k
  }
  state
}

# The `free` lines that are harmonics of `fundamental`, whose standard error is
# `error`. Returns list(rows, k, chance, fundamental), in order of the harmonic
# k. `chance` is the probability that an unrelated line would match as well.
harmonic_comb <- function(lines, free, fundamental, error, season = FALSE) {
  k <- round(lines$centre / fundamental)
  miss <- abs(lines$centre - k * fundamental)
  tolerance <- pmax(
    3.5 * sqrt(lines$error^2 + (k * error)^2),
    if (season) lines$slack else lines$width
  )
  chance <- 2 * tolerance / fundamental
  chance[miss < 1e-9 * lines$centre] <- 0
  rows <- which(k >= 1 & miss <= tolerance & chance < ifelse(k <= 3, 1, 0.6))
  rows <- rows[order(k[rows])]
  rows <- rows[
    in_run(k[rows], lines$strength[rows], chance[rows], free[rows], season)
  ]
  if (!season) rows <- rows[!under_tower(k[rows], lines$strength[rows])]
  list(
    rows = rows, k = k[rows], chance = chance[rows], fundamental = fundamental
  )
}

# Which of the increasing harmonics `k` are free and continue the run. A run may
# miss one at a time, or more as it grows, and three in a row may open it. Past
# a wider gap only weak lines join, and only if the run is long or a season's. A
# line of a faster cycle is not free, but carries the run on.
in_run <- function(k, strength, chance, free, season) {
  last <- if (all(3:5 %in% k)) 1 else 0
  strongest <- 0
  run <- 0L
  joined <- logical(length(k))
  for (i in seq_along(k)) {
    weak <- strength[i] < strongest / 4 & chance[i] < 0.3
    near <- k[i] - last <= 2 + season + run %/% 6L
    if (near || weak && (season || run >= 4L)) {
      joined[i] <- free[i]
      last <- k[i]
      run <- run + 1L
      strongest <- max(strongest, free[i] * strength[i])
    }
  }
  joined
}

# Whether each harmonic is a multiple of a high one that is strong, and four
# times as strong as all within two places: a faster cycle, as the day is within
# the week.
under_tower <- function(k, strength) {
  under <- logical(length(k))
  for (i in which(k >= 5 & strength > max(strength, 0) / 4)) {
    if (all(strength[abs(k - k[i]) %in% 1:2] < strength[i] / 4)) {
      under <- under | k %% k[i] == 0
    }
  }
  under
}

# The prior favours a season's harmonics, so a faint line at one is little
# evidence. The period is the one that the substantial lines share.
season_comb <- function(lines, free, season) {
  comb <- harmonic_comb(lines, free, season, 0, season = TRUE)
  if (!length(comb$rows)) {
    return(NULL)
  }
  strength <- lines$strength[comb$rows]
  step <- Reduce(common_divisor, comb$k[strength >= 0.02 * max(strength)])
  kept <- comb$k %% step == 0
  list(
    rows = comb$rows[kept], k = comb$k[kept] / step, fundamental = season * step
  )
}

# The comb in which the line `seed` is the harmonic that explains most.
best_comb <- function(lines, free, seed, span) {
  frequency <- lines$centre[seed]
  best <- list(rows = seed, k = 1, fundamental = frequency)
  if (sum(free) == 1L) {
    return(best)
  }
  # A fundamental needs a line at one of its first three harmonics.
  lowest <- min(lines$centre[free])
  most <- min(12, frequency * span / 1.5, 3.2 * frequency / lowest)
  top <- -Inf
  for (m in seq_len(max(most, 1))) {
    comb <- harmonic_comb(lines, free, frequency / m, lines$error[seed] / m)
    score <- if (seed %in% comb$rows) comb_score(comb, seed, m) else -Inf
    if (score > top) {
      top <- score
      best <- comb
    }
  }
  if (length(best$rows) < 3L) {
    return(best)
  }
  # Together they fix the fundamental better, so higher harmonics can be told.
  precision <- (best$k / lines$error[best$rows])^2
  implied <- stats::weighted.mean(lines$centre[best$rows] / best$k, precision)
  refined <- harmonic_comb(lines, free, implied, 1 / sqrt(sum(precision)))
  if (all(best$rows %in% refined$rows)) refined else best
}

# A log odds: each match is evidence, and each harmonic that is missing below
# the last one to need this fundamental is evidence against.
comb_score <- function(comb, seed, m) {
  evidence <- sum(-log(pmax(comb$chance[comb$rows != seed], 0.02)))
  if (m == 1L) {
    return(evidence)
  }
  needing <- comb$k[comb$k %% m != 0]
  if (!length(needing) || Reduce(common_divisor, comb$k) > 1) {
    return(-Inf)
  }
  missing <- sum(!seq_len(max(needing)) %in% comb$k)
  evidence - missing - log(2 * m)
}

# The state with the line `seed` as a side band of the nearest stronger
# harmonic, or NULL if it is none. modulation: the frequencies at which seasons
# may change a cycle. One that shows in a pair of side bands is remembered.
as_side_band <- function(state, lines, seed, modulation) {
  carriers <- which(state$harmonic > 0 & lines$strength > lines$strength[seed])
  distance <- abs(lines$centre[carriers] - lines$centre[seed])
  for (carrier in carriers[order(distance)]) {
    cycle <- state$cycle[carrier]
    offset <- abs(lines$centre[carrier] - lines$centre[seed])
    if (offset > state$fundamental[cycle] / 3) next
    error <- sqrt(lines$error[seed]^2 + lines$error[carrier]^2)
    known <- c(modulation, state$offsets[[cycle]])
    mirror <- mirror_line(lines, state$cycle == 0L, seed, carrier)
    if (length(mirror) || matches_offset(offset, known, 3.5 * error)) {
      state$cycle[c(seed, mirror)] <- cycle
      state$offsets[[cycle]] <- c(state$offsets[[cycle]], offset)
      return(state)
    }
  }
  NULL
}

# The same for a weak line beside a harmonic that is itself weak or absent, in a
# cycle that has three or more: a detail of its shape that comes and goes.
as_lone_band <- function(state, lines, seed, modulation) {
  for (cycle in which(tabulate(state$cycle[state$harmonic > 0]) >= 3L)) {
    fundamental <- state$fundamental[cycle]
    # The harmonic may be the one below or the one above.
    k <- unique(pmax(floor(lines$centre[seed] / fundamental) + 0:1, 1))
    offsets <- abs(lines$centre[seed] - k * fundamental)
    known <- c(modulation, state$offsets[[cycle]])
    known <- known[known < fundamental]
    miss <- abs(outer(known, offsets, `-`))
    # The tightest tolerance that is met. A family's side bands are exact.
    tolerance <- c(
      1e-9 * lines$centre[seed], 3.5 * lines$error[seed], lines$slack[seed]
    )
    tolerance <- min(tolerance[tolerance >= min(miss, Inf)], Inf)
    matched <- known[rowSums(miss <= tolerance) > 0]
    # A match tells little if there were many nearer offsets to try.
    tried <- sum(known <= 1.5 * min(matched, Inf))
    weak <- lines$strength[seed] < max(lines$strength[state$cycle == cycle]) / 4
    if (weak && tried > 0L && tolerance * tried < fundamental / 40) {
      state$cycle[seed] <- cycle
      return(state)
    }
  }
  NULL
}

# Whether an offset is one of those known, which must be far enough apart for
# that to mean something.
matches_offset <- function(offset, known, tolerance) {
  any(abs(known - offset) <= tolerance) && tolerance < min(known) / 5
}

# The free line of like strength that mirrors `seed` in `carrier`, if any.
mirror_line <- function(lines, free, seed, carrier) {
  offset <- lines$centre[seed] - lines$centre[carrier]
  tolerance <- 3.5 *
    sqrt(lines$error^2 + lines$error[seed]^2 + 4 * lines$error[carrier]^2)
  which(
    free & abs(lines$centre[carrier] - offset - lines$centre) <= tolerance &
      tolerance < abs(offset) / 2 & lines$strength > lines$strength[seed] / 4
  )
}
