fit_methods <- list(
  print, summary, predict, simulate, fitted, residuals, coef, nobs, update,
  plot, forecast, lkp_peaks, lkp_spectrum, lkp_covariance, lkp_kernels,
  lkp_decompose, lkp_impute, lkp_draw, coda::as.mcmc, coda::as.mcmc.list
)

test_that("a fit is plain data", {
  frame <- data.frame(t = 1:30, v = wavy(30), e = 0.1, z = cos(1:30))
  fit <- quick_fit(v ~ t, data = frame, se = e, xreg = ~z, iter = 4)
  # The hook is called for every environment and external pointer.
  expect_silent(serialize(fit, NULL, refhook = function(x) stop("not plain")))
})

test_that("a saved fit predicts the same in a new process", {
  files <- withr::local_tempfile(fileext = c(".in", ".out"))
  saveRDS(airline_fit(), files[1L])
  in_new_process(
    sprintf(
      "saveRDS(predict(readRDS(%s), h = 5), %s)", deparse(files[1L]),
      deparse(files[2L])
    )
  )
  expect_identical(readRDS(files[2L]), predict(airline_fit(), h = 5))
})

test_that("a fit of every format version opens whole", {
  withr::local_pdf(NULL)
  for (version in seq_len(fit_format)) {
    saved <- readRDS(test_path("fixtures", paste0("format-", version, ".rds")))
    for (kind in names(saved$fits)) {
      p <- predict(saved$fits[[kind]], saved$at[[kind]])
      old <- saved$predictions[[kind]]
      limits <- c("median", "lower", "upper")
      expect_equal(p[["x"]], old[["x"]])
      # An earlier format's draws move to the nearest state of today's model.
      expect_lt(
        max(abs(p[limits] - old[limits]) / (old$upper - old$lower)),
        if (version == fit_format) 1e-6 else 0.1, label = paste(version, kind)
      )
    }
    for (fit in Filter(is_joint, saved$fits)) {
      expect_gt(
        draw_count(suppressWarnings(update(fit, iter = 4))), draw_count(fit)
      )
    }
    expect_identical(nobs(lkp_append(saved$fits$monthly, 7800)), 72L)
    for (fit in saved$fits[names(saved$fits) %in% c("appended", "stepped")]) {
      expect_identical(nobs(quiet_update(fit, iter = 4)), nobs(fit))
    }
    for (method in fit_methods) {
      capture.output(
        result <- suppressWarnings(
          method(saved$fits$monthly), classes = "lkp_warning"
        )
      )
      expect_gt(length(result), 0L)
    }
  }
})

test_that("every function migrates a saved fit before it reads it", {
  withr::local_pdf(NULL)
  saved <- readRDS(test_path("fixtures", "format-3.rds"))$fits
  space <- asNamespace("levykernel")
  exported <- Filter(is.function, mget(getNamespaceExports(space), space,
                                       inherits = TRUE))
  first <- vapply(exported, function(f) c(names(formals(f)), "")[1L], "")
  for (fit in saved[c("loud", "joint", "batch", "lark", "sm")]) {
    methods <- ls(space, pattern = paste0("[.]", class(fit)[1L], "$"))
    methods <- methods[!grepl("^(update|print.summary)", methods)]
    for (name in c(names(which(first == "fit")), methods)) {
      # Some need further arguments or another class, and say so.
      said <- tryCatch(
        suppressMessages(suppressWarnings(capture.output(space[[name]](fit)))),
        lkp_error = conditionMessage, packageNotFoundError = conditionMessage,
        error = function(e) paste("unexpected", conditionMessage(e))
      )
      wrong <- grepl("^unexpected (?!argument)|damaged", said, perl = TRUE)
      expect_identical(said[wrong], character(), label = name)
    }
  }
})

test_that("a batch of an earlier format is summed and read", {
  fits <- readRDS(test_path("fixtures", "format-3.rds"))$fits$batch
  p <- predict(fits, h = 2, groups = list(all = names(fits)))
  expect_equal(sum(tail(p$mean, 2L)), sum(head(p$mean, -2L)))
  for (table in list(coef, fitted, residuals, confint, lkp_decompose)) {
    expect_s3_class(suppressWarnings(table(fits)), "data.frame")
  }
  expect_s3_class(c(fits[1L], fits[-1L]), "lkp_batch")
})

test_that("update() replaces the draws of an earlier model", {
  saved <- readRDS(test_path("fixtures", "format-3.rds"))$fits
  for (fit in saved[c("counts", "loud", "joint")]) {
    expect_true(check_any_fit(fit)$migrated)
    expect_true(quiet_update(fit, iter = 4)$migrated)
    fresh <- quiet_update(fit, seed = 1)
    expect_null(fresh$migrated)
    expect_true(any(fresh$prior$sites$longest > 0))
  }
  expect_identical(check_fit(saved$counts)$model$bounds, c(0, Inf))
})

test_that("every method refuses a newer or damaged fit", {
  fit <- quick_fit(wavy(), iter = 20)
  short <- fit
  short$chains[[1L]]$components <- short$chains[[1L]]$components[-1L, ]
  damaged <- c(
    lapply(names(fit_parts), function(part) replace(fit, part, list("x"))),
    list(short)
  )
  for (method in fit_methods) {
    expect_error(
      method(replace(fit, "format", 99L)), "format version 99",
      class = "lkp_error"
    )
    for (one in damaged) {
      expect_error(method(one), "damaged", class = "lkp_error")
    }
  }
})

# The path to every leaf of a nested list.
leaf_paths <- function(x, path = NULL) {
  if (!is.list(x)) {
    return(list(path))
  }
  unlist(
    lapply(seq_along(x), function(i) leaf_paths(x[[i]], c(path, i))),
    recursive = FALSE
  )
}

# What a small joint fit hands to C to go on.
joint_call <- function() {
  pair <- cbind(a = replace(wavy(12), 5, NA), b = cos(1:12))
  fit <- suppressWarnings(lkp_joint(pair, iter = 4, chains = 1, seed = 1))
  state <- fit$chains[[1L]]$state
  state$loading <- solve(state$unmix)
  guide <- joint_guide(fit)
  c(
    members_job(fit, sampler_job(fit, guide), guide),
    list(states = list(state), warmup = 0, keep = 1, thin = 1, cores = 1)
  )
}

test_that("C checks all that it is handed", {
  fit <- quick_fit(
    replace(wavy(20), 5, NA), xreg = cos(1:20), iter = 4, engine = "toeplitz"
  )
  source <- fit_source(fit, 2L)
  shared <- list(
    model = source$data, draws = source$draws, events = source$events,
    at = list(time = c(1, 30), xreg = c(0, 1)), cores = 1L, latent = FALSE
  )
  scale <- list(
    seasons = 4, level_sd = 2, season_sd = 1, sd = 0.5, range = 3, dof = 8,
    time = 1:4, square = c(1, 2, 0.1, 5)
  )
  volatility <- c(
    scale, .Call(C_volatility, scale), filter = 0.5, noise_share = 0.3
  )
  loud <- c(shared, list(volatility = volatility))
  job <- sampler_job(fit, birth_guide(fit$series, fit$series$y, c(0, 0.5)))
  calls <- list(
    list(C_moments, c(loud, spacing = 0, copies = 2)),
    list(C_paths, c(loud, list(first_path = 0:2, seeds = 1:4))),
    list(C_covariance, shared), list(C_coefficients, c(shared, spacing = 0)),
    list(C_lasting, shared), list(C_volatility, scale),
    list(C_log_scale, list(volatility = volatility, time = c(9, 2.5))),
    list(C_joint, joint_call()),
    list(C_log_lik, c(shared, list(engine = fit$engine))),
    list(
      C_sample,
      c(
        job,
        list(
          states = list(fit$chains[[1L]]$state), warmup = 1, keep = 1, thin = 1,
          cores = 1
        )
      )
    )
  )
  spoilers <- list(
    function(x) "text", function(x) x[-1L], function(x) replace(x, 1L, NA), rev
  )
  for (call in calls) {
    outcomes <- unlist(lapply(leaf_paths(call[[2L]]), function(path) {
      lapply(spoilers, function(spoil) {
        args <- call[[2L]]
        args[[path]] <- spoil(args[[path]]) %||% NA
        tryCatch(
          class(.Call(call[[1L]], args)), lkp_error = function(e) "refused"
        )
      })
    }))
    expect_setequal(outcomes, c("refused", "list"))
  }
})

test_that("an interrupt keeps the draws, and the fit can go on", {
  skip_on_os("windows")
  said <- in_new_process(
    "interrupted <- function(...) {",
    "  system(paste('(sleep 2; kill -INT', Sys.getpid(), ')'), wait = FALSE)",
    "  withCallingHandlers(lkp_fit(lh, seed = 1, ...), warning = function(w) {",
    "    writeLines(conditionMessage(w))",
    "    invokeRestart('muffleWarning')",
    "  })",
    "}",
    "size <- function(fit) coda::niter(coda::as.mcmc.list(fit))",
    "fit <- interrupted(iter = 2e6, warmup = 20, thin = 20, cores = 2)",
    "longer <- suppressWarnings(update(fit, iter = 100))",
    "cat('added', size(longer) - size(fit), '\\n')",
    "fit <- interrupted(iter = 1e7 + 10, warmup = 1e7)",
    "cat('predicted', nrow(predict(fit, h = 2)), '\\n')",
    "fit$schedule$warmup <- fit$schedule$warmed + 5",
    "cat('finished', size(suppressWarnings(update(fit))), '\\n')"
  )
  expect_match(
    paste(said, collapse = " "),
    "after \\d+ draws.*added 5.*during warm-up.*predicted 2.*finished 10"
  )
})

test_that("an interrupt stops a loop of fits, and a warm-up state warns", {
  skip_on_os("windows")
  said <- in_new_process(
    "system(paste('(sleep 2; kill -INT', Sys.getpid(), ')'), wait = FALSE)",
    "fits <- list()",
    "tryCatch(for (i in 1:3) {",
    "  fits[[i]] <- try(suppressWarnings(",
    "    lkp_fit(lh, iter = 1e7 + 10, warmup = 1e7)",
    "  ))",
    "}, interrupt = function(e) cat('stopped with', length(fits), '\\n'))",
    "tryCatch(predict(fits[[1]], h = 1), warning = conditionMessage)"
  )
  expect_match(paste(said, collapse = " "), "stopped with 1 .*be trusted")
})
