# The M3 and tourism monthly sets, beside ETS and Theta.
# Rscript monthly.R DATA [every = 1] [methods = levykernel,ets,thetaf]
source(system.file("bench", "common.R", package = "levykernel"))

methods <- strsplit(argument(3L, "levykernel,ets,thetaf"), ",")[[1L]]
columns <- c("smape", "mase", "coverage", "msis", "cpu", "warned")
for (set in c("m3", "tourism")) {
  series <- read_monthly(data_file(paste0(set, "_monthly.csv")))
  number <- seq(1L, length(series), argument(2L, 1L))
  # The methods take turns on each series, so that load slows them alike.
  table <- collect(number, function(i) {
    one <- series[[i]]
    c(sapply(methods, scores, one$train, one$test, i)[columns, ])
  })
  # The defaults were chosen on the odd-numbered series alone.
  for (part in c("all", "even")) {
    rows <- part == "all" | number %% 2L == 0L
    tell(
      paste(set, part, sum(rows), "series"),
      t(matrix(colMeans(table[rows, ]), 6L, dimnames = list(columns, methods)))
    )
  }
}
