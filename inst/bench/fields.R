# Fills of fields, beside the best single anisotropic Matern field.
#   Rscript inst/bench/fields.R DATA [parts]
# parts: some of satellite,hole,tenth,brick,wind,jura,matern,waves,scale.

library(levykernel)
arguments <- commandArgs(TRUE)
read <- function(name, ...) {
  read.csv(file.path(arguments[1L], paste0(name, ".csv.gz")), ...)
}
picture <- function(name) unname(as.matrix(read(name, header = FALSE)))

# The same sampler, held to one jump at zero, so that it averages over the
# lengths, the direction and three smoothnesses.
one_matern <- function(...) {
  own <- asNamespace("levykernel")
  real <- own$call_field
  on.exit(utils::assignInNamespace("call_field", real, "levykernel"))
  utils::assignInNamespace("call_field", function(fit, data, states, job) {
    job$moves <- own$by_move(c(reshape = 0.9, noise = 0.1))
    real(fit, data, states, job)
  }, "levykernel")
  suppressWarnings(lkp_field(...))
}

scored <- function(fitter, truth, ...) {
  time <- system.time(fills <- predict(fit <- fitter(...)))[[1L]]
  peaks <- lkp_peaks(fit)
  c(
    rmse = sqrt(mean((fills$mean - truth)^2)),
    coverage = mean(fills$lower < truth & truth < fills$upper),
    peaks = sum(peaks$probability > 0.5), seconds = time
  )
}

compare <- function(name, truth, ...) {
  own <- scored(lkp_field, truth, ..., seed = 1)
  peer <- if (!nzchar(Sys.getenv("ALONE"))) {
    scored(one_matern, truth, ..., seed = 1)[["rmse"]]
  }
  out <- c(own, matern = peer, ratio = own[["rmse"]] / peer)
  cat(name, paste(names(out), signif(out, 3L)), "\n")
  invisible(out)
}

compare_picture <- function(name, z, hidden) {
  compare(name, z[hidden], replace(z, hidden, NA))
}

compare_table <- function(name, formula, data, hidden) {
  column <- all.vars(formula)[1L]
  truth <- data[[column]][hidden]
  data[[column]][hidden] <- NA
  compare(name, truth, formula, data)
}

square <- function(z, side) row(z) %in% side & col(z) %in% side

# Whether the fills and the frequencies of two waves are within their limits.
wave_coverage <- function(extent, seed) {
  set.seed(seed)
  at <- as.matrix(expand.grid(lapply(extent, seq_len)))
  waves <- matrix(runif(2L * length(extent), 0.08, 0.3), 2L)
  waves[2L, 2L] <- -waves[2L, 2L]
  z <- rowSums(cos(t(2 * pi * waves %*% t(at) + runif(2L, 0, 7)))) +
    rnorm(nrow(at), sd = 0.5)
  hidden <- rowSums(abs(t(t(at) / extent) - 0.5) > 0.17) == 0 |
    runif(nrow(at)) < 0.2
  fit <- lkp_field(array(replace(z, hidden, NA), extent), seed = seed)
  fills <- predict(fit)
  peaks <- lkp_peaks(fit)[1:2, ]
  peaks <- peaks[order(-peaks$frequency_col), ]
  axes <- paste0("frequency_", c("row", "col", "layer")[seq_along(extent)])
  c(
    fills = mean(fills$lower < z[hidden] & z[hidden] < fills$upper),
    frequencies = mean(
      peaks[paste0(axes, "_lower")] < waves &
        waves < peaks[paste0(axes, "_upper")]
    )
  )
}

parts <- list(
  satellite = function() {
    data <- read("satellite")
    data <- data[!is.na(data$temp), ]
    compare_table("satellite", temp ~ lon + lat, data, data$split != "train")
  },
  hole = function() {
    z <- picture("lattice")
    compare_picture("lattice, a hole", z, square(z, 51:110))
  },
  tenth = function() {
    z <- picture("lattice")
    set.seed(1)
    compare_picture("lattice, a tenth", z, runif(length(z)) > 0.1)
  },
  brick = function() {
    z <- picture("brick")
    compare_picture("brick", z, square(z, 61:100))
  },
  wind = function() {
    data <- read("stratosphere")
    data <- data[!is.na(data$wind), ]
    year <- as.integer(substr(data$date, 1L, 4L))
    hidden <- data$hPa <= 30 & (year - min(year)) %% 10L %in% 7:8
    compare_table("stratosphere", wind ~ date + hPa, data, hidden)
  },
  jura = function() {
    data <- read("jura")
    for (metal in c("Cd", "Ni", "Zn")) {
      formula <- reformulate(c("Xloc", "Yloc"), metal)
      compare_table(metal, formula, data, data$split != "train")
    }
  },
  matern = function() {
    at <- as.matrix(expand.grid(1:40, 1:40))
    distance <- as.matrix(dist(at %*% matrix(c(0.2, 0.05, 0, 0.12), 2L)))
    for (seed in 1:4) {
      set.seed(seed)
      shape <- (1 + seed %% 2L * distance) * exp(-distance)
      z <- matrix(crossprod(chol(shape + diag(0.02, 1600L)), rnorm(1600L)), 40L)
      compare_picture("Matern", z, square(z, 15:22) | runif(1600L) < 0.3)
    }
  },
  waves = function() {
    for (extent in list(c(40, 32), c(16, 14, 12))) {
      found <- sapply(1:8, wave_coverage, extent = extent)
      cat("waves on", extent, "cover", signif(rowMeans(found), 3L), "\n")
    }
  },
  scale = function() {
    for (side in c(125, 250, 500, 1000)) {
      set.seed(1)
      z <- sin(outer(1:side, 1:side / 2, `+`)) + rnorm(side^2)
      z[runif(side^2) < 0.2] <- NA
      time <- system.time(lkp_field(z, chains = 2, iter = 4, seed = 1))[[1L]]
      peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
      cat(side, "squared:", time, "s,", peak, "\n")
    }
  }
)
chosen <- if (length(arguments) > 1L) strsplit(arguments[2L], ",")[[1L]]
for (part in parts[if (is.null(chosen)) TRUE else chosen]) part()
