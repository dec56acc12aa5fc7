# An interrupted fit returns its draws, which would leave a loop around it to go
# on. So the calls that led to it are remembered until R is back at its prompt,
# and the next fit that the same calls lead to passes the interrupt on.

interrupts <- new.env()

# The calls on the stack, without the data that do.call() puts into them.
calls_so_far <- function() {
  is_small <- function(x) is.language(x) || is.atomic(x) && length(x) == 1L
  lapply(sys.calls(), function(call) Filter(is_small, as.list(call)))
}

# place: from calls_so_far().
remember_interrupt <- function(place) {
  interrupts$place <- place
  addTaskCallback(function(...) {
    interrupts$place <- NULL
    FALSE
  })
}

stop_if_interrupted <- function(place) {
  if (identical(place, interrupts$place)) {
    interrupts$place <- NULL
    pass_interrupt_on()
  }
}

pass_interrupt_on <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

warn_interrupted <- function(fit) {
  caution(
    "Sampling was interrupted ",
    if (fit$schedule$provisional) {
      "during warm-up, so the fit holds only each chain's last state."
    } else {
      paste0("after ", nrow(fit$chains[[1L]]$draws), " draws per chain.")
    },
    " Continue with update(fit).",
    class = "lkp_interrupted"
  )
}

warn_if_provisional <- function(fit) {
  if (isTRUE(fit$schedule$provisional)) {
    caution(
      "This fit was interrupted during warm-up, so its predictions cannot be ",
      "trusted. Finish it with update(fit).",
      class = "lkp_interrupted"
    )
  }
}
