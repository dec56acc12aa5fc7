# Shared by the benchmarks. Each is run with Rscript, and those that need public
# data take its folder as the first argument: see vignette("benchmarks").

library(levykernel)

# The command line's argument `position`, or `default`.
argument <- function(position, default = NULL) {
  value <- commandArgs(trailingOnly = TRUE)[position]
  if (!is.na(value)) {
    return(utils::type.convert(value, as.is = TRUE))
  }
  if (is.null(default)) stop("Give the data folder as the first argument.")
  default
}

data_file <- function(name) file.path(argument(1L), name)

# A list of list(train, test), from a file with the columns id, split and value.
read_set <- function(name, frequency) {
  rows <- utils::read.csv(data_file(name))
  lapply(split(rows, factor(rows$id, unique(rows$id))), function(one) {
    list(
      train = stats::ts(one$value[one$split == "train"], frequency = frequency),
      test = one$value[one$split != "train"]
    )
  })
}

# Returns list(value, cpu, wall, warnings), with times in seconds.
timed <- function(code) {
  warnings <- character()
  before <- proc.time()
  value <- withCallingHandlers(code, warning = function(w) {
    warnings <<- c(warnings, conditionMessage(w))
    invokeRestart("muffleWarning")
  })
  spent <- proc.time() - before
  list(
    value = value, cpu = sum(spent[1:2]), wall = spent[[3L]],
    warnings = warnings
  )
}

# Binds the named vectors that `one` gives for each item, on `cores` processes.
collect <- function(items, one, cores = as.integer(Sys.getenv("MC_CORES", 2))) {
  rows <- parallel::mclapply(
    items, one, mc.cores = cores, mc.preschedule = length(items) > 100L
  )
  for (row in rows) if (inherits(row, "try-error")) stop(row)
  as.data.frame(do.call(rbind, rows))
}

# The most memory this process has held, in GB. Linux only.
peak_memory <- function() {
  line <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
  as.numeric(gsub("[^0-9]", "", line)) * 1024 / 1e9
}

# A 95% forecast as list(median, lower, upper). `method` is "levykernel",
# "batch" for lkp_batch(), or a function of the forecast package.
forecast_by <- function(method, train, h, seed = 1L, season = "auto") {
  if (method == "levykernel") {
    fit <- lkp_fit(train, season = season, seed = seed, cores = 1)
    return(as.list(predict(fit, h = h)))
  }
  if (method == "batch") {
    fits <- lkp_batch(list(train), season = season, seed = seed, cores = 1)
    return(as.list(predict(fits[[1L]], h = h)))
  }
  result <- if (method %in% c("thetaf", "snaive", "naive")) {
    getExportedValue("forecast", method)(train, h = h, level = 95)
  } else {
    forecast::forecast(
      getExportedValue("forecast", method)(train), h = h, level = 95
    )
  }
  list(
    median = c(result$mean), lower = c(result$lower), upper = c(result$upper)
  )
}

# MASE and MSIS are scaled by the mean absolute seasonal change of `clean`.
scores <- function(method, train, test, seed = 1L, season = "auto",
                   clean = train) {
  if (!method %in% c("levykernel", "batch")) {
    suppressMessages(loadNamespace("forecast"))
  }
  run <- timed(forecast_by(method, train, length(test), seed, season))
  p <- run$value
  test <- c(test)
  scale <- mean(abs(diff(c(clean), lag = round(stats::frequency(train)))))
  outside <- pmax(p$lower - test, 0) + pmax(test - p$upper, 0)
  error <- abs(test - p$median)
  c(
    smape = mean(200 * error / (abs(test) + abs(p$median))),
    mase = mean(error) / scale, coverage = mean(outside == 0),
    msis = mean(p$upper - p$lower + 40 * outside) / scale,
    rmse = sqrt(mean(error^2)), width = mean(p$upper - p$lower), cpu = run$cpu,
    warned = length(run$warnings) > 0L
  )
}

tell <- function(title, x) {
  cat("\n", title, "\n", sep = "")
  print(x, digits = 4L)
}
