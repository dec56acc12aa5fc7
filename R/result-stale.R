# Whether a fit that has been appended to is due a refit: see run-append.R.

# NULL, or why the kernels no longer suit the data.
stale_reason <- function(fit) {
  scores <- fit[["appended"]]$scores
  if (!length(scores)) {
    return(NULL)
  }
  grown <- max(
    length(scores) / fit$appended$fitted, max(fit$series$t) / fit$model$span - 1
  )
  if (grown > 0.5) {
    return("the series has grown by more than half")
  }
  scores <- scores[!is.na(scores)]
  # A shift is followed after three misses at most.
  if (sum(abs(utils::tail(scores, 4L)) > 3.5) == 4L) {
    return("the last four values were all far from their forecasts")
  }
  spread_reason(utils::tail(scores, 56L))
}

# NULL, or how the spread of normal scores is clearly not 1.
spread_reason <- function(scores) {
  # An event or two is no sign of a new kind of series, so scores are capped.
  squares <- pmin(scores^2, 9)
  chance <- stats::pchisq(sum(squares), length(squares))
  size <- mean(squares)
  if (length(squares) >= 10L && min(chance, 1 - chance) < 1e-4 &&
        (size > 2.2 || size < 0.4)) {
    paste(
      "the latest values stray far", if (size > 1) "more" else "less",
      "than their forecasts say"
    )
  }
}
