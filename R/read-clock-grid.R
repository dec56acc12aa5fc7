# Whether numbers lie on a grid. A grid is list(origin, stride, tolerance,
# nodes), where `nodes` counts the grid points that are occupied.

# Past this many steps, calling n points a grid with gaps helps no engine.
longest_grid <- function(n) 20 * n

float_noise <- function(x) 4 * .Machine$double.eps * max(abs(x))

# u: increasing distinct doubles. Returns the coarsest grid, or NULL.
find_grid <- function(u) {
  nodes <- merge_near_ties(u)
  gap <- diff(nodes)
  limit <- longest_grid(length(nodes))
  # The slack admits a smallest gap that rounding has shortened.
  finest <- sum(gap) / limit
  if (min(gap) < finest / 2) {
    return(NULL)
  }
  # One gap alone is too noisy a ruler to count the steps of a long one.
  shortest <- mean(gap[gap <= 1.01 * min(gap)])
  grid <- exact_grid(nodes, gap, shortest)
  if (is.null(grid)) grid <- rounded_grid(nodes, gap)
  for (parts in seq_len(shortest / finest + 1e-9)[-1L]) {
    if (!is.null(grid)) break
    grid <- exact_grid(nodes, gap, shortest / parts)
  }
  if (is.null(grid) || sum(gap) / grid$stride > limit + 0.5) {
    return(NULL)
  }
  finish_grid(grid, u, length(nodes))
}

# Times a millionth of the mean gap apart are replicates.
merge_near_ties <- function(u) {
  n <- length(u)
  apart <- diff(u) > 1e-6 * (u[n] - u[1L]) / (n - 1)
  # Any two clusters lie on a grid, so two are no evidence of one.
  if (all(apart) || sum(apart) < 2L) u else u[c(TRUE, apart)]
}

# The tolerance must take each of the times `u` to its node.
finish_grid <- function(grid, u, nodes) {
  position <- (u - grid$origin) / grid$stride
  worst <- max(abs(position - round(position)))
  noise <- float_noise(u[c(1L, length(u))]) / grid$stride
  grid$tolerance <- min(1.25 * worst + noise + 1e-6, 0.5)
  grid$nodes <- nodes
  grid
}

# A grid of about `step` that is right to a thousandth of a step, which moves
# the phase at the Nyquist frequency by less than 0.2 degrees.
exact_grid <- function(u, gap, step) {
  early <- gap[seq_len(min(length(gap), 64L))] / step
  if (any(abs(early - round(early)) > 4e-3 * early)) {
    return(NULL)
  }
  line <- fit_line(u, gap, step)
  if (line$spread <= 2e-3 * line$step) line_grid(u, line)
}

# A grid from which the times differ only by the digits that were cut off.
rounded_grid <- function(u, gap) {
  quantum <- last_digit(u)
  single <- gap[gap <= 1.6 * min(gap)]
  step <- mean(single)
  # Whole numbers are exact for as long as they can make a grid of their own.
  if (quantum == 0 || (quantum >= 1 && step <= longest_grid(1))) {
    return(NULL)
  }
  # A long gap is counted right only with a better step than its neighbours
  # give, so the simplest number that they allow goes first.
  simple <- simplest_number(step, 2 * quantum / length(single))
  for (guess in unique(c(simple, step))) {
    line <- fit_line(u, gap, guess)
    if (is_rounding(line, quantum)) {
      return(line_grid(u, line))
    }
  }
  NULL
}

# Each time beyond the two that fix a line falls this near it by chance with
# probability spread / step.
is_rounding <- function(line, quantum) {
  chance <- line$spread / line$step
  line$spread <= 1.5 * quantum && chance <= 0.4 &&
    chance^(length(line$count) - 2) <= 1e-4
}

# Least squares of the times on their counts of steps.
fit_line <- function(u, gap, step) {
  count <- c(0, cumsum(round(gap / step)))
  centred <- count - mean(count)
  elapsed <- u - u[1L]
  step <- sum(centred * elapsed) / sum(centred * centred)
  residual <- elapsed - step * count
  list(count = count, step = step, spread = max(residual) - min(residual))
}

line_grid <- function(u, line) {
  n <- length(u)
  noise <- float_noise(u[c(1L, n)])
  stride <- simplest_number(line$step, (line$spread + noise) / line$count[n])
  origin <- u[1L]
  if (line$spread > noise) {
    origin <- origin + mean(u - origin - stride * line$count)
    aligned <- round(origin / stride) * stride
    if (abs(aligned - origin) <= line$spread / 4) origin <- aligned
  }
  list(origin = origin, stride = stride)
}

# The number within `slack` of x that has, or whose reciprocal has, the fewest
# digits: 0.1 or 1 / 12.
simplest_number <- function(x, slack) {
  direct <- signif(x, 1:12)
  inverse <- 1 / signif(1 / x, 1:12)
  best <- ifelse(abs(inverse - x) < abs(direct - x) - x * 1e-15,
    inverse, direct
  )
  c(best[abs(best - x) <= slack], x)[1L]
}

# The place value of the last digit written, whether the writer kept a number
# of decimals or of significant digits; 0 for numbers at full precision.
last_digit <- function(u) {
  u <- u[round(seq(1, length(u), length.out = min(length(u), 200L)))]
  kept <- function(cut, digits) {
    same <- function(d) all(abs(cut(u, d) - u) <= 4e-16 * abs(u))
    c(Find(same, digits), Inf)[1L]
  }
  decimals <- kept(round, 0:12)
  if (decimals == 0) {
    return(1)
  }
  leading <- floor(log10(max(abs(u))))
  max(10^-decimals, 10^(leading + 1 - kept(signif, 1:14)))
}

# The unit of irregular times. Positions are rounded to a power of two, far
# below the typical gap but above the error that a change of unit or origin
# leaves, so that such a change gives the same bits.
mean_spacing <- function(sorted) {
  n <- length(sorted)
  stride <- (sorted[n] - sorted[1L]) / (n - 1)
  gap <- diff(sorted)
  typical <- stats::median(gap[gap > 0]) / stride
  power <- min(-20, round(log2(typical)) - 14)
  list(origin = sorted[1L], stride = stride, tolerance = 2^power)
}

snap_whole <- function(x, tolerance) {
  whole <- round(x)
  near <- which(abs(x - whole) <= tolerance)
  if (length(near) == length(x)) {
    return(whole)
  }
  x[near] <- whole[near]
  x
}

typical_gap <- function(time) {
  gap <- diff(time)
  stats::median(gap[gap > 0])
}
