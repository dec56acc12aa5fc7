# An interrupted fit returns its draws, which would leave a loop around it to go
# on. So its `arguments` are remembered until R is back at its prompt, and the
# next new fit with the same ones passes the interrupt on.

interrupts <- new.env()

remember_interrupt <- function(arguments) {
  interrupts$arguments <- arguments
  addTaskCallback(function(...) {
    interrupts$arguments <- NULL
    FALSE
  })
}

stop_if_interrupted <- function(arguments) {
  if (identical(arguments, interrupts$arguments)) {
    interrupts$arguments <- NULL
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
