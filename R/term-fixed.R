# A kernel that the user holds fixed. Each of its peaks has an atom of the prior
# to itself, and no move of the kernel is tried.

# With a kernel, "auto" means the ordinary Gaussian process.
with_fixed_defaults <- function(arguments) {
  if (is.null(arguments$kernel)) {
    return(arguments)
  }
  kernel <- check_class(arguments$kernel, "kernel", "lkp_kernel")
  arguments$kernel <- lkp_kernel(
    kernel$weight, kernel$frequency, kernel$lambda, kernel$basis
  )
  check_size(
    length(kernel$weight), native()$limits$components,
    "`kernel` has too many peaks"
  )
  if (!identical(arguments$prior, lkp_prior())) {
    abort("`prior` does not apply with a `kernel`.")
  }
  plain <- list(
    trend = "constant", transform = "none", season = NULL, events = NULL,
    family = "gaussian", bounds = NULL, volatility = FALSE, effects = "linear"
  )
  # The transforms of counts and of bounds are their own.
  if (!arguments$family %in% c("auto", "gaussian")) plain$transform <- NULL
  if (is.null(arguments$iter)) plain$until <- "settled"
  auto <- names(plain)[vapply(arguments[names(plain)], identical, NA, "auto")]
  replace(arguments, auto, plain[auto])
}

# The kernel's peaks that have some weight, standardised.
fixed_table <- function(problem) {
  kernel <- problem$arguments$kernel
  table <- scale_table(unclass(kernel), problem$model$units, -1)
  table$basis <- rep_len(table$basis, length(table$weight))
  table_rows(table, table$weight > 0)
}

# A resolved prior, changed so that it holds the kernel.
fixed_prior <- function(prior, table) {
  count <- length(table$weight)
  atoms <- list(
    low = table$frequency, high = table$frequency, harmonics = rep(1, count),
    probability = rep(0.5 / max(count, 1), count), basis = table$basis,
    carrier = numeric(count), shortest = numeric(count),
    longest = numeric(count), least = numeric(count)
  )
  free <- table_rows(prior$sites, 1:2)
  free$probability <- c(if (count) 0.5 else 1, 0)
  exponential <- count > 0L && all(table$basis %in% pole_bases)
  prior$basis <- if (exponential) "cauchy" else prior$basis
  free$basis[] <- prior$basis
  prior$sites <- Map(c, free, atoms[names(free)])
  prior$ceiling <- max(prior$ceiling, table$frequency + 3 / table$lambda)
  prior$lambda_min <- min(table$lambda / 2, 1)
  prior$values$eta <- 1 / max(table$weight, 1)
  prior$epsilon <- max(min(table$weight * prior$values$eta / 2, 0.1), 1e-100)
  prior$values$lambda_rate <- 1 / max(table$lambda, 1)
  prior$hyperpriors[] <- list(c(0, 0))
  prior
}

fixed_components <- function(table) {
  count <- length(table$weight)
  cbind(
    weight = table$weight, frequency = table$frequency, lambda = table$lambda,
    decay = rep(1, count), harmonics = rep(1, count), site = 1 + seq_len(count)
  )
}
