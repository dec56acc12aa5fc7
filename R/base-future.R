# Runs jobs on the user's future plan, and chooses the threads of one.

# Processes that already run side by side take one thread each. The workers of
# future have the option set for them.
default_cores <- function() {
  if (has_future_plan() || parallelly::isForkedChild()) {
    return(1L)
  }
  getOption("mc.cores") %||% available_cores()
}

# Asking takes a system call, so a process does it once.
available_cores <- local({
  count <- NULL
  function() {
    count <<- count %||% min(unname(parallelly::availableCores()), 1024L)
  }
})

# A fit that was given no `cores` takes those of the process that uses it.
fit_cores <- function(fit) if (fit$cores > 0) fit$cores else default_cores()

has_future_plan <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# Calls the package's function `name` on each job, on the user's plan. Every job
# carries its own seed. advance: a function of the number of jobs done.
map_futures <- function(jobs, name, keep_errors = FALSE, advance = identity) {
  workers <- future::nbrOfWorkers()
  futures <- lapply(seq_along(jobs), function(i) {
    started <- future::future(
      quote(get("with_blas", asNamespace("levykernel"))(blas, name, job)),
      substitute = FALSE, seed = NULL,
      globals = list(name = name, job = jobs[[i]], blas = blas_option())
    )
    # A future waits for a free worker, so the jobs before those are done.
    advance(max(i - workers, 0))
    started
  })
  lapply(seq_along(futures), function(i) {
    on.exit(advance(max(i, length(jobs) - workers)))
    if (keep_errors) {
      tryCatch(future::value(futures[[i]]), error = identity)
    } else {
      future::value(futures[[i]])
    }
  })
}
