# From the text of cells to numbers.

count_kinds <- c("deaths", "exposure", "population", "births")

missing_cells <- paste0(
  "^(|\\.{1,3}|\u2026|\u00b7|:|/|\\?|\\*+|_|x+|na|n/a|n\\.a\\.?|#n/a|#nv|nan|null|none|nd|",
  "n\\.d\\.?|n/d|k\\.? ?a\\.?|missing|unknown|unreliable|not (applicable|available))$"
)
suppressed_cells <- "^(suppressed|confidential|secret|[cs]|\\[[cx]\\]|<=? ?\\d+)$"

#' Sort the text of cells into numbers and signs
#' @param text Character vector.
#' @param na Character vector: further signs of a missing value.
#' @return A list of each one's `type` (`"number"`, `"missing"`, `"dash"` or `"text"`); its
#'   `digits`, with any points and commas; and its `flag`, or `""`.
#' @noRd
classify_cells <- function(text, na = NULL) {
  type <- rep("number", length(text))
  flag <- character(length(text))
  digits <- text
  odd <- which(!grepl("^-?\\d+([.,]\\d+)?$", text, perl = TRUE) | text %in% na)
  if (length(odd) == 0) {
    return(list(type = type, digits = digits, flag = flag))
  }
  plain <- sub("^'", "", fold_text(text[odd]))
  number <- paste0("(?:[-+]?(?:\\d{1,3}(?:[ '.,]\\d{3})+|\\d+)(?:[.,]\\d*)?|[-+]?[.,]\\d+)",
                   "(?:e[-+]?\\d+)?")
  flagged <- paste0("^(", number,
                    "|:) ?(?:\\(([a-z]{1,3})\\)|\\[([a-z]{1,3})\\]|([bcdefimnprsuvz]{1,3})|",
                    "[*\u2020%]+|\\(unreliable\\))?$")
  read <- grepl(flagged, plain, perl = TRUE)
  digits[odd] <- gsub("[ ']", "", sub(flagged, "\\1", plain, perl = TRUE))
  flag[odd[read]] <- sub(flagged, "\\2\\3\\4", plain[read], perl = TRUE)
  suppressed <- grepl(suppressed_cells, plain, perl = TRUE)
  flag[odd[suppressed]] <- "suppressed"
  missing <- suppressed | digits[odd] == ":" | grepl(missing_cells, plain, perl = TRUE) |
    text[odd] %in% na
  type[odd] <- ifelse(missing, "missing", ifelse(read, "number",
                                                 ifelse(grepl("^-+$", plain), "dash", "text")))
  list(type = type, digits = digits, flag = flag)
}

#' What each number shows about the decimal mark
#' @param digits Character vector.
#' @return `"."` or `","`; `"?"` for a number such as 5.164; and `""` for a whole one.
#' @noRd
decimal_evidence <- function(digits) {
  shown <- character(length(digits))
  marked <- which(grepl("[.,]", digits, perl = TRUE))
  digits <- digits[marked]
  marks <- gsub("[^.,]", "", digits, perl = TRUE)
  last <- substring(marks, nchar(marks))
  found <- ifelse(grepl("^(\\.\\.+|,,+)$", marks), chartr(".,", ",.", last), last)
  found[grepl("^[-+]?[1-9]\\d{0,2}[.,]\\d{3}$", digits, perl = TRUE)] <- "?"
  # A workbook's own numbers say nothing of the text beside them.
  found[grepl("e", digits, fixed = TRUE)] <- ""
  replace(shown, marked, found)
}

#' Read the columns of values in one table
#' @param columns List of factors, or of numeric vectors that need no reading.
#' @param kinds Character vector: what each column holds.
#' @param line Integer vector: each row's line.
#' @param options Named list of the user's arguments.
#' @param sep String: the delimiter.
#' @return A list of the `values`, and of the `flags`: for each column a factor, or `NULL`.
#' @noRd
read_numbers <- function(columns, kinds, line, options, sep) {
  text <- which(vapply(columns, is.factor, NA))
  cells <- lapply(columns[text], function(x) classify_cells(levels(x), options$na))
  numbers <- lapply(cells, function(x) x$digits[x$type == "number"])
  evidence <- lapply(numbers, decimal_evidence)
  shown <- intersect(c(".", ","), unlist(evidence))
  # Columns of one kind are written alike, so they pool what they show.
  marks <- vapply(split(seq_along(text), kinds[text]), function(own) {
    options$decimal %||% decimal_mark(unlist(numbers[own]), unlist(evidence[own]), shown,
                                      kinds[text[own[1]]], sep)
  }, "")
  values <- columns
  flags <- vector("list", length(columns))
  for (i in seq_along(text)) {
    j <- text[i]
    values[[j]] <- column_numbers(columns[[j]], cells[[i]], marks[[kinds[j]]], kinds[j], line)
    if (any(nzchar(cells[[i]]$flag))) flags[[j]] <- with_labels(columns[[j]], cells[[i]]$flag)
  }
  codes <- suppressWarnings(as.double(options$na))
  if (!all(is.na(codes))) values <- lapply(values, function(x) replace(x, x %in% codes, NA))
  list(values = values, flags = flags)
}

#' The decimal mark of some numbers of one kind
#' @param digits,evidence Character vectors: the numbers, and what each shows.
#' @param shown Character vector: the marks that the whole table shows.
#' @param kind,sep Strings.
#' @noRd
decimal_mark <- function(digits, evidence, shown, kind, sep) {
  own <- intersect(c(".", ","), evidence)
  doubtful <- digits[evidence == "?"]
  if (length(own) > 0 || length(doubtful) == 0) {
    return(c(own[which.max(table(evidence)[own])], ".")[1])
  }
  found <- if (length(shown) == 1) shown else likely_mark(digits, doubtful, kind, sep)
  if (is.null(found)) {
    stop_graunt(c("{.val {doubtful[1]}} in {.field {kind}} could be a decimal, or in the
                   thousands.",
                  i = "Give {.arg decimal} as {.val .} or {.val ,}."))
  }
  if (length(shown) != 1 && !sep %in% c(",", " ")) {
    inform_graunt("{.val {doubtful[1]}} is read as {to_numbers(doubtful[1], found)}; see
                   {.arg decimal}.")
  }
  found
}

#' The decimal mark of numbers that only hint at it; or `NULL`
#' @inheritParams decimal_mark
#' @param doubtful Character vector: those such as 5.164.
#' @noRd
likely_mark <- function(digits, doubtful, kind, sep) {
  mark <- unique(gsub("[^.,]", "", doubtful))
  whole <- abs(as.double(digits[!grepl("[.,e]", digits)]))
  small <- all(whole < 1000)
  among_whole <- all(kind %in% count_kinds, length(whole) > 0, small)
  people <- kind %in% c("deaths", "population")
  if (length(mark) > 1) {
    return(NULL)
  }
  if (sep %in% c(",", " ")) {
    return(if (any(mark == ",", !among_whole, !people)) ".")
  }
  # Semicolons go with decimal commas.
  local <- all(sep == ";", mark == ",")
  if (all(local, among_whole, !people)) {
    return(NULL)
  }
  if (among_whole || all(people, !local, small)) chartr(".,", ",.", mark) else
    if (any(local, !small, kind %in% c("mx", "qx", "ax", "ex"))) mark
}

#' Convert digits, with `NA` where they do not fit the decimal mark
#' @param digits Character vector.
#' @param mark String.
#' @noRd
to_numbers <- function(digits, mark) {
  if (mark == ",") {
    plain <- !grepl("\\..*e", digits, perl = TRUE)
    digits[plain] <- chartr(".,", ",.", digits[plain])
  }
  grouped <- which(grepl(",", digits, fixed = TRUE))
  fits <- grepl("^[-+]?[1-9]\\d{0,2}(,\\d{3})+(\\.\\d*)?$", digits[grouped], perl = TRUE)
  digits[grouped] <- ifelse(fits, gsub(",", "", digits[grouped], fixed = TRUE), NA)
  suppressWarnings(as.double(digits))
}

#' The numbers of one column
#' @param column Factor.
#' @param cells List from `classify_cells()`, for its labels.
#' @param mark,kind Strings.
#' @inheritParams read_numbers
#' @noRd
column_numbers <- function(column, cells, mark, kind, line) {
  number <- cells$type == "number"
  values <- rep(NA_real_, length(number))
  values[number] <- to_numbers(cells$digits[number], mark)
  values <- values / ifelse(endsWith(levels(column), "%"), 100, 1)
  bad <- cells$type == "text" | number & !is.finite(values)
  if (any(bad)) {
    stop_graunt(c(
      "Line {line[row]} has {.val {as.character(column[row])}} for {.field {kind}}, which is not a
       number{if (number[column[row]]) ' with the decimal mark of the others' else ''}.",
      i = "Correct it; or if it stands for a missing value, list it in {.arg na}."
    ), row = which.max(bad[column]))
  }
  if (kind %in% count_kinds && any(cells$type == "dash")) {
    inform_graunt("A dash is read as zero; see {.arg na}.")
    values[cells$type == "dash"] <- 0
  }
  values[column]
}

#' Join the flags of several columns, row by row
#' @param flags List of factors and `NULL`s.
#' @return A factor, or `NULL`.
#' @noRd
merge_flags <- function(flags) {
  Reduce(function(a, b) {
    id <- group_ids(list(a, b))
    first <- first_rows(id)
    with_labels(id, mapply(function(x, y) toString(setdiff(c(x, y), "")), as.character(a[first]),
                           as.character(b[first]), USE.NAMES = FALSE))
  }, Filter(Negate(is.null), flags))
}
