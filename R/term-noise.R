# White noise: a term (term-list.R). For counts it is their overdispersion.
# Where error bars come with a factor, such as the instrument, each of its
# levels has extra noise of its own. The model then has:
#   groups         those levels
#   group_columns  the covariates that mark all but the first

# Those two, for the first factor that has its own offsets; or NULL.
noise_groups <- function(series) {
  levels <- series$design$levels
  for (name in if (!is.null(series$se)) names(levels)) {
    marks <- gsub("`", "", paste0(name, levels[[name]][-1L]), fixed = TRUE)
    columns <- match(marks, colnames(series$xreg))
    if (length(columns) %in% seq_len(native()$limits$groups - 1L) &&
          !anyNA(columns) && !identical(levels[[name]], c("FALSE", "TRUE"))) {
      return(list(groups = levels[[name]], group_columns = columns))
    }
  }
}

# The group of each row of covariates, from 1.
row_groups <- function(model, xreg) {
  columns <- model$group_columns
  1 + round(drop(xreg[, columns, drop = FALSE] %*% seq_along(columns)))
}

# The noise variance of the draws `index`, averaged over the data.
mean_noise <- function(fit, index) {
  draws <- all_draws(fit)[index, , drop = FALSE]
  count <- length(fit$model$groups)
  share <- if (count) tabulate(row_groups(fit$model, fit$series$xreg), count)
  drop(draws[, c("noise", extra_columns(count)), drop = FALSE] %*%
    c(1, share / sum(share)))
}

set_up_noise <- function(problem) {
  series <- problem$series
  model <- problem$model
  noise <- problem$arguments$noise
  if (!is.null(noise)) noise <- check_number(noise, "noise", 0, Inf)
  if (is_yes_no(series, model)) noise <- noise %||% defaults$yes_no_noise
  least <- noise_floor
  if (has_counts(model)) {
    # Much less would make the latent series too near singular to move.
    least <- signif(clamp(1e-3 * count_noise(series, model), least, 1e-3), 6L)
  }
  variance <- if (!is.null(noise)) {
    max(signif((noise / model$scale)^2, 12L), least)
  }
  list(
    model = c(
      list(noise = variance %||% NA_real_),
      if (is.null(noise)) noise_groups(series)
    ),
    nuisance = c(
      family_defaults(model)[c(
        "noise_shape", "noise_rate", "group_noise_shape"
      )],
      noise_min = if (is.null(noise)) least else noise_floor
    )
  )
}

describe_noise <- function(fit) {
  groups <- fit$model$groups
  if (length(groups)) {
    sd <- apply(group_noise_draws(fit), 2L, stats::median)
    c(Noise = paste(
      "beyond the error bars,", toString(paste(groups, format_size(sd)))
    ))
  }
}

# The standard deviation of each group's noise, in the user's units.
group_noise_draws <- function(fit) {
  draws <- all_draws(fit)
  groups <- fit$model$groups
  extra <- draws[, extra_columns(length(groups)), drop = FALSE]
  `colnames<-`(
    sqrt(extra + draws[, "noise"]) * fit$model$scale,
    sprintf("noise_%s", groups)
  )
}

noise_term <- list(
  set_up = set_up_noise, describe = describe_noise, place = 6.5
)
