layers <- c("base", "read", "term", "plan", "result", "run", "show", "entry")

# A row for each use of a name that another file defines: from, to and name.
calls_between <- function(files) {
  uses <- list()
  for (file in files) {
    for (code in parse(file, keep.source = FALSE)) {
      if (is.call(code) && identical(code[[1L]], as.name("<-"))) {
        body <- eval(call("function", NULL, code[[3L]]))
        uses[[as.character(code[[2L]])]] <- list(
          file = basename(file), names = codetools::findGlobals(body)
        )
      }
    }
  }
  home <- vapply(uses, `[[`, "", "file")
  names <- lapply(uses, function(use) intersect(use$names, names(uses)))
  calls <- data.frame(from = rep(home, lengths(names)), name = unlist(names))
  calls$to <- home[calls$name]
  unique(calls[calls$from != calls$to, ])
}

layer_of <- function(file) match(sub("-.*", "", file), layers)

# The calls that lie on a cycle of files.
calls_in_cycles <- function(calls) {
  files <- union(calls$from, calls$to)
  reaches <- unclass(
    table(factor(calls$from, files), factor(calls$to, files))
  ) > 0
  for (step in seq_len(ceiling(log2(length(files))))) {
    reaches <- reaches | reaches %*% reaches > 0
  }
  calls[reaches[cbind(calls$to, calls$from)], ]
}

as_text <- function(calls) {
  sprintf("%s uses %s of %s", calls$from, calls$name, calls$to)
}

test_that("R's files call only downward, and never in a cycle", {
  files <- Sys.glob(test_path("..", "..", "R", "*.R"))
  skip_if(!length(files), "The source files are not at hand.")
  expect_identical(files[is.na(layer_of(basename(files)))], character())
  calls <- calls_between(files)
  upward <- calls[layer_of(calls$to) > layer_of(calls$from), ]
  expect_identical(as_text(upward), character())
  expect_identical(as_text(calls_in_cycles(calls)), character())
})

test_that("a cycle through three files is found", {
  files <- file.path(withr::local_tempdir(), paste0(letters[1:4], ".R"))
  code <- c("a <- function() b()", "b <- function() e + d", "e <- a", "d <- 1")
  Map(writeLines, code, files)
  expect_setequal(
    calls_in_cycles(calls_between(files))$from, c("a.R", "b.R", "c.R")
  )
})
