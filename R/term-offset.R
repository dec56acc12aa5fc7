# The offset: a term (term-list.R) with a coefficient of 1. For Poisson counts
# it is the log of an exposure, and becomes the series' `size`. For Gaussian
# values it is taken from the series' `y`, and results add it again.

set_up_offset <- function(problem) {
  if (is.null(problem$series$offset)) {
    return(NULL)
  }
  series <- without_offset(plain_series(problem$series))
  arguments <- problem$arguments
  family <- read_family(arguments[["family"]] %||% "gaussian")
  if (family == "auto") family <- guess_offset_family(series, arguments)
  refuse_with_offset(series, arguments, family)
  offset <- series$offset
  values <- require_offset(offset$values, series$row, family == "poisson")
  if (family == "poisson") {
    offset$term$expr <- call("exp", offset$term$expr)
    series$size <- list(
      kind = "exposure", values = exp(values), term = offset$term
    )
    series$offset$scale <- "log rate"
  } else {
    series$y <- series$y - values[series$row]
    series$offset$scale <- "values"
  }
  list(series = series)
}

# The series as it was read, where it comes from an earlier fit.
without_offset <- function(series) {
  series$y <- given_values(series)
  if (identical(series$offset$scale, "log rate")) series$size <- NULL
  series$offset$scale <- NULL
  series
}

# An offset that is written as a logarithm marks whole numbers as counts of any
# size. Otherwise its scale is in doubt for them, so a message gives the choice.
guess_offset_family <- function(series, arguments) {
  family <- guess_family(series, arguments, arguments[["bounds"]])
  whole <- all(series$y >= 0 & series$y == round(series$y))
  if (!whole || !is.null(series$size) || !is.null(series$shell$levels)) {
    return(family)
  }
  terms <- sum_terms(series$offset$term$expr)$terms
  if (any(vapply(terms, is_call_to, NA, "log"))) {
    return("poisson")
  }
  if (family != "binomial") {
    inform(
      "The offset is added to the ",
      if (family == "poisson") "log rate of counts" else "values",
      ". `family = \"", if (family == "poisson") "gaussian" else "poisson",
      "\"` gives the other reading."
    )
  }
  family
}

refuse_with_offset <- function(series, arguments, family) {
  transform <- arguments$transform
  given <- c(
    if (!is.null(series$size)) paste0("`", series$size$kind, "`"),
    if (family == "binomial") "`family` = \"binomial\"",
    if (any(is.finite(arguments[["bounds"]]))) "`bounds`",
    if (!identical(transform, "auto") && !identical(transform, "none")) {
      "`transform`. Transform the values in the formula, as in `log(y) ~`"
    }
  )
  if (length(given)) abort("An offset() does not work with ", given[1L], ".")
}

describe_offset <- function(fit) {
  offset <- fit$series$offset
  if (!is.null(offset)) c(Mean = paste("offset", deparse1(offset$term$expr)))
}

offset_term <- list(
  set_up = set_up_offset, describe = describe_offset, place = 5.5
)
