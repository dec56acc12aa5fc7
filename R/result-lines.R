# The amplitude and phase of the peaks that are lines, from the posterior of
# their cosine and sine: see src/posterior/shape.h.

line_columns <- c(outer(
  c("", "_lower", "_upper"), c("amplitude", "phase"), function(end, name) {
    paste0(name, end)
  }
))

# found: from find_peaks() on the draws `index`. Returns a row of `line_columns`
# for each of its `peaks`, which is NA where the phase does not last for a
# quarter of the series.
line_table <- function(fit, found, index, peaks, level) {
  out <- matrix(NA_real_, length(peaks), length(line_columns))
  colnames(out) <- line_columns
  table <- found$table
  tallest <- lapply(peaks, function(peak) {
    tallest_by_draw(table, which(table$peak == peak))
  })
  lines <- which(vapply(tallest, function(rows) {
    !table$slow[rows[1L]] &&
      stats::median(table$lambda[rows]) / 10 >= fit$model$span / 4
  }, NA))
  if (!length(lines)) {
    return(out)
  }
  count <- clamp(min(moment_draws(fit) %/% 8, 300 %/% length(lines)), 2, 48)
  chosen <- shape_draws(list(index = index, cycles = lapply(
    tallest[lines], function(rows) list(central = sort(table$group[rows]))
  )), count)
  places <- sort(unique(unlist(chosen)))
  source <- middle_source(source_of(fit, index[places]))
  ends <- range(source$data$time)
  usual <- vapply(tallest, function(i) stats::median(table$frequency[i]), 0)
  harmonics <- lapply(places, function(place) {
    wanted <- lines[vapply(chosen, function(own) place %in% own, NA)]
    line_harmonics(table, place, peaks[wanted], usual[wanted], diff(ends))
  })
  posterior <- .Call(C_shapes, list(
    model = source$data, draws = source$draws, centre = mean(ends),
    harmonics = harmonics, cores = source$cores
  ))
  at <- list(
    level = mean(mean_levels(fit, source)), power = mean(source$draws$power),
    centre = mean(ends) - min(fit$series$position, na.rm = TRUE)
  )
  out[lines, ] <- t(with_seed(1L, mapply(function(line, own) {
    draws <- lapply(match(own, places), function(i) {
      own_coefficients(posterior[[i]], harmonics[[i]], peaks[line])
    })
    line_limits(fit, draws, table$frequency[tallest[[line]]], at, level)
  }, lines, chosen)))
  out
}

# As draw_harmonics(), with each of the `peaks` as a cycle of one harmonic.
line_harmonics <- function(table, place, peaks, usual, span) {
  rows <- which(table$group == place & table$peak %in% peaks)
  own <- table_rows(table, rows[order(-table$height[rows])])
  own$group <- match(own$peak, peaks)
  top <- match(peaks, own$peak)
  list(
    kernels = table_kernels(own, length(peaks)),
    spacing = anchor_spacing(span, own$frequency[top], usual, own$lambda[top]),
    cycle = peaks, k = 1 + 0 * peaks
  )
}

# The phase is found at the `centre`, where it does not depend on the frequency,
# and is carried back to the first time by each of the line's `frequencies`.
line_limits <- function(fit, draws, frequencies, at, level) {
  waves <- do.call(cbind, lapply(
    draws, shape_samples, c(0, 0.25), ceiling(1000 / length(draws))
  ))
  size <- sqrt(colSums(waves^2))
  ends <- from_z(fit$model, at$level + cbind(size, -size), rep(at$power, 2L))
  phase <- Arg(complex(real = waves[1L, ], imaginary = -waves[2L, ]))
  usual <- Arg(mean(exp(1i * phase)))
  turns <- at$centre * rep_len(frequencies, length(phase))
  wrapped <- function(x) (x + pi) %% (2 * pi) - pi
  probability <- c(0.5, band_probabilities(level))
  phase <- stats::quantile(
    usual + wrapped(phase - usual) - 2 * pi * turns, probability
  )
  c(
    stats::quantile((ends[, 1L] - ends[, 2L]) / 2, probability),
    wrapped(phase[1L]) + clamp(phase - phase[1L], -pi, pi)
  )
}
