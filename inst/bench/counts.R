# Counts, yes-no data and bounds.
# Rscript counts.R DATA [parts = carparts,long,coverage,threshold,zeros]
#   [every = 1] [first = 1]
# `every` thins the series or replicates of a part, from the `first`. The car
# parts are published in the CRAN package expsmooth, and tourism in Tcomp.
source(system.file("bench", "common.R", package = "levykernel"))

wanted <- strsplit(
  argument(2L, "carparts,long,coverage,threshold,zeros"), ","
)[[1L]]
some_of <- function(count) seq(argument(4L, 1L), count, argument(3L, 1L))
deciles <- 1:9 / 10

# Twice the pinball loss, averaged over the deciles, which are the columns.
decile_loss <- function(quantiles, actual) {
  error <- actual - quantiles
  level <- deciles[col(error)]
  2 * sum(pmax(level * error, (level - 1) * error)) / length(deciles)
}

# The loss, CPU time and warnings of a fit and its forecast.
score_deciles <- function(train, test, ...) {
  run <- timed(
    forecast(lkp_fit(train, ...), h = length(test), level = c(20, 40, 60, 80))
  )
  ahead <- run$value
  quantiles <- matrix(c(ahead$lower[, 4:1], ahead$mean, ahead$upper), ncol = 9L)
  c(
    loss = decile_loss(quantiles, test), cpu = run$cpu,
    warned = length(run$warnings) > 0L
  )
}

if ("carparts" %in% wanted) {
  parts <- read_set("carparts.csv.gz", 12)
  number <- some_of(length(parts))
  table <- collect(number, function(i) {
    train <- parts[[i]]$train
    test <- parts[[i]]$test
    recent <- stats::quantile(utils::tail(c(train), 12L), deciles)
    c(
      auto = score_deciles(train, test, until = "settled", seed = i),
      recent = decile_loss(matrix(recent, 12L, 9L, TRUE), test),
      total = sum(test)
    )
  })
  # The defaults were chosen on odd-numbered series alone.
  for (part in c("all", "even")) {
    own <- table[part == "all" | number %% 2L == 0L, ]
    tell(paste("Car parts:", part, nrow(own), "series"), c(
      colSums(own[c("auto.loss", "recent")]) / sum(own$total),
      colMeans(own[c("auto.cpu", "auto.warned")])
    ))
  }
}

if ("long" %in% wanted) {
  set.seed(1)
  time <- 1:10000
  wave <- 0.6 * sinpi(2 * time / 24) + 0.4 * sinpi(2 * time / 167.3 + 0.3)
  long <- list(
    counts = stats::rpois(10000, 0.5 * exp(wave) / mean(exp(wave))),
    yes_no = stats::runif(10000) < stats::plogis(wave)
  )
  for (name in names(long)) {
    cores <- getOption("mc.cores", 2L)
    run <- timed(lkp_fit(long[[name]], cores = cores, seed = 1))
    result <- summary(run$value)
    tell(paste("10,000", name, "with periods 24 and 167.3"), c(
      period = sort(result$cycles$period[1:2]), cpu = run$cpu, wall = run$wall,
      rhat = max(result$variables$rhat, na.rm = TRUE),
      ess = min(result$variables$ess, na.rm = TRUE),
      warnings = length(run$warnings)
    ))
  }
}

# A cycle of random period and size, on a slow random drift.
random_link <- function(n, period = stats::runif(1L, 6, 30)) {
  drift <- stats::arima.sim(list(ar = 0.97), n, sd = stats::runif(1L, 0, 0.08))
  c(drift) +
    stats::runif(1L, 0.2, 1) * sinpi(2 * (1:n / period + stats::runif(1L)))
}

if ("coverage" %in% wanted) {
  table <- collect(some_of(100L), function(i) {
    set.seed(i)
    covered <- function(truth, y, ...) {
      fit <- suppressWarnings(lkp_fit(y, seed = i, ...))
      band <- predict(fit, type = "latent")
      mean(band$lower <= truth & truth <= band$upper)
    }
    rate <- exp(stats::runif(1L, -0.7, 2) + random_link(120L))
    chance <- stats::plogis(stats::runif(1L, -1, 1) + 1.5 * random_link(120L))
    c(
      poisson = covered(rate, stats::rpois(120L, rate), family = "poisson"),
      overdispersed = covered(
        rate, stats::rnbinom(120L, 4, mu = rate), family = "poisson"
      ),
      yes_no = covered(chance, stats::runif(120L) < chance),
      binomial = covered(chance, stats::rbinom(120L, 10L, chance), trials = 10)
    )
  })
  tell(
    paste("Truth within the 95% band,", nrow(table), "series each"),
    rbind(
      share = colMeans(table),
      error = sapply(table, stats::sd) / sqrt(nrow(table))
    )
  )
}

# Where "auto" should stop taking whole numbers as Poisson.
if ("threshold" %in% wanted) {
  means <- c(1, 3, 10, 30, 100)
  table <- collect(some_of(60L), function(i) {
    set.seed(i)
    c(sapply(means, function(mean) {
      link <- random_link(72L, 12) / 2
      y <- stats::rnbinom(72L, 20, mu = mean * exp(link) / mean(exp(link)))
      sapply(c("poisson", "gaussian"), function(family) {
        train <- stats::ts(y[1:60], frequency = 12)
        score_deciles(train, y[61:72], family = family, seed = i)[["loss"]]
      })
    }))
  })
  totals <- matrix(colSums(table), 2L)
  tell(
    "Decile loss of the Poisson fit over the Gaussian, by mean count",
    stats::setNames(totals[1L, ] / totals[2L, ], means)
  )
}

if ("zeros" %in% wanted) {
  tourism <- Filter(
    function(one) any(one$train == 0),
    read_set("tourism_monthly.csv", 12)
  )
  table <- collect(some_of(length(tourism)), function(i) {
    one <- tourism[[i]]
    change <- mean(abs(diff(c(one$train), lag = 12L)))
    score <- function(...) {
      run <- timed(predict(lkp_fit(one$train, seed = i, ...), h = 24))
      ahead <- run$value
      c(
        mase = mean(abs(one$test - ahead$median)) / change,
        coverage = mean(ahead$lower <= one$test & one$test <= ahead$upper),
        cpu = run$cpu, warned = length(run$warnings) > 0L
      )
    }
    c(auto = score(), gaussian = score(family = "gaussian", bounds = NULL))
  })
  tell(paste(nrow(table), "tourism series with zeros"), colMeans(table))
}
