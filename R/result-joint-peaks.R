# The peaks of a joint model: those of all its sources, in one table.

# As peak_table(), with each peak's `source`. Its weight is that in the series
# on average. A common peak shows in every source, so it may be fainter in each.
joint_peak_table <- function(parts) {
  size <- length(parts$sources)
  reach <- colMeans(parts$loading^2)
  tables <- lapply(seq_len(size), function(r) {
    source <- parts$sources[[r]]
    chain <- source$chains[[1L]]
    copies <- rep(
      ifelse(chain$common, size, 1), chain$components[, "harmonics"]
    )
    table <- peak_table(source, seq_along(parts$index), copies)
    table$own_weight <- table$weight
    table$weight <- table$weight * reach[r, table$group]
    c(table, list(source = rep(r, length(table$weight))))
  })
  table <- do.call(Map, c(list(c), tables))
  table_rows(table, order(table$group))
}

# The rows of such a table that belong to one source, at their own weights.
source_peaks <- function(table, r) {
  table$weight <- table$own_weight
  table_rows(table, table$source == r)
}

# As lock_test(). Two lines are compared in the source of the first.
joint_lock_test <- function(parts, table) {
  tests <- lapply(seq_along(parts$sources), function(r) {
    lock_test(
      parts$sources[[r]], seq_along(parts$index), source_peaks(table, r)
    )
  })
  function(pair, harmonics) tests[[pair$source[1L]]](pair, harmonics)
}
