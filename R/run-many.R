# Runs many fits: in turn, or on the user's future plan.

# Calls the package's function `name` on each job, and returns for each its
# list(value, warning). A job that fails has its error as the value. An
# interrupt ends the rest, and keeps the results so far. A job that `follows`
# runs after the one before it, and gets that result's `carry`.
run_jobs <- function(jobs, name, label, progress) {
  advance <- function(done) NULL
  if (check_flag(progress, "progress")) {
    advance <- progress_bar(label)(length(jobs), 1)
  }
  if (!has_future_plan()) {
    return(jobs_in_turn(list(jobs = jobs, name = name), advance))
  }
  follows <- vapply(jobs, function(job) isTRUE(job$follows), NA)
  runs <- unname(split(jobs, cumsum(!follows)))
  results <- map_futures(
    lapply(runs, function(own) list(jobs = own, name = name)), "jobs_in_turn",
    keep_errors = TRUE, function(done) advance(sum(lengths(runs)[0:done]))
  )
  do.call(c, Map(function(result, count) {
    if (inherits(result, "error")) {
      rep(list(list(value = result)), count)
    } else {
      result
    }
  }, results, lengths(runs)))
}

# run: list(jobs, name), as run_jobs() takes them.
jobs_in_turn <- function(run, advance = identity) {
  skipped <- errorCondition("The batch was interrupted.", class = "lkp_error")
  results <- rep(list(list(value = skipped)), length(run$jobs))
  result <- NULL
  tryCatch(interrupt = identity, for (i in seq_along(run$jobs)) {
    job <- run$jobs[[i]]
    if (isTRUE(job$follows)) job$carry <- result$carry
    result <- get(run$name)(job)
    results[[i]] <- result[names(result) != "carry"]
    advance(i)
    if (inherits(result$warning, "lkp_interrupted")) break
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
