# The effects of covariates in words, and as panels (show-panel.R).

# print() and plot() give at most this many covariates, the largest first.
effects_shown <- 6L

# For each of the user's covariates, the largest first: list(name, x, curve,
# response, curved, lagged, clear). Words and plots need fewer draws than
# numbers do.
found_effects <- function(fit, level, draws) {
  source <- fit_source(fit, min(moment_draws(fit), draws))
  curves <- effect_frame(fit, source, "value", level)
  responses <- effect_frame(fit, source, "lag", level)
  parts <- effect_parts(fit$model)
  terms <- unique(curves$term)
  found <- lapply(seq_along(terms), function(j) {
    holds <- function(shaped) {
      own <- parts$covariate == j & shaped
      any(own) && held_share(fit, own) > 0.75
    }
    curve <- curves[curves$term == terms[j], ]
    own <- list(
      name = terms[j], x = fit$series$xreg[, j], curve = curve,
      response = responses[responses$term == terms[j], ],
      curved = holds(parts$kind > 0), lagged = holds(parts$delay > 0)
    )
    own$clear <- own$curved || own$lagged || any(curve$lower * curve$upper > 0)
    own
  })
  size <- vapply(found, function(own) diff(range(own$curve$effect)), 0)
  found[order(!pooled(found, "clear"), -size)]
}

steps_words <- function(count) {
  paste(count, if (count == 1) "step" else "steps")
}

curve_words <- function(own) {
  value <- own$curve$value
  effect <- own$curve$effect
  ends <- c(1L, length(value))
  if (!own$curved) {
    slope <- diff(effect[ends]) / diff(value[ends])
    return(paste0(
      if (slope > 0) "+", format_size(slope), " per unit",
      if (own$lagged) " in all"
    ))
  }
  margin <- diff(range(effect)) / 10
  if (min(effect) < min(effect[ends]) - margin) {
    paste("curves, lowest near", format_size(value[which.min(effect)]))
  } else if (max(effect) > max(effect[ends]) + margin) {
    paste("curves, highest near", format_size(value[which.max(effect)]))
  } else {
    paste("curves", if (diff(effect[ends]) > 0) "upwards" else "downwards")
  }
}

# The response starts at its first large value. A tail of the same sign as its
# peak is taken to fall at a steady rate.
lag_words <- function(own) {
  effect <- own$response$effect
  peak <- which.max(abs(effect))
  start <- which(abs(effect) >= 0.3 * abs(effect[peak]))[1L]
  tail <- sum(effect[-seq_len(peak)]) / effect[peak]
  words <- c(
    if (start > 1L && !own$curved) {
      paste("acts", steps_words(start - 1L), "later")
    },
    if (tail > 0.4) {
      half <- max(round(log(2) / log1p(1 / tail)), 1)
      paste("halves every", if (half > 1) steps_words(half) else "step")
    },
    if (tail < -0.2) "is partly taken back"
  )
  if (length(words)) paste(words, collapse = " and ") else "also acts later"
}

day_words <- function(fit) {
  label <- day_label(fit)
  if (!identical(label, "weekday change")) {
    return(if (!is.null(label)) "the count of each kind of day matters")
  }
  parts <- effect_parts(fit$model)
  since <- parts$covariate > length(fit$model$xreg_scale)
  start <- parts$start[which.max(part_shares(fit) * since)]
  paste(
    "the weekly pattern changed near",
    format(clock_time(fit$series$clock, ceiling(start)))
  )
}

# Lines for print().
describe_effects <- function(fit) {
  if (is.null(fit$model$dictionary) || isTRUE(fit$schedule$provisional)) {
    return(NULL)
  }
  given <- !is.null(without_effects(fit$series)$xreg)
  found <- if (given) found_effects(fit, 0.95, 40L)
  clear <- Filter(function(own) own$clear, found)
  others <- setdiff(pooled(found, "name"), pooled(clear, "name"))
  lines <- c(
    vapply(utils::head(clear, effects_shown), function(own) {
      words <- c(curve_words(own), if (own$lagged) lag_words(own))
      paste0(own$name, ": ", paste(words, collapse = "; "))
    }, ""),
    if (length(clear) > effects_shown) "and more; see lkp_effects()",
    if (length(others)) {
      paste("no clear effect of", toString(others, width = 50L))
    },
    day_words(fit)
  )
  if (length(lines)) {
    c(labelled("Effects", lines[1L]), sprintf("%12s%s", "", lines[-1L]))
  }
}

# Each covariate's curve over a rug of its values, and its response if it lags.
effect_panels <- function(fit, level) {
  found <- utils::head(found_effects(fit, level, 200L), effects_shown)
  ylab <- paste("effect on", fit$series$names$y)
  band <- function(x, table) {
    list(
      band_layer(x, table$lower, table$upper),
      line_layer(x, table$effect, ink$fit, width = 1.8)
    )
  }
  unlist(recursive = FALSE, lapply(found, function(own) {
    curve <- own$curve
    x <- spread_over(sort(own$x), 500L)
    floor <- min(curve$lower) - 0.05 * diff(range(curve[c("lower", "upper")]))
    rug <- c(
      point_layer(x, rep(floor, length(x)), colour = ink$crowd), size = 0.8
    )
    response <- own$response
    c(
      list(new_panel(
        c(band(curve$value, curve), list(rug)), own$name, ylab,
        title = paste0(own$name, ", against its median")
      )),
      if (own$lagged) {
        list(new_panel(
          band(response$lag, response), "steps later", ylab,
          title = paste("One more unit of", own$name)
        ))
      }
    )
  }))
}
