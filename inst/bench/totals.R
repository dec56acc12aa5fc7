# Whether the totals of a batch are honest, and how its results scale.
# Rscript totals.R DATA [parts = juice,simulated,scale] [series = 500]
source(system.file("bench", "common.R", package = "levykernel"))
parts <- strsplit(argument(2L, "juice,simulated,scale"), ",")[[1L]]
quietly <- function(code) suppressMessages(suppressWarnings(code))
inside <- function(p, y) mean(y >= p$lower & y <= p$upper)

if ("juice" %in% parts) {
  juice <- read.csv(data_file("juice.csv.gz"), colClasses = c(date = "Date"))
  juice <- juice[!is.na(juice$units), ]
  tell("Juice, 13 weeks from three origins", colMeans(collect(1:3, function(i) {
    start <- max(juice$date) - 91 * i
    test <- juice[juice$date > start & juice$date <= start + 91, ]
    fits <- quietly(lkp_batch(
      units ~ date + log(price) + log(others) + deal + feat, seed = i,
      data = juice[juice$date <= start, ], key = c("store", "brand")
    ))
    covered <- function(groups, by) {
      p <- quietly(predict(fits, test, groups = groups))
      p <- p[is.na(p$brand), ]
      actual <- rowsum(test$units, paste(by(test), test$date))
      inside(p, actual[paste(by(p), p$x), ])
    }
    c(
      store = covered("store", function(x) x$store),
      overall = covered(list(all = names(fits)), function(x) "all")
    )
  })))
}

# Eight seasonal series in red noise, with this correlation.
correlated <- function(correlation, n, count = 8L) {
  shocks <- sqrt(correlation) * rnorm(n) +
    sqrt(1 - correlation) * matrix(rnorm(n * count), n)
  20 + 2 * sinpi(1:n / 6) + stats::filter(shocks, 0.5, "recursive")[, ]
}

if ("simulated" %in% parts) {
  cases <- expand.grid(seed = 1:14, correlation = c(0, 0.5, 0.9))
  table <- collect(seq_len(nrow(cases)), function(i) {
    set.seed(i)
    y <- correlated(cases$correlation[i], 112L)
    fits <- quietly(lkp_batch(ts(y[1:100, ], frequency = 12), seed = i))
    p <- predict(fits, h = 12, groups = list(all = names(fits)))
    c(coverage = inside(p[p$series == "all", ], rowSums(y[101:112, ])))
  })
  tell("By correlation", tapply(table$coverage, cases$correlation, mean))
}

if ("scale" %in% parts) {
  set.seed(1)
  count <- argument(3L, 500L)
  long <- data.frame(
    id = rep(seq_len(count), each = 101L), t = 1:101,
    y = c(correlated(0.5, 101L, count))
  )
  run <- timed(lkp_batch(
    y ~ t, data = long[long$t <= 100, ], key = "id", season = 12, cores = 1,
    seed = 1
  ))
  fits <- run$value
  share <- function(code) timed(code)$cpu / run$cpu
  tell(paste(count, "series: CPU s, and shares of that"), c(
    fit = run$cpu,
    totals = share(predict(fits, h = 12, groups = list(all = names(fits)))),
    tidy = share(tidy(fits)), cycles = share(lkp_cycles(fits)),
    events = share(lkp_events(fits)), fitted = share(fitted(fits)),
    append = share(lkp_append(fits, data = long[long$t == 101, ])),
    gb = peak_memory()
  ))
}
