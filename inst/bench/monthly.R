# The M3 and tourism monthly sets, beside ETS and Theta.
# Rscript monthly.R DATA [every = 1] [methods = levykernel,ets,thetaf]
source(system.file("bench", "common.R", package = "levykernel"))

methods <- strsplit(argument(3L, "levykernel,ets,thetaf"), ",")[[1L]]
for (set in c("m3", "tourism")) {
  series <- read_monthly(data_file(paste0(set, "_monthly.csv")))
  number <- seq(1L, length(series), argument(2L, 1L))
  for (method in methods) {
    table <- collect(number, function(i) {
      scores(method, series[[i]]$train, series[[i]]$test, seed = i)
    })[c("smape", "mase", "coverage", "msis", "cpu", "warned")]
    # The defaults were chosen on the odd-numbered series alone.
    tell(paste(set, method, length(number), "series"), rbind(
      all = colMeans(table), even = colMeans(table[number %% 2L == 0L, ])
    ))
  }
}
