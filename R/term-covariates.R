# Covariates of the mean: a term (term-list.R).

# Every standardised column has the same prior, so a calendar effect is shrunk
# through its scale. It is not centred: an ordinary day has no effect.
covariate_scaling <- function(series, model) {
  xreg <- series$xreg
  check_size(ncol(xreg), limits$covariates, "`xreg` has too many columns")
  centre <- colMeans(xreg) * (model$trend != "none")
  scale <- apply(sweep(xreg, 2L, centre), 2L, root_mean_square)
  effects <- series$effects$names
  if (length(effects)) {
    z <- to_z(model, linkable(series, model)$y, typical_power(model))
    centre[effects] <- 0
    scale[effects] <- sqrt(model$coefficient_variance) / effect_sd(series, z)
  }
  list(xreg_centre = centre, xreg_scale = scale)
}

given_xreg <- function(series, x, newdata, xreg) {
  design <- series$design
  if (is.null(design)) {
    return(NULL)
  }
  data <- new_rows(series, x, newdata, xreg)
  absent <- setdiff(design$variables, names(data))
  seen <- without_effects(series)$xreg
  if (length(absent) && is.null(seen)) {
    return(NULL)
  }
  if (length(absent) && is.null(xreg)) {
    abort(
      "`xreg` is missing: the fit needs `", absent[1L], "` at each new time, ",
      "in `xreg` or as a column of `newdata`."
    )
  }
  arg <- if (is.null(xreg)) "newdata" else "xreg"
  matrix <- new_design_matrix(design, data, arg)
  columns <- varying_columns(design, matrix)
  if (length(design$entangled) && !starts_with_fit(series, columns)) {
    refuse_entangled(design$entangled[1L])
  }
  check_covariates_near(matrix, seen, design$unvarying)
  columns
}

# Whether some covariates begin with all of the fit's own rows.
starts_with_fit <- function(series, columns) {
  own <- without_effects(series)$xreg_all
  NROW(columns) >= NROW(own) && isTRUE(all.equal(
    c(own), c(columns[seq_len(NROW(own)), ])
  ))
}

# A data frame of all that is known at the new times x.
new_rows <- function(series, x, newdata, xreg) {
  data <- if (is.data.frame(newdata)) as.data.frame(newdata) else
    data.frame(row.names = seq_along(x))
  # A covariate that is a function of the time needs nothing from the user.
  if (is.name(series$time_term$expr) && !series$names$x %in% names(data)) {
    data[[series$names$x]] <- x
  }
  if (!is.null(xreg)) {
    design <- series$design %||%
      list(variables = series$offset$term$variables, named = TRUE)
    given <- match_covariates(design, xreg, length(x), series$names$x)
    data[names(given)] <- given
  }
  data
}

# The error of an effect grows with the distance from the values that showed
# it. seen: the fit's columns; unvarying: as in the design.
check_covariates_near <- function(matrix, seen, unvarying) {
  ends <- cbind(
    if (!is.null(seen)) apply(seen, 2L, range), rbind(unvarying, unvarying)
  )[, colnames(matrix), drop = FALSE]
  beyond <- pmax(ends[1L, ] - t(matrix), t(matrix) - ends[2L, ])
  far <- which(
    rowSums(beyond > defaults$far_covariate * (ends[2L, ] - ends[1L, ])) > 0
  )
  if (!length(far)) {
    return(invisible())
  }
  names <- colnames(matrix)[far]
  j <- far[1L]
  caution(
    "The covariate `", names[1L], "` is ",
    signif(matrix[which.max(beyond[j, ]), j], 6L), " at a new time, far ",
    "outside the values seen (",
    paste(unique(signif(ends[, j], 6L)), collapse = " to "), "). The data ",
    "do not show its effect there.",
    if (length(far) > 1L) paste0(" So too for ", quote_names(names[-1L]), "."),
    class = "lkp_far_covariate"
  )
}

# `xreg` as a data frame of n rows. Columns are matched by name, or by order
# where either side has no names.
match_covariates <- function(design, xreg, n, time_name) {
  if (inherits(xreg, "formula")) {
    abort("`xreg` must hold the covariates' values here, not a formula.")
  }
  if (n == 1L && is.vector(xreg, "numeric")) xreg <- t(xreg)
  given <- covariate_frame(xreg)
  if (nrow(given) != n) {
    abort("`xreg` has ", nrow(given), " rows, but there are ", n, " new times.")
  }
  wanted <- design$variables
  if (!is.null(colnames(xreg)) && design$named ||
        all(wanted %in% names(given))) {
    return(given)
  }
  order_covariates(given, wanted, time_name)
}

order_covariates <- function(given, wanted, time_name) {
  if (length(given) != length(wanted)) wanted <- setdiff(wanted, time_name)
  if (length(given) != length(wanted)) {
    abort(
      "`xreg` has ", length(given), " columns, but the fit had ",
      length(wanted), ": ", toString(wanted, width = 60L), "."
    )
  }
  stats::setNames(given, wanted)
}

describe_covariates <- function(fit) {
  count <- length(fit$model$xreg_scale) - length(fit$series$effects$names)
  if (count) c(Mean = paste0(count, " covariate", if (count > 1L) "s"))
}

covariates_term <- list(
  set_up = function(problem) {
    if (!is.null(problem$series$xreg)) {
      list(model = covariate_scaling(problem$series, problem$model))
    }
  },
  columns = given_xreg, describe = describe_covariates, place = 5
)
