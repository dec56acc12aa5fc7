# The decomposition of each series of a joint model. The sources are split by
# cycle as a single series is, and the loadings mix their parts.

# Returns list(labels, frequency, mean, variance). The last two have an array
# for each part, of times by series by draws.
mixed_parts <- function(fit, parts, found, places, time) {
  found$table <- table_rows(found$table, found$table$group %in% places)
  found$table$group <- match(found$table$group, places)
  found$index <- seq_along(places)
  splits <- lapply(seq_along(parts$sources), function(r) {
    found$table <- source_peaks(found$table, r)
    split <- split_by_cycle(parts$sources[[r]], found, found$index)
    split$source$draws$latent <- latent_source(parts, r)$draws$latent
    split
  })
  count <- length(splits[[1L]]$labels)
  each <- vapply(splits, function(split) {
    both_moments(split$source, time, "latent")
  }, matrix(0, length(time), 2L * count * length(places)))
  each <- aperm(each, c(1L, 3L, 2L))
  of <- function(half, loading) {
    lapply(seq_len(count), function(k) {
      columns <- k + count * (seq_along(places) - 1L + half * length(places))
      mixed(each[, , columns, drop = FALSE], loading)
    })
  }
  c(
    splits[[1L]][c("labels", "frequency")],
    list(mean = of(0L, parts$loading), variance = of(1L, parts$loading^2))
  )
}

# A table for each series, as lkp_decompose() gives for one.
joint_decomposition <- function(fit, targets, level, most, apart) {
  found <- find_cycles(fit, likely)
  strongest <- order(-as.double(pooled(found$cycles, "weight")))
  found$cycles <- found$cycles[utils::head(strongest, most)]
  places <- spread_over(seq_along(found$index), 40L)
  parts <- joint_parts(fit, found$index[places])
  time <- sort(unique(pooled(targets, "t")))
  mix <- mixed_parts(fit, parts, found, places, time)
  lapply(seq_along(targets), function(p) {
    at <- targets[[p]]
    member <- parts$members[[p]]
    source <- member_source(member, fit_cores(fit))
    own <- function(x) matrix(x[match(at$t, time), p, ], length(at$t))
    means <- stats::setNames(lapply(mix$mean, own), mix$labels)
    if (length(at$t)) {
      means <- c(means, member_parts(member, source, at, apart))
    }
    variances <- c(lapply(mix$variance, own), lapply(means, `*`, 0))
    values <- lapply(seq_along(means), function(k) {
      centre <- source$data$centre + transform_origin(source$data)
      mixture_summary(
        list(unit = 0, centre = (k == 1L) * centre, scale = source$data$scale),
        means[[k]], variances[[k]], rep(1, length(places)),
        band_probabilities(level), source$cores
      )
    })
    split <- list(
      labels = names(means), frequency = mix$frequency[seq_along(means)]
    )
    member$series$t <- source$data$time
    decomposition(member, split, at, do.call(cbind, values))
  })
}

# The parts that a series has for itself, as targets by draws.
member_parts <- function(member, source, at, apart) {
  kind <- covariate_kinds(member$series)
  given <- kind == "covariates"
  if (apart) kind[given] <- covariate_names(member$series)[given]
  xreg <- standard_xreg(member$model, at$xreg)
  columns <- split(seq_along(kind), factor(kind, unique(kind)))
  c(
    lapply(columns, function(own) {
      xreg[, own, drop = FALSE] %*% member$effects[own, , drop = FALSE]
    }),
    list(events = both_moments(source, at$t, "mean"))
  )
}
