# Long-range bands, and false events.
# Rscript bands.R DATA [parts = daily,walks,clean] [iter of the daily fits]
source(system.file("bench", "common.R", package = "levykernel"))

wanted <- strsplit(argument(2L, "daily,walks,clean"), ",")[[1L]]

quiet_fit <- function(...) suppressWarnings(suppressMessages(lkp_fit(...)))

band_scores <- function(p, actual) {
  outside <- pmax(p$lower - actual, 0) + pmax(actual - p$upper, 0)
  c(score = mean(p$upper - p$lower + 40 * outside), coverage = mean(!outside))
}

# 180 days ahead, from 180, 270 and 360 days before the end of each series.
if ("daily" %in% wanted) {
  daily <- read.csv(data_file("daily.csv.gz"), colClasses = c(date = "Date"))
  folds <- expand.grid(id = unique(daily$id), back = c(180, 270, 360))
  table <- collect(seq_len(nrow(folds)), function(i) {
    rows <- daily[daily$id == folds$id[i], ]
    ahead <- rows$date - (max(rows$date) - folds$back[i])
    test <- rows[ahead > 0 & ahead <= 180, ]
    iter <- if (argument(3L, 0L) > 0L) argument(3L)
    fit <- quiet_fit(value ~ date, rows[ahead <= 0, ], iter = iter, seed = i)
    band_scores(predict(fit, test), test$value)
  })
  means <- stats::aggregate(table, folds["id"], mean)
  tell("95% interval score and coverage", means)
  tell("Over the six", c(
    score = exp(mean(log(means$score))), coverage = mean(means$coverage)
  ))
}

if ("walks" %in% wanted) {
  table <- collect(1:100, function(i) {
    set.seed(i)
    walk <- cumsum(stats::rnorm(120))
    vapply(list(walk = walk, summed = cumsum(walk)), function(y) {
      p <- predict(quiet_fit(y[1:100], until = "settled", seed = i), 116:120)
      band_scores(p, y[116:120])[["coverage"]]
    }, 0)
  })
  tell("Coverage at 16 to 20 steps", colMeans(table))
}

# A trend, a season and autoregressive noise, of 60 to 400 values.
if ("clean" %in% wanted) {
  table <- collect(1:100, function(i) {
    set.seed(i)
    time <- seq_len(sample(60:400, 1L))
    y <- 50 + stats::rnorm(1L, 0, 0.03) * time + 5 * sinpi(time / 6) +
      stats::arima.sim(list(ar = stats::runif(1L, 0, 0.9)), length(time))
    fit <- quiet_fit(ts(c(y), frequency = 12), until = "settled", seed = i)
    c(sure = nrow(lkp_events(fit, min_probability = 0.9)) > 0L)
  })
  tell("Of 100 clean series, those with a sure event", sum(table$sure))
}
