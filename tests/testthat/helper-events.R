daily_wave <- function(n) 100 + 30 * sinpi(seq_len(n) / 6)

noisy_wave <- function(n = 120L, seed = 1) {
  daily_wave(n) + withr::with_seed(seed, rnorm(n, 0, 3))
}

forecast_of <- function(y, ..., h = 12) {
  predict(quick_fit(y, season = 12, iter = 200, ...), h = h)
}

band_width <- function(p) mean(p$upper - p$lower)
