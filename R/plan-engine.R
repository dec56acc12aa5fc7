# Chooses an engine. A plan is saved with its fit, and holds:
#   name     the engine as users know it
#   method   what C runs: the same, or "sweep" (see src/engine/sweep_engine.c)
#   order, spacing, cg_iterations, rank_tolerance   its options
#   impute   whether the chain fills the gaps
#   excursion_steps   where there are excursions, the most moves in one
#   most_steps, noise_min   absent, or the most moves in an iteration and the
#            least noise variance that the engine can take
#   cost     estimated microseconds per likelihood
#   error    for an approximation, the error measured in a difference of
#            log-likelihoods; otherwise 0
#   checked  TRUE if that error is of the fit's present draws

engine_names <- c(
  "auto", "dense", "toeplitz", "vecchia", "ski", "semiseparable"
)

# What the choice depends on. data: from model_data(). basis: those that the
# kernel may have. top: the highest frequency. `sampling` is FALSE where every
# result must be exact and marginal.
engine_request <- function(data, regular, basis, top, control,
                           sampling = TRUE) {
  list(
    time = data$time, n = length(data$time), columns = column_count(data),
    extent = diff(range(data$time)), regular = regular, basis = basis,
    top = top, errors = !is.null(data$error_variance), control = control,
    sampling = sampling
  )
}

new_plan <- function(request, name, cost, bytes, ...) {
  plan <- list(
    name = name, method = name, cost = cost,
    bytes = bytes + 16 * request$n * (request$columns + 2), impute = FALSE,
    error = 0, cg_iterations = request$control$cg_iterations,
    rank_tolerance = if (request$sampling) 0.01 else 1e-7
  )
  replace(plan, ...names(), list(...))
}

# Each planner returns a plan, or a sentence on why its engine cannot serve.

# Microseconds per likelihood: see src/engine/factory.h.
engine_cost <- function(method, rows, ...) {
  .Call(C_cost, list(method = method, rows = rows, ...))
}

plan_dense <- function(request) {
  n <- request$n
  if (n > limits$dense) {
    most <- with_commas(limits$dense)
    return(paste("it takes at most", most, "points, not", with_commas(n)))
  }
  new_plan(request, "dense", engine_cost("dense", n), 8 * n^2 + 2e7)
}

plan_semiseparable <- function(request) {
  if (!all(request$basis %in% pole_bases)) {
    return("it needs the Cauchy basis, as in lkp_prior(basis = \"cauchy\")")
  }
  cost <- engine_cost("semiseparable", request$n)
  new_plan(request, "semiseparable", cost, 1e6)
}

# Its cost grows with the square of the number of peaks, so it is a last resort.
plan_sweep <- function(request, name) {
  cost <- engine_cost("sweep", request$n)
  new_plan(request, name, cost, 3e7, method = "sweep", handicap = 2 * cost)
}

# Without a grid the cost grows with the data, and past some size a chain would
# take hours.
gridless_obstacle <- function(request, size) {
  most <- if (size > limits$grid) 3e4 else 2e5
  if (request$sampling && request$n > most) {
    paste0(
      "the frequency range needs a grid of ", with_commas(size), " points. ",
      "Use lkp_prior(basis = \"cauchy\"), which needs none, or a `frequency` ",
      "range at most 1/", ceiling(size / request$n), " as high"
    )
  }
}

# `density` is grid points per cycle of the highest frequency.
plan_ski <- function(request, density = 8) {
  cycles <- request$extent * request$top
  size <- request$control$ski_grid %||% max(ceiling(density * cycles) + 1, 16)
  if (size - 1 < 4 * cycles) {
    return(paste0(
      "a `ski_grid` of ", with_commas(size), " points is too coarse for the ",
      "frequency range, which needs at least ",
      with_commas(ceiling(4 * cycles) + 1)
    ))
  }
  gridless <- is.null(request$control$ski_grid) && size > request$n
  if (request$extent == 0 || gridless) {
    return(gridless_obstacle(request, size) %||% plan_sweep(request, "ski"))
  }
  new_plan(
    request, "ski", engine_cost("ski", min(size, request$n)),
    2500 * min(size, request$n) + 200 * size + 3e7,
    spacing = request$extent / (size - 1), density = density, error = NA_real_
  )
}

grid_obstacle <- function(request) {
  if (!request$regular) {
    "it needs regular times without repeats"
  } else if (request$errors) {
    "it cannot take `se`"
  } else if (request$extent >= limits$points) {
    "the grid of times is too long"
  }
}

# The missing grid points that lie within runs, for a predictor of this order.
# A longer gap parts two runs: see layout_new() in src/engine/runs.c.
grid_holes <- function(time, order) {
  gap <- which(diff(time) > 1)
  size <- time[gap + 1L] - time[gap] - 1
  parts <- logical(length(gap))
  from <- time[1L]
  after <- time[length(time)] - time[gap + 1L]
  for (i in which(size > order & after >= order)) {
    parts[i] <- time[gap[i]] - from >= order
    if (parts[i]) from <- time[gap[i] + 1L]
  }
  list(
    time = rep(time[gap][!parts], size[!parts]) + sequence(size[!parts]),
    blocks = sum(!parts), runs = 1 + sum(parts)
  )
}

plan_grid <- function(request, name, order) {
  order <- max(min(order, request$extent), 1)
  holes <- grid_holes(request$time, order)
  count <- length(holes$time)
  band <- max(0, findInterval(holes$time + order, holes$time) - seq_len(count))
  without_holes <- function(unbroken) {
    engine_cost(
      name, request$n, order = order, columns = request$columns,
      runs = holes$runs, unbroken = unbroken && order == request$extent
    )
  }
  base <- without_holes(count == 0)
  products <- 2 * request$columns * count +
    holes$blocks * band * (order / request$extent)
  plan <- new_plan(
    request, name,
    base + products * order / 3.5e3 + count * band * (band / 2e4 + 0.002),
    8 * count * (band + 64) + 2e7 +
      8 * request$extent * (3 * request$columns + 6) +
      8 * order * (60 + request$columns^2 + 6 * request$columns * holes$runs),
    order = order, error = if (order < request$extent) NA_real_ else 0
  )
  if (count == 0) {
    return(plan)
  }
  others <- list(plan, if (name == "toeplitz") plan_sweep(request, name))
  if (request$sampling && is.null(request$as_it_is)) {
    filled <- utils::modifyList(plan, list(
      impute = TRUE, cost = without_holes(TRUE),
      bytes = plan$bytes - 8 * count * band + 200 * request$extent
    ))
    # The more is imputed, the slower the chain mixes. Up to a third, a complete
    # grid repays that by making the stand-in exact.
    if (count <= request$n / 2 && request$n >= 200L) {
      return(filled)
    }
    filled$handicap <- (1.6 + 30 * count / request$n) * filled$cost
    others[[3L]] <- filled
  }
  cheapest(others)
}

# A path of the autoregression, and some steps of conjugate gradients.
impute_cost <- function(plan, extent) {
  2 * plan$cost + (plan$order %||% 0) * extent / 1e4 + 0.3 * extent
}

effort <- function(plan) plan$handicap %||% plan$cost

cheapest <- function(plans) {
  plans <- Filter(is.list, plans)
  plans[[which.min(vapply(plans, effort, 0))]]
}

plan_toeplitz <- function(request) {
  grid_obstacle(request) %||% plan_grid(request, "toeplitz", request$extent)
}

plan_vecchia <- function(request, order = 2048) {
  grid_obstacle(request) %||%
    plan_grid(request, "vecchia", request$control$vecchia_order %||% order)
}

planners <- list(
  dense = plan_dense, toeplitz = plan_toeplitz, vecchia = plan_vecchia,
  ski = plan_ski, semiseparable = plan_semiseparable
)

# Adds the most moves in an excursion (src/sampler/excursion.c), if the
# stand-in can serve. It needs times dense enough that aliases are faint.
with_excursions <- function(plan, request) {
  cycles <- request$extent * if (request$regular) 0.5 else request$top
  if (cycles <= 4 * request$n && request$n >= 30L) {
    plan$excursion_steps <- round(min(7 * plan$cost, 40 * sqrt(plan$cost), 2e4))
    plan$bytes <- plan$bytes + 500 * cycles + 1e7
  }
  # The pseudo-data of counts are drawn once an iteration, and a long run of
  # moves on one draw of them is wasted.
  if (isTRUE(request$counts)) {
    plan$most_steps <- 20
    if (has_excursions(plan)) {
      plan$excursion_steps <- min(plan$excursion_steps, 5000)
    }
  }
  plan
}

has_excursions <- function(plan) isTRUE(plan$excursion_steps > 0)

# The scans of src/sampler/move_scan.c, as list(cost, steps, rarity): the
# microseconds of one, the proposals that it makes, and how often it is tried
# for scans to take about a third of the time. All are 0 where there are none.
scan_plan <- function(fit) {
  n <- length(fit$series$y)
  cycles <- fit$prior$sites$high[1L] * fit$model$span
  most <- native()$limits
  learned <- !inherits(fit, "lkp_lark") && is.null(fit$arguments$kernel)
  if (fit$series$clock$stepped || !learned ||
        n > most$scan_points || cycles > most$scan_cycles) {
    return(list(cost = 0, steps = 0, rarity = 0))
  }
  cost <- 200 + 0.4 * cycles + 0.03 * n^2 + n^3 / 2e4
  solves <- cost / fit$engine$cost
  steps <- round(clamp(2 * solves, 10, 400))
  list(cost = cost, steps = steps, rarity = min(30 / (solves + steps / 2), 1))
}
