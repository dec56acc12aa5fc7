# A split is list(source, labels, frequency): a source whose kernels are in
# parts, with each part's name and its frequency in the user's units. It may
# also have `joined`, the places of some parts whose sum is wanted too.

# What the plot needs to show the shifts with the trend: their joint band, and
# the outliers alone. The attribute "types" names the kinds that are likely. A
# shift in the first hundredth of the series only says that the start was odd,
# so the attribute "from" is the time after any such.
level_table <- function(fit, targets, joined) {
  table <- data.frame(
    x = targets$x, mean = joined[, 1L], lower = joined[, 3L],
    upper = joined[, 4L], outlier = outlier_part(fit, targets$t)
  )
  events <- likely_events(fit)
  ends <- as.double(range(observed_times(fit$series)))
  start <- as.double(events$x)
  early <- events$type == "shift" & start < ends[1L] + diff(ends) / 100
  structure(
    table, types = unique(events$type[!early]), from = max(start[early], -Inf)
  )
}

# values: from part_values().
decomposition <- function(fit, split, targets, values) {
  column <- function(k) as.vector(values[, seq(k, ncol(values), 4L)])
  each <- length(targets$t)
  if ("events" %in% split$labels) {
    located <- 4L * match("events", split$labels) - c(3L, 1L, 0L)
    values[, located] <- values[, located] + outlier_part(fit, targets$t)
  }
  frame <- data.frame(
    component = factor(rep(split$labels, each = each), split$labels),
    frequency = rep(split$frequency, each = each),
    x = targets$x[rep(seq_len(each), length(split$labels))],
    mean = column(1L), sd = column(2L), lower = column(3L), upper = column(4L)
  )
  structure(
    frame, class = c("lkp_decomposition", "data.frame"),
    xlab = fit$series$names$x, scale = part_scale(fit)
  )
}

# What the parts add up to, where that is not the series itself; or NULL.
part_scale <- function(fit) {
  censored <- length(hidden_rows(fit$series, fit$model)) > 0L
  link_scale(fit$model) %||% if (censored) "before the bounds"
}

# Every part costs about as much as a prediction.
part_draws <- function(fit) {
  ceiling(prediction_draws(fit) / if (has_plain_grid(fit)) 2 else 3)
}

# The source of the draws `index`. table: their peak_table(); part: for each of
# its rows, a place among the `labels`.
parted_source <- function(fit, index, table, part, labels) {
  parts <- length(labels)
  source <- source_of(fit, index)
  table$group <- (table$group - 1L) * parts + part
  source$draws$kernels <- table_kernels(table, length(index) * parts)
  source$draws$parts <- parts
  source$volatility <- NULL
  none <- numeric(source$data$covariates)
  source$split <- list(
    part = none, origin = none, shifts = match("events", labels, 1L) - 1
  )
  source
}

# Events that are all unlikely stay in the trend.
event_label <- function(fit) if (!is.null(likely_events(fit))) "events"

split_by_peak <- function(fit, most) {
  index <- spread_draws(fit, part_draws(fit))
  found <- find_peaks(fit, index)
  chosen <- which(found$peaks$frequency > 0 & found$peaks$probability >= likely)
  chosen <- utils::head(chosen, most)
  table <- found$table
  frequency <- found$peaks$frequency[chosen]
  labels <- make.unique(c(
    "trend", format_period(fit$series$clock, 1 / frequency), event_label(fit),
    "other"
  ))
  part <- ifelse(
    table$slow, 1L, 1L + match(table$peak, chosen, length(labels) - 1L)
  )
  list(
    source = parted_source(fit, index, table, part, labels), labels = labels,
    frequency = c(0, frequency)[seq_along(labels)]
  )
}

# found: as from find_cycles(), with only the cycles that get a part. places:
# the draws to use, as places in `found$index`. apart: whether each covariate
# has a part.
split_by_cycle <- function(fit, found, places, apart = FALSE) {
  clock <- fit$series$clock
  span <- fit$model$span
  table <- table_rows(found$table, found$table$group %in% places)
  table$group <- match(table$group, places)
  period <- vapply(found$cycles, cycle_period, 0, clock = clock)
  kind <- covariate_kinds(fit$series)
  given <- kind == "covariates"
  if (apart) kind[given] <- covariate_names(fit$series)[given]
  days <- day_label(fit)
  labels <- make.unique(c(
    "trend", format_period(clock, period),
    intersect(c("holidays", "month", "yearly jumps"), kind[!given]), days,
    unique(kind[given]),
    event_label(fit),
    "short-term"
  ))
  part <- 1L + match(table$cycle, vapply(found$cycles, `[[`, 0L, "id"))
  # A peak's values stay correlated for about lambda / (2 pi).
  slow <- table$lambda > 2 * pi * span / 50 &
    (table$slow | table$frequency * span < 4)
  part[is.na(part)] <- ifelse(slow, 1L, length(labels))[is.na(part)]
  source <- parted_source(fit, found$index[places], table, part, labels)
  source$split$part[] <- match(days %||% "short-term", labels) - 1
  if (length(kind)) {
    source$split$part[seq_along(kind)] <- match(kind, labels) - 1
    source$split$origin[seq_along(kind)] <- covariate_origins(fit)
  }
  list(
    source = source, labels = labels,
    frequency = c(0, 1 / period)[seq_along(labels)]
  )
}

# The part that each column of the covariates belongs to.
covariate_kinds <- function(series) {
  effects <- series$effects$kind
  c(
    rep("covariates", length(colnames(series$xreg)) - length(effects)),
    c(holiday = "holidays", month = "month", year = "yearly jumps")[effects],
    use.names = FALSE
  )
}

# The covariate that each column belongs to: a factor's columns go together.
covariate_names <- function(series) {
  columns <- colnames(series$xreg)
  names <- columns
  for (name in names(series$design$levels)) {
    marks <- paste0(name, series$design$levels[[name]])
    names[columns %in% gsub("`", "", marks, fixed = TRUE)] <- name
  }
  taken <- c(
    "trend", "holidays", "month", "yearly jumps", "events", "short-term",
    "trading days", "weekday change"
  )
  ifelse(names %in% taken, paste(names, "(covariate)"), names)
}

# The standardised value at which each covariate has no effect.
covariate_origins <- function(fit) {
  indicator <- apply(fit$series$xreg, 2L, function(x) all(x %in% 0:1))
  as.double(-indicator * fit$model$xreg_centre / fit$model$xreg_scale)
}

# A row per target, and for each part the columns mean, sd, lower and upper.
# Those of the joined parts come last.
part_values <- function(split, targets, level) {
  source <- split$source
  sets <- c(
    as.list(seq_len(source$draws$parts)),
    if (!is.null(split$joined)) list(split$joined)
  )
  map_moments(source, targets, "latent", function(moments) {
    do.call(cbind, lapply(
      sets, part_summary, moments, source, band_probabilities(level)
    ))
  })
}

# The sum of `parts`. Only the first may be uncertain within a draw.
part_summary <- function(parts, moments, source, probability) {
  model <- source$data
  before <- seq(0L, ncol(moments$mean) - 1L, source$draws$parts)
  mean <- Reduce(`+`, lapply(parts, function(k) moments$mean[, before + k]))
  level <- if (parts[1L] == 1L) model$centre + transform_origin(model) else 0
  mixture_summary(
    list(unit = 0, centre = level, scale = model$scale),
    mean, moments$variance[, before + parts[1L]], rep(1, length(before)),
    probability, source$cores
  )
}

# As part_values(), with the trend's wiggles moved to the last part. A rough
# basis leaves them even in its slowest peaks. The spline is fitted at times
# that the data alone fix, so that no value depends on what else is asked.
smooth_part_values <- function(fit, split, targets, level, cycles) {
  series <- fit$series
  span <- max(series$t)
  knots <- unique(c(0, spread_over(series$t, 200L), span))
  longest <- 1 / min(vapply(cycles, `[[`, 0, "frequency"), Inf)
  df <- min(max(span / longest, 6), 20, length(knots) / 3)
  if (df < 3) {
    return(part_values(split, targets, level))
  }
  asked <- seq_along(targets$t)
  both <- list(
    t = c(targets$t, knots),
    xreg = rbind(
      targets$xreg, series$xreg[match(knots, series$t), , drop = FALSE]
    )
  )
  values <- part_values(split, both, level)
  inside <- clamp(targets$t, 0, span)
  raw <- values[asked, 1L]
  raw[targets$t < 0] <- values[length(asked) + 1L, 1L]
  raw[targets$t > span] <- values[nrow(values), 1L]
  spline <- stats::smooth.spline(
    knots, values[-asked, 1L], df = df, tol = 1e-6 * span
  )
  # Beyond the data the trend is smooth already, and the shift fades.
  shift <- (stats::predict(spline, inside)$y - raw) *
    exp(-abs(targets$t - inside) * df / span)
  values <- values[asked, , drop = FALSE]
  located <- c(1L, 3L, 4L)
  own <- 4L * length(split$labels)
  last <- own - 4L + located
  if (!is.null(split$joined)) located <- c(located, own + located)
  values[, located] <- values[, located] + shift
  values[, last] <- values[, last] - shift
  values
}
