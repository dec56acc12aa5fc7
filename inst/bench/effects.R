# The effects of covariates, beside peers and beside straight lines.
# Rscript effects.R DATA [parts = sales,victoria,juice,simulated,time] [every =
# 1]
source(system.file("bench", "common.R", package = "levykernel"))

parts <- argument(2L, "sales,victoria,juice,simulated,time")
parts <- strsplit(parts, ",")[[1L]]
every <- argument(3L, 1L)
rmse <- function(a, b) sqrt(mean((a - b)^2))
quiet_fit <- function(...) suppressWarnings(lkp_fit(..., cores = 1))
ahead <- function(fit, rows) suppressWarnings(predict(fit, rows))
inside <- function(p, y) mean(y >= p$lower & y <= p$upper)

if ("sales" %in% parts) {
  sales <- data.frame(t = 1:150, y = c(BJsales), lead = c(BJsales.lead))
  tell("BJsales, by seed", collect(1:4, function(seed) {
    p <- ahead(
      quiet_fit(y ~ t + lead, sales[1:130, ], seed = seed), sales[131:150, ]
    )
    y <- sales$y[131:150]
    c(rmse = rmse(p$median, y), coverage = inside(p, y))
  }))
}

if ("victoria" %in% parts) {
  load <- read.csv(data_file("victoria_halfhourly.csv.gz"))
  date <- as.Date(substr(load$time, 1L, 10L))
  by_day <- function(x, f) c(tapply(x, date, f))
  days <- data.frame(
    date = sort(unique(date)), demand = by_day(load$demand, mean),
    temp = by_day(load$temp, max), holiday = by_day(load$holiday + 0, max)
  )
  days$weekday <- factor(as.POSIXlt(days$date)$wday)
  days$day <- as.POSIXlt(days$date)$yday
  table <- collect(0:5, function(window) {
    start <- as.Date("2014-01-01") + 60 * window
    train <- days[days$date < start, ]
    test <- days[days$date >= start & days$date < start + 60, ]
    run <- timed(quiet_fit(demand ~ date + temp + holiday, train, seed = 1))
    p <- ahead(run$value, test)
    peer <- mgcv::gam(
      demand ~ s(temp) + s(day, bs = "cc") + weekday + holiday, data = train
    )
    c(
      mae = mean(abs(p$median - test$demand)),
      gam = mean(abs(predict(peer, test) - test$demand)),
      coverage = inside(p, test$demand), cpu = run$cpu
    )
  })
  tell("Victoria's daily demand", rbind(table, mean = colMeans(table)))
}

if ("juice" %in% parts) {
  juice <- read.csv(data_file("juice.csv.gz"), colClasses = c(date = "Date"))
  series <- split(juice, juice[c("brand", "store")], drop = TRUE)
  cases <- expand.grid(series = seq(1L, length(series), every), origin = 1:3)
  table <- collect(seq_len(nrow(cases)), function(i) {
    rows <- series[[cases$series[i]]]
    start <- max(juice$date) - 91 * (4 - cases$origin[i])
    train <- rows[rows$date <= start & !is.na(rows$units), ]
    test <- rows[rows$date > start & rows$date <= start + 91, ]
    test <- test[!is.na(test$units), ]
    p <- suppressMessages(ahead(quiet_fit(
      units ~ date + log(price) + log(others) + deal + feat, train, seed = i
    ), test))
    peer <- lm(log(units) ~ log(price) + log(others) + deal + feat, train)
    c(
      ours = sum(abs(p$median - test$units)), units = sum(test$units),
      lm = sum(abs(exp(predict(peer, test)) - test$units)),
      covered = nrow(test) * inside(p, test$units), weeks = nrow(test)
    )
  })
  sums <- rowsum(table, cases$origin)
  scores <- with(sums, cbind(
    error = ours / units, lm = lm / units, coverage = covered / weeks
  ))
  tell("Juice, by origin", rbind(scores, mean = colMeans(scores)))
}

# A cycle in red noise, with `count` covariates of varied persistence.
simulated <- function(seed, n, count) {
  set.seed(seed)
  x <- sapply(runif(count, 0, 0.9), function(ar) {
    sqrt(1 - ar^2) * arima.sim(list(ar = ar), n)
  })
  colnames(x) <- paste0("x", seq_len(count))
  list(x = x, y = 2 * sin(1:n / 2) + c(arima.sim(list(ar = 0.4), n)))
}

if ("simulated" %in% parts) {
  table <- collect(seq(2L, 80L, 2L * every), function(seed) {
    one <- simulated(seed, 180L, 5L)
    train <- 1:150
    error <- function(y, columns, ...) {
      x <- if (length(columns)) one$x[, columns]
      fit <- quiet_fit(y[train], xreg = x[train, ], seed = seed, ...)
      p <- suppressWarnings(predict(fit, h = 30, xreg = x[-train, ]))
      structure(mean((p$median - y[-train])^2), fit = fit)
    }
    straight <- one$y + c(one$x[, 1:3] %*% c(2, -1, 0.4))
    shapes <- list(
      function(x) 2 * x, function(x) -1.5 * abs(x), function(x) 0.5 * x^2,
      function(x) 2 * tanh(x), function(x) 0 * x
    )
    curved <- one$y + rowSums(sapply(1:5, function(j) shapes[[j]](one$x[, j])))
    found <- lkp_effects(attr(error(curved, 1:5), "fit"))
    truth <- unlist(lapply(1:5, function(j) {
      shapes[[j]](found$value[found$term == paste0("x", j)]) -
        shapes[[j]](median(one$x[train, j]))
    }))
    c(
      none = error(one$y, NULL), useless = error(one$y, 1:5),
      linear = error(straight, 1:3, effects = "linear"),
      auto = error(straight, 1:3), coverage = inside(found, truth)
    )
  })
  tell("Simulated: ratios of RMSE, and the coverage of effects", with(table, c(
    useless = sqrt(sum(useless) / sum(none)),
    straight = sqrt(sum(auto) / sum(linear)), coverage = mean(coverage)
  )))
}

if ("time" %in% parts) {
  tell("CPU seconds for ten covariates", colMeans(collect(1:4, function(seed) {
    one <- simulated(seed, 1000L, 10L)
    y <- one$y + c(one$x[, 1:5] %*% rnorm(5L)) + abs(one$x[, 6L])
    vapply(c(auto = "auto", linear = "linear"), function(effects) {
      timed(quiet_fit(y, xreg = one$x, effects = effects, seed = seed))$cpu
    }, 0)
  })))
  one <- simulated(1L, 1000L, 300L)
  y <- one$y + c(one$x[, 1:5] %*% rnorm(5L))
  tell("CPU seconds for 300", timed(quiet_fit(y, xreg = one$x, seed = 1))$cpu)
}
