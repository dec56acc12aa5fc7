# Six daily series, with the last 90 days held out, beside prophet.
# Rscript daily.R DATA [pattern = .]
source(system.file("bench", "common.R", package = "levykernel"))

daily <- read.csv(data_file("daily.csv.gz"), colClasses = c(date = "Date"))
ids <- grep(argument(2L, "."), unique(daily$id), value = TRUE)

by_prophet <- function(train, test) {
  suppressMessages(predict(
    prophet::prophet(data.frame(ds = train$date, y = train$value)),
    data.frame(ds = test$date)
  ))
}

# Prophet's first call loads its model, which is not timed.
invisible(by_prophet(daily[1:100, ], daily[101L, ]))

table <- collect(ids, function(id) {
  rows <- daily[daily$id == id, ]
  held <- rows$date > max(rows$date) - 90
  train <- rows[!held, ]
  test <- rows[held, ]
  ours <- timed({
    fit <- suppressMessages(lkp_fit(value ~ date, train, cores = 1, seed = 1))
    predict(fit, test)
  })
  theirs <- timed(by_prophet(train, test))
  c(
    points = nrow(train), cpu = ours$cpu, prophet_cpu = theirs$cpu,
    mae = mean(abs(ours$value$median - test$value)),
    prophet_mae = mean(abs(theirs$value$yhat - test$value)),
    mc_error = glance(fit)$mc_error, warned = length(ours$warnings) > 0L,
    print_cpu = timed(utils::capture.output(fit))$cpu
  )
})
rownames(table) <- ids
tell("Daily series", table)
tell("Geometric means of the ratios to prophet", c(
  time = exp(mean(log(table$cpu / table$prophet_cpu))),
  mae = exp(mean(log(table$mae / table$prophet_mae)))
))
