# Seeds. C has its own generator, which is seeded from R's stream.

# Evaluates `code` under `seed`, and leaves the caller's stream as it was. With
# a NULL seed, `code` uses that stream.
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  seed <- check_count(seed, "seed", -.Machine$integer.max, .Machine$integer.max)
  withr::with_seed(
    seed, code, .rng_kind = "Mersenne-Twister", .rng_normal_kind = "Inversion",
    .rng_sample_kind = "Rejection"
  )
}

# Two 32-bit words for each of `streams` generators in C.
c_seeds <- function(streams = 1L) floor(stats::runif(2L * streams) * 2^32)

# with_seed(), with the attribute "seed" that stats::simulate() documents on the
# result: the given seed, or else the generator's state beforehand.
with_recorded_seed <- function(seed, code) {
  with_seed(seed, {
    if (!exists(".Random.seed", globalenv(), inherits = FALSE)) stats::runif(1L)
    record <- if (is.null(seed)) {
      structure(get(".Random.seed", globalenv()), class = "lkp_seed")
    } else {
      structure(seed, kind = as.list(RNGkind()))
    }
    structure(code, seed = record)
  })
}

# Printing a matrix prints its attributes, and the state is 626 numbers.
#' @export
print.lkp_seed <- function(x, ...) {
  cat("<state of the random number generator>\n")
  invisible(x)
}
