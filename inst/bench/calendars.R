# Holidays, changes of clocks, effects of the month and open times.
# Rscript calendars.R DATA [parts = "births|clocks|month|open"]
source(system.file("bench", "common.R", package = "levykernel"))

# Fits and forecasts the rows `test`, and scores the forecast of `truth`.
score_fit <- function(formula, train, test, truth, ...) {
  run <- timed(suppressMessages(
    predict(lkp_fit(formula, data = train, ..., cores = 1, seed = 1), test)
  ))
  p <- run$value
  c(
    mae = mean(abs(p$median - truth)),
    coverage = mean(p$lower <= truth & truth <= p$upper), cpu = run$cpu,
    warned = length(run$warnings) > 0L
  )
}

score_prophet <- function(train, test, holidays) {
  loadNamespace("prophet")
  run <- timed(suppressMessages({
    model <- prophet::prophet(
      data.frame(ds = train$date, y = train$value), holidays = holidays
    )
    predict(model, data.frame(ds = test$date))
  }))
  p <- run$value
  c(
    mae = mean(abs(p$yhat - test$value)), coverage = NA, cpu = run$cpu,
    warned = NA
  )
}

# The last 365 days of US births, with federal holidays given to both methods.
births <- function() {
  daily <- read.csv(data_file("daily.csv.gz"), colClasses = c(date = "Date"))
  rows <- daily[daily$id == "births", ]
  train <- head(rows, -365)
  test <- tail(rows, 365)
  known <- prophet::generated_holidays
  holidays <- known[known$country == "US" & known$year %in% 2000:2015, ]
  holidays <- data.frame(
    holiday = as.character(holidays$holiday), ds = as.Date(holidays$ds)
  )
  table <- rbind(
    levykernel = score_fit(
      value ~ date, train, test, test$value, holidays = holidays
    ),
    prophet = score_prophet(train, test, holidays)
  )
  tell("Births", table)
  tell("MAE over prophet's", table[1L, "mae"] / table[2L, "mae"])
}

# Victoria's demand in the week after each change of clocks, from the eight
# weeks before it. Demand rises in heat and in cold, hence the square.
clocks <- function() {
  rows <- read.csv(data_file("victoria_halfhourly.csv.gz"))
  rows$time <- .POSIXct(
    as.POSIXct(rows$time, "UTC", format = "%Y-%m-%dT%H:%M:%S%z"),
    "Australia/Melbourne"
  )
  holidays <- unique(format(rows$time[rows$holiday], "%Y-%m-%d"))
  changes <- which(diff(as.POSIXlt(rows$time)$isdst) != 0)
  tables <- lapply(c(auto = "auto", elapsed = "elapsed"), function(clock) {
    table <- collect(changes, function(last) {
      test <- rows[last + seq_len(336), ]
      score_fit(
        demand ~ time, rows[last - (8 * 336 - 1):0, ], test, test$demand,
        xreg = ~ temp + I(temp^2), holidays = holidays, clock = clock
      )
    })
    rownames(table) <- format(rows$time[changes], "%Y-%m-%d")
    table["mean", ] <- colMeans(table)
    tell(paste("Victoria, clock =", clock), table)
    table
  })
  mae <- vapply(tables, function(table) table["mean", "mae"], 0)
  tell("MAE over that of elapsed time", mae[["auto"]] / mae[["elapsed"]])
}

# How often the search for effects of the month finds one, in a year of weekly
# and autoregressive variation with a jump of so many noise deviations on each
# last day. The search comes before the chains, so these can be short.
month <- function() {
  date <- as.Date("2023-01-01") + 0:364
  last <- as.POSIXlt(date + 1)$mday == 1
  found <- function(jump) {
    noise <- c(stats::arima.sim(list(ar = 0.5), length(date)))
    y <- 50 + 4 * as.POSIXlt(date)$wday + jump * last + noise
    fit <- suppressWarnings(lkp_fit(y, date, chains = 1, iter = 4))
    any(startsWith(names(coef(fit)), "month"))
  }
  set.seed(1)
  jumps <- c(none = 0, one = 1, two = 2)
  tell(
    "Share of 100 series with an effect found",
    vapply(jumps, function(jump) mean(replicate(100, found(jump))), 0)
  )
}

# The same 1,000 values in office hours, and at every hour.
open <- function() {
  hours <- as.POSIXct("2024-01-08", "UTC") + 3600 * (0:4199)
  local <- as.POSIXlt(hours)
  office <- hours[local$wday %in% 1:5 & local$hour %in% 9:16]
  set.seed(1)
  y <- 100 + 10 * sinpi(seq_along(office) / 4) +
    c(stats::arima.sim(list(ar = 0.5), length(office)))
  cpu <- function(x, ...) {
    timed(predict(lkp_fit(y, x, ..., cores = 1, seed = 1), h = 40))$cpu
  }
  seconds <- c(
    office = cpu(office),
    full = cpu(hours[seq_along(y)], season = 3600 * c(8, 40))
  )
  tell("CPU seconds", seconds)
  tell("Office hours over the full grid", seconds[[1L]] / seconds[[2L]])
}

parts <- list(births = births, clocks = clocks, month = month, open = open)
for (part in parts[grep(argument(2L, "."), names(parts))]) part()
