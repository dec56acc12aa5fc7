# Saves small fits in the current format, with their predictions, as the test
# fixture of that format. A released format's fixture is never written again.
library(levykernel)

file <- sprintf(
  "tests/testthat/fixtures/format-%d.rds", levykernel:::fit_format
)
if (file.exists(file)) stop(file, " exists.")

set.seed(1)
star <- data.frame(
  time = as.Date("2020-01-01") + runif(30, 0, 90), error = 0.1, air = rnorm(30)
)
star$mag <- sin(as.numeric(star$time) / 2) + 0.2 * star$air +
  rnorm(30, sd = 0.1)
small <- function(fitter, ...) fitter(..., chains = 2, iter = 208, warmup = 200)
fits <- list(
  monthly = small(lkp_fit, replace(USAccDeaths, 7, NA)),
  uneven = small(
    lkp_fit, mag ~ time, data = star, se = star$error, xreg = ~air
  ),
  events = small(lkp_fit, replace(Nile, 60, 8000)),
  counts = small(lkp_fit, discoveries),
  loud = small(
    lkp_fit, sin(1:60) + rnorm(60) * rep(c(0.05, 1), each = 30),
    volatility = TRUE
  ),
  appended = lkp_append(small(lkp_fit, lh[1:44]), lh[45:48]),
  stepped = lkp_append(small(lkp_fit, discoveries), c(24, 19, 22, 26)),
  lagged = small(lkp_fit, BJsales[1:60], xreg = BJsales.lead[1:60]),
  batch = small(lkp_batch, cbind(mdeaths, fdeaths)),
  given = small(lkp_fit, lh, kernel = lkp_kernel(0.3, 0.1, 5)),
  joint = small(lkp_joint, cbind(mdeaths, fdeaths = replace(fdeaths, 7, NA))),
  field = lkp_field(
    replace(volcano[seq(1, 87, 8), seq(1, 61, 8)], 40, NA), chains = 2, iter = 8
  ),
  lark = small(lkp_lark, Nile),
  sm = lkp_sm(lh, components = 1)
)
at <- list(
  monthly = 1979:1980, events = 1975, counts = 1960, lark = 1900, sm = 50,
  loud = 61, appended = 49, stepped = 1964, batch = 1980, given = 49,
  field = data.frame(row = 12, col = 3),
  joint = 1980, lagged = data.frame(x = 61, xreg = 11),
  uneven = data.frame(time = as.Date("2020-05-01"), air = 1)
)
predictions <- Map(predict, fits, at[names(fits)])
saveRDS(
  list(fits = fits, at = at, predictions = predictions), file, compress = "xz"
)
