# A fit is plain data and keeps no environment. So the functions that its
# formulas call are saved with it, each as an `lkp_captured` list of one of:
#   package, name     an object that a package holds
#   code, constants   a function's source, and the captured names that it uses
#   value             anything else
# `global` is TRUE for what was found in the workspace.

# The functions that `expr` calls or names, as a named list.
capture_functions <- function(expr, env, variables = character()) {
  used <- free_names(as.function(list(flatten_sums(expr))))
  capture_names(setdiff(unlist(used), variables), "function", env, list())
}

# Returns list(functions, variables): the names that `f` does not define.
free_names <- function(f) {
  suppressWarnings(codetools::findGlobals(f, merge = FALSE))
}

# Base R needs no copy. open: the functions being captured, which a recursive
# function meets again.
capture_names <- function(names, mode, env, open) {
  items <- lapply(stats::setNames(nm = names), function(name) {
    home <- binding_home(name, mode, env)
    if (is.null(home) || environmentName(home) == "base") {
      return(NULL)
    }
    value <- get(name, home)
    if (identical(open[[name]], value)) {
      return(NULL)
    }
    item <- capture_value(name, value, home, open)
    item$global <- identical(home, globalenv())
    structure(item, class = "lkp_captured")
  })
  Filter(Negate(is.null), items)
}

binding_home <- function(name, mode, env) {
  while (!identical(env, emptyenv())) {
    # An argument that was not supplied has no value to capture.
    found <- tryCatch(
      get0(name, env, mode, inherits = FALSE), error = function(e) NULL
    )
    if (!is.null(found)) {
      return(env)
    }
    env <- parent.env(env)
  }
}

capture_value <- function(name, value, home, open) {
  if (typeof(value) == "closure" && isNamespace(environment(value))) {
    own <- get0(name, environment(value), inherits = FALSE)
    if (identical(own, value)) home <- environment(value)
  }
  if (isNamespace(home) || startsWith(environmentName(home), "package:")) {
    package <- sub("^package:", "", environmentName(home))
    return(list(package = package, name = name))
  }
  if (typeof(value) != "closure" || isNamespace(environment(value))) {
    return(list(value = value))
  }
  used <- free_names(value)
  open[[name]] <- value
  env <- environment(value)
  plain <- utils::removeSource(value)
  list(
    code = call("function", formals(plain), body(plain)),
    constants = c(
      capture_names(setdiff(used$functions, used$variables), "function", env,
                    open),
      capture_names(used$variables, "any", env, open)
    )
  )
}

# Where a saved term is evaluated, behind the columns of the new data. As in
# lm(), the workspace's present version of a function is used, if it has one.
constants_env <- function(constants, parent = globalenv()) {
  env <- new.env(parent = parent)
  for (name in names(constants)) {
    item <- constants[[name]]
    if (!inherits(item, "lkp_captured")) {
      assign(name, item, env)
    } else if (!item$global || !in_workspace(name, item)) {
      assign(name, restore_captured(item, env), env)
    }
  }
  env
}

in_workspace <- function(name, item) {
  mode <- if (is.null(item$value)) "function" else mode(item$value)
  exists(name, globalenv(), mode = mode, inherits = FALSE)
}

restore_captured <- function(item, env) {
  if (!is.null(item$code)) {
    return(eval(item$code, constants_env(item$constants, env)))
  }
  if (is.null(item$package)) {
    return(item$value)
  }
  if (!requireNamespace(item$package, quietly = TRUE)) {
    abort(
      "The fit's formula uses `", item$name, "` from the package ",
      item$package, ", which is not installed."
    )
  }
  get0(item$name, asNamespace(item$package), inherits = FALSE) %||%
    getExportedValue(item$package, item$name)
}
