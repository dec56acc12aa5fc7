# The stated limits of size. Each is checked before anything large is allocated.
# C reports its own: see native().

limits <- list(
  points = 2e7, covariates = 300L, dense = 2e4, grid = 4e6, cycles = 2e6,
  chains = 256L, seasons = 10L, values = 5e8, cells = 4e6, scattered = 2000L
)

check_size <- function(size, limit, what, advice = "") {
  if (size > limit) {
    abort(
      what, ": ", with_commas(round(size)), " is more than the limit of ",
      with_commas(limit), ".", advice
    )
  }
}

# A job may plan for half of the machine's memory, or of the limit on the
# process or its container, and for 16 GB where none is known.
check_memory <- function(bytes, what, advice) {
  total <- usable_memory()
  allowed <- if (is.finite(total)) total / 2 else 16e9
  if (bytes > allowed) {
    abort(
      what, " needs about ", signif(bytes / 1e9, 2L), " GB of memory, and the ",
      "limit here is ", signif(allowed / 1e9, 2L), " GB. ", advice
    )
  }
}

# y: any input, before it is read.
check_input_size <- function(y) {
  check_size(NROW(y), limits$points, "`y` has too many points")
  check_memory(200 * NROW(y), "Reading `y`", "Use a shorter series.")
}

check_output_size <- function(rows, columns, arg) {
  values <- as.double(rows) * columns
  check_size(
    values, limits$values, paste0("`", arg, "` asks for too many values")
  )
  check_memory(32 * values, "The result", "Ask for it in parts.")
}

check_grid_size <- function(extent) {
  check_size(
    prod(extent), limits$cells, "The grid has too many cells",
    " Fit a part of it, or average neighbouring cells."
  )
}
