# Several series in one model, beside each alone.
# Rscript several.R DATA [parts = fills,retail,lags,harm,stars,time] [every = 1]
source(system.file("bench", "common.R", package = "levykernel"))
wanted <- strsplit(argument(2L, "fills,retail,lags,harm,stars,time"), ",")[[1L]]
some_of <- function(count) seq(1L, count, argument(3L, 1L))

if ("fills" %in% wanted) {
  times <- c(fx2007 = "day", eeg = "sample", solent_airtemp = "day")
  table <- collect(names(times), function(name) {
    rows <- read.csv(data_file(paste0(name, ".csv.gz")))
    rows$time <- rows[[times[[name]]]]
    train <- rows[rows$split == "train", ]
    test <- rows[rows$split == "test", ]
    run <- timed(predict(
      lkp_joint(value ~ time, data = train, key = "id", seed = 1), test
    ))
    both <- merge(test, run$value, by.x = c("id", "time"), by.y = c("id", "x"))
    centre <- tapply(train$value, train$id, mean)[both$id]
    squares <- rowsum((both$value - cbind(both$mean, centre))^2, both$id)
    c(
      smse = mean(squares[, 1L] / squares[, 2L]), values = nrow(both),
      coverage = mean(both$value >= both$lower & both$value <= both$upper),
      cpu = run$cpu, warnings = length(run$warnings)
    )
  })
  tell("Held-out stretches", `rownames<-`(table, names(times)))
  tell("Pooled coverage", stats::weighted.mean(table$coverage, table$values))
}

if ("retail" %in% wanted) {
  rows <- read.csv(data_file("retail_states.csv.gz"))
  wide <- do.call(cbind, split(rows$value, rows$id))
  table <- collect(some_of(9L), function(back) {
    end <- nrow(wide) - 12L * back
    train <- ts(wide[seq_len(end), ], start = 2000, frequency = 12)
    actual <- wide[end + 1:12, ]
    score <- function(fit) {
      paths <- simulate(fit, 1000, seed = 1, h = 12)[-(1:2)]
      paths <- rbind(paths, rowsum(paths, rep(1:12, ncol(wide))))
      band <- apply(paths, 1L, stats::quantile, c(0.5, 0.025, 0.975))
      y <- c(actual, rowSums(actual))
      part <- rep(c("states", "total"), c(length(actual), 12L))
      c(
        mae = tapply(abs(y - band[1L, ]), part, mean),
        coverage = tapply(y >= band[2L, ] & y <= band[3L, ], part, mean)
      )
    }
    joint <- timed(score(lkp_joint(train, seed = back)))
    alone <- timed(score(lkp_batch(train, seed = back)))
    c(
      joint = c(joint$value, cpu = joint$cpu),
      alone = c(alone$value, cpu = alone$cpu)
    )
  })
  tell("Retail, a year ahead", colMeans(table))
}

# One cycle, sharp or broad, that reaches the second series later.
if ("lags" %in% wanted) {
  table <- collect(some_of(200L), function(i) {
    set.seed(i)
    period <- stats::runif(1L, 10, 30)
    lag <- stats::runif(1L, -0.4, 0.4) * period
    kernel <- lkp_kernel(1, 1 / period, period * if (i %% 2L) 1e4 else 60)
    wave <- matrix(simulate(kernel, newdata = c(1:150, 1:150 - lag)), 150L)
    y <- wave / stats::sd(wave) +
      stats::rnorm(300, sd = stats::runif(1L, 0.3, 1))
    found <- lkp_lags(
      suppressWarnings(lkp_joint(y, until = "settled", seed = i))
    )
    found <- found[abs(found$period / period - 1) < 0.1, ][1L, ]
    c(
      found = !is.na(found$lag),
      covered = isTRUE(found$lag_lower <= lag && lag <= found$lag_upper)
    )
  })
  tell("Lags: found, and covered by the 95% interval", colMeans(table))
}

# Sets of five M3 series that lie far apart in the list, cut to one length.
if ("harm" %in% wanted) {
  set <- Filter(
    function(x) length(x$train) >= 96L, read_set("m3_monthly.csv", 12)
  )
  table <- collect(some_of(30L), function(i) {
    five <- set[(7L * i + 0:4 * (length(set) %/% 5L)) %% length(set) + 1L]
    # A different start for each breaks any common calendar.
    y <- vapply(
      five, function(x) utils::tail(c(x$train, x$test), 114L), numeric(114L)
    )
    train <- ts(y[1:96, ], frequency = 12)
    scale <- rep(colMeans(abs(diff(train, 12L))), each = 18L)
    vapply(list(joint = lkp_joint, alone = lkp_batch), function(model) {
      ahead <- predict(suppressWarnings(model(train, seed = i)), h = 18)
      mean(abs(y[97:114, ] - ahead$median) / scale)
    }, 0)
  })
  tell("Unrelated series: MASE", colMeans(table))
}

if ("stars" %in% wanted) {
  curves <- read.csv(data_file("rrlyrae_ugriz.csv.gz"))
  curves <- curves[curves$sparse == 1 & curves$magerr < 99, ]
  stars <- read.csv(data_file("rrlyrae_periods.csv"))
  table <- collect(some_of(nrow(stars)), function(i) {
    star <- curves[curves$id == stars$id[i], ]
    run <- timed(lkp_cycles(
      lkp_joint(
        mag ~ time, data = star, key = "band", se = star$magerr, seed = i
      )
    ))
    c(
      right = isTRUE(
        abs(run$value$period[1L] / stars$period_days[i] - 1) < 0.001
      ),
      cpu = run$cpu, warned = length(run$warnings) > 0L
    )
  })
  tell(paste(nrow(table), "stars in five sparse bands"), colMeans(table))
}

# Two shared sources, and a noise with some memory in each series.
if ("time" %in% wanted) {
  for (size in c(10L, 100L)) {
    set.seed(size)
    shared <- cbind(
      sinpi(1:1000 / 12), stats::arima.sim(list(ar = 0.95), 1000, sd = 0.3)
    )
    own <- replicate(size, c(stats::arima.sim(list(ar = 0.5), 1000, sd = 0.5)))
    y <- shared %*% matrix(stats::rnorm(2L * size), 2L) + own
    joint <- timed(lkp_joint(y, seed = 1))
    memory <- peak_memory()
    tell(paste(size, "series of 1,000"), c(
      joint = joint$cpu, batch = timed(lkp_batch(y, seed = 1))$cpu, gb = memory,
      warnings = length(joint$warnings)
    ))
  }
}
