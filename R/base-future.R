# Runs jobs on the user's future plan.

has_future_plan <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# Calls the package's function `name` on each job, on the user's plan. Every job
# carries its own seed.
map_futures <- function(jobs, name, keep_errors = FALSE) {
  futures <- lapply(jobs, function(job) {
    future::future(
      quote(get("with_blas", asNamespace("levykernel"))(blas, name, job)),
      substitute = FALSE, seed = NULL,
      globals = list(name = name, job = job, blas = blas_option())
    )
  })
  lapply(futures, function(f) {
    if (keep_errors) {
      tryCatch(future::value(f), error = identity)
    } else {
      future::value(f)
    }
  })
}
