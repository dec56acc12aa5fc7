# The family: a term (term-list.R) that says how the values arise from the
# Gaussian series. A model may have:
#   family   "poisson" or "binomial"; absent where the values are Gaussian
#   link     "log" or "logit": see src/model/series.h
#   bounds   c(low, high) of the values. For counts they hold the rate.
#   guessed  "family" or "bounds", if "auto" chose that

family_links <- c(gaussian = "identity", poisson = "log", binomial = "logit")

# Returns those fields. arguments: those of lkp_fit(). A fit of format 1 has
# neither `family` nor `bounds`, and stays Gaussian.
choose_family <- function(series, arguments) {
  family <- read_family(arguments[["family"]] %||% "gaussian")
  bounds <- read_bounds(arguments[["bounds"]])
  if (is_less_offset(series)) {
    return(NULL)
  }
  guessed <- family == "auto"
  if (guessed) family <- guess_family(series, arguments, bounds)
  size <- series$size$kind
  owner <- c(exposure = "poisson", trials = "binomial")[size]
  if (length(size) && owner != family) {
    abort(
      "`", size, "` needs `family` = \"", owner, "\", not \"", family, "\"."
    )
  }
  if (family == "gaussian") {
    return(choose_bounds(series, arguments, bounds))
  }
  refuse_with_counts(series, arguments, bounds, family)
  check_counts(series, family)
  c(
    list(family = family, link = family_links[[family]]),
    if (guessed) list(guessed = "family")
  )
}

read_family <- function(family) {
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(e) family)
  }
  if (!inherits(family, "family")) {
    return(check_choice(family, "family", c("auto", names(family_links))))
  }
  # Overdispersion is always learned, which is what the quasi families ask for.
  name <- check_choice(
    sub("^quasi(.)", "\\1", family$family), "family", names(family_links)
  )
  if (family$link != family_links[[name]]) {
    abort(
      "`family` = \"", name, "\" has the ", family_links[[name]], " link, not ",
      "the ", family$link, " link."
    )
  }
  name
}

# Returns NULL, "auto" or two numbers.
read_bounds <- function(bounds) {
  if (is.null(bounds) || identical(bounds, "auto")) {
    return(bounds)
  }
  if (!is.numeric(bounds) || length(bounds) != 2L || anyNA(bounds)) {
    refuse("bounds", "NULL, \"auto\" or c(low, high)", bounds)
  }
  if (bounds[1L] >= bounds[2L]) {
    abort("`bounds` must be c(low, high) with low below high.")
  }
  if (any(is.finite(bounds))) as.double(bounds)
}

guess_family <- function(series, arguments, bounds) {
  size <- series$size$kind
  if (!is.null(size)) {
    return(if (size == "trials") "binomial" else "poisson")
  }
  gaussian <- c(
    !is.null(series$se), !is.null(arguments$noise), is.numeric(bounds),
    !identical(arguments$transform, "auto"), series_is_sound(series),
    identical(arguments$engine, "vecchia")
  )
  if (any(gaussian)) {
    "gaussian"
  } else if (!is.null(series$shell$levels) || is_zero_one(series)) {
    "binomial"
  } else if (is_small_counts(series)) {
    "poisson"
  } else {
    "gaussian"
  }
}

refuse_with_counts <- function(series, arguments, bounds, family) {
  given <- c(
    se = !is.null(series$se), bounds = is.numeric(bounds),
    transform = !identical(arguments$transform, "auto")
  )
  if (any(given)) {
    abort(
      "`", names(which(given))[1L], "` does not apply to `family` = \"", family,
      "\"."
    )
  }
  if (identical(arguments$engine, "vecchia")) {
    abort(
      "`engine` = \"vecchia\" cannot serve `family` = \"", family,
      "\". Use \"toeplitz\"."
    )
  }
}

# Refuses the first input row that is `bad`. detail: text for each entry.
refuse_row <- function(series, bad, rule, detail = NULL) {
  if (any(bad)) {
    first <- which(bad)[which.min(series$row[bad])]
    abort(
      rule, ", but row ", series$row[first], " is ",
      format(series$y[first], digits = 15L), detail[first], "."
    )
  }
}

check_counts <- function(series, family) {
  y <- series$y
  size <- row_sizes(series)
  subject <- paste0("`family` = \"", family, "\" needs ")
  refuse_row(
    series, y < 0 | y != round(y) | y > 1e13,
    paste0(subject, "whole numbers from 0 to 1e13")
  )
  if (family == "poisson") {
    refuse_row(series, y > 0 & size == 0, "A count needs an `exposure` above 0")
  } else if (is.null(series$size)) {
    refuse_row(
      series, y > 1, paste0(subject, "0 or 1 unless `trials` is given")
    )
  } else {
    refuse_row(
      series, y > size, "Successes cannot exceed `trials`",
      paste(" out of", size)
    )
  }
  if (all(size == 0)) abort("`", series$size$kind, "` is 0 in every row.")
}

choose_bounds <- function(series, arguments, bounds) {
  y <- series$y
  if (identical(bounds, "auto")) {
    return(if (rests_on_zero(series)) {
      list(bounds = c(0, Inf), guessed = "bounds")
    })
  }
  if (is.null(bounds)) {
    return(NULL)
  }
  refuse_row(
    series, y < bounds[1L] | y > bounds[2L],
    paste0("`y` must lie within the `bounds` ", bounds[1L], " and ", bounds[2L])
  )
  open <- all(
    is.finite(diff(bounds)), !y %in% bounds, is.null(series$se),
    identical(arguments$transform, "auto"), !is_constant(series)
  )
  c(list(bounds = bounds), if (open) list(link = "logit"))
}

# Whether there are zeros and nothing below. One zero is enough among whole
# numbers, or if the rest stay well clear of it.
rests_on_zero <- function(series) {
  y <- series$y
  min(y) == 0 && !is_constant(series) && !series_is_sound(series) &&
    (sum(y == 0) > 1L || all(y == round(y)) || length(stray_zeros(y)) > 0L)
}

describe_family <- function(fit) {
  model <- fit$model
  guessed <- if (!is.null(model$guessed)) " (from the data)"
  if (has_counts(model)) {
    return(c(Family = paste0(
      if (model$family == "poisson") "Poisson" else "binomial", guessed,
      if (!is.null(fit$series$size)) paste(" with", fit$series$size$kind),
      if (is.na(model$noise)) ", overdispersion learned"
    )))
  }
  if (!is.null(model$bounds)) {
    on <- sum(every_row(fit$series)$y %in% model$bounds)
    c(Bounds = paste0(
      model$bounds[1L], " to ", model$bounds[2L], guessed,
      if (on) paste0(", with ", with_commas(on), " on a bound")
    ))
  }
}

family_term <- list(
  set_up = function(problem) {
    list(model = choose_family(plain_series(problem$series), problem$arguments))
  },
  describe = describe_family, place = 3
)
