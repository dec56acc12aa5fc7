# Conditions and argument checks. `arg` is always the argument's name as the
# user wrote it.

abort <- function(...) {
  stop(errorCondition(paste0(...), class = "lkp_error"))
}

caution <- function(..., class = NULL) {
  warning(warningCondition(paste0(...), class = c(class, "lkp_warning")))
}

# Tells of something that is no fault, such as how an input was read.
inform <- function(..., class = NULL) {
  condition <- simpleMessage(paste0(..., "\n"))
  class(condition) <- c(class, "lkp_message", class(condition))
  message(condition)
}

`%||%` <- function(x, y) if (is.null(x)) y else x

clamp <- function(x, low, high) pmin(pmax(x, low), high)

with_commas <- function(x) format(x, big.mark = ",", scientific = FALSE)

# A short rendering of a bad value.
shown <- function(x) {
  if (is.atomic(x) && !is.object(x) && length(x) <= 4L) {
    deparse1(x)
  } else {
    paste0("a ", class(x)[1L], " of length ", length(x))
  }
}

refuse <- function(arg, wanted, x) {
  abort("`", arg, "` must be ", wanted, ", not ", shown(x), ".")
}

is_number <- function(x) is.numeric(x) && length(x) == 1L && is.finite(x)

check_number <- function(x, arg, low, high) {
  if (!is_number(x) || x < low || x > high) {
    refuse(arg, paste("one number from", low, "to", high), x)
  }
  as.double(x)
}

check_positive <- function(x, arg) {
  if (!is_number(x) || x <= 0) refuse(arg, "one positive number", x)
  as.double(x)
}

check_count <- function(x, arg, low = 1L, high = 1e8) {
  if (!is_number(x) || x != round(x) || x < low || x > high) {
    range <- paste("from", with_commas(low), "to", with_commas(high))
    refuse(arg, paste("one whole number", range), x)
  }
  as.integer(x)
}

check_flag <- function(x, arg) {
  if (!isTRUE(x) && !isFALSE(x)) refuse(arg, "TRUE or FALSE", x)
  isTRUE(x)
}

check_flag_or_auto <- function(x, arg) {
  if (!isTRUE(x) && !isFALSE(x) && !identical(x, "auto")) {
    refuse(arg, "TRUE, FALSE or \"auto\"", x)
  }
  x
}

# Like match.arg(), but without partial matching. All choices mean the first.
check_choice <- function(x, arg, choices) {
  if (is.character(x) && length(x) > 1L &&
        identical(x, choices[seq_along(x)])) {
    return(x[1L])
  }
  if (!is.character(x) || length(x) != 1L || !x %in% choices) {
    refuse(arg, paste("one of", toString(dQuote(choices, FALSE))), x)
  }
  x
}

# A vector of finite numbers, none below `low`.
check_numbers <- function(x, arg, low = -Inf) {
  if (!is.numeric(x)) refuse(arg, "numeric", x)
  bad <- which(!is.finite(x) | x < low)
  if (length(bad)) {
    abort(
      "`", arg, "` must be finite", if (low > -Inf) paste(" and at least", low),
      ", but element ", bad[1L], " is ", x[bad[1L]], "."
    )
  }
  as.double(x)
}

# Returns a probability: 95 means 0.95.
check_level <- function(level, arg = "level") {
  if (!is_number(level) || level <= 0 || level == 1 || level >= 100) {
    refuse(arg, "a probability such as 0.95, or a percentage", level)
  }
  if (level > 1) level / 100 else level
}

# Returns one or more probabilities.
check_levels <- function(level) {
  if (!is.numeric(level) || !length(level)) check_level(level)
  unique(vapply(unname(level), check_level, 0))
}

check_class <- function(x, arg, class) {
  if (!inherits(x, class) || !is.list(x)) {
    refuse(arg, paste0("the result of ", class, "()"), x)
  }
  x
}

# Refuses what a function's `...` caught, and suggests one of its arguments.
check_no_dots <- function(...) {
  if (...length() == 0L) {
    return(invisible())
  }
  name <- c(names(substitute(list(...)))[2L], "")[1L]
  if (!nzchar(name)) abort("Too many unnamed arguments: give each its name.")
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  distance <- utils::adist(name, known)
  near <- known[distance <= min(distance, 2) | startsWith(known, name)]
  abort(
    "`", name, "` is not an argument here.",
    if (length(near)) paste0(" Did you mean `", near[1L], "`?")
  )
}

# given: a list of arguments on their way to lkp_fit().
check_fit_arguments <- function(given, known) {
  unknown <- setdiff(names(given) %||% rep("", length(given)), known)
  if (length(unknown)) {
    abort(
      "`", unknown[1L], "` is not an argument of lkp_fit(); all need their ",
      "full names."
    )
  }
}

# Refuses the non-NULL ones among named values. `when` ends the sentence.
check_unused <- function(when, ...) {
  given <- Filter(Negate(is.null), list(...))
  if (length(given)) {
    abort("`", names(given)[1L], "` does not apply ", when, ".")
  }
}

# Returns list(value, warning): the value or the error, and the first warning.
catch_conditions <- function(code) {
  warning <- NULL
  value <- withCallingHandlers(
    tryCatch(code, error = identity),
    warning = function(w) {
      warning <<- warning %||% w
      invokeRestart("muffleWarning")
    }
  )
  list(value = value, warning = warning)
}
