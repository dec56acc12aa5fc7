# The README is in the sources, which R CMD check unpacks beside its tests.
readme_blocks <- function() {
  paths <- test_path("..", "..", c(".", "00_pkg_src/levykernel"), "README.md")
  skip_if_not(any(file.exists(paths)), "The sources are not here.")
  lines <- readLines(paths[file.exists(paths)][1L], encoding = "UTF-8")
  fences <- grep("^```", lines)
  lapply(grep("^```[ {]*[rR]\\b", lines), function(start) {
    parse(text = lines[(start + 1L):(min(fences[fences > start]) - 1L)])
  })
}

# The data that the README takes its reader to have.
reader_data <- function() {
  day <- cumsum(stats::runif(30, 0.5, 1.5))
  price <- stats::runif(40, 4, 6)
  shop <- data.frame(
    date = as.Date("2024-01-01") + 0:39, price = price,
    sales = 100 - 8 * price + stats::rnorm(40)
  )
  list(
    shop = shop, shops = rbind(cbind(shop, shop = 1), cbind(shop, shop = 2)),
    day = day, magnitude = wavy(x = day), error = rep(0.3, 30),
    new_values = c(364, 365)
  )
}

# A block that installs is only parsed, as is one that needs an absent package.
can_run <- function(block) {
  names <- all.names(block)
  packages <- names[which(names %in% c("library", "::")) + 1L]
  !any(c("install.packages", "install_git") %in% names) &&
    all(vapply(packages, function(p) nzchar(system.file(package = p)), NA))
}

test_that("every R block of the README runs", {
  blocks <- readme_blocks()
  expect_gt(length(blocks), 0L)
  withr::local_seed(1)
  withr::local_pdf(NULL)
  withr::local_dir(withr::local_tempdir())
  env <- list2env(reader_data(), parent = globalenv())
  for (block in Filter(can_run, blocks)) {
    for (line in block) {
      expect_error(
        utils::capture.output(suppressMessages(withCallingHandlers(
          source(exprs = line, local = env, print.eval = TRUE),
          warning = function(w) stop("It warns: ", conditionMessage(w))
        ))),
        NA, label = deparse1(line)
      )
    }
  }
})
