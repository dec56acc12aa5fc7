# The draws of a joint model, as those of its sources and of its series. Each is
# given the form of a fit, so that what serves one series serves them.

check_joint <- function(fit) {
  fit <- check_fit(
    fit, "lkp_joint", fit_parts[!names(fit_parts) %in% c("series", "chains")]
  )
  valid <- tryCatch(
    all(
      valid_series(fit$frame), all_finite(fit$series$t),
      length(fit$members) == nrow(fit$keys), nrow(fit$keys) >= 2L,
      vapply(fit$members, function(member) {
        valid_series(member$series) &&
          all(member$row %in% seq_along(fit$series$t))
      }, NA),
      vapply(fit$chains, function(chain) {
        all_finite(chain$draws) && length(chain$latent) == nrow(chain$draws) &&
          all_finite(unlist(chain$latent, use.names = FALSE)) &&
          nrow(chain$components) == sum(chain$draws[, "J"])
      }, NA),
      length(fit$chains) > 0L
    ),
    error = identity
  )
  if (!isTRUE(valid)) {
    abort("The fit is damaged: its series or draws are malformed.")
  }
  invisible(fit)
}

# For the functions that serve one series or several.
check_any_fit <- function(fit) {
  if (is_joint(fit)) check_joint(fit) else check_fit(fit)
}

# For the methods that serve every kind of sampled fit.
check_chains <- function(fit) {
  if (inherits(fit, "lkp_lark")) {
    check_fit(fit, "lkp_lark")
  } else {
    check_any_fit(fit)
  }
}

# The rows of the chains' table `name` in the draws `index`, with the place of
# each one's draw in `index` as its attribute "draw".
drawn_items <- function(fit, name, index) {
  count <- all_draws(fit)[, draw_items[[name]]]
  table <- do.call(rbind, lapply(fit$chains, `[[`, name))
  structure(
    table[item_rows(count, index), , drop = FALSE],
    draw = rep(seq_along(index), count[index])
  )
}

# A value for each draw of `latent`, as the columns of a matrix.
by_draw <- function(latent, get) {
  matrix(unlist(lapply(latent, get), use.names = FALSE), ncol = length(latent))
}

# Each series as a fit with only its powers and events, in the draws `index`. It
# also has the `effects` of its covariates, with a column for each draw.
member_fits <- function(fit, index) {
  latent <- all_latent(fit)[index]
  events <- drawn_items(fit, "events", index)
  power <- by_draw(latent, function(x) x$power)
  effects <- by_draw(latent, function(x) x$effect)
  lapply(seq_along(fit$members), function(p) {
    own <- events[, "series"] == p
    draws <- cbind(
      power = power[p, ],
      events = tabulate(attr(events, "draw")[own], length(index))
    )
    c(fit$members[[p]], list(
      chains = list(
        list(draws = draws, events = events[own, 1:4, drop = FALSE])
      ),
      effects = effects[effect_owners(fit) == p, , drop = FALSE]
    ))
  })
}

# The complete table under each draw, as rows by series by draws.
joint_tables <- function(fit, index, members) {
  times <- length(fit$series$t)
  tables <- array(0, c(times, length(members), length(index)))
  for (p in seq_along(members)[!fit$stacked]) {
    member <- members[[p]]
    data <- model_data(member$series, member$model)
    values <- draw_values(data, bare_draws(member))
    if (data$covariates) values <- values - data$xreg %*% member$effects
    tables[member$row, p, ] <- values
  }
  cells <- unseen_cells(fit)
  place <- outer(
    cells[, 1L] + times * (cells[, 2L] - 1),
    times * length(members) * (seq_along(index) - 1), `+`
  )
  tables[c(place)] <- by_draw(all_latent(fit)[index], function(x) {
    x$unseen[, 1L]
  })
  tables
}

# Returns list(index, members, sources, values, loading), for the draws `index`:
#   members  from member_fits()
#   sources  each as a fit whose kernels hold the common jumps too. Its chain
#            marks those as `common`, and its series is that of the last draw.
#   values   of the sources, as rows by sources by draws
#   loading  series by sources by draws
joint_parts <- function(fit, index) {
  warn_if_provisional(fit)
  size <- length(fit$members)
  latent <- all_latent(fit)[index]
  members <- member_fits(fit, index)
  values <- joint_tables(fit, index, members)
  for (i in seq_along(index)) {
    values[, , i] <- values[, , i] %*% t(latent[[i]]$unmix)
  }
  components <- drawn_items(fit, "components", index)
  sources <- lapply(seq_len(size), function(r) {
    shared <- fit[c(
      "format", "series", "model", "arguments", "prior", "nuisance", "control",
      "engine", "cores"
    )]
    own <- components[, "source"] %in% c(r, size + 1L)
    draws <- t(
      vapply(latent, function(x) x$sources[r, ], latent[[1L]]$sources[1L, ])
    )
    draws[, "J"] <- tabulate(attr(components, "draw")[own], length(index))
    shared$series$y <- values[, r, length(index)]
    shared$chains <- list(list(
      draws = draws, components = components[own, 1:6, drop = FALSE],
      common = components[own, "source"] > size
    ))
    structure(shared, class = "lkp_fit")
  })
  list(
    index = index, members = members, sources = sources, values = values,
    loading = vapply(latent, function(x) solve(x$unmix), diag(size))
  )
}

# The source (result-posterior.R) of source r, in the draws at `places` among
# those of the `parts`.
latent_source <- function(parts, r, places = seq_along(parts$index)) {
  source <- source_of(parts$sources[[r]], places)
  values <- matrix(parts$values[, r, places], ncol = length(places))
  source$draws$latent <- list(row = seq_len(nrow(values)), value = values)
  source
}

# How the sources make up the series in each draw. Returns list(share, shared):
# the share of each series' variance about its trend that each source gives, as
# series by sources by draws, and whether each source gives a tenth or more to
# two series, as sources by draws.
source_shares <- function(fit, parts) {
  line <- qr(cbind(1, fit$series$t))
  variance <- apply(parts$values, 3L, function(x) colMeans(qr.resid(line, x)^2))
  share <- sweep(parts$loading^2, 2:3, variance, `*`)
  share <- sweep(share, c(1L, 3L), apply(share, c(1L, 3L), sum) + 1e-300, `/`)
  list(share = share, shared = colSums(share >= 0.1) >= 2)
}

# The variables that have one meaning in every draw, with a row for each. Those
# of the first ten series stand for the rest. A draw whose details were not
# kept takes those of the latest that has them.
joint_variables <- function(fit) {
  held <- usable_draws(fit)
  shown <- seq_len(min(length(fit$members), 10L))
  models <- lapply(fit$members[shown], `[[`, "model")
  own <- t(by_draw(all_latent(fit)[held], function(x) {
    noise <- x$sources[-nrow(x$sources), "noise"]
    c(
      sqrt(solve(x$unmix)^2 %*% noise)[shown] * pooled(models, "scale"),
      x$power[shown]
    )
  }))
  colnames(own) <- paste0(
    rep(c("noise", "power"), each = length(shown)), "_",
    key_labels(fit$keys)[shown]
  )
  sampled <- c(rep(TRUE, length(shown)), is.na(pooled(models, "power")))
  rows <- pmax(findInterval(seq_len(draw_count(fit)), held), 1L)
  cbind(
    all_draws(fit)[, c("J", "log_lik"), drop = FALSE],
    own[rows, sampled, drop = FALSE]
  )
}
