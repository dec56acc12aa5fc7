# A model is a list of terms. Each has a file of its own, and is a list of:
#   set_up(problem)   returns what it adds to the problem: a new `series`,
#                     fields of `model` or `nuisance`, or other parts. It sees
#                     what the terms before it added.
#   columns(series, x, newdata, xreg)   its columns of the mean at new times
#   describe(fit)     text for print(), named for the line that it goes on
#   place             of that text among the other terms'
# All but set_up() may be absent.
#
# The problem is built here once, and afterwards only read. It holds the
# `series`, the `arguments` of lkp_fit(), the `prior` (term-prior-resolve.R),
# the `nuisance` priors of the noise and the trend, and the `model`:
#   unit, centre, scale  the transform to z: see src/model/series.h
#   power                the Box-Cox power; NA where it is sampled
#   noise                the standardised noise variance; NA where it is sampled
#   groups, group_columns  absent, or see term-noise.R
#   span                 of the positions
#   trend, level_variance, coefficient_variance, bend_ratio, xreg_centre,
#   xreg_scale           the mean
#   dictionary           absent, or see term-pieces.R
#   units                user units per standardised one, for kernels
#   y_shift              absent, or what is added to y before a Box-Cox power
#   cap                  with a Box-Cox or a log, the most that a value adds to
#                        a mean
#   events, absurd, certain   see term-events.R
#   event_odds           absent, or see result-volatility-learn.R
#   family, link, bounds, guessed   see term-family.R; each may be absent

# In the order of their set-up.
model_terms <- function() {
  list(
    offset = offset_term,
    family = family_term, calendar = calendar_term, events = events_term,
    trend = trend_term, transform = transform_term, noise = noise_term,
    covariates = covariates_term, pieces = pieces_term,
    volatility = volatility_term, prior = prior_term
  )
}

blank_problem <- function(series, arguments) {
  list(series = series, arguments = arguments)
}

# The problem with these terms set up.
with_terms <- function(problem, names) {
  for (term in model_terms()[names]) {
    added <- term$set_up(problem)
    for (part in intersect(names(added), c("model", "nuisance"))) {
      added[[part]] <- replace(
        as.list(problem[[part]]), names(added[[part]]), added[[part]]
      )
    }
    problem[names(added)] <- added
  }
  problem
}

# The problem of a Gaussian series as it is, with no events and no prior yet.
plain_problem <- function(series, trend, noise) {
  arguments <- list(trend = trend, transform = "none", noise = noise)
  with_terms(
    blank_problem(series, arguments),
    c("trend", "transform", "noise", "covariates")
  )
}

# One part of each term that has it, in the order of their `place`.
term_parts <- function(name) {
  terms <- Filter(function(term) !is.null(term[[name]]), model_terms())
  lapply(unname(terms[order(vapply(terms, `[[`, 0, "place"))]), `[[`, name)
}

# The user's covariates come before those that the calendar generates.
term_columns <- function(series, x, newdata, xreg) {
  columns <- lapply(rev(term_parts("columns")), function(columns) {
    columns(series, x, newdata, xreg)
  })
  do.call(cbind, columns)
}

# Lines for print().
describe_terms <- function(fit) {
  text <- unlist(lapply(term_parts("describe"), function(f) f(fit)))
  lines <- split(text, factor(names(text), unique(names(text))))
  labelled(names(lines), vapply(lines, toString, "", USE.NAMES = FALSE))
}
