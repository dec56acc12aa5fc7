# The likely cause, when a file was read with the wrong settings. Each function
# returns a sentence with a leading space to end an error with, or NULL.

has_pattern <- function(pattern, text) {
  any(grepl(pattern, text, useBytes = TRUE))
}

# text: cells that could not be read; only the first is looked at.
text_hint <- function(text) {
  text <- text[1L]
  if (has_pattern(";", text)) {
    " The file seems to use semicolons: try read.csv2() or sep = \";\"."
  } else if (has_pattern("\t", text)) {
    " The file seems to use tabs: read it with read.delim()."
  } else if (has_pattern("[|]", text)) {
    " The file seems to use bars: read it with sep = \"|\"."
  } else if (has_pattern("^[0-9]{4}-02-(29|30)", text)) {
    " If the calendar is a 360-day one, give the times as a count of days."
  } else if (has_pattern("^ *[-+]?[0-9. ]*[0-9],[0-9][0-9.,]* *$", text)) {
    paste0(
      " If the comma is a decimal mark, read the file with dec = \",\"; if it ",
      "groups thousands, remove it."
    )
  }
}

value_hint <- function(text) {
  hint <- text_hint(text)
  if (!is.null(hint)) {
    hint
  } else if (has_pattern("^[^#]*[0-9]|[^ -~]{4}", text)) {
    " Leave only plain digits, without units or marks, then use as.numeric()."
  } else {
    paste0(
      " If that marks a missing value, read the file with na.strings = ",
      quote_text(text), "; if it is a heading, remove the row."
    )
  }
}

# data: a data frame that lacks the column `name`.
frame_hint <- function(data, name) {
  c(
    encoding_hint(names(data), name), title_hint(data, name),
    separator_hint(data), header_hint(names(data), name)
  )[1L]
}

encoding_hint <- function(columns, name) {
  first <- iconv(columns[1L], "latin1", "ASCII", "byte")
  if (has_pattern("^(X\\.)?<(ff|fe)>|^<c3><b[ef]><c3><b[ef]>", first)) {
    return(" The file seems to be UTF-16: use fileEncoding = \"UTF-16\".")
  }
  # What is left of the mark depends on the locale and on `check.names`.
  mark <- "^(X[.]U[.]FEFF[.]|X?<ef>(<bb><bf>|[.][.])|<c3><af>[.][.])"
  if (has_pattern(mark, first) || identical(first, paste0("X...", name))) {
    paste0(
      " The first name starts with a byte-order mark: read the file with ",
      "fileEncoding = \"UTF-8-BOM\"."
    )
  }
}

# The first cells of each column, and the row names into which read.csv() moves
# a column when the header is a field short.
top_cells <- function(data) {
  top <- seq_len(min(nrow(data), 10L))
  cells <- lapply(Filter(is.atomic, data), function(x) as.character(x[top]))
  c(list(row.names(data)[top]), cells)
}

title_hint <- function(data, name) {
  found <- vapply(top_cells(data), function(cells) {
    match(name, make.names(clean_text(cells)))
  }, 0L)
  if (!all(is.na(found))) {
    paste0(
      " That name is in row ", min(found, na.rm = TRUE), ", so the file seems ",
      "to have a title above its header: read it with `skip`."
    )
  }
}

separator_hint <- function(data) {
  cells <- unlist(top_cells(data)[seq_len(min(length(data), 2L) + 1L)])
  joined <- cells[grepl("[;\t|]", cells, useBytes = TRUE)]
  if (length(joined)) text_hint(joined)
}

header_hint <- function(columns, name) {
  bare <- function(x) gsub("^x\\.|[^[:alnum:]]", "", tolower(clean_text(x)))
  near <- columns[bare(columns) == bare(name)]
  if (length(near)) {
    paste0(" Did you mean `", near[1L], "`?")
  } else if (has_pattern("^X\\.?[0-9]", columns[1L])) {
    " The file seems to have no header: read it with header = FALSE."
  }
}
