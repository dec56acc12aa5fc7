# The words that users see. Figures that depend on the draws are masked.
masked <- function(text) gsub(" +", " ", gsub("[0-9][0-9.,]*", "#", text))

# A snapshot of each line's conditions, in a form that testthat never changes.
expect_said <- function(code, transform = identity, env = parent.frame()) {
  said <- character()
  note <- function(condition) {
    text <- paste0(class(condition)[1L], ": ", conditionMessage(condition))
    said <<- c(said, strwrap(transform(text), 76L, 2L, 4L))
    tryInvokeRestart("muffleWarning")
    tryInvokeRestart("muffleMessage")
  }
  for (line in as.list(substitute(code))[-1L]) {
    said <- c(said, deparse1(line))
    try(withCallingHandlers(eval(line, env), condition = note), silent = TRUE)
  }
  expect_snapshot(writeLines(said))
}

test_that("bad input is refused in these words", {
  day <- as.Date("2024-01-01") + 0:47
  expect_said({
    lkp_fit(c(1, 2))
    lkp_fit(c("1", "2", "n/a", "4"))
    lkp_fit(wavy(), 1:10)
    lkp_fit(wavy(), sesaon = 12)
    lkp_fit(wavy(), until = "done")
    lkp_fit(wavy(), until = "settled", iter = 100)
    lkp_fit(wavy() - 10, transform = "log")
    lkp_fit(wavy(), family = "poisson")
    lkp_fit(wavy(), holidays = day)
    lkp_fit(wavy(), cumsum(wavy()), engine = "toeplitz")
    predict(airline_fit(), h = 0)
    predict(airline_fit(), 1960, h = 3)
    predict(replace(airline_fit(), "format", 99L))
  }, transform = function(text) sub("up to [0-9]+", "up to #", text))
})

test_that("a run that fell short warns in these words", {
  fit <- airline_fit()
  fit$errors <- list(
    forecast = 0, fills = 0, probability = 0, period = 0, cycle = 1 / 12
  )
  off <- function(name, error) {
    fit$errors[[name]] <- error
    warn_about(fit, TRUE)
  }
  expect_said({
    off("forecast", 0.08)
    off("fills", 0.123)
    off("probability", 0.25)
    off("period", 0.31)
    off("forecast", 0.07)
  })
})

test_that("unconverged parameters are named in these words", {
  fit <- quick_fit(airline, iter = 20, chains = 4)
  fit$errors <- list(forecast = 0)
  fit$arguments$until <- "converged"
  expect_said(transform = masked, {
    warn_about(fit, TRUE)
    draws <- coda::as.mcmc(fit)
  })
})

test_that("a fit prints in these words", {
  expect_snapshot(print(airline_fit()), transform = function(text) {
    sub("peak [A-Za-z]+", "peak <month>", masked(text))
  })
})
