# A progress bar for a run in stages, whose number is not known in advance.
# stage(iterations, share) starts one that is thought to be that share of the
# work left, and returns a function of the iterations done. close() ends the
# line.
progress_bar <- function(label) {
  started <- Sys.time()
  reached <- 0
  closed <- FALSE
  spent <- function() as.double(Sys.time() - started, units = "secs")
  show <- function(done, text, last = FALSE) {
    bar <- formatC(strrep("=", floor(30 * done)), width = -30L)
    message(sprintf("\r%s [%s] %-20s", label, bar, text), appendLF = last)
  }
  stage <- function(iterations, share) {
    from <- reached
    began <- spent()
    reached <<- from + share * (1 - from)
    function(done) {
      part <- share * done / max(iterations, 1)
      left <- (spent() - began) * (1 - part) / part
      show(
        from + part * (1 - from),
        if (part > 0) sprintf("about %.0f s left", left) else ""
      )
    }
  }
  close <- function() {
    if (!closed) {
      show(1, sprintf("%.0f s in all", spent()), TRUE)
    }
    closed <<- TRUE
  }
  list(stage = stage, close = close)
}
