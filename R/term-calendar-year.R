# Jumps that come on the same date each year, such as the end of Christmas
# trade. A kernel can only round them off. Each gets a sawtooth column, which
# jumps by 1 on its date and falls back evenly; the kernel takes the rest.
# A date is a count of days from 1 January, in a year of 365 days.

# Weekly or finer data, over two years or more.
has_year_days <- function(series) {
  clock <- series$clock
  is_dated(clock) && (clock$stepped || !is.null(clock$open)) &&
    step_days(clock) <= 8 &&
    max(series$t) * clock$step >= 720 * day_length(clock)
}

# Days since 1970 to a count in which every year has 365: 29 February is the
# 28th again.
common_day <- function(day) {
  year <- month_of(day) %/% 12
  date <- day - month_start(12 * year)
  365 * year + date - (month_length(12 * year + 1) == 29 & date > 58)
}

jump_columns <- function(day, dates) {
  columns <- (182 - outer(common_day(day), dates, `-`) %% 365) / 365
  month <- month_of(dates)
  colnames(columns) <- sprintf(
    "yearly jump on %d %s", dates - month_start(month) + 1,
    month.abb[month %% 12 + 1]
  )
  columns
}

# The dates of at most two jumps. day: that of each value; known: the other
# effects' columns.
choose_year_jumps <- function(series, day, known) {
  days <- sort(unique(day))
  if (length(days) < 50L || is_constant(series)) {
    return(NULL)
  }
  design <- cbind(1, outer(days %% 7, 1:6, `==`), daily_means(known, day))
  z <- pilot_days(series, day, spared = TRUE)
  steps <- daily_steps(
    stats::.lm.fit(design, z)$residuals, days, step_days(series$clock)
  )
  dates <- numeric()
  while (length(dates) < 2L) {
    score <- vapply(0:364, jump_score, 0, steps)
    if (max(score) < 5) break
    # Weekly data leave several dates tied. The middle one is the safest.
    best <- which(score == max(score)) - 1
    best <- best[order((best - best[1L] + 182) %% 365)]
    date <- best[ceiling(length(best) / 2)]
    dates <- c(dates, date)
    steps$usable <- steps$usable & !crosses(date, steps)
  }
  sort(dates)
}

# The steps from each of `days` to the next: their ends, whether they span no
# gap, their `change` in z, and that in its median from one week to the next.
daily_steps <- function(z, days, stride) {
  n <- length(z)
  half <- 3 %/% max(stride, 1)
  level <- stats::runmed(z, 2 * half + 1)
  i <- seq_len(n - 1L)
  list(
    from = common_day(days[i]), to = common_day(days[i + 1L]),
    usable = diff(days) <= max(2 * stride, 4), change = diff(z),
    lasting = level[pmin(i + 1 + half, n)] - level[pmax(i - half, 1)]
  )
}

crosses <- function(date, steps) {
  (steps$to - date) %/% 365 > (steps$from - date) %/% 365
}

# How far the changes across `date` stand out from the noise of that part of the
# year, as a z-score. Like changes on either side count against them, so a steep
# but smooth season scores 0. So does a single odd day, and a jump that most
# years lack.
jump_score <- function(date, steps) {
  usable <- steps$usable
  at <- which(usable & crosses(date, steps))
  if (length(at) < 2L) {
    return(0)
  }
  direction <- sign(stats::median(steps$change[at]))
  change <- direction * steps$change
  beside <- pmax(c(0, change)[at], c(change, 0)[at + 1L], 0)
  near <- usable & abs((steps$to - date + 182) %% 365 - 182) <= 45
  noise <- max(
    stats::mad(change[near], 0), root_mean_square(change[usable]) / 2, 1e-150
  )
  jump <- pmin(change[at], direction * steps$lasting[at])
  excess <- (jump - 2 * pmax(beside - noise, 0)) / noise
  if (mean(excess > 3) < 0.6) {
    return(0)
  }
  # One year's wild value counts for no more than twice the usual jump.
  sum(pmin(excess, 2 * stats::median(excess))) / sqrt(length(at))
}
