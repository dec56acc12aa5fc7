source(
  system.file("bench", "joint-model.R", package = "levykernel"), local = TRUE
)

# Seven values of white noise, with shifts allowed from the fifth on, have few
# enough sets of events to weigh them all.
shift_sets <- list(
  none = list(), at5 = list(5:7), at6 = list(6:7), at7 = list(7L),
  spell = list(5:6), spell_at6 = list(5:6, 6:7), spell_at7 = list(5:6, 7L)
)

# The prior of k events of one kind, with their Poisson mean integrated out.
count_weight <- function(prior, kind, k) {
  gamma(prior$shape[kind] + k) / ((prior$rate + 1) * 7)^k
}

outlier_weight <- function(prior, stray) {
  runs <- rle(stray & prior$coded == 0)
  rows <- runs$lengths[runs$values]
  ended <- cumsum(runs$lengths)[runs$values] < 7
  at_least <- function(d) ifelse(d == 1, 1, 2 * prior$run_share / d)
  count_weight(prior, 1L, length(rows)) *
    prod(at_least(rows) - ended * at_least(rows + 1))
}

# A shift that is still on lasts, or is a spell that outlasts the data.
shift_weight <- function(prior, set) {
  at_least <- function(d) {
    (1 + max(d - 2, 0) / prior$spell_scale)^-prior$spell_power
  }
  on <- Filter(function(rows) 7L %in% rows, set)
  spells <- length(set) - length(on)
  counts <- function(spells, lasting) {
    count_weight(prior, 2L, spells) * count_weight(prior, 2L, lasting)
  }
  (at_least(2) - at_least(3))^spells * if (length(on)) {
    counts(spells, 1) + at_least(length(on[[1L]])) * counts(spells + 1, 0)
  } else {
    counts(spells, 0)
  }
}

# likelihood(i, level): of the datum in row i. Returns the probability that each
# row is an outlier, and that of each set of shifts.
enumerated <- function(prior, likelihood) {
  grid <- seq(-5.95, 5.95, 0.1)
  mass <- 0.1 * dgamma(abs(grid), 2, scale = prior$scale) / 2
  strays <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), 7L)))
  weight <- sapply(shift_sets, function(set) {
    sizes <- as.matrix(expand.grid(c(list(1L), rep(list(1:120), length(set)))))
    sizes <- sizes[, -1L, drop = FALSE]
    chance <- apply(sizes, 1L, function(j) prod(mass[j]))
    fits <- vapply(1:7, function(i) {
      on <- vapply(set, function(rows) i %in% rows, NA)
      level <- round(array(grid[sizes], dim(sizes)) %*% on, 6L)
      likelihood(i, unique(c(level)))[match(level, unique(c(level)))]
    }, chance)
    fits <- matrix(log(fits + 1e-300), ncol = 7L)
    starts <- unlist(lapply(set, function(rows) if (7L %in% rows) rows[1L]))
    shift_weight(prior, set) * apply(strays, 1L, function(stray) {
      outlier_weight(prior, stray) * exp(sum(prior$log_stray[stray])) *
        !any(stray[starts])
    }) * colSums(chance * exp(fits %*% t(!strays)))
  })
  c(colSums(strays * rowSums(weight)), colSums(weight)) / sum(weight)
}

# The same from one chain.
sampled <- function(chain) {
  events <- as.data.frame(chain$events)
  count <- nrow(chain$draws)
  draw <- factor(rep(seq_len(count), chain$draws[, "events"]), seq_len(count))
  shift <- events$kind == 1
  code <- ifelse(events$end > 0, 10, events$row)
  code <- tapply(code[shift], draw[shift], sum)
  sets <- match(replace(code, is.na(code), 0), c(0, 5:7, 10, 16:17))
  c(tabulate(events$row[!shift], 7L), tabulate(sets, 7L)) / count
}

test_that("events have the probabilities that enumeration gives", {
  withr::local_seed(1)
  noise <- 0.3
  job <- hidden_job("gaussian", n = 7L, events = TRUE)
  job$moves <- by_probability(replace(0 * default_moves, "events", 1))
  job$steps <- 2L
  job$model$level_variance <- 1e-12
  job$pool$places <- c(2, 4, 8:13)
  state <- draw_state(job)
  state$components <- state$components[0L, ]
  state$events <- no_events
  state$reference$events <- cbind(
    kind = 0, row = c(2, 5, 6), value = 0, end = 0
  )
  state[c("noise", "trend_shape")] <- list(noise, 0)
  job$events[c("earliest", "seasons", "sudden", "far_share")] <-
    list(4, 3, 100, 0)
  job$events[c("most_runs", "most_outliers")] <- 7
  job$events$coded <- as.numeric(1:7 == 1)
  job$size <- c(3, 4, 2, 0, 4, 5, 3)
  nodes <- sqrt(noise) * qnorm(ppoints(200))
  by_link <- function(density, count) {
    function(i, level) {
      link <- -0.2 + 0.7 * outer(level, nodes, `+`)
      rowMeans(array(density(count[i], job$size[i], link), dim(link)))
    }
  }
  as_counts <- function(family, count, density) {
    job$family <- family
    drawn <- with_counts(job, state, count, numeric(7L))
    drawn$job$events$log_stray <- -1.5 * (job$size > 0)
    list(drawn, by_link(density, count))
  }
  # The bounds are -0.4 and 0.9.
  y <- c(0.1, 0.8, -0.3, 0.2, -0.4, -0.4, -0.4)
  z <- (y + 0.2) / 0.7
  cases <- list(
    bounded = list(
      with_bounded(job, state, y, z - (y == -0.4)), function(i, level) {
        (if (y[i] == -0.4) pnorm else dnorm)(z[i], level, sqrt(noise))
      }
    ),
    poisson = as_counts(
      "poisson", c(2, 9, 1, 0, 0, 0, 4),
      function(k, size, link) dpois(k, size * exp(link))
    ),
    binomial = as_counts(
      "binomial", c(1, 4, 1, 0, 4, 5, 3),
      function(k, size, link) dbinom(k, size, plogis(link))
    )
  )
  for (name in names(cases)) {
    drawn <- cases[[name]][[1L]]
    states <- lapply(1:40, function(i) {
      replace(drawn$state, "rng", list(c_seeds()))
    })
    shares <- sapply(run_chains(drawn$job, states, 50L, 3000L), sampled)
    error <- apply(shares, 1L, sd) / sqrt(40)
    miss <- rowMeans(shares) - enumerated(drawn$job$events, cases[[name]][[2L]])
    expect_lt(max(error), 0.015, label = name)
    expect_lt(max(abs(miss) / (error + 5e-4)), 4.5, label = name)
  }
})
