for (file in c("joint-model.R", "several-model.R")) {
  source(system.file("bench", file, package = "levykernel"), local = TRUE)
}

# Functions of a state, each with light tails. fill: the first unseen cell.
several_features <- function(state, fill) {
  off <- row(state$unmix) != col(state$unmix)
  events <- do.call(rbind, state$events)
  shift <- events[, "kind"] == 1
  c(
    J = vapply(state$sources, function(x) nrow(x$components), 0L),
    weight = vapply(
      state$sources, function(x) sum(log(x$components[, "weight"])), 0
    ),
    noise = log(vapply(state$sources[1:3], `[[`, 0, "noise")),
    size = sum(log(abs(state$unmix[off]))),
    wide = sum(abs(state$unmix[off]) > 0.3),
    det = tanh(abs(det(state$unmix))), spread = sum(log(state$spread)),
    local = sum(log(state$local[off])), power = state$power,
    effect = abs(state$effect), outliers = sum(!shift), shifts = sum(shift),
    spells = sum(events[, "end"] > 0),
    steps = sum(tanh(abs(events[shift, "value"]))),
    fill = tanh(abs(fill))
  )
}

# Geweke's test, as in test-sampler.R. A reported cell must also lie about its
# reported mean as the true one does.
test_that("the joint sampler keeps the joint distribution", {
  withr::local_seed(1)
  jobs <- list(aligned = several_job(FALSE, TRUE), stacked = several_job(TRUE))
  jobs$aligned$hidden <- "bounds"
  jobs$rounded <- c(several_job(FALSE), hidden = "rounded")
  for (label in names(jobs)) {
    job <- jobs[[label]]
    # The first row of the third series is a gap.
    cell <- if (job$stacked) 3L else 1L
    change <- replicate(700L, {
      drawn <- with_several_data(job, draw_several(job))
      run <- run_several(drawn$job, drawn$state, 5L)
      unseen <- run$latent[[5L]]$unseen[cell, ]
      # The transform's Jacobian ties a power to the level of its series.
      level <- sapply(drawn$job$members, function(m) sum(log(m$model$y / 10)))
      c(
        tied = sum((run$state$power - drawn$state$power) * tanh(level)),
        several_features(run$state, unseen[1L]) -
          several_features(drawn$state, drawn$table[1L, 3L]),
        hidden = if (!job$stacked) {
          sum(log1p(run$state$unseen^2) - log1p(drawn$state$unseen^2))
        },
        score = (unseen[1L] - unseen[2L])^2 / unseen[3L] - 1
      )
    })
    z <- rowMeans(change) / pmax(apply(change, 1L, sd), 1e-12) *
      sqrt(ncol(change))
    expect_lt(max(abs(z)), 4.2, label = paste(label, names(which.max(abs(z)))))
  }
})

test_that("the joint likelihood is that of dense algebra", {
  withr::local_seed(2)
  for (stacked in c(FALSE, TRUE)) {
    job <- several_job(stacked)
    for (p in 1:3) {
      job$members[[p]][c("events", "learns_power")] <- list(NULL, FALSE)
    }
    drawn <- with_several_data(
      job, replace(draw_several(job), "power", list(rep(1, 3)))
    )
    run <- run_several(drawn$job, drawn$state, 1L)
    state <- run$state
    table <- matrix(NA_real_, 10L, 3L)
    errors <- 0 * table
    for (p in 1:3) {
      member <- drawn$job$members[[p]]
      table[member$row, p] <- (member$model$y - 10) / 0.8 -
        member$model$covariates * c(state$effect) * member$model$xreg
      errors[member$row, p] <- member$model$error_variance %||% 0
    }
    seen <- !is.na(table)
    if (!stacked) table <- t(replace(t(table), !t(seen), state$unseen))
    cells <- which(!is.na(table))
    covariance <- plain_table_covariance(job, state) +
      diag(replace(c(errors), !seen, 0))
    expect_equal(
      run$draws[[1L, "log_lik"]],
      normal_log_density(table[cells], covariance[cells, cells]) -
        sum(seen) * log(0.8)
    )
  }
})
