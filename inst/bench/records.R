# Two published records at uneven times: the planets of HD 164922, and the
# period of T Ursae Minoris. Rscript records.R DATA [parts = planets,t_umi]
source(system.file("bench", "common.R", package = "levykernel"))
wanted <- strsplit(argument(2L, "planets,t_umi"), ",")[[1L]]

if ("planets" %in% wanted) {
  velocities <- read.csv(data_file("hd164922.csv.gz"))
  tell("HD 164922, on three seeds", collect(1:3, function(seed) {
    run <- timed(lkp_fit(
      velocity ~ time + instrument, velocities, se = velocities$error,
      seed = seed
    ))
    rows <- lkp_cycles(run$value)
    near <- abs(outer(rows$period, c(outer = 1200, inner = 75.8), `/`) - 1) <
      0.03
    c(
      apply(near * rows$probability, 2L, max), cpu = run$cpu,
      warnings = length(run$warnings)
    )
  }))
}

if ("t_umi" %in% wanted) {
  star <- read.csv(data_file("t_umi.csv.gz"))
  run <- timed(lkp_track(lkp_fit(star$mag, star$jd, seed = 1)))
  year <- 2000 + (run$value$x - 2451545) / 365.25
  tell("T UMi: the tracked period", c(
    to_1972 = range(run$value$period[year < 1972]),
    stats::setNames(
      stats::approx(year, run$value$period, c(1986, 1999, 2006))$y,
      c(1986, 1999, 2006)
    ),
    cpu = run$cpu
  ))
}
