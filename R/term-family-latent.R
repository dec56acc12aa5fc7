# The Gaussian series where the data hide it: behind counts, and beyond a bound
# (src/model/family.h). The chain draws it there. A chain's `latent` is a list
# with an element for each draw: those values, or NULL where they were not kept.

# Returns list(value, size). The two passes of a doubled hour add up.
entry_counts <- function(series) {
  rows <- every_row(series)
  counts <- list(value = rows$y, size = row_sizes(rows))
  entry <- series$doubled$entry
  if (!is.null(entry)) counts <- lapply(counts, function(x) c(rowsum(x, entry)))
  counts
}

# Each count's rate or probability, drawn a little towards that of them all so
# that its link is finite. It serves for scaling, starting and drawing.
rough_rates <- function(series, family) {
  counts <- entry_counts(series)
  binomial <- family == "binomial"
  pooled <- (sum(counts$value) + 0.5) / (sum(counts$size) + binomial)
  weight <- 0.5 / if (binomial) min(pooled, 1 - pooled) else pooled
  (counts$value + weight * pooled) / (counts$size + weight)
}

# The series with values that the link can take.
linkable <- function(series, model) {
  if (has_counts(model)) series$y <- rough_rates(series, model$family)
  series
}

# What each count says of its link value: the inverse of a variance.
count_information <- function(series, family) {
  rate <- rough_rates(series, family)
  entry_counts(series)$size * rate * if (family == "binomial") 1 - rate else 1
}

# The standardised variance of a white noise that would hide the series as much
# as the scatter of its counts does; 0 for other data.
count_noise <- function(series, model) {
  if (!has_counts(model)) {
    return(0)
  }
  1 / mean(count_information(series, model$family)) / model$scale^2
}

# What C's sampler reads of the hidden values, or NULL.
hidden_data <- function(series, model) {
  rows <- hidden_rows(series, model)
  if (has_counts(model)) {
    c(list(family = model$family, row = rows, every = 1L), entry_counts(series))
  } else if (length(rows)) {
    side <- ifelse(series$y[rows] == model$bounds[1L], -1, 1)
    list(family = "gaussian", row = rows, every = 1L, value = side)
  }
}

is_yes_no <- function(series, model) {
  identical(model[["family"]], "binomial") && max(row_sizes(series)) == 1
}
