# A short fit per engine and family, with an error and an interrupt. It is run
# by the script memory.sh.
library(levykernel)
internal <- asNamespace("levykernel")

# Under torture, a collection runs at every allocation that C code makes.
if (length(commandArgs(trailingOnly = TRUE))) {
  tortured <- function(routine, args) {
    force(args)
    gctorture(TRUE)
    on.exit(gctorture(FALSE))
    base::.Call(routine, args)
  }
  for (name in ls(internal)) {
    f <- internal[[name]]
    if (is.function(f) && ".Call" %in% all.names(body(f))) {
      environment(f) <- list2env(list(.Call = tortured), parent = internal)
      unlockBinding(name, internal)
      assign(name, f, envir = internal)
    }
  }
}

set.seed(1)
short_fit <- function(y, ..., iter = 4) {
  suppressWarnings(
    lkp_fit(
      y, ..., chains = 2, cores = 2, iter = iter,
      control = lkp_control(steps = 3)
    )
  )
}
y <- 5 + sin(seq_len(1300) / 20) + rnorm(1300, sd = 0.3)
x <- seq_len(1300) + runif(1300)
slow <- lkp_prior(basis = "cauchy", frequency = c(0, 0.04), family = 0)
fits <- list(
  short_fit(y[1:40], x[1:40], engine = "dense"),
  short_fit(y[1:40], engine = "toeplitz"),
  short_fit(replace(y, 50:60, NA), engine = "toeplitz"),
  short_fit(replace(y, 600:750, NA), engine = "vecchia"),
  short_fit(y, x, engine = "ski", prior = slow),
  short_fit(y, x, engine = "semiseparable", prior = slow),
  short_fit(replace(y[1:80], 9, 900), iter = 30),
  short_fit(rpois(60, 2), iter = 30),
  short_fit(pmax(y[1:80] - 5, 0), bounds = c(0, Inf), iter = 30)
)
for (fit in fits) {
  stopifnot(all(is.finite(c(
    predict(fit, c(3.5, 1400), draws = 2)$sd, simulate(fit, newdata = 7)
  ))))
}
stopifnot(
  length(lkp_draw(n = 2)) == 2L, length(rlkp_jump(2)) == 2L,
  all(is.finite(c(fitted(fits[[1L]], "one_step"), dlkp_jump(1))))
)

# An error from within a worker thread.
failure <- try(silent = TRUE, lkp_loglik(
  lkp_kernel(1, 0.01, 500), y, x, 0.3,
  engine = "ski", control = lkp_control(ski_grid = 500, cg_iterations = 0)
))
stopifnot(grepl("did not converge", failure))

# The progress callback runs while the workers sample, so a signal or an error
# from there arrives at a known point.
fit <- fits[[2L]]
job <- internal$sampler_job(
  fit, internal$birth_guide(fit$series, y[1:40], c(0, 0.5))
)
job <- c(
  job,
  list(
    states = list(fit$chains[[1L]]$state), warmup = 0, keep = 1e4, thin = 1e4,
    cores = 1
  )
)
sample_with <- function(progress) {
  internal$sample_here(c(job, progress = progress))
}
stopifnot(
  sample_with(
    function(done) tools::pskill(Sys.getpid(), tools::SIGINT)
  )[[1L]]$interrupted,
  grepl(
    "on purpose",
    try(sample_with(function(done) stop("on purpose")), silent = TRUE)
  )
)
cat("All engines ran, with an error and an interrupt.\n")
