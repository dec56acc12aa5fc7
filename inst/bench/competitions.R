# Forecasting competitions, beside peers from the forecast package.
# Rscript competitions.R DATA SET [every = 1] [methods = levykernel,ets,thetaf]
source(system.file("bench", "common.R", package = "levykernel"))

# One training value of each series, at a random place, is multiplied by 10.
spoiled <- function(series) {
  set.seed(1)
  lapply(series, function(one) {
    row <- sample.int(length(one$train), 1L)
    one$clean <- one$train
    one$train[row] <- 10 * one$train[row]
    one
  })
}

set <- argument(2L)
series <- switch(set,
  m3 = read_set("m3_monthly.csv", 12),
  m3_spoiled = spoiled(read_set("m3_monthly.csv", 12)),
  m3_yearly = lapply(subset(Mcomp::M3, "yearly"), function(one) {
    list(train = one$x, test = one$xx)
  }),
  tourism = read_set("tourism_monthly.csv", 12),
  m4_hourly = read_set("m4_hourly.csv.gz", 24),
  m4_weekly = read_set("m4_weekly.csv.gz", 1),
  stop("Unknown set.")
)
# The M4 series are undated. The hourly ones count time in days.
season <- switch(set, m4_hourly = c(1, 7), m4_weekly = 365.25 / 7, "auto")

methods <- strsplit(argument(4L, "levykernel,ets,thetaf"), ",")[[1L]]
columns <- c("smape", "mase", "coverage", "msis", "cpu", "warned")
number <- seq(1L, length(series), argument(3L, 1L))
# The methods take turns on each series, so that load slows them alike.
table <- collect(number, function(i) {
  one <- series[[i]]
  c(sapply(
    methods, scores, one$train, one$test, i, season,
    if (is.null(one$clean)) one$train else one$clean
  )[columns, ])
})
# The defaults were chosen on the odd-numbered series alone.
for (part in c("all", if (any(number %% 2L == 0L)) "even")) {
  rows <- part == "all" | number %% 2L == 0L
  tell(
    paste(set, part, sum(rows), "series"),
    t(matrix(colMeans(table[rows, ]), 6L, dimnames = list(columns, methods)))
  )
}
