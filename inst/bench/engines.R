# The time of one likelihood under each engine, beside the estimate by which
# engine = "auto" chooses.
source(system.file("bench", "common.R", package = "levykernel"))
internal <- asNamespace("levykernel")

cases <- read.table(header = TRUE, text = "
  engine         n       regular
  toeplitz       100     TRUE
  toeplitz       1000    TRUE
  toeplitz       10000   TRUE
  vecchia        100000  TRUE
  dense          60      FALSE
  dense          400     FALSE
  dense          1000    FALSE
  dense          3000    FALSE
  semiseparable  10000   FALSE
  ski            1000    FALSE
  ski            100000  FALSE
")

set.seed(1)
times <- collect(seq_len(nrow(cases)), cores = 1L, function(i) {
  n <- cases$n[i]
  x <- if (cases$regular[i]) seq_len(n) else sort(runif(n, 0, n))
  top <- min(0.5, 1200 / n)
  basis <- if (cases$engine[i] == "semiseparable") "cauchy" else "laplace"
  data <- modifyList(
    internal$plain_data(x, rnorm(n)), list(trend = "linear", span = n)
  )
  request <- internal$engine_request(
    data, cases$regular[i], basis, top, lkp_control()
  )
  plan <- internal$choose_engine(cases$engine[i], request)
  # As in a chain, one component changes from each kernel to the next.
  count <- ceiling(5e5 / plan$cost)
  kernels <- lapply(1 + runif(count), function(by) {
    lkp_kernel(
      c(1, 1, 0.1, 0.01), top * c(0.2, 0.5, 0, 0.3),
      c(by * 10 * n, n, n, 30 / top), basis
    )
  })
  run <- timed(
    internal$log_lik_of(data, internal$plain_draws(kernels, 0.1), plan)
  )
  c(measured = 1e6 * run$wall / count, estimated = plan$cost)
})
tell("Microseconds", cbind(cases, round(times)))
