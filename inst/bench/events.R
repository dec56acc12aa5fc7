# Whether events pay their way: the default fit beside one with `events = NULL`.
# Rscript events.R DATA [pattern = .] [most = 20] [seed = 1]
# The pattern picks sets of series, or "clean" for simulated series that have no
# events. Each set gives at most `most` series, evenly spread.
source(system.file("bench", "common.R", package = "levykernel"))
most <- argument(3L, 20L)
seed <- argument(4L, 1L)

# A case is list(y, x, held, ...), with any further arguments of lkp_fit(). By
# default, its last twentieth is held out.
new_case <- function(y, x, held = NULL, ...) {
  if (is.null(held)) held <- seq_along(y) > 0.95 * length(y)
  seen <- !is.na(y) & !duplicated(x)
  list(y = y[seen], x = x[seen], held = held[seen], ...)
}

as_time <- function(text) {
  as.POSIXct(sub("T", " ", substr(text, 1L, 16L)), tz = "UTC")
}

# The cases of a file. one(rows) makes that of each value of the `key` columns.
cases_of <- function(file, one, key = "id") {
  function() {
    rows <- utils::read.csv(data_file(file))
    series <- if (is.null(key)) list(rows) else split(rows, rows[key])
    picked <- unique(round(seq(1, length(series), length.out = most)))
    lapply(series[picked], one)
  }
}

competition <- function(file, season) {
  cases_of(file, function(rows) {
    new_case(
      rows$value, seq_len(nrow(rows)), rows$split != "train", season = season
    )
  })
}

# time(rows) gives the times.
marked <- function(file, time, key = "id") {
  cases_of(file, function(rows) {
    held <- if (any(rows$split == "test")) rows$split == "test"
    new_case(rows$value, time(rows), held)
  }, key)
}

# The last 4,000 values of a record, with every tenth day or so held out.
record <- function(file, column, time, key = NULL, ...) {
  cases_of(file, function(rows) {
    rows <- utils::tail(rows, 4000L)
    held <- seq_len(nrow(rows)) %/% ceiling(nrow(rows) / 150) %% 10 == 5
    new_case(rows[[column]], time(rows), held, ...)
  }, key)
}

by_clock <- function(rows) as_time(rows$time)
by_date <- function(rows) as.Date(rows$date)
sets <- list(
  ammonium = marked("ammonium.csv.gz", by_clock, NULL),
  loggers = marked("loggers.csv.gz", by_clock),
  m3 = competition("m3_monthly.csv", 12),
  tourism = competition("tourism_monthly.csv", 12),
  carparts = competition("carparts.csv.gz", 12),
  hourly = competition("m4_hourly.csv.gz", c(24, 168)),
  weekly = competition("m4_weekly.csv.gz", 365.25 / 7),
  daily = marked("daily.csv.gz", by_date),
  retail = marked("retail_states.csv.gz", by_date),
  fx = marked("fx2007.csv.gz", function(rows) rows$day),
  solent = marked("solent_airtemp.csv.gz", function(rows) {
    round(288 * rows$day)
  }),
  eeg = marked("eeg.csv.gz", function(rows) rows$sample),
  juice = cases_of("juice.csv.gz", function(rows) {
    new_case(
      rows$units, by_date(rows), rows$split != "train",
      xreg = cbind(log(rows$price), rows$deal, rows$feat)
    )
  }, c("store", "brand")),
  prices = record("power_prices.csv.gz", "value", by_clock, "id"),
  victoria = record("victoria_halfhourly.csv.gz", "demand", by_clock),
  halifax = record("sealevel_halifax_2003.csv", "elevation_m", by_clock),
  tuktoyaktuk = record("sealevel_tuktoyaktuk.csv.gz", "elevation", by_clock),
  stratosphere = record("stratosphere.csv.gz", "wind", by_date, "hPa"),
  stars = record("rrlyrae_g.csv", "mag", function(rows) rows$time, "id"),
  planets = record("hd164922.csv.gz", "velocity", function(rows) rows$time),
  t_umi = record("t_umi.csv.gz", "mag", function(rows) rows$jd)
)

score_case <- function(case, events) {
  held <- case$held
  rows_of <- function(rows) if (!is.null(case$xreg)) case$xreg[rows, ]
  run <- timed(suppressMessages(predict(
    lkp_fit(
      case$y[!held], case$x[!held], xreg = rows_of(!held), events = events,
      season = if (is.null(case$season)) "auto" else case$season,
      until = "settled", seed = seed, cores = 1
    ),
    case$x[held], xreg = rows_of(held)
  )))
  p <- run$value
  y <- case$y[held]
  c(
    rmse = sqrt(mean((p$median - y)^2)) + 1e-9,
    coverage = mean(p$lower <= y & y <= p$upper), cpu = run$cpu
  )
}

for (name in grep(argument(2L, "."), names(sets), value = TRUE)) {
  cases <- sets[[name]]()
  table <- collect(cases, function(case) {
    c(with = score_case(case, "auto"), without = score_case(case, NULL))
  })
  ratio <- table$with.rmse / table$without.rmse
  tell(paste0(name, ", ", length(cases), " series"), c(
    rmse = mean(table$with.rmse), ratio = exp(mean(log(ratio))),
    worst = max(ratio), coverage = mean(table$with.coverage),
    without = mean(table$without.coverage),
    cpu_ratio = sum(table$with.cpu) / sum(table$without.cpu)
  ))
  if (any(ratio > 2)) cat("Twice as bad:", names(cases)[ratio > 2], "\n")
}

# In turn: smooth values, rough values, smooth counts and rough counts.
clean_series <- function(i, n) {
  wave <- sinpi(2 * (seq_len(n) / stats::runif(1L, 6, 30) + stats::runif(1L)))
  rough <- stats::arima.sim(list(ar = stats::runif(1L, 0.3, 0.95)), n)
  link <- if (i %% 2L == 1L) wave else c(scale(rough))
  if (i %% 4L %in% 1:2) {
    50 + 5 * link + stats::rnorm(n, sd = stats::runif(1L, 0.2, 3))
  } else {
    stats::rpois(n, exp(stats::runif(1L, -0.5, 2) + 0.5 * link))
  }
}

if (grepl(argument(2L, "."), "clean")) {
  table <- collect(seq_len(10L * most), function(i) {
    set.seed(1000 * seed + i)
    n <- sample(60:200, 1L)
    y <- clean_series(i, n + 15L)
    fit <- suppressWarnings(
      lkp_fit(y[1:n], until = "settled", seed = i, cores = 1)
    )
    later <- suppressMessages(lkp_append(fit, y[-(1:n)]))
    c(
      counts = !i %% 4L %in% 1:2,
      event = nrow(lkp_events(fit, min_probability = 0.5)) > 0L,
      alarms = mean(attr(later, "surprise")$p_value < 0.05)
    )
  })
  tell(paste(nrow(table), "clean series"), rbind(
    all = colMeans(table[-1L]),
    values = colMeans(table[table$counts == 0, -1L]),
    counts = colMeans(table[table$counts == 1, -1L])
  ))
}
