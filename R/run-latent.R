# Which draws of a chain keep their latent values: see term-family-latent.R.

# How many draws of each chain keep their latent values.
latent_quota <- function(fit) {
  rows <- if (is_joint(fit)) {
    nrow(unseen_cells(fit)) + length(fit$members)^2
  } else {
    length(hidden_rows(fit$series, fit$model))
  }
  ceiling(clamp(2e6 / rows, 40, 2000) / length(fit$chains))
}

# A chain's `latent` from C's matrix, which has every `every`-th of its draws.
latent_list <- function(values, every, draws) {
  latent <- vector("list", draws)
  latent[every * seq_len(ncol(values))] <- split(values, col(values))
  latent
}

# Keeps the latent values of at most `most` draws, evenly spread.
thin_latent <- function(latent, most) {
  held <- which(lengths(latent) > 0L)
  if (length(held) > most) {
    even <- (seq_len(most) - 0.5) * length(latent) / most
    kept <- held[pmin(findInterval(even, held) + 1L, length(held))]
    latent[setdiff(held, kept)] <- list(NULL)
  }
  latent
}
