# The daily routine, on the last 1,000 values or so of each daily series.
# Rscript routine.R DATA [parts = append,year,backtest] [pattern = .]
source(system.file("bench", "common.R", package = "levykernel"))
wanted <- strsplit(argument(2L, "append,year,backtest"), ",")[[1L]]
daily <- read.csv(data_file("daily.csv.gz"), colClasses = c(date = "Date"))
daily <- Filter(function(rows) nrow(rows) > 1000L, split(daily, daily$id))
daily <- daily[grep(argument(3L, "."), names(daily))]

quiet_fit <- function(rows, seed = 1L) {
  suppressMessages(lkp_fit(value ~ date, rows, cores = 1, seed = seed))
}

# The mean distance between two forecasts' medians and limits, over the band.
distance <- function(fit, other) {
  one <- predict(fit, h = 14L)[c("median", "lower", "upper")]
  two <- predict(other, h = 14L)[c("median", "lower", "upper")]
  mean(abs(as.matrix(one - two)) / (two$upper - two$lower))
}

if ("append" %in% wanted) {
  # Counts and gaps cost an append the most, so a simulated series has each.
  set.seed(1)
  date <- as.Date("2020-01-01") + 0:1006
  wave <- sinpi(2 * seq_along(date) / 7)
  gappy <- data.frame(date, value = 10 + wave + stats::rnorm(1007, sd = 0.3))
  gappy$value[sample(999L, 200L)] <- NA
  counts <- data.frame(date, value = stats::rpois(1007, exp(0.5 + wave)))
  series <- c(daily, list(gappy = gappy, counts = counts))
  tell("A week of daily appends", collect(series, function(rows) {
    rows <- utils::tail(rows, 1007L)
    first <- timed(quiet_fit(rows[1:1000, ]))
    fit <- first$value
    week <- timed(for (i in 1001:1007) fit <- lkp_append(fit, data = rows[i, ]))
    refit <- quiet_fit(rows)
    c(
      fit_cpu = first$cpu, append_share = week$cpu / 7 / first$cpu,
      from_refit = distance(fit, refit),
      between_seeds = distance(quiet_fit(rows, 2L), refit)
    )
  }))
}

if ("year" %in% wanted) {
  long <- Filter(function(rows) nrow(rows) >= 1365L, daily)
  tell("A year of daily appends, each saved", collect(long, function(rows) {
    rows <- utils::tail(rows, 1365L)
    file <- tempfile()
    saveRDS(quiet_fit(rows[1:1000, ]), file, compress = FALSE)
    size <- file.size(file)
    days <- vapply(1001:1365, function(i) {
      due <- FALSE
      fit <- withCallingHandlers(
        lkp_append(readRDS(file), data = rows[i, ]),
        lkp_stale = function(m) {
          due <<- TRUE
          invokeRestart("muffleMessage")
        }
      )
      saveRDS(fit, file, compress = FALSE)
      c(p = attr(fit, "surprise")$p_value, due = due)
    }, numeric(2L))
    c(
      growth = file.size(file) / size, under_0.05 = mean(days["p", ] < 0.05),
      under_0.5 = mean(days["p", ] < 0.5), days_due = sum(days["due", ])
    )
  }))
}

if ("backtest" %in% wanted) {
  tell("Ten origins, 30 days apart", collect(daily, function(rows) {
    rows <- utils::tail(rows, 1000L)
    backtest <- function(refit) {
      timed(suppressMessages(lkp_backtest(
        value ~ date, data = rows, h = 30L, origins = 10L, cores = 1, seed = 1,
        refit = refit
      )))
    }
    error <- function(run) mean(abs(run$value$median - run$value$actual))
    ours <- backtest("auto")
    afresh <- backtest(TRUE)
    model <- suppressMessages(
      prophet::prophet(data.frame(ds = rows$date, y = rows$value))
    )
    theirs <- timed(suppressMessages(prophet::cross_validation(
      model, 30L, "days", cutoffs = as.POSIXct(unique(ours$value$origin))
    )))
    c(
      fits = length(attr(ours$value, "refits")), cpu = ours$cpu,
      refit_cpu = afresh$cpu, prophet_cpu = theirs$cpu, mae = error(ours),
      refit_mae = error(afresh),
      prophet_mae = mean(abs(theirs$value$yhat - theirs$value$y))
    )
  }))
}
