# Whether C's linear algebra runs on R's BLAS and LAPACK: see ?lkp_engines.

blas_option <- function() {
  check_choice(
    getOption("levykernel.blas", "auto"), "options(levykernel.blas)",
    c("auto", "always", "never")
  )
}

# Calls the package's function `name` on `job` under the option `blas`, which a
# future worker does not inherit.
with_blas <- function(blas, name, job) {
  before <- options(levykernel.blas = blas)
  on.exit(options(before))
  get(name, mode = "function")(job)
}

# What the paths of the two libraries say of them. OpenBLAS is thread-safe if it
# was built with threads, which its name then shows. R's own libRblas is not
# trusted, because users overwrite it with other libraries.
blas_traits <- function(blas, lapack) {
  paths <- normalizePath(c(blas, lapack), "/", mustWork = FALSE)
  # Folders above the library's own may have any name.
  ends <- tolower(file.path(basename(dirname(paths)), basename(paths)))
  vendors <- "(\\b|lib)(mkl|blis)|veclib"
  safe <- paste(
    vendors, "openblas-(pthread|openmp)", "libopenblas[po]", "atlas",
    "^blas/libblas", "^lapack/liblapack", "librlapack", sep = "|"
  )
  # Accelerate is named several folders above its files.
  apple <- grepl("/Accelerate.framework/", paths, fixed = TRUE)
  list(
    tuned = apple[1L] || grepl(paste0(vendors, "|openblas"), ends[1L]),
    thread_safe = all(apple | grepl(safe, ends))
  )
}

# Holds the `traits` of this session's libraries, once they are needed.
blas_found <- new.env()

# C calls this before each job.
blas_settings <- function() {
  if (is.null(blas_found$traits)) {
    blas_found$traits <- blas_traits(extSoftVersion()[["BLAS"]], La_library())
  }
  traits <- blas_found$traits
  policy <- blas_option()
  if (policy == "auto") policy <- if (traits$tuned) "large" else "never"
  list(policy = policy, thread_safe = traits$thread_safe)
}
