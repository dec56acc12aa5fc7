# Whether the date of a week, or of another step of several days, is its first
# day or its last. That decides which step a holiday falls in.

# Returns list(day, reason), or NULL where the question does not arise. A quick
# regression on the holidays is made under each reading, and the likelier wins.
choose_dated_by <- function(series, holidays) {
  clock <- series$clock
  if (is.null(holidays) || !is.na(months_per_step(clock)) ||
        round(step_days(clock)) < 2) {
    return(NULL)
  }
  number <- row_numbers(series)[series$row]
  day <- covered_days(clock, number)$from
  z <- pilot_days(series, day, spared = TRUE)
  variance <- vapply(c("first", "last"), function(end) {
    clock$dated_by <- list(day = end)
    columns <- generated_columns(list(holidays = holidays), clock, number)
    pilot_regression(z, daily_means(columns, day), sort(unique(day)))$variance
  }, 0)
  evidence <- length(z) / 2 * log(variance[["first"]] / variance[["last"]])
  odds <- defaults$first_day_odds
  list(
    day = if (isTRUE(evidence > odds)) "last" else "first",
    reason = if (isTRUE(abs(evidence) > odds)) "data" else "guess"
  )
}

describe_dated_by <- function(clock) {
  dated <- clock$dated_by
  if (!is.null(dated)) {
    paste0(
      if (round(step_days(clock)) == 7) "weeks" else "steps",
      " dated by their ", dated$day, " day",
      switch(dated$reason, data = " (from the data)", guess = " (a guess)")
    )
  }
}
