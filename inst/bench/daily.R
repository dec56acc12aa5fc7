# Six daily series, with the last 90 days held out, beside prophet. With a
# second seed, also how far two runs' forecasts of 200 days differ.
# Rscript daily.R DATA [seeds = 1] [pattern = .]
source(system.file("bench", "common.R", package = "levykernel"))

daily <- read.csv(data_file("daily.csv.gz"), colClasses = c(date = "Date"))
ids <- grep(argument(3L, "."), unique(daily$id), value = TRUE)
loadNamespace("prophet")

table <- collect(ids, function(id) {
  rows <- daily[daily$id == id, ]
  held <- rows$date > max(rows$date) - 90
  train <- rows[!held, ]
  test <- rows[held, ]
  fit_with <- function(seed) {
    suppressMessages(lkp_fit(value ~ date, train, cores = 1, seed = seed))
  }
  ours <- timed(predict(fit <- fit_with(1L), test))
  theirs <- timed(suppressMessages(predict(
    prophet::prophet(data.frame(ds = train$date, y = train$value)),
    data.frame(ds = test$date)
  )))
  mixing <- summary(fit)$variables
  apart <- c(median_apart = NA, width_apart = NA)
  if (argument(2L, 1L) > 1L) {
    a <- predict(fit, h = 200)
    b <- predict(suppressWarnings(fit_with(2L)), h = 200)
    width <- a$upper - a$lower
    apart[] <- c(
      mean(abs(a$median - b$median) / width),
      mean(abs((b$upper - b$lower) / width - 1))
    )
  }
  c(
    points = nrow(train), cpu = ours$cpu, prophet_cpu = theirs$cpu,
    mae = mean(abs(ours$value$median - test$value)),
    prophet_mae = mean(abs(theirs$value$yhat - test$value)),
    rhat = max(mixing$rhat, na.rm = TRUE), ess = min(mixing$ess, na.rm = TRUE),
    warned = length(ours$warnings) > 0L, apart
  )
})
rownames(table) <- ids
tell("Daily series", table)
tell("Geometric means of the ratios to prophet", c(
  time = exp(mean(log(table$cpu / table$prophet_cpu))),
  mae = exp(mean(log(table$mae / table$prophet_mae)))
))
