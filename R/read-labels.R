# A column of cells is a factor, so that each distinct label is read only once.

#' A column as a factor of trimmed text, with `""` for an empty cell
#' @param x Vector.
#' @noRd
as_labels <- function(x) {
  if (is.factor(x)) {
    return(x)
  }
  found <- cpp_encode(x)
  values <- x[found$first]
  text <- if (is.character(x)) as_utf8(values) else if (is.double(x)) sprintf("%.15g", values) else
    as.character(values)
  text <- gsub("^[\\h\\v\ufeff\u200b]+|[\\h\\v\u200b]+$", "", replace(text, is.na(values), ""),
               perl = TRUE)
    text <- gsub("[\u00a0\u202f]", " ", text, perl = TRUE)
  # Spreadsheets write ="1-4" to keep it from becoming a date.
  text <- sub("^=\"(.*)\"$", "\\1", gsub("\"\"", "\"", text, fixed = TRUE), perl = TRUE)
  with_labels(found$code, text)
}

#' A factor whose codes stand for some labels, of which equal ones are merged
#' @param codes Integer vector, or a factor.
#' @param labels Character vector.
#' @noRd
with_labels <- function(codes, labels) {
  levels <- unique(labels)
  codes <- if (length(levels) < length(labels)) match(labels, levels)[codes] else codes
  attributes(codes) <- list(levels = levels, class = "factor")
  codes
}

#' A factor with one label in every row
#' @param label String.
#' @param rows Number.
#' @noRd
constant_labels <- function(label, rows) {
  with_labels(rep.int(1L, rows), label)
}

#' The labels that a factor uses
#' @param x Factor.
#' @noRd
used_labels <- function(x) {
  levels(x)[tabulate(x, nlevels(x)) > 0]
}

#' Some rows of a factor, with only the labels that they use; or of another vector
#' @param x Vector, or `NULL`.
#' @param rows Integer vector.
#' @noRd
take_column <- function(x, rows) {
  if (!is.factor(x)) {
    return(x[rows])
  }
  codes <- .subset(x, rows)
  used <- tabulate(codes, nlevels(x)) > 0
  with_labels(if (all(used)) codes else cumsum(used)[codes], levels(x)[used])
}

#' Whether each cell of a column is empty
#' @param x Factor, or numeric vector.
#' @noRd
is_blank <- function(x) {
  if (is.factor(x)) (levels(x) == "")[x] else is.na(x)
}
