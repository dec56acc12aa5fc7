# A progress bar for a run in stages, whose number is not known in advance. It
# ends when the caller returns. Returns a function stage(iterations, share),
# which starts a stage that is thought to be that share of the work left, and
# itself returns a function of the iterations done.
progress_bar <- function(label, caller = parent.frame()) {
  id <- cli::cli_progress_bar(
    label, total = 1000, auto_terminate = FALSE, .envir = caller
  )
  cli::cli_progress_update(0, id = id, force = TRUE)
  reached <- 0
  function(iterations, share) {
    from <- reached
    reached <<- from + share * (1 - from)
    function(done) {
      part <- share * done / max(iterations, 1)
      cli::cli_progress_update(set = 1000 * (from + part * (1 - from)), id = id)
    }
  }
}
