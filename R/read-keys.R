# Tables of keys: a data frame with a row that names each series. Keys are
# compared as values, column by column. Their labels are only for people.

# The same text for a value whatever its type or encoding.
key_text <- function(x) {
  if (is.numeric(x) && !is.object(x)) {
    return(sprintf("%.15g", x))
  }
  text <- replace(as.character(x), is.na(x), "NA")
  legacy <- !validUTF8(text)
  enc2utf8(replace(text, legacy, iconv(text[legacy], "latin1", "UTF-8")))
}

# Numbers the distinct rows of a table of keys, in order of appearance.
key_ids <- function(keys) {
  columns <- lapply(unname(as.list(keys)), function(x) {
    distinct <- unique(x)
    match_first(key_text(distinct))[match(x, distinct)]
  })
  match_first(do.call(paste, columns))
}

# The row of `keys` that each row of `given` has, or NA.
match_keys <- function(given, keys) {
  ids <- key_ids(lapply(names(keys), function(name) {
    c(key_text(keys[[name]]), key_text(given[[name]]))
  }))
  own <- seq_len(nrow(keys))
  match(ids[nrow(keys) + seq_len(length(ids) - nrow(keys))], ids[own])
}

# One string for each row, which differs wherever the rows do.
key_labels <- function(keys) {
  text <- do.call(paste, c(lapply(unname(as.list(keys)), key_text), sep = "/"))
  ids <- key_ids(keys)
  make.unique(text[!duplicated(ids)])[ids]
}

key_rows <- function(keys, rows) `rownames<-`(keys[rows, , drop = FALSE], NULL)

# An error in `code` names the series i.
for_series <- function(keys, i, code) {
  tryCatch(code, error = function(e) {
    abort("Series ", quote_text(key_labels(keys)[i]), ": ", conditionMessage(e))
  })
}

# A table for each series becomes one, with the keys first. A key that has the
# name of one of the tables' columns gets the suffix "_key".
long_table <- function(keys, tables) {
  names <- unique(unlist(lapply(tables, names)))
  columns <- lapply(stats::setNames(nm = names), function(name) {
    unname(do.call(c, unname(lapply(tables, function(table) {
      .subset2(table, name) %||% rep(NA, nrow(table))
    }))))
  })
  rows <- rep(seq_along(tables), vapply(tables, nrow, 0L))
  keys <- lapply(keys, `[`, rows)
  names(keys) <- paste0(names(keys), ifelse(names(keys) %in% names, "_key", ""))
  list2DF(c(keys, columns))
}

# The rows of `newdata` for each series: its own if that has the keys, and
# otherwise all. One that has none gets NULL.
newdata_by_key <- function(newdata, keys) {
  if (!is.data.frame(newdata) || !all(names(keys) %in% names(newdata))) {
    return(rep(list(newdata), nrow(keys)))
  }
  newdata <- as.data.frame(newdata)
  place <- match_keys(newdata, keys)
  if (anyNA(place)) {
    label <- key_labels(key_rows(newdata[names(keys)], which(is.na(place))[1L]))
    abort(
      "`newdata` has the series ", quote_text(label), ", which the fit lacks."
    )
  }
  rows <- split(seq_along(place), factor(place, seq_len(nrow(keys))))
  lapply(unname(rows), function(own) {
    if (length(own)) newdata[own, , drop = FALSE]
  })
}

# Returns list(keys, members) for the sums that `groups` asks for: a row of keys
# for each, and the places of its series. labels: those of the series.
read_groups <- function(groups, keys, labels = key_labels(keys)) {
  if (is.null(groups)) {
    return(NULL)
  }
  if (is.character(groups) && all(groups %in% names(keys), any(groups != ""))) {
    ids <- key_ids(keys[groups])
    own <- key_rows(keys, !duplicated(ids))
    for (name in setdiff(names(keys), groups)) own[[name]][] <- NA
    return(list(keys = own, members = unname(split(seq_along(ids), ids))))
  }
  named <- nzchar(names(groups) %||% "")
  if (!all(is.list(groups), length(groups) > 0L, named)) {
    refuse("groups", "a named list of series, or the name of a key", groups)
  }
  own <- key_rows(keys, rep(NA_integer_, length(groups)))
  own[[1L]] <- names(groups)
  list(keys = own, members = group_places(groups, labels))
}

group_places <- function(groups, labels) {
  for (name in intersect(names(groups), labels)) {
    abort(
      "`groups` has the name ", quote_text(name), ", which is that of a series."
    )
  }
  lapply(unname(groups), function(own) {
    for (label in setdiff(key_text(own), labels)) {
      abort(
        "`groups` has the series ", quote_text(label), ", which the fit lacks."
      )
    }
    if (!length(own)) abort("`groups` has a group without any series.")
    match(unique(key_text(own)), labels)
  })
}

# The rows of two tables of keys. A column whose types differ becomes text.
bound_keys <- function(keys, more) {
  if (is.null(more)) {
    return(keys)
  }
  list2DF(Map(function(own, other) {
    numbers <- is.numeric(own) && is.numeric(other)
    if (numbers || identical(class(own), class(other))) {
      return(c(own, other))
    }
    replace(c(key_text(own), key_text(other)), c(is.na(own), is.na(other)), NA)
  }, keys, more[names(keys)]))
}

# Warns where times repeat because a table holds several series. used: the
# columns that the fit reads; number: the time of each row.
check_forgotten_key <- function(data, used, number) {
  if (!is.data.frame(data) || mean(duplicated(number)) < 0.3) {
    return(invisible())
  }
  others <- Filter(function(column) {
    is.atomic(column) &&
      all(is.null(dim(column)), NROW(unique(column)) <= length(number) / 3)
  }, as.list(data)[setdiff(names(data), used)])
  parts <- function(names) {
    !anyDuplicated(key_ids(c(list(match_first(number)), others[names])))
  }
  needed <- names(others)
  if (!length(needed) || !parts(needed)) {
    return(invisible())
  }
  for (name in rev(needed)) {
    if (parts(setdiff(needed, name))) needed <- setdiff(needed, name)
  }
  caution(
    "Times repeat, once for each ", quote_names(needed), ", and those rows ",
    "are taken for replicates of one series. If they are several, give ",
    "lkp_batch() or lkp_joint() `key = ", deparse1(needed), "`.",
    class = "lkp_repeated_times"
  )
}
