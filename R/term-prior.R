# The prior of the kernel: a term (term-list.R).

# The range of frequencies searched, in cycles per step.
searched_range <- function(fit) {
  c(fit$prior$sites$low[1L], fit$prior$sites$high[1L])
}

# The range of frequencies, unless regular times make it plain.
describe_range <- function(fit) {
  clock <- fit$series$clock
  full <- clock$stepped && length(fit$series$y) > fit$model$span / 2
  if (full && is.null(fit$arguments$prior$frequency)) {
    return(NULL)
  }
  frequency <- real_frequency(clock, searched_range(fit))
  period <- format_period(clock, 1 / frequency)
  paste0(
    "periods from ", period[2L],
    if (frequency[1L] > 0) paste(" to", period[1L]) else " up",
    " (frequencies ", paste(signif(frequency, 3L), collapse = " to "), ")"
  )
}

describe_process <- function(prior) {
  bases <- unique(c(prior$basis, prior$sites$basis[prior$sites$longest == 0]))
  paste0(
    sub("_", " ", prior$process), " process, ",
    paste(bases, collapse = " and "), " basis"
  )
}

# Also adds the `guide` of the births, which a fit does not keep.
set_up_prior <- function(problem) {
  series <- problem$series
  model <- problem$model
  given <- problem$arguments$prior
  z <- tame_residuals(series, model)
  context <- series_context(series, model, given, z, problem$arguments$season)
  prior <- resolve_prior(given, context)
  guide <- birth_guide(series, z, context$range)
  if (given$tune) {
    start <- spectrum_start(guide, prior$basis, model$span)
    prior <- resolve_prior(given, tuned_context(context, start))
  }
  prior <- if (is.null(problem$arguments$kernel)) {
    with_wander(prior, problem)
  } else {
    fixed_prior(prior, fixed_table(problem))
  }
  list(prior = prior, guide = guide)
}

prior_term <- list(
  set_up = set_up_prior, place = 1,
  describe = function(fit) {
    if (!is.null(fit$arguments$kernel)) {
      count <- length(fit$arguments$kernel$weight)
      peaks <- if (count == 1L) "peak," else "peaks,"
      return(c(Kernel = paste(count, peaks, "held fixed")))
    }
    c(Prior = describe_process(fit$prior), Searched = describe_range(fit))
  }
)
