# The kept draws of a fit's chains, as plain tables.

draw_columns <- c(
  "J", "noise", "variance", "gamma", "eta", "log_lik", "power", "lambda_shape",
  "lambda_rate", "trend_shape", "knot", "slope_variance", "fade",
  "log_posterior", "events", "pieces"
)

# Draws may end with a column for the extra noise of each group: see
# term-noise.R.
extra_columns <- function(count) sprintf("extra%d", seq_len(count))

with_extra <- function(draws, extra) {
  cbind(draws, `colnames<-`(extra, extra_columns(ncol(extra))))
}

# A chain's tables with a varying number of rows per draw, and the column of the
# draws that counts them.
draw_items <- c(components = "J", events = "events", pieces = "pieces")

# A table of events has a kind from 0, an entry of the series, a value, and the
# last entry of a spell or else 0: see src/model/events.h.
no_events <- cbind(kind = 0, row = 0, value = 0, end = 0)[0L, ]

# A table of pieces has places in the dictionary: see term-pieces.R.
no_pieces <- cbind(piece = 0, size = 0)[0L, ]

no_components <- cbind(
  weight = 0, frequency = 0, lambda = 0, decay = 0, harmonics = 0, site = 0
)[0L, ]

# A chain's state, as one row of draws.
state_draw <- function(state) {
  values <- c(state, J = nrow(state$components))
  values$events <- nrow(state$events)
  values$pieces <- NROW(state$pieces)
  with_extra(t(unlist(values[draw_columns])), t(state$extra))
}

# The rows of such a table that belong to the draws `index`.
item_rows <- function(count, index) {
  rep((cumsum(count) - count)[index], count[index]) + sequence(count[index])
}

# A chain with only the draws `index`.
chain_draws <- function(chain, index) {
  for (name in names(draw_items)) {
    rows <- item_rows(chain$draws[, draw_items[[name]]], index)
    chain[[name]] <- chain[[name]][rows, , drop = FALSE]
  }
  chain$draws <- chain$draws[index, , drop = FALSE]
  chain$latent <- chain$latent[index]
  chain
}

all_draws <- function(fit) do.call(rbind, lapply(fit$chains, `[[`, "draws"))

draw_count <- function(fit) length(fit$chains) * nrow(fit$chains[[1L]]$draws)

all_latent <- function(fit) do.call(c, lapply(fit$chains, `[[`, "latent"))

# The draws from which the series can be predicted.
usable_draws <- function(fit) {
  held <- which(lengths(all_latent(fit)) > 0L)
  if (length(held)) held else seq_len(draw_count(fit))
}

# At most `most` indices, spread evenly over the chains.
spread_draws <- function(fit, most) {
  spread_over(usable_draws(fit), most)
}

# The events of the draws `index`: a matrix of `kind`, `row` and `value`, and
# how many each draw has.
fit_events <- function(fit, index) {
  if (!length(fit$model$events)) {
    return(list(events = NULL, event_count = numeric(length(index))))
  }
  count <- all_draws(fit)[, "events"]
  events <- do.call(rbind, lapply(fit$chains, `[[`, "events"))
  list(
    events = events[item_rows(count, index), , drop = FALSE],
    event_count = count[index]
  )
}

# The same for the pieces.
fit_pieces <- function(fit, index) {
  count <- all_draws(fit)[, "pieces"]
  pieces <- do.call(rbind, lapply(fit$chains, `[[`, "pieces"))
  list(
    pieces = pieces[item_rows(count, index), , drop = FALSE],
    piece_count = count[index]
  )
}

# The draw of each event of fit_events(), as a factor with a level for each.
event_draws <- function(draws) {
  index <- seq_along(draws$event_count)
  factor(rep(index, draws$event_count), index)
}

# A cycle of at least this probability is named by print(), and is a part of a
# decomposition.
likely <- 0.5

event_kinds <- c("outlier", "shift")
