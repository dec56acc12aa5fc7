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

# One series at a time, so that the wall time is that of two free cores.
table <- collect(ids, cores = 1L, function(id) {
  rows <- daily[daily$id == id, ]
  held <- rows$date > max(rows$date) - 90
  train <- rows[!held, ]
  test <- rows[held, ]
  on_cores <- function(cores) {
    timed({
      fit <- lkp_fit(value ~ date, train, cores = cores, seed = 1)
      list(ahead = predict(fit, test), error = glance(fit)$mc_error)
    })
  }
  ours <- suppressMessages(on_cores(1L))
  theirs <- timed(by_prophet(train, test))
  c(
    points = nrow(train), cpu = ours$cpu, prophet_cpu = theirs$cpu,
    wall = suppressMessages(on_cores(2L))$wall, prophet_wall = theirs$wall,
    mae = mean(abs(ours$value$ahead$median - test$value)),
    prophet_mae = mean(abs(theirs$value$yhat - test$value)),
    mc_error = ours$value$error, warned = length(ours$warnings) > 0L
  )
})
rownames(table) <- ids
tell("Daily series", table)
tell("Geometric means of the ratios to prophet", c(
  time = exp(mean(log(table$cpu / table$prophet_cpu))),
  wall = exp(mean(log(table$wall / table$prophet_wall))),
  mae = exp(mean(log(table$mae / table$prophet_mae)))
))
