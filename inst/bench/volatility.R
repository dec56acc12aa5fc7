# Bands with volatility, beside those of a steady scale.
# Rscript volatility.R DATA [parts = simulated,steady,mcycle,stocks,power]
# [every = 1]
source(system.file("bench", "common.R", package = "levykernel"))
wanted <- strsplit(
  argument(2L, "simulated,steady,mcycle,stocks,power"), ","
)[[1L]]
some_of <- function(count) seq(1L, count, argument(3L, 1L))

settled_fit <- function(...) {
  suppressMessages(suppressWarnings(lkp_fit(..., until = "settled")))
}

# A row for each value, with the score and coverage of both bands.
both_bands <- function(actual, ...) {
  settings <- list(auto = "auto", steady = FALSE)
  do.call(cbind, lapply(settings, function(volatility) {
    run <- timed(
      predict(settled_fit(..., volatility = volatility), h = length(actual))
    )
    p <- run$value
    outside <- pmax(p$lower - actual, 0) + pmax(actual - p$upper, 0)
    data.frame(
      score = p$upper - p$lower + 40 * outside, covered = outside == 0,
      cpu = run$cpu
    )
  }))
}

score_ratio <- function(table, by) {
  sums <- rowsum(table[c("auto.score", "steady.score")], by)
  exp(mean(log(sums[, 1L] / sums[, 2L])))
}

# The chance that the one-step band covers, given the true scale.
if ("simulated" %in% wanted) {
  table <- collect(some_of(100L), function(i) {
    set.seed(i)
    seasonal <- i %% 4L < 2L
    log_sd <- if (seasonal) 0.8 * cospi(1:312 / 6 + stats::runif(1L, 0, 2)) else
      stats::arima.sim(list(ar = 0.97), 312, sd = 0.17)
    surprise <- stats::rnorm(312, sd = exp(log_sd))
    y <- 3 * sinpi(1:312 / 6) + c(stats::filter(surprise, 0.5, "recursive"))
    fit <- settled_fit(ts(y[1:240], frequency = 12), seed = i)
    band <- attr(suppressMessages(Reduce(function(fit, i) {
      later <- lkp_append(fit, y[i])
      structure(later, all = rbind(attr(fit, "all"), attr(later, "surprise")))
    }, 241:312, fit)), "all")
    chance <- function(x) {
      stats::pnorm(x, (y - surprise)[241:312], exp(log_sd[241:312]))
    }
    cbind(
      seasonal, true = log_sd[241:312], stated = band$upper - band$lower,
      coverage = chance(band$upper) - chance(band$lower)
    )
  })
  for (by in c("true", "stated")) {
    fifth <- stats::ave(table[[by]], table$seasonal, FUN = function(x) {
      ceiling(5 * rank(x) / length(x))
    })
    tell(paste("Coverage by fifth of the", by, "scale"), tapply(
      table$coverage, list(seasonal = table$seasonal, fifth = fifth), mean
    ))
  }
}

if ("steady" %in% wanted) {
  table <- collect(some_of(100L), function(i) {
    set.seed(i)
    time <- seq_len(sample(60:400, 1L))
    y <- 50 + stats::rnorm(1L, 0, 0.03) * time + 5 * sinpi(time / 6) +
      stats::arima.sim(list(ar = stats::runif(1L, 0, 0.9)), length(time))
    runs <- lapply(list("auto", FALSE), function(volatility) {
      timed(
        lkp_fit(ts(c(y), frequency = 12), volatility = volatility, seed = i)
      )
    })
    c(
      found = !is.null(runs[[1L]]$value$volatility), auto = runs[[1L]]$cpu,
      steady = runs[[2L]]$cpu
    )
  })
  tell("Steady series: those with volatility, and the time", colSums(table))
}

# The density comes from the quantiles at 199 levels.
if ("mcycle" %in% wanted) {
  crash <- data.frame(
    time = MASS::mcycle$times, y = c(scale(MASS::mcycle$accel))
  )
  set.seed(1)
  fold <- sample(rep_len(1:10, nrow(crash)))
  table <- collect(1:10, function(k) {
    test <- crash[fold == k, ]
    vapply(list(auto = "auto", steady = FALSE), function(volatility) {
      fit <- settled_fit(
        y ~ time, crash[fold != k, ], volatility = volatility, seed = k
      )
      score <- seq(0.04, 4, 0.04)
      p <- predict(fit, test, level = 2 * stats::pnorm(score) - 1)
      limits <- function(side) as.matrix(p[startsWith(names(p), side)])
      quantiles <- cbind(limits("lower_")[, 100:1], p$median, limits("upper_"))
      score <- c(-rev(score), 0, score)
      vapply(seq_len(nrow(test)), function(i) {
        at <- stats::splinefun(quantiles[i, ], score, "monoH.FC")
        -stats::dnorm(at(test$y[i]), log = TRUE) - log(at(test$y[i], 1L))
      }, 0)
    }, test$y)
  })
  tell("mcycle: negative log predictive density", colMeans(table))
}

# Each fit has every day up to its origin. A loud origin follows a loud month.
if ("stocks" %in% wanted) {
  folds <- expand.grid(
    origin = round(seq(500, 1850, length.out = 50L))[some_of(50L)], index = 1:4
  )
  table <- collect(seq_len(nrow(folds)), function(i) {
    y <- c(EuStockMarkets[, folds$index[i]])
    end <- folds$origin[i]
    cbind(
      both_bands(y[end + 1:10], y[1:end], seed = i), index = folds$index[i],
      loudness = stats::sd(diff(log(y[end - 0:20])))
    )
  })
  loud <- table$loudness > stats::quantile(table$loudness, 0.8)
  tell("Stock indices", c(
    ratio = score_ratio(table, table$index), colMeans(table[1:6]),
    loud = colMeans(table[loud, c(2L, 5L)])
  ))
}

if ("power" %in% wanted) {
  prices <- read.csv(data_file("power_prices.csv.gz"))
  folds <- expand.grid(
    day = (60L + 35L * 0:19)[some_of(20L)], id = unique(prices$id)
  )
  table <- collect(seq_len(nrow(folds)), function(i) {
    rows <- prices[prices$id == folds$id[i], ][24L * folds$day[i] + -1343:24, ]
    time <- as.POSIXct(rows$time, tz = "UTC")
    cbind(
      both_bands(
        rows$value[1345:1368], rows$value[1:1344], time[1:1344], seed = i
      ),
      id = as.integer(folds$id[i])
    )
  })
  tell("Power prices", c(
    ratio = score_ratio(table, table$id), colMeans(table[1:6])
  ))
}
