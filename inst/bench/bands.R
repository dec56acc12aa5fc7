# Long-range bands, and false events.
# Rscript bands.R DATA [parts = daily,walks,steady,clean] [iter of daily fits]
source(system.file("bench", "common.R", package = "levykernel"))

wanted <- strsplit(argument(2L, "daily,walks,steady,clean"), ",")[[1L]]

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

# The probability that a band holds a value of this true mean and sd. It is far
# steadier than the share of one simulated future that the band holds.
true_coverage <- function(p, mean, sd) {
  stats::pnorm(p$upper, mean, sd) - stats::pnorm(p$lower, mean, sd)
}

if ("walks" %in% wanted) {
  table <- collect(1:100, function(i) {
    set.seed(i)
    walk <- cumsum(stats::rnorm(100))
    ahead <- function(y) predict(quiet_fit(y, seed = i), h = 20)
    h <- 1:20
    c(
      walk = mean(true_coverage(ahead(walk), walk[100L], sqrt(h))[16:20]),
      summed = mean(true_coverage(
        ahead(cumsum(walk)), sum(walk) + h * walk[100L], sqrt(cumsum(h^2))
      )[16:20])
    )
  })
  tell("Coverage at 16 to 20 steps", colMeans(table))
}

# White noise, an autoregression and a season in noise, of 100 values each.
if ("steady" %in% wanted) {
  ahead <- c(20, 1:10 * 100)
  table <- collect(1:90, function(i) {
    set.seed(i)
    kind <- i %% 3L + 1L
    mean <- function(time) (kind == 3L) * 2.5 * sinpi(time / 6)
    noise <- stats::rnorm(200)
    if (kind == 2L) noise <- stats::filter(0.8 * noise, 0.6, "recursive")
    y <- mean(1:100) + noise[101:200]
    fit <- quiet_fit(y, season = if (kind == 3L) 12, seed = i)
    true_coverage(predict(fit, 100 + ahead), mean(100 + ahead), 1)
  })
  tell("Coverage by steps ahead", stats::setNames(colMeans(table), ahead))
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
