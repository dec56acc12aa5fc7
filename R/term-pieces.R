# The pieces from which the chain builds the effects of covariates: a term
# (term-list.R). See src/model/pieces.h. A model that has any holds a
# `dictionary`:
#   table        for each piece: its `kind`, `covariate`, `knot`, `delay`,
#   `rate`,
#                `start`, `spread`, `group`, `weight` and `first`
#   more, sizes  the rest of their prior
#   persistence  each of the user's covariates' correlation over one step, if
#                any of them lags
#   curved       the covariates that may curve
#   days         absent, or what the calendar adds: see term-calendar-days.R

piece_kinds <- c(line = 0, above = 1, below = 2)

effect_choices <- c("curve", "lag")

# The shapes that `effects` allows a series.
choose_shapes <- function(effects, series) {
  if (!is.character(effects) || !length(effects)) {
    refuse("effects", "a string or two", effects)
  }
  known <- c(if (length(effects) == 1L) c("auto", "linear"), effect_choices)
  effects <- vapply(effects, check_choice, "", "effects", known)
  regular <- series$clock$regular
  if ("lag" %in% effects && !regular) {
    abort("`effects` = \"lag\" needs regular times, which have steps to count.")
  }
  if ("auto" %in% effects) effect_choices[c(TRUE, regular)] else effects
}

# The covariates that are each a term of their own. A term of several columns,
# or one of the time alone, already has the shape that its author meant.
shaped_covariates <- function(series) {
  design <- series$design
  terms <- lapply(attr(design$terms, "term.labels"), str2lang)
  timed <- vapply(terms, function(term) {
    all(all.vars(term) %in% series$time_term$variables)
  }, NA)
  labels <- gsub("`", "", attr(design$terms, "term.labels")[!timed])
  pairs <- Filter(function(levels) length(levels) == 2L, design$levels)
  second <- paste0(gsub("`", "", names(pairs)), vapply(pairs, `[`, "", 2L))
  which(colnames(without_effects(series)$xreg) %in% c(labels, second))
}

# The rows of the dictionary's table for one group of pieces.
piece_group <- function(covariate, weight, first, kind = 0, knot = 0, delay = 0,
                        rate = 0, start = -1e300, spread = 1) {
  if (length(weight)) {
    weight <- weight / sum(weight)
    cbind(kind, covariate, knot, delay, rate, start, spread, weight, first)
  }
}

# Hinges lie between even steps of the values and of their ranks, and point away
# from the median. Returns list(kind, knot).
hinges_of <- function(x, count) {
  values <- sort(unique(x))
  share <- seq_len(count) / (count + 1)
  knots <- if (length(values) <= count + 2L && count > 0L) {
    values[-c(1L, length(values))]
  } else {
    ends <- stats::quantile(x, c(0.005, 0.995), names = FALSE)
    unique(
      stats::quantile(x, share, names = FALSE) + ends[1L] + share * diff(ends)
    ) / 2
  }
  side <- ifelse(knots < stats::median(x), "below", "above")
  list(kind = unname(piece_kinds[side]), knot = knots)
}

# The `count` likeliest lags of some hinges, in order of delay. n: the number of
# values.
lag_group <- function(covariate, hinges, first, persistence, count, n) {
  rules <- defaults$effects
  rates <- if (length(hinges$kind) > 1L) rules$hinge_rates else rules$rates
  grid <- expand.grid(
    hinge = seq_along(hinges$kind), rate = rates,
    delay = seq_len(clamp(n %/% 6L, 1L, rules$longest))
  )
  weight <- ifelse(grid$rate > 0, 0.7 / grid$delay^2, 1 / grid$delay) *
    sqrt(1 - grid$rate)
  kept <- sort(utils::head(order(-weight), count))
  own <- grid[kept, ]
  both <- own$rate * persistence
  spread <- sqrt((1 - own$rate) / (1 + own$rate) * (1 + both) / (1 - both))
  piece_group(
    covariate, weight[kept], first, hinges$kind[own$hinge],
    hinges$knot[own$hinge], own$delay, own$rate, spread = spread
  )
}

# A list of the groups of covariate j, with about `count` pieces among them: its
# line, its hinges, its lags, and the lags of a few hinges. persistence: NULL if
# it cannot lag.
covariate_groups <- function(x, j, curves, persistence, count) {
  first <- defaults$effects$first
  n <- length(x)
  knots <- curves * ceiling(min(count / 3, defaults$effects$hinges, n / 6))
  hinges <- hinges_of(x, knots)
  both <- count %/% 4L * (length(hinges$knot) > 0L)
  c(
    list(
      piece_group(j, 1, first[["line"]]),
      piece_group(
        j, 1 + 0 * hinges$knot, first[["curve"]], hinges$kind, hinges$knot
      )
    ),
    if (length(persistence)) {
      list(
        lag_group(
          j, list(kind = 0, knot = 0), first[["lag"]], persistence,
          count - knots - both, n
        ),
        lag_group(j, hinges_of(x, 4L), first[["both"]], persistence, both, n)
      )
    }
  )
}

# The correlation of each column with itself one step later, from 0 to under 1.
step_correlation <- function(xreg, t) {
  rows <- which(diff(t) == 1)
  apply(xreg, 2L, function(x) {
    x <- x - mean(x)
    change <- sum((x[rows + 1L] - x[rows])^2) + 2 * mean(x^2)
    clamp(1 - change / (2 * (length(rows) + 1) * mean(x^2)), 0, 0.9999)
  })
}

# Many covariates share a budget of pieces, so that a fit's time stays bounded.
covariate_pieces <- function(series, model, shapes) {
  own <- if (!"linear" %in% shapes) shaped_covariates(series)
  if (!length(own)) {
    return(NULL)
  }
  rules <- defaults$effects
  xreg <- standard_xreg(model, series$xreg)
  given <- seq_along(colnames(without_effects(series)$xreg))
  persistence <- if ("lag" %in% shapes) {
    unname(step_correlation(xreg[, given, drop = FALSE], series$t))
  }
  each <- max(min(rules$budget %/% length(own), rules$most), 2L)
  groups <- lapply(own, function(j) {
    covariate_groups(xreg[, j], j, "curve" %in% shapes, persistence[j], each)
  })
  list(
    groups = unlist(groups, recursive = FALSE), persistence = persistence,
    curved = own[vapply(groups, function(x) !is.null(x[[2L]]), NA)]
  )
}

# The same for the days of the week. before: the number of other covariates.
# A change is likelier to matter the later it is, so the times at which one may
# start are a week apart at the end, and further apart before that.
day_groups <- function(kind, series, before) {
  first <- defaults$effects$first
  if (identical(kind, "counts")) {
    weight <- c(10, 3, rep(1, 7L))
    return(list(piece_group(before + 1:9, weight, first[["counts"]])))
  }
  if (is.null(kind)) {
    return(NULL)
  }
  week <- length(series$clock$skip$slots %||% 1:7)
  span <- max(series$t)
  starts <- function(growth) {
    weeks <- unique(round(2 * growth^(0:60)))
    rev(span + 0.5 - week * weeks[weeks < span / week - 2])
  }
  sums <- starts(1.25)
  each <- starts(1.8)
  counts <- rep(c(length(sums), length(each)), c(2L, 7L))
  list(piece_group(
    before + rep(1:9, counts), rep(1, sum(counts)), first[["weekdays"]],
    start = c(rep(sums, 2L), rep(each, 7L))
  ))
}

set_up_pieces <- function(problem) {
  series <- problem$series
  model <- problem$model
  shapes <- choose_shapes(problem$arguments$effects, series)
  given <- covariate_pieces(series, model, shapes)
  days <- if (!is.null(problem$arguments$season)) day_kind(series)
  groups <- Filter(length, c(
    given$groups, day_groups(days, series, length(model$xreg_scale))
  ))
  if (!length(groups)) {
    return(NULL)
  }
  table <- cbind(
    do.call(rbind, groups),
    group = rep(seq_along(groups), vapply(groups, nrow, 0L))
  )
  list(model = list(dictionary = c(
    list(table = as.list(as.data.frame(table))),
    defaults$effects[c("more", "sizes")],
    list(persistence = given$persistence, curved = given$curved, days = days)
  )))
}

# A chain starts with every line of the user's, as the first kernel assumes.
starting_pieces <- function(model) {
  table <- model$dictionary$table
  piece <- which(
    table$kind + table$delay == 0 & table$covariate <= length(model$xreg_scale)
  )
  cbind(piece = as.double(piece), size = 2 + 0 * piece)
}

pieces_term <- list(set_up = set_up_pieces)
