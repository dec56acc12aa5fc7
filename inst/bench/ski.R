# The accuracy of SKI and the semiseparable engine beside dense algebra, at
# 3,000 irregular points.
source(system.file("bench", "common.R", package = "levykernel"))

set.seed(1)
x <- sort(runif(3000, 0, 1000))
kernels <- function(basis) {
  lapply(
    c(1, 1.05),
    function(by) {
      lkp_kernel(by * c(1, 0.5), c(0.011, 0.03), by * c(4000, 1500), basis)
    }
  )
}
at <- c(runif(200, 0, 1000), -500, 1010, 1100, 5000)

bars <- list(plain = NULL, se = runif(3000, 0.05, 0.4))
tell("Errors", collect(bars, function(se) {
  y <- simulate(kernels("laplace")[[1L]], newdata = x, noise = 0.3)[, 1L] +
    rnorm(3000) * (if (is.null(se)) 0 else se)
  value <- function(basis, engine) {
    lkp_loglik(kernels(basis), y, x, 0.3, se, engine)
  }
  fit <- suppressWarnings(lkp_fit(
    y, x,
    se = se, engine = "ski", prior = lkp_prior(frequency = c(0, 0.04)),
    init = kernels("laplace")[[1L]], chains = 1, iter = 100, seed = 1
  ))
  ski <- predict(fit, at, type = "latent")
  # Without a grid, prediction runs on the data's own times, exact to rounding.
  fit$engine$spacing <- NULL
  exact <- predict(fit, at, type = "latent")
  c(
    semiseparable = max(
      abs(value("cauchy", "semiseparable") / value("cauchy", "dense") - 1)
    ),
    ski_difference = abs(
      diff(value("laplace", "ski") - value("laplace", "dense"))
    ),
    mean_in_sd = max(abs(ski$mean - exact$mean) / exact$sd),
    sd = max(abs(ski$sd / exact$sd - 1))
  )
}))
