# Sums of predictions, over time and over series. They work on an `outlook` for
# each series, which is a list of:
#   series  the series itself
#   table   its prediction at each time
#   paths   a function that gives paths at those times, as times by paths
#   cap     the most that a value counts for in an sd
# A single fit, a batch and a joint model each make their own.

# Sums have the quantiles of this many paths.
summed_paths <- 2000L

new_outlook <- function(fit, table, paths) {
  cap <- (fit$model$cap %||% Inf) * max(row_sizes(fit$series))
  list(series = fit$series, table = table, paths = paths, cap = cap)
}

# What is added up in a sum, each with a row for every step: its `mean`, its
# `paths`, and those `capped` as a step's own mean and sd cap them.
summands <- function(outlook, paths = outlook$paths()) {
  table <- outlook$table
  list(
    mean = cbind(table$mean), paths = paths,
    capped = pmin(paths, mean_cap(outlook$cap, table$median))
  )
}

# Times as numbers that are equal wherever the times are.
time_keys <- function(x) signif(as.double(x), 12L)

# The prediction that some summands() give at the times x of a series: of each
# time, or of the sums that `total` asks for. past: as observed_values(), or
# NULL if the values so far are not to count.
summed_frame <- function(series, x, steps, level, total, past) {
  begun <- begun_period(series, x, total, past)
  periods <- if (!is.null(total)) {
    total_periods(series, c(x, unique(begun$x)), total)
  }
  so_far <- 0
  if (!is.null(total)) {
    so_far <- sum(begun$y) * (seq_len(nrow(periods$table)) == 1L)
    steps <- lapply(steps, function(own) {
      rowsum(own, periods$index[seq_along(x)]) + so_far
    })
  }
  # Sums of counts keep whole numbers as their quantiles.
  type <- if (all(steps$paths == round(steps$paths))) 1L else 7L
  probability <- c(0.5, band_probabilities(level))
  values <- vapply(seq_along(steps$mean), function(i) {
    c(steps$mean[i], stats::sd(steps$capped[i, ]), stats::quantile(
      steps$paths[i, ], probability, type = type, names = FALSE
    ))
  }, numeric(2L + length(probability)))
  frame <- prediction_frame(periods$table$x %||% x, t(values), level)
  if (is.null(total)) {
    return(frame)
  }
  cbind(frame, periods$table[-1L], so_far = rep_len(so_far, nrow(frame)))
}

# The values of `past` in the calendar's period with which a forecast starts.
begun_period <- function(series, x, total, past) {
  if (!isTRUE(total %in% calendar_totals) || !length(x) || !length(past$x) ||
        min(x) <= max(past$x)) {
    return(NULL)
  }
  period <- calendar_period(series$clock, as.double(c(min(x), past$x)), total)
  table_rows(past[c("x", "y")], period[-1L] == period[1L])
}

# What a plot shows before a prediction `frame`: the sum at each past time, or
# over each whole past period, of which it then has the `end` too.
shown_past <- function(series, past, frame, total) {
  x <- sort(unique(past$x))
  past[c("x", "y")] <- list(x, c(rowsum(past$y, match(past$x, x))))
  if (is.null(total) || !nrow(frame)) {
    return(past)
  }
  before <- which(x < min(frame$x))
  if (!total %in% calendar_totals) {
    total <- max(frame$steps)
    before <- utils::tail(before, length(before) %/% total * total)
  }
  periods <- total_periods(series, x[before], total)
  whole <- !periods$table$partial %in% TRUE
  sums <- c(rowsum(past$y[before], periods$index))
  list(
    x = periods$table$x[whole], end = periods$table$end[whole],
    y = sums[whole], names = past$names
  )
}

# Returns list(table, observed) for one series.
own_sums <- function(outlook, level, total, latent) {
  past <- observed_values(outlook$series)
  table <- outlook$table
  if (!is.null(total)) {
    table <- summed_frame(
      outlook$series, table$x, summands(outlook), level, total,
      if (!latent) past
    )
    past <- shown_past(outlook$series, past, table, total)
  }
  list(table = table, observed = past)
}

# The times at which each of some series has one of its own `times` or is
# closed.
shared_times <- function(outlooks, times) {
  all <- do.call(c, unname(times))
  x <- all[!duplicated(time_keys(all))]
  for (i in seq_along(outlooks)) {
    open <- is_open_at(outlooks[[i]]$series, as.double(x))
    x <- x[time_keys(x) %in% time_keys(times[[i]]) | !open]
  }
  x
}

# The data of several series as one, at the times that they share. The latest
# period's values all count as so far, so they are kept in `all`.
group_past <- function(outlooks) {
  each <- lapply(outlooks, function(own) observed_values(own$series))
  times <- lapply(each, `[[`, "x")
  all <- list(x = do.call(c, unname(times)), y = pooled(each, "y"))
  shared <- time_keys(all$x) %in% time_keys(shared_times(outlooks, times))
  list(
    all = all, shared = c(table_rows(all, shared), each[[1L]]["names"])
  )
}

# Adds a series' summands to those of a group at the times x. A closed time
# counts as nothing.
with_summands <- function(sum, x, steps, own) {
  rows <- match(time_keys(x), time_keys(own), length(own) + 1L)
  steps <- lapply(steps, function(part) rbind(part, 0)[rows, , drop = FALSE])
  if (is.null(sum)) steps else Map(`+`, sum, steps)
}

# As own_sums(), for each group of `members`. joined(i): paths of series i that
# move with those of the others.
group_sums <- function(outlooks, members, joined, level, total, latent) {
  times <- lapply(outlooks, function(own) own$table$x)
  shared <- lapply(members, function(own) {
    shared_times(outlooks[own], times[own])
  })
  sums <- vector("list", length(members))
  groups <- split(rep(seq_along(members), lengths(members)), unlist(members))
  for (i in as.integer(names(groups))) {
    steps <- summands(outlooks[[i]], joined(i))
    for (g in groups[[as.character(i)]]) {
      sums[[g]] <- with_summands(sums[[g]], shared[[g]], steps, times[[i]])
    }
  }
  Map(function(own, x, steps) {
    past <- group_past(outlooks[own])
    series <- outlooks[[own[which.max(lengths(times[own]))]]]$series
    table <- summed_frame(series, x, steps, level, total, if (!latent) past$all)
    observed <- shown_past(series, past$shared, table, total)
    list(table = table, observed = observed)
  }, members, shared, sums)
}

# The long prediction of several series, with the sums that are asked for.
# groups: from read_groups(). The paths have a fixed seed.
summed_predictions <- function(keys, outlooks, joined, groups, level, total,
                               latent) {
  found <- with_seed(1L, c(
    lapply(outlooks, own_sums, level, total, latent),
    if (!is.null(groups)) {
      group_sums(outlooks, groups$members, joined(), level, total, latent)
    }
  ))
  keys <- bound_keys(keys, groups$keys)
  table <- long_table(keys, lapply(found, `[[`, "table"))
  structure(
    table, class = c("lkp_predictions", "data.frame"),
    keys = names(table)[seq_along(keys)], level = level[1L],
    observed = `names<-`(lapply(found, `[[`, "observed"), key_labels(keys))
  )
}
