# The memory that this process may use.

# In bytes; Inf where unknown. A container's limit is read once.
usable_memory <- local({
  container <- NULL
  function() {
    container <<- container %||% container_memory()
    min(native()$memory, container)
  }
})

# The least limit on this process's Linux control group and those above it, in
# either version of their layout. groups: the file that lists its groups.
container_memory <- function(root = "/sys/fs/cgroup",
                             groups = "/proc/self/cgroup") {
  lines <- read_if_present(groups)
  limit <- function(pattern, folder, file) {
    path <- sub(pattern, "", grep(pattern, lines, value = TRUE)[1L])
    steps <- if (!is.na(path)) strsplit(path, "/", fixed = TRUE)[[1L]]
    folders <- Reduce(file.path, steps, folder, accumulate = TRUE)
    text <- unlist(lapply(file.path(folders, file), read_if_present))
    as.double(grep("^[1-9][0-9]*$", text, value = TRUE))
  }
  min(
    Inf, limit("^0::", root, "memory.max"),
    limit(
      "^[0-9]+:([^:]*,)?memory(,[^:]*)?:", file.path(root, "memory"),
      "memory.limit_in_bytes"
    )
  )
}

read_if_present <- function(file) {
  if (file.access(file, 4L) == 0L) readLines(file, warn = FALSE)
}
