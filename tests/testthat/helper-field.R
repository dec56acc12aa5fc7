# The covariance of a field in plain R, and small fields to test on.

# A component's scale matrix over frequency, by an eigendecomposition.
reference_spread <- function(kernel, j, axes) {
  stretch <- matrix(0, axes, axes)
  stretch[upper.tri(stretch, TRUE)] <-
    kernel$marks[j, 2L + seq_len(axes * (axes + 1) / 2)]
  diagonal <- diag(diag(stretch))
  parts <- eigen((stretch + t(stretch) - 2 * diagonal) / sqrt(2) + diagonal)
  parts$vectors %*% (exp(-2 * parts$values) * t(parts$vectors)) /
    (2 * pi * kernel$components[j, "lambda"])^2
}

quadratic <- function(x, form) rowSums((x %*% form) * x)

# Sites from 2 are Matern fields, of smoothness 1/2, 3/2 and 5/2.
reference_bumps <- function(kernel, axes, gaussian, matern) {
  Reduce(`+`, lapply(seq_len(nrow(kernel$components)), function(j) {
    part <- kernel$components[j, ]
    spread <- reference_spread(kernel, j, axes)
    part[["weight"]] * if (part[["site"]] < 2) {
      gaussian(spread, c(part[["frequency"]], kernel$marks[j, ])[1:axes])
    } else {
      matern(spread, part[["site"]] - 1.5)
    }
  }), 0)
}

scattered_covariance <- function(kernel, lag) {
  reference_bumps(kernel, ncol(lag), function(spread, centre) {
    exp(-2 * pi^2 * quadratic(lag, spread)) * cos(2 * pi * drop(lag %*% centre))
  }, function(spread, nu) {
    r <- pmax(2 * pi * sqrt(2 * nu * quadratic(lag, spread)), 1e-12)
    2^(1 - nu) / gamma(nu) * r^nu * besselK(r, nu)
  })
}

# The covariance at each cell's lag from the first, on a torus.
torus_covariance <- function(kernel, extent, blur) {
  axes <- length(extent)
  u <- as.matrix(expand.grid(lapply(extent, function(n) (seq_len(n) - 1) / n)))
  density <- reference_bumps(kernel, axes, function(spread, centre) {
    spread <- spread + diag(blur^2)
    one <- function(at) {
      distance <- quadratic((t(t(at) - centre) + 0.5) %% 1 - 0.5, solve(spread))
      (distance < 25) * exp(-distance / 2)
    }
    (one(u) + one(-u)) / 2 / sqrt(det(2 * pi * spread))
  }, function(spread, nu) {
    inverse <- solve(spread)
    own <- diag(diag(inverse))
    distance <- quadratic(sin(pi * u) / pi, own) +
      quadratic(sin(2 * pi * u) / (2 * pi), inverse - own)
    gamma(nu + axes / 2) / gamma(nu) / sqrt(det(2 * nu * pi * spread)) *
      (1 + distance / (2 * nu))^(-nu - axes / 2)
  })
  Re(fft(array(density, extent))) / prod(extent)
}

# Of the seen and then the wanted values in field_data(), with noise and mean.
field_covariance <- function(kernel, data) {
  both <- function(name) {
    rbind(as.matrix(data$seen[[name]]), as.matrix(data$wanted[[name]]))
  }
  at <- if (data$scattered) {
    both("coordinate")
  } else {
    arrayInd(c(both("cell")), data$extent)
  }
  n <- nrow(at)
  lag <- at[rep(seq_len(n), n), ] - at[rep(seq_len(n), each = n), ]
  values <- if (data$scattered) {
    scattered_covariance(kernel, lag)
  } else {
    torus_covariance(kernel, data$extent, data$blur)[
      t(t(lag) %% data$extent) + 1
    ]
  }
  matrix(values, n, n) + diag(kernel$noise, n) + tcrossprod(both("columns"))
}

# A wave of length 5 at 53.13 degrees, in noise. `hole` marks the middle.
wave_table <- function(extent = c(20, 16)) {
  at <- expand.grid(x = seq_len(extent[1L]), y = seq_len(extent[2L]))
  at$truth <- 3 + cos(2 * pi * (0.12 * at$x + 0.16 * at$y))
  at$hole <- abs(at$x - extent[1L] / 2) < 3 & abs(at$y - extent[2L] / 2) < 3
  at$value <- ifelse(at$hole, NA, at$truth + rnorm(nrow(at), sd = 0.15))
  at
}

quick_field <- function(...) {
  suppressWarnings(lkp_field(..., chains = 2, iter = 6, seed = 1))
}
