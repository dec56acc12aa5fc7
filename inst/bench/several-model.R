# The joint distribution of several series in plain R, for checking their
# sampler against. It builds on joint-model.R, which must be sourced first.

# A job for the production sampler on three short series, with gaps, covariates,
# sampled powers and events. Its priors do not depend on the data.
several_job <- function(stacked, stand_in = FALSE) {
  source <- joint_job(stacked, 10L, stand_in = stand_in)
  source$model[c("unit", "scale")] <- list(0, 1)
  source$nuisance$learns_power <- FALSE
  for (name in c("moves", "inner_moves")) {
    source[[name]] <- proportions(replace(source[[name]], "power", 0))
  }
  source[c("steps", "max_components")] <- list(4L, 100L)
  common <- source
  common[c("excursion_steps", "scan_steps")] <- list(0, 0)
  common$nuisance$learns_noise <- FALSE
  fixed <- c("noise", "trend", "slope", "excursion", "scan")
  common$moves <- proportions(replace(source$moves, fixed, 0))
  rules <- joint_job(n = 10L, events = TRUE)$events
  rows <- list(1:10, c(1:3, 7:10), c(2:5, 7:9))
  members <- Map(function(row, p) {
    time <- source$model$time[row]
    model <- utils::modifyList(source$model, list(
      time = time, unit = 10, scale = 0.8, covariates = as.integer(p == 2L),
      xreg = cos(time), error_variance = if (stacked) 0.2 * sin(time)^2
    ))
    own <- replace(
      rules, c("guess", "certain", "coded"),
      list(10 + sin(time) / 2, 0 * time, 0 * time)
    )
    list(
      model = model, row = row, events = if (p != 3L) own, learns_power = TRUE
    )
  }, rows, 1:3)
  list(
    sources = list(source, source, source, common), members = members,
    size = 3L,
    stacked = stacked, least_spread = 0.01, most_spread = 0.1,
    climb = 0L, cores = 1L, thin = 1L, warmup = 0L
  )
}

# A state from the prior, less the values that come with the data. The prior is
# cut to where W is far from singular, where the chain all but stays.
draw_several <- function(job) {
  repeat {
    spread <- exp(stats::runif(3L, log(job$least_spread), log(job$most_spread)))
    local <- matrix(1 / stats::rexp(9L), 3L)
    unmix <- matrix(stats::rnorm(9L), 3L) * sqrt(spread * local)
    diag(unmix) <- 1
    if (abs(det(unmix)) > 0.05) break
  }
  list(
    sources = lapply(job$sources, draw_state), unmix = unmix, spread = spread,
    local = local, power = stats::runif(3L), effect = stats::rnorm(1L),
    events = lapply(job$members, function(member) {
      if (is.null(member$events)) {
        internal$no_events
      } else {
        draw_events(member$events, length(member$row))
      }
    })
  )
}

# The covariance of the table's cells, series after series.
plain_table_covariance <- function(job, state) {
  source <- job$sources[[1L]]
  lag <- outer(source$model$time, source$model$time, `-`)
  common <- plain_covariance(
    state$sources[[4L]]$components, c(lag), source$prior$sites
  )
  loading <- solve(state$unmix)
  Reduce(`+`, lapply(1:3, function(r) {
    own <- plain_joint_covariance(source, state$sources[[r]]) + common
    kronecker(tcrossprod(loading[, r]), own)
  }))
}

# As with_new_data(). The result also has the `table` that was drawn.
with_several_data <- function(job, state) {
  root <- chol(plain_table_covariance(job, state))
  repeat {
    table <- matrix(stats::rnorm(30L) %*% root, 10L)
    z <- lapply(1:3, function(p) member_series(job, state, table, p))
    base <- Map(function(z, power) 1 + power * 0.08 * z, z, state$power)
    if (min(unlist(base)) > 0) break
  }
  gaps <- table
  for (p in 1:3) {
    y <- 10 * base[[p]]^(1 / state$power[p])
    stray <- state$events[[p]][, "kind"] == 0
    rows <- state$events[[p]][stray, "row"]
    state$events[[p]][stray, "value"] <- z[[p]][rows]
    y[rows] <- stats::rlnorm(length(rows), log(10), 0.15)
    job$members[[p]]$model$y <- y
    if (!is.null(job$members[[p]]$events)) {
      job$members[[p]]$events$log_stray <- stats::dlnorm(
        y, log(10), 0.15, TRUE
      ) + log(0.8)
    }
    job$members[[p]] <- with_hidden_entries(job, p, state$power[p])
    own <- job$members[[p]]
    gaps[own$row[own$low == own$high], p] <- NA
  }
  state$unseen <- if (job$stacked) numeric() else t(gaps)[!is.na(t(gaps))]
  list(job = job, state = state, table = table)
}

# Series p of a job. Where the job is `hidden`, the third one's values are held
# within "bounds", or are "rounded" at a fixed power.
with_hidden_entries <- function(job, p, power) {
  own <- job$members[[p]]
  y <- own$model$y
  own$low <- own$high <- 0 * y
  if (p == 3L && identical(job$hidden, "bounds")) {
    own$model[c("y", "bounds")] <- list(pmin(pmax(y, 9.6), 11), c(9.6, 11))
    own[c("low", "high")] <- list(-1e100 * (y < 9.6), 1e100 * (y > 11))
  } else if (p == 3L && identical(job$hidden, "rounded")) {
    y <- own$model$y <- pmax(round(y), 1)
    z <- function(y) plain_transform(own$model, y, power)
    own[c("low", "high")] <- list(z(y - 0.5) - z(y), z(y + 0.5) - z(y))
    own$learns_power <- FALSE
  }
  own
}

# The standardised entries of series p, with its covariate, shifts and errors.
member_series <- function(job, state, table, p) {
  member <- job$members[[p]]
  z <- table[member$row, p] +
    member$model$covariates * state$effect * member$model$xreg
  if (job$stacked) {
    z <- z + stats::rnorm(length(z), sd = sqrt(member$model$error_variance))
  }
  events <- state$events[[p]]
  for (j in which(events[, "kind"] == 1)) {
    rows <- events[j, "row"]:(
      if (events[j, "end"] > 0) events[j, "end"] else length(z)
    )
    z[rows] <- z[rows] + events[j, "value"]
  }
  z
}

run_several <- function(job, state, keep) {
  internal$sample_here(c(job, list(states = list(state), keep = keep)))[[1L]]
}
