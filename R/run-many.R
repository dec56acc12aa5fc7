# Runs many fits: in turn, or on the user's future plan.

# Calls the package's function `name` on each job, and returns for each its
# list(value, warning). A job that fails has its error as the value. An
# interrupt ends the rest, and keeps the results so far.
run_jobs <- function(jobs, name, label, progress) {
  advance <- function(done) NULL
  if (check_flag(progress, "progress")) {
    bar <- progress_bar(label)
    on.exit(bar$close())
    advance <- bar$stage(length(jobs), 1)
  }
  results <- if (has_future_plan()) {
    map_futures(jobs, name, keep_errors = TRUE, advance)
  } else {
    jobs_in_turn(jobs, get(name), advance)
  }
  lapply(results, function(r) if (inherits(r, "error")) list(value = r) else r)
}

jobs_in_turn <- function(jobs, run, advance) {
  skipped <- errorCondition("The batch was interrupted.", class = "lkp_error")
  results <- rep(list(skipped), length(jobs))
  tryCatch(interrupt = identity, for (i in seq_along(jobs)) {
    results[[i]] <- run(jobs[[i]])
    advance(i)
    if (inherits(results[[i]]$warning, "lkp_interrupted")) break
  })
  results
}

# Warns of the results that failed, and of those that had a warning.
report_jobs <- function(labels, results, things) {
  failures <- lapply(results, function(r) {
    if (inherits(r$value, "error")) r$value
  })
  report_batch(labels, failures, "failed", things)
  report_batch(
    labels, lapply(results, `[[`, "warning"), "had a warning", things
  )
}
