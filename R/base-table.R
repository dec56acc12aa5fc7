# Small helpers for vectors, and for tables that are lists of columns.

table_rows <- function(table, rows) lapply(table, `[`, rows)

# Numbers the distinct values in order of appearance.
match_first <- function(x) match(x, unique(x))

pooled <- function(kernels, name) {
  unlist(lapply(kernels, .subset2, name), use.names = FALSE)
}

# At most `most` elements of x, evenly spread.
spread_over <- function(x, most) {
  most <- min(most, length(x))
  x[ceiling((seq_len(most) - 0.5) * length(x) / most)]
}

# The largest value that is not NA; NA if there is none.
worst <- function(x) if (all(is.na(x))) NA_real_ else max(x, na.rm = TRUE)

root_mean_square <- function(x) {
  top <- max(abs(x))
  if (isTRUE(top == 0)) 0 else top * sqrt(mean((x / top)^2))
}

common_divisor <- function(a, b) if (b == 0) a else common_divisor(b, a %% b)

# The lower limit of each level, and then the upper ones.
band_probabilities <- function(level) (1 + c(-level, level)) / 2

# The mean and two quantiles of each row, as stats::quantile() gives them.
row_band <- function(values, probability) {
  sorted <- matrix(values[order(row(values), values)], ncol(values))
  quantile <- function(p) {
    at <- 1 + p * (ncol(values) - 1)
    sorted[floor(at), ] +
      (at - floor(at)) * (sorted[ceiling(at), ] - sorted[floor(at), ])
  }
  cbind(
    mean = rowMeans(values), lower = quantile(probability[1L]),
    upper = quantile(probability[2L])
  )
}

cumulative_share <- function(mass) {
  total <- c(0, cumsum(mass))
  total / total[length(total)]
}

# The indices of at most `most` local maxima, highest first.
local_maxima <- function(x, most = Inf) {
  top <- which(x > c(-Inf, x[-length(x)]) & x >= c(x[-1L], -Inf))
  utils::head(top[order(-x[top])], min(most, length(top)))
}

# Falls smoothly from 1 to 0 as x grows from over[1] to over[2].
fade <- function(x, over) {
  u <- clamp(log(x / over[1L]) / log(over[2L] / over[1L]), 0, 1)
  1 - u^2 * (3 - 2 * u)
}

# The geometric mean that gives `share` to a. Neither is evaluated in vain.
blend <- function(a, b, share) {
  if (share == 1) a else if (share == 0) b else a^share * b^(1 - share)
}
