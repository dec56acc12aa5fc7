# The covariates as pieces (term-pieces.R) read them: at every step for lags,
# and beyond the values seen for curves. All are standardised.

# A history starts this many steps before its first known time, and ends at most
# `ahead` steps after the data.
history_reach <- list(before = 64, ahead = 2e5)

# The covariates that can lag, at each input row that has a time, as list(t,
# xreg); or NULL. A row without a value has covariates too.
known_covariates <- function(series, model) {
  given <- seq_along(model$dictionary$persistence)
  if (length(given)) {
    rows <- which(!is.na(series$position))
    xreg <- standard_xreg(model, series$xreg_all[rows, , drop = FALSE])
    list(t = series$position[rows], xreg = xreg[, given, drop = FALSE])
  }
}

# Fills the NAs of x as an autoregression with this persistence would. Returns
# the values, and then the standard deviation of each over that of x.
guessed_steps <- function(x, persistence) {
  known <- which(is.finite(x))
  gap <- which(!is.finite(x))
  level <- mean(x[known])
  side <- findInterval(gap, known) + 1L
  left <- persistence^(gap - c(-Inf, known)[side])
  right <- persistence^(c(known, Inf)[side] - gap)
  both <- 1 - (left * right)^2
  seen <- x[known] - level
  x[gap] <- level + (left * (1 - right^2) * c(0, seen)[side] +
                       right * (1 - left^2) * c(seen, 0)[side]) / both
  unknown <- sqrt(pmin((1 - left^2) * (1 - right^2) / both, 1))
  c(x, replace(0 * x, gap, unknown))
}

# C's history, or NULL. known: from known_covariates(). Of rows at one time, the
# last one counts.
covariate_history <- function(model, known) {
  if (is.null(known)) {
    return(NULL)
  }
  reach <- history_reach$ahead
  near <- which(known$t > -reach & known$t < model$span + reach)
  first <- round(min(known$t[near])) - history_reach$before
  row <- round(known$t[near]) - first + 1
  steps <- max(row) + history_reach$before
  persistence <- model$dictionary$persistence
  filled <- vapply(seq_along(persistence), function(j) {
    x <- known$xreg[near, j]
    given <- is.finite(x)
    guessed_steps(
      replace(rep(NA_real_, steps), row[given], x[given]), persistence[j]
    )
  }, numeric(2 * steps))
  list(
    first = first, steps = steps, covariates = length(persistence),
    value = filled[seq_len(steps), ], unknown = filled[-seq_len(steps), ]
  )
}

# The data say nothing of an effect beyond the values seen. There its slope is
# expected to fade over about the width of those values, and may bend either
# way. Returns list(xreg, beyond): the values at which a straight line has that
# expected effect, and C's standard deviation around it. ends: the range of each
# covariate that may curve.
faded_covariates <- function(xreg, curved, ends) {
  rules <- defaults$effects
  beyond <- if (length(curved)) 0 * xreg
  for (i in seq_along(curved)) {
    width <- ends[2L, i] - ends[1L, i]
    edge <- clamp(xreg[, curved[i]], ends[1L, i], ends[2L, i])
    excess <- (xreg[, curved[i]] - edge) / width
    xreg[, curved[i]] <- edge + width * rules$fade * tanh(excess / rules$fade)
    beyond[, curved[i]] <- rules$bend * width * excess *
      sqrt(abs(excess) / (rules$onset + abs(excess)))
  }
  list(xreg = xreg, beyond = beyond)
}

# C's points for the sorted rows `rows` of some targets, list(t, xreg). Their
# covariates replace those of the history at their own times.
covariate_points <- function(data, targets, rows) {
  dictionary <- data$dictionary
  faded <- function(rows) {
    xreg <- standard_xreg(data, targets$xreg[rows, , drop = FALSE])
    faded_covariates(xreg, dictionary$curved, data$ends)
  }
  own <- faded(rows)
  time <- targets$t[rows]
  days <- day_columns(dictionary$days, data$clock, time)
  known <- data$known
  if (!is.null(known)) {
    all <- rev(seq_along(targets$t))
    known$t <- c(known$t, targets$t[all])
    known$xreg <- rbind(
      known$xreg, faded(all)$xreg[, seq_len(ncol(known$xreg)), drop = FALSE]
    )
  }
  list(
    time = time, xreg = cbind(own$xreg, days),
    beyond = if (!is.null(own$beyond)) c(own$beyond, numeric(length(days))),
    history = covariate_history(data, known)
  )
}
