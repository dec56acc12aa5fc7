# Helpers for the text that users give and read.

labelled <- function(label, ...) {
  paste0("  ", formatC(paste0(label, ":"), width = -10L), ...)
}

percent <- function(share) paste0(signif(100 * share, 2L), "%")

format_size <- function(x) {
  vapply(signif(x, 3L), format, "", big.mark = ",", scientific = 4L)
}

quote_text <- function(text) {
  text <- encodeString(text, quote = "\"")
  if (nchar(text) > 50L) paste0(substr(text, 1L, 46L), "...\"") else text
}

# Valid UTF-8 with single plain spaces, and none at the ends.
clean_text <- function(text) {
  # In a legacy code page, the one byte that matters here is the hard space.
  legacy <- !validUTF8(text)
  text[legacy] <- iconv(text[legacy], "latin1", "UTF-8")
  Encoding(text) <- "UTF-8"
  text <- gsub("[\\s\u00a0\u2007\u2009\u202f\u3000]+", " ", text, perl = TRUE)
  text <- gsub("[\u2010-\u2015\u2212]", "-", text, perl = TRUE)
  text <- gsub("[\ufeff\u200b\u200e\u200f]", "", text, perl = TRUE)
  gsub("^=?[ '\"]+|[ '\"]+$", "", text, perl = TRUE)
}

# A character matrix with a column for each group; NA rows where none matches.
capture_groups <- function(text, pattern) {
  found <- regexpr(pattern, text, perl = TRUE)
  start <- attr(found, "capture.start")
  end <- start + attr(found, "capture.length") - 1L
  groups <- matrix(substring(text, start, end), nrow = length(text))
  groups[is.na(found) | found < 0L, ] <- NA
  groups
}

# Whether x could be a number of steps, or the steps 1, 2, ...
is_count <- function(x) {
  is.numeric(x) && !is.object(x) && all(x >= 1 & x == round(x) & x <= 1e4) &&
    (length(x) == 1L || all(x == seq_along(x)))
}

steps_hint <- function(x) {
  paste0(" To forecast ", max(x), " steps ahead, use `h = ", max(x), "`.")
}

quote_names <- function(names) toString(paste0("`", names, "`"), width = 200L)
