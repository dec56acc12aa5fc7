#' Run a fit for longer, or refit it
#'
#' With nothing but `iter`, each chain goes on from where it stopped, and the
#' new draws are added to the old. That also finishes an interrupted fit.
#'
#' With new data or other arguments of [lkp_fit()], the model is fitted afresh
#' with its other arguments as they were, starting from where the chains
#' stopped. New data replace the old, so give the whole series.
#'
#' @param object An [lkp_fit()].
#' @param y,x,data `NULL`, or the new data, as for [lkp_fit()]. `data` alone
#'   reuses the fit's formula.
#' @param ... Other named arguments of [lkp_fit()].
#' @param se,xreg `NULL`, or those of the new data. Columns that the fit found
#'   in `data` are found again.
#' @param iter `NULL` or a whole number. When continuing, the iterations to add,
#'   by default as many as the first run was to keep. When refitting, as for
#'   [lkp_fit()].
#' @inheritParams lkp_fit
#' @return An [lkp_fit()].
#' @examples
#' fit <- lkp_fit(window(USAccDeaths, end = c(1977, 12)), iter = 600, seed = 1)
#' longer <- update(fit, iter = 300)
#' update(longer, y = USAccDeaths, seed = 2)
#' @importFrom stats update
#' @export
update.lkp_fit <- function(object, y = NULL, x = NULL, ..., data = NULL,
                           se = NULL, xreg = NULL, iter = NULL,
                           cores = getOption("mc.cores", 1), seed = NULL,
                           progress = interactive()) {
  fit <- check_fit(object)
  options <- run_options(cores, progress)
  changes <- list(...)
  check_fit_arguments(changes, c(names(fit$arguments), "init"))
  input <- fit[c("series", "lookup")]
  if (is.null(y) && is.null(data)) {
    check_unused(
      "without a new `y` or `data`", x = x, se = substitute(se),
      xreg = substitute(xreg)
    )
    if (!length(changes)) {
      return(with_seed(seed, continue_fit(fit, iter, options)))
    }
  } else {
    input <- updated_input(
      fit, y, x, data, substitute(se), substitute(xreg), parent.frame()
    )
  }
  arguments <- fit$arguments
  if (!is.null(iter)) arguments[c("iter", "warmup")] <- list(iter, NULL)
  arguments[names(changes)] <- changes
  arguments$init <- NULL
  refit <- with_seed(
    seed,
    fit_series(input$series, arguments, changes[["init"]] %||% fit, options)
  )
  refit$lookup <- input$lookup
  refit
}

updated_input <- function(fit, y, x, data, se, xreg, env) {
  lookup <- if (!is.null(data)) fit$lookup
  if (is.null(y) && is.null(lookup$y)) {
    abort("`data` alone needs a fit made from a formula. Give `y` too.")
  }
  se <- se %||% lookup$se
  xreg <- xreg %||% lookup$xreg
  had <- c(se = !is.null(fit$series$se), xreg = !is.null(fit$series$xreg))
  lost <- names(which(had & c(is.null(se), is.null(xreg))))
  if (length(lost)) {
    abort("The fit had `", lost[1L], "`, so the new data need it too.")
  }
  read_input(
    y %||% eval(lookup$y, env), x, data, se, xreg, env, eval(se, env),
    eval(xreg, env)
  )
}
