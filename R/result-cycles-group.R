# Groups the lines of one draw into cycles: see ?lkp_cycles for the test, and
# draw_lines() for the columns of `lines`. Lines are one cycle if their phases
# are locked. For steady lines that means that their frequencies match, as those
# of a family do exactly. For lines that wander, `lock` decides: see
# result-cycles-lock.R.

# seasons: their frequencies, fastest first. Returns list(cycle, harmonic), each
# with a value for each line; a side band's harmonic is 0.
group_lines <- function(lines, seasons, span, lock) {
  host <- host_lines(lines, span)
  main <- which(host == seq_along(host))
  lines <- table_rows(lines, main)
  lines$wander <- lines$width * (10 * lines$width * span > 1)
  state <- list(
    cycle = -(lines$around > 0), harmonic = integer(length(main)),
    fundamental = numeric()
  )
  modulation <- list()
  for (season in seasons) {
    comb <- season_comb(lines, state$cycle == 0L, season, span)
    state <- with_comb(state, comb)
    modulation <- c(modulation, list(season * seq_len(max(comb$k, 2))))
  }
  for (seed in order(-lines$strength)) {
    if (state$cycle[seed] == 0L) {
      state <- as_side_band(state, lines, seed, modulation) %||%
        with_comb(state, best_comb(lines, state$cycle == 0L, seed, span, lock))
    }
  }
  # Side bands that the model drew go to the fastest cycle that they lie around.
  for (cycle in order(-state$fundamental)) {
    k <- lines$around / state$fundamental[cycle]
    state$cycle[state$cycle < 0L & abs(k - round(k)) < 1e-6] <- cycle
  }
  table_rows(state[c("cycle", "harmonic")], match(host, main))
}

# For each line, the line that it is part of: itself, or a stronger one from
# which the series cannot resolve it, or on which it forms a shoulder.
host_lines <- function(lines, span) {
  host <- seq_along(lines$centre)
  width <- outer(lines$width, lines$width, function(own, other) {
    own + pmin(other, 5 * own)
  })
  free <- lines$around == 0
  near <- abs(outer(lines$centre, lines$centre, `-`)) < 0.8 / span + width &
    outer(lines$strength, lines$strength, `<`) & outer(free, free)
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
    state$cycle[comb$rows] <- length(state$fundamental)
    state$harmonic[comb$rows] <- comb$k
  }
  state
}

# The `free` lines within `tolerance` of a harmonic k of `fundamental`, as
# list(rows, k, fundamental). They must form a run, which may miss one harmonic
# at a time, or more as it grows. A line of a faster cycle carries the run on.
# locked: a function of a row, its k and the length of the run so far.
harmonic_comb <- function(lines, free, fundamental, tolerance, skip, locked) {
  k <- round(lines$centre / fundamental)
  miss <- abs(lines$centre - k * fundamental)
  rows <- which(k >= 1 & miss <= tolerance & lines$around == 0)
  run <- integer()
  for (i in rows[order(k[rows])]) {
    count <- length(unique(k[run]))
    weak <- lines$strength[i] < max(lines$strength[run], 0) / 4
    near <- k[i] - max(k[run], 1) <= 1 + skip + count %/% 6L ||
      weak && count + 4L * (skip > 1L) >= 4L
    if (near && (miss[i] < 1e-9 * lines$centre[i] || locked(i, k[i], count))) {
      run <- c(run, i)
    }
  }
  list(rows = run[free[run]], k = k[run][free[run]], fundamental = fundamental)
}

# At this contrast, the record fixes a line's frequency to about a twentieth of
# a cycle in its span.
clear_contrast <- 50

# A season's phase is fixed, so a peak that covers one of its harmonics is
# locked to it. The prior favours those, so a faint line at one is little
# evidence: the period is the one that the substantial lines share. Nor do one
# or two faint lines make a clear one their overtone, as the record does not
# show that their phases hold.
season_comb <- function(lines, free, season, span) {
  tolerance <- pmax(3.5 * lines$error, lines$width + 0.1 / span)
  sharp <- function(i, k, count) tolerance[i] < season * if (k > 3) 0.2 else 0.5
  comb <- harmonic_comb(lines, free, season, tolerance, 2L, sharp)
  if (length(comb$rows)) {
    strength <- lines$strength[comb$rows]
    top <- which.max(strength)
    substantial <- strength >= 0.02 * strength[top]
    faint <- lines$clarity[comb$rows] < clear_contrast
    off <- substantial & comb$k %% comb$k[top] != 0
    if (!faint[top] && all(faint[off]) && sum(off) <= 2L) {
      substantial <- substantial & !off
    }
    step <- Reduce(common_divisor, comb$k[substantial])
    kept <- comb$k %% step == 0
    list(
      rows = comb$rows[kept], k = comb$k[kept] / step,
      fundamental = season * step
    )
  }
}

# The longest comb of which the line `seed` is a harmonic m. A fundamental
# without a line of its own needs two harmonics that the seed does not explain.
best_comb <- function(lines, free, seed, span, lock) {
  frequency <- lines$centre[seed]
  best <- list(rows = seed, k = 1, fundamental = frequency)
  lowest <- min(lines$centre[free])
  most <- min(12, frequency * span / 1.5, 3.2 * frequency / lowest)
  for (m in seq_len(max(most, 1) * (sum(free) > 1L))) {
    comb <- seed_comb(lines, free, seed, m, lock)
    vouching <- if (1 %in% comb$k) 2L else sum(unique(comb$k) %% m != 0)
    if (seed %in% comb$rows && vouching >= 2L &&
          length(comb$rows) > length(best$rows)) {
      best <- comb
    }
  }
  best
}

seed_comb <- function(lines, free, seed, m, lock) {
  fundamental <- lines$centre[seed] / m
  ratio <- lines$centre / lines$centre[seed]
  error <- 3.5 * sqrt(lines$error^2 + (ratio * lines$error[seed])^2)
  wander <- lines$wander + ratio * lines$wander[seed]
  locked <- function(i, k, count) {
    # Three harmonics show that the cycle is no sinusoid, so more are expected.
    if (wander[i] == 0 || count >= 3L) {
      return(wander[i] > 0 || error[i] < 0.3 * fundamental)
    }
    lock(table_rows(lines, c(seed, i)), c(m, k))
  }
  comb <- harmonic_comb(
    lines, free, fundamental, error + 3 * wander, 1L, locked
  )
  # A high harmonic that towers over its neighbours is a faster cycle, as the
  # day is within the week.
  strength <- lines$strength[comb$rows]
  kept <- rep(TRUE, length(strength))
  for (i in which(comb$k >= 5 & strength > max(strength, 0) / 4)) {
    if (all(strength[abs(comb$k - comb$k[i]) %in% 1:2] < strength[i] / 4)) {
      kept <- kept & comb$k %% comb$k[i] != 0
    }
  }
  replace(comb, c("rows", "k"), table_rows(comb[c("rows", "k")], kept))
}

# The state with the line `seed` as a side band of a stronger cycle, or NULL. A
# side band is locked to a harmonic of that cycle together with either one of a
# slower season (`modulation`), or a line of like strength that mirrors it.
as_side_band <- function(state, lines, seed, modulation) {
  centre <- lines$centre
  for (cycle in order(-state$fundamental)) {
    own <- which(state$cycle == cycle & state$harmonic > 0)
    fundamental <- state$fundamental[cycle]
    carrier <- own[which.min(abs(centre[own] - centre[seed]))]
    offset <- centre[seed] - centre[carrier]
    error <- 3.5 * sqrt(lines$error^2 + lines$error[seed]^2)
    mirror <- which(
      state$cycle == 0L & abs(centre[carrier] - offset - centre) <= error &
        error < abs(offset) / 2 & abs(offset) < fundamental / 3 &
        lines$strength > lines$strength[seed] / 4
    )
    offsets <- abs(centre[seed] - fundamental * (centre[seed] %/% fundamental +
      c(centre[seed] < fundamental, 1)))
    known <- unlist(Filter(function(x) x[1L] < fundamental / 3, modulation))
    miss <- pmin(abs(known - offsets[1L]), abs(known - offsets[2L]))
    matched <- min(known[miss <= error[seed]], Inf)
    # A match tells little if there were many nearer offsets to try.
    seasonal <- matched < fundamental &&
      error[seed] * sum(known <= matched) < fundamental / 30
    if (lines$strength[seed] < max(lines$strength[own]) &&
          (seasonal || length(mirror))) {
      state$cycle[c(seed, mirror)] <- cycle
      return(state)
    }
  }
  NULL
}
