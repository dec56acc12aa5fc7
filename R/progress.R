# Returns a function of the iterations done, which redraws the bar; NULL ends
# it.
progress_bar <- function(total, label) {
  started <- Sys.time()
  function(done) {
    share <- (done %||% total) / max(total, 1)
    spent <- as.double(Sys.time() - started, units = "secs")
    left <- if (is.null(done)) {
      sprintf("%.0f s in all\n", spent)
    } else if (share > 0) {
      sprintf("%.0f s left", spent * (1 - share) / share)
    } else {
      ""
    }
    bar <- formatC(strrep("=", floor(30 * share)), width = -30L)
    message(sprintf("\r%s [%s] %-14s", label, bar, left), appendLF = FALSE)
  }
}
