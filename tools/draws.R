# Shows that a change to the code leaves seeded draws as they were.
#
#   Rscript tools/draws.R FILE
#
# Saves the draws of some short fits if FILE does not exist, and otherwise
# compares them with those in FILE. Both runs must be on one machine.
library(levykernel)
path <- commandArgs(trailingOnly = TRUE)
if (length(path) != 1L) stop("Usage: Rscript tools/draws.R FILE")

set.seed(1)
wave <- function(x) sin(x / 2) + 0.5 * cos(x / 7) + rnorm(length(x), sd = 0.3)
even <- wave(1:120)
long <- wave(1:480)
times <- sort(runif(90L, 0, 120))
uneven <- wave(times)
jolted <- even + 4 * (1:120 > 70) + replace(numeric(120L), c(20, 95), 5)
gappy <- replace(long, c(30:45, sample(50:470, 60L)), NA)
crowded <- sort(runif(400L, 0, 60))
lines <- rowSums(sin(outer(1:600, 0.25 * 2:11 + 0.02 * sin(1:10)))) / 2.2 +
  rnorm(600L)
counts <- rpois(120L, exp(1 + even))

run <- function(..., with = lkp_fit, iter = 50L) {
  suppressWarnings(with(
    ..., chains = 2L, iter = iter, warmup = iter - 10L, seed = 1L, cores = 1L,
    progress = FALSE
  ))
}

fits <- list(
  short = run(even[1:20]),
  dense = run(uneven, times, engine = "dense"),
  toeplitz = run(exp(even / 2), engine = "toeplitz", season = 12),
  vecchia = run(long, engine = "vecchia"),
  semiseparable = run(
    uneven, times, engine = "semiseparable", prior = lkp_prior(basis = "cauchy")
  ),
  sweep = run(uneven, times, engine = "ski", iter = 24L),
  ski = run(
    wave(crowded), crowded, engine = "ski", iter = 24L,
    prior = lkp_prior(frequency = c(0, 0.2)),
    control = lkp_control(ski_grid = 390L)
  ),
  lines = run(lines, iter = 70L),
  events = run(jolted, xreg = cbind(u = cos(1:120))),
  gaps = run(gappy + 3 * (1:480 > 300), engine = "toeplitz"),
  errors = run(uneven, times, se = 0.1 + times / 600),
  bounds = run(pmax(even, 0), bounds = c(0, Inf), events = NULL),
  bounded_events = run(pmax(jolted, 0), bounds = c(0, Inf)),
  poisson = run(replace(counts, 40:44, NA), family = "poisson"),
  binomial = run(pmin(counts, 9), family = "binomial", trials = 9),
  prior = run(even, control = lkp_control(prior_only = TRUE)),
  prior_counts = run(
    counts, family = "poisson", control = lkp_control(prior_only = TRUE)
  ),
  lark = run(uneven, times, with = lkp_lark)
)
for (name in c("vecchia", "gaps", "poisson", "events", "lines")) {
  fits[[paste0(name, "_updated")]] <- suppressWarnings(
    update(fits[[name]], iter = 6L, progress = FALSE)
  )
}
draws <- lapply(fits, function(fit) {
  lapply(fit$chains, `[`, c("draws", "components", "events"))
})

if (!file.exists(path)) {
  saveRDS(draws, path)
  cat("Saved the draws of", length(draws), "fits.\n")
} else {
  same <- mapply(identical, draws, readRDS(path)[names(draws)])
  if (all(same)) {
    cat("The draws of all", length(draws), "fits are identical.\n")
  } else {
    cat("The draws differ: ", toString(names(draws)[!same]), ".\n", sep = "")
    quit(status = 1L)
  }
}
