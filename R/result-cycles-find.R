# Finds the cycles of a fit: groups the peaks of each draw
# (result-cycles-group.R), and matches the groups across draws. Frequencies here
# are in cycles per position.

# The most draws that are grouped.
cycle_draws <- 400L

# Returns list(index, table, cycles). `table` is the peak_table() of the draws
# `index`, with each row's `cycle` (an id or NA) and `harmonic` (0 for a side
# band). `cycles` has, most probable first, a list for each:
#   id, probability
#   draws, frequencies  the places in `index` that have it, and its fundamental
#                       in each
#   central             those of them on its likeliest fringe
#   frequency, harmonics, top, weight
#                       medians of the fundamental, of the number of harmonics
#                       and the highest, and of their total weight
#   window, steady      how long it keeps its phase, and whether that is a
#                       quarter of the series or more
find_cycles <- function(fit, min_probability) {
  grouped <- fit[["cycles"]] %||% group_cycles(fit)
  table <- c(
    cycle_peaks(fit, grouped$index)$table, grouped[c("cycle", "harmonic")]
  )
  probability <- vapply(grouped$cycles, `[[`, 0, "probability")
  list(
    index = grouped$index, table = table,
    cycles = grouped$cycles[probability >= min_probability]
  )
}

# Returns list(table, lock): the peak_table() of the draws `index`, and a
# function that makes the lock_test() once that table has its lines.
cycle_peaks <- function(fit, index) {
  if (!is_joint(fit)) {
    return(list(
      table = peak_table(fit, index),
      lock = function(table) lock_test(fit, index, table)
    ))
  }
  parts <- joint_parts(fit, index)
  list(table = joint_peak_table(parts), lock = function(table) {
    joint_lock_test(parts, table)
  })
}

# The slow part of find_cycles(), which a fit keeps as its `cycles`. Returns
# list(index, cycle, harmonic, cycles).
group_cycles <- function(fit) {
  span <- fit$model$span
  index <- peak_draws(fit, cycle_draws)
  peaks <- cycle_peaks(fit, index)
  table <- peaks$table
  seasons <- 1 / sort(season_periods(fit$series, fit$arguments$season))
  table$atom <- signif(table$frequency, 9L) %in%
    signif(outer(seasons, seq_len(64L)), 9L)
  chosen <- table$stands & keeps_phase(table, table$frequency) &
    table$frequency * span >= ifelse(table$atom, 0.7, 1.5)
  if (!any(chosen)) {
    none <- rep(NA_integer_, length(chosen))
    return(list(index = index, cycle = none, harmonic = none, cycles = list()))
  }
  table$line <- cluster_peaks(table, chosen, span)
  lines <- draw_lines(table, span)
  grouped <- group_draws(lines, seasons, span, peaks$lock(table))
  lines$harmonic <- pooled(grouped, "harmonic")
  key <- paste(lines$group, pooled(grouped, "cycle"))
  lines$cycle <- match(key, unique(key[lines$harmonic > 0]))
  found <- draw_cycles(lines)
  found$fringe <- cluster_peaks(found, TRUE, span)
  found$id <- joined_fringes(found, stats::median(distinct_gaps(fit$series)))
  table <- with_cycles(table, lines, found, span)
  cycles <- lapply(
    unname(split(seq_along(found$id), found$id)), pooled_cycle, found,
    length(index), span
  )
  probability <- vapply(cycles, `[[`, 0, "probability")
  list(
    index = index, cycle = table$cycle, harmonic = as.integer(table$harmonic),
    cycles = cycles[order(-probability)]
  )
}

# group_lines() for each draw. Draws that have the same lines share the result.
group_draws <- function(lines, seasons, span, lock) {
  rows <- split(seq_along(lines$group), lines$group)
  read <- lines[c(
    "line", "centre", "error", "strength", "width", "around", "clarity",
    intersect("source", names(lines))
  )]
  kind <- lines$line * length(lines$line) + match_first(lines$centre) +
    0.5 * (lines$around > 0)
  contents <- lapply(rows, function(own) kind[own])
  distinct <- which(!duplicated(contents))
  grouped <- lapply(rows[distinct], function(own) {
    group_lines(table_rows(read, own), seasons, span, lock)
  })
  grouped[match(contents, contents[distinct])]
}

# Whether each peak is narrow enough to repeat at the given frequencies.
keeps_phase <- function(table, frequency) {
  lag <- 1 / pmax(frequency * table$lambda, 1e-9)
  !table$slow & by_basis(table$basis, lag, "covariance") >= 0.25
}

# A line is a cluster of peaks. Returns a table with a row for each line in each
# draw, in order of draw: the columns of its tallest peak, and
#   total     the weight of all its peaks
#   centre, error, strength, width, clarity
#             the line's frequency and the standard error of that, its weight,
#             one over its lambda, and its contrast
# The last five are pooled over the draws, since one draw says little about the
# weight or the width of a line. A family's own frequencies are exact multiples,
# so they stand.
draw_lines <- function(table, span) {
  members <- which(!is.na(table$line))
  members <- members[
    order(table$group[members], table$line[members], -table$height[members])
  ]
  key <- match_first(line_key(table)[members])
  lines <- table_rows(table, members[!duplicated(key)])
  lines$total <- as.vector(rowsum(table$weight[members], key))
  pool <- function(x, summary = stats::median) {
    stats::ave(x, lines$line, FUN = summary)
  }
  # The Cramer-Rao bound keeps a chain that seldom moves from seeming precise.
  lines$clarity <- pool(lines$contrast)
  bound <- 0.4 / sqrt(lines$clarity)
  c(lines, list(
    centre = ifelse(
      lines$family | lines$atom, lines$frequency, pool(lines$frequency)
    ),
    error = pmax(pool(lines$frequency, stats::mad), pmax(bound, 0.01) / span),
    strength = pool(lines$total), width = 1 / pool(lines$lambda)
  ))
}

# One number for each line in each draw.
line_key <- function(table) table$line * (cycle_draws + 1) + table$group

# A row for each cycle in each draw, with the columns that cluster_peaks()
# needs. The fundamental is a weighted mean of what the harmonics imply, unless
# the strongest of them sits on a season.
draw_cycles <- function(lines) {
  own <- table_rows(lines, which(lines$harmonic > 0))
  own <- table_rows(own, order(own$cycle, -own$strength))
  total <- function(x) as.vector(rowsum(as.double(x), own$cycle))
  main <- table_rows(own, !duplicated(own$cycle))
  distinct <- !duplicated(own$cycle * (max(own$harmonic, 0) + 1) + own$harmonic)
  precision <- distinct * (own$harmonic / own$error)^2
  implied <- total(precision * own$frequency / own$harmonic) / total(precision)
  list(
    group = main$group, slow = main$slow, contrast = main$contrast,
    frequency = ifelse(main$atom, main$frequency / main$harmonic, implied),
    lambda = main$lambda, height = total(own$total),
    harmonics = total(distinct),
    top = as.vector(tapply(own$harmonic, own$cycle, max))
  )
}

# Clusters that seldom share a draw are rival readings of one cycle. They become
# one if they are neighbours: within each other's widths, or so close that they
# keep in step from one time to the next, which is typically `gap` later.
# Returns the likeliest cluster of its cycle for each row of `found`.
joined_fringes <- function(found, gap) {
  rows <- split(seq_along(found$fringe), found$fringe)
  rows <- rows[order(-lengths(rows))]
  middle <- function(x) vapply(rows, function(i) stats::median(x[i]), 0)
  frequency <- middle(found$frequency)
  width <- middle(1 / found$lambda)
  head <- seq_along(rows)
  for (i in head[-1L]) {
    distance <- abs(frequency - frequency[i])
    reach <- pmax(min(0.05 * frequency[i], 0.1 / gap), 2 * (width + width[i]))
    near <- which(distance < pmin(reach, frequency / 4) & seq_along(rows) < i)
    for (j in head[near[order(distance[near])]]) {
      if (mean(found$group[rows[[i]]] %in% found$group[rows[[j]]]) < 0.3) {
        head[i] <- j
        break
      }
    }
  }
  ids <- as.integer(names(rows))
  ids[head][match(found$fringe, ids)]
}

# Gives each peak its `cycle` and `harmonic`. A peak that does not stand out
# joins the fastest cycle of its draw on whose harmonics it lies.
with_cycles <- function(table, lines, found, span) {
  line <- match(line_key(table), line_key(lines))
  table$cycle <- found$id[lines$cycle[line]]
  table$harmonic <- lines$harmonic[line]
  # A broad peak may lie under a harmonic, and yet forget a whole period.
  own <- lines$cycle[line]
  rows <- which(table$lambda < found$lambda[own] / 5)
  loose <- !keeps_phase(table_rows(table, rows), found$frequency[own[rows]])
  table$cycle[rows[loose]] <- NA
  rank <- stats::ave(-found$frequency, found$group, FUN = function(x) {
    rank(x, ties.method = "first")
  })
  for (turn in split(seq_along(rank), rank)) {
    own <- turn[match(table$group, found$group[turn])]
    rows <- which(is.na(table$cycle) & !is.na(own))
    peaks <- table_rows(table, rows)
    cycle <- table_rows(found, own[rows])
    k <- round(peaks$frequency / cycle$frequency)
    miss <- abs(peaks$frequency - k * cycle$frequency)
    joins <- k >= 1 & keeps_phase(peaks, cycle$frequency) & (
      miss < 1e-9 * peaks$frequency |
        k <= cycle$top + 2 & miss < 0.3 / span + 1 / peaks$lambda
    )
    table$cycle[rows[joins]] <- cycle$id[joins]
    table$harmonic[rows[joins]] <- k[joins]
  }
  table
}

# members: the rows of `found` that are one cycle. count: the draws in all.
pooled_cycle <- function(members, found, count, span) {
  rows <- table_rows(found, sort(tallest_by_draw(found, members)))
  central <- rows$fringe == rows$id | !any(rows$fringe == rows$id)
  middle <- lapply(
    table_rows(rows[c("frequency", "height", "lambda")], central), stats::median
  )
  whole <- function(x) stats::quantile(x, 0.5, names = FALSE, type = 1L)
  # Over a tenth of lambda, the phase moves by about 0.6 radians.
  window <- min(middle$lambda / 10, span)
  list(
    id = rows$id[1L], probability = length(rows$id) / count, draws = rows$group,
    central = rows$group[central], frequencies = rows$frequency,
    frequency = middle$frequency,
    harmonics = whole(rows$harmonics), top = whole(rows$top),
    weight = middle$height, window = window, steady = window >= span / 4
  )
}
