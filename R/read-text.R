# From delimited text to a grid of cells. A column is a factor of trimmed text, so that the
# work on labels is done once for each distinct one; or, in a large file, plain numbers.

head_rows <- 300
large_file <- 1e6

#' A grid of cells
#' @param columns List of factors: all the rows, or if there is a `rest`, the first ones.
#' @param sep String: the delimiter, or `""` for a sheet.
#' @param rest Function like the result's `body`, or `NULL`.
#' @param ... Further fields: the `last_line`, if no line feed ends it; a sheet's `name`.
#' @return A list of those; the `head`, a character matrix of the first rows; and `body`, a function
#'   that gives the columns from some row on.
#' @noRd
new_grid <- function(columns, sep, rest = NULL, ...) {
  rows <- length(columns[[1]])
  head <- lapply(columns, function(x) as.character(x[seq_len(min(rows, head_rows))]))
  list(head = matrix(unlist(head), ncol = length(columns)), sep = sep, ...,
       body = rest %||% function(first) lapply(columns, take_column, which(seq_len(rows) >= first)))
}

#' Open a file of text
#' @param options Named list of the user's arguments, and the `path`.
#' @noRd
open_text <- function(options) {
  path <- options$path
  check_text_size(file.size(path))
  # fread() would take these endings for compression, whatever the file holds.
  plain <- is.null(options$encoding) && !grepl("\\.(gz|bgz|bz2|zip|tar)$", path, ignore.case = TRUE)
  grid <- if (plain && file.size(path) > large_file) open_large_text(path, options$decimal)
  grid %||% text_grid(decode_text(read_bytes(path), options$encoding), options$decimal)
}

#' The grid of some text
#' @param text String.
#' @inheritParams open_large_text
#' @noRd
text_grid <- function(text, decimal = NULL) {
  start <- substr(text, 1, 2e5)
  if (!grepl("[^\\s,;\"]", start, perl = TRUE)) {
    stop_graunt("The file is empty.")
  }
  if (grepl("^\\s*<[?!a-zA-Z]", start, perl = TRUE)) {
    return(list(xml = text))
  }
  grid <- if (nchar(text, "bytes") > large_file) {
    path <- tempfile()
    # The file must outlive this call, and goes when the grid does.
    keeper <- new.env()
    reg.finalizer(keeper, function(e) unlink(path), onexit = TRUE)
    writeBin(charToRaw(text), path)
    open_large_text(path, decimal)
  }
  if (!is.null(grid)) {
    return(c(grid, list(keeper = keeper)))
  }
  sep <- find_delimiter(start)
  new_grid(split_text(text, sep), sep, quoted = startsWith(start, "\""),
           last_line = if (!endsWith(text, "\n")) sub("(?s)^.*\n", "", text, perl = TRUE))
}

#' Open a large file by its start, so that `fread()` can read its numbers as numbers
#' @param path String.
#' @param decimal String, or `NULL`: the user's argument.
#' @return A grid, or `NULL` if the file needs decoding first.
#' @noRd
open_large_text <- function(path, decimal) {
  bytes <- readBin(path, "raw", 65536)
  ends <- which(bytes == 10)
  if (length(ends) < 20 || is_binary(bytes)) {
    return(NULL)
  }
  start <- decode_text(bytes[seq_len(ends[min(length(ends), head_rows)])], NULL)
  lines <- strsplit(start, "\n", fixed = TRUE)[[1]]
  # A line break within quotes would part the rows from the lines.
  if (grepl("^\\s*<", start) || any(count_of("\"", lines) %% 2 == 1)) {
    return(NULL)
  }
  sep <- find_delimiter(start)
  columns <- split_text(start, sep)
  connection <- file(path, "rb")
  on.exit(close(connection))
  seek(connection, max(0, file.size(path) - 1e4))
  end <- readBin(connection, "raw", 1e4)
  end <- end[seq_along(end) > max(0, which(end %in% as.raw(c(0, 10))))]
  new_grid(columns, sep, function(first) read_large_body(path, sep, columns, first, decimal),
           quoted = startsWith(start, "\""),
           last_line = if (length(end) > 0) iconv(rawToChar(end), "latin1", "UTF-8"))
}

#' The rows of a large file from some row on
#' @inheritParams open_large_text
#' @param sep String.
#' @param head List of factors: its first rows.
#' @param first Number.
#' @noRd
read_large_body <- function(path, sep, head, first, decimal) {
  head <- lapply(head, function(x) as.character(x[seq_along(x) >= first]))
  matches <- function(pattern) vapply(head, function(x) all(grepl(pattern, x)), NA)
  whole <- matches("^(|-?[1-9][0-9]*|0)$")
  shows <- function(mark) {
    any(grepl(gsub("M", mark, "^0M[0-9]|^[0-9]+M([0-9]{1,2}|[0-9]{4,})$"), unlist(head)))
  }
  dec <- decimal %||% if (sep != "," && shows(",") && !shows("[.]")) "," else "."
  # Unless commas separate the cells, "5.164" is 5.164 only beside other decimals.
  dotted <- matches(paste0("^(|-?(0|[1-9][0-9]*)([", dec, "][0-9]+)?([eE][-+]?[0-9]+)?)$")) &
    (sep %in% c(",", " ") | shows(paste0("[", dec, "]")))
  used <- max(which(!matches("^$")), 1)
  mended <- if (!cpp_quotes_are_sound(enc2native(path.expand(path)), sep)) {
    mended_bytes(readBin(path, "raw", file.size(path)), sep)
  }
  if (!is.null(mended)) {
    path <- tempfile()
    on.exit(unlink(path))
    writeBin(mended, path)
  }
  columns <- tryCatch(graunt_error = function(e) NULL, read_cells_of(
    file = path, sep = sep, dec = dec, skip = first - 1, keepLeadingZeros = TRUE,
    colClasses = list(character = intersect(which(!whole & !dotted), seq_len(used)))
  ))
  shared <- seq_len(min(length(columns), length(head)))
  if (length(columns) < used ||
        !all(mapply(is_read_rightly, columns[shared], head[shared], dotted[shared]))) {
    columns <- split_text(without_messages(decode_text(read_bytes(path), NULL)), sep)
    return(new_grid(columns, sep)$body(first))
  }
  columns <- lapply(columns, function(x) if (is.numeric(x)) x else long_step(as_labels(x)))
  c(columns, lapply(head[-shared], function(x) constant_labels("", length(columns[[1]]))))
}

#' Whether `fread()` gave a column the type that its first rows suggest
#' @param x Vector: the column.
#' @param text Character vector: its first rows.
#' @param dotted Flag: whether those show that it holds decimals.
#' @noRd
is_read_rightly <- function(x, text, dotted) {
  if (is.character(x)) {
    return(identical(as.character(as_labels(x[seq_along(text)])), text))
  }
  is.numeric(x) && !is.object(x) && (is.integer(x) || dotted || all(x == trunc(x), na.rm = TRUE)) ||
    all(is.na(x))
}

#' Split text into columns of labels
#' @param text,sep Strings.
#' @noRd
split_text <- function(text, sep) {
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  if (sep == " ") {
    lines <- trimws(gsub("[ \t]+", " ", lines, perl = TRUE, useBytes = TRUE))
  }
  lines[1] <- sub("^\"?sep=.\"?$", "", lines[1], useBytes = TRUE)
  width <- max(count_of(sep, lines)) + 2
  check_grid_size(length(lines), width)
  # A first line that is the widest keeps fread() from guessing where the table starts.
  top <- paste(seq_len(width), collapse = sep)
  bytes <- charToRaw(paste0(paste(lines, collapse = "\n"), "\n"))
  columns <- read_cells_of(text = paste0(top, "\n", rawToChar(mended_bytes(bytes, sep) %||% bytes)),
                           sep = sep, dec = ".", colClasses = "character", skip = 0)
  columns <- lapply(columns, function(x) as_labels(x[-1]))
  columns[seq_len(max(1, which(vapply(columns, function(x) any(nzchar(levels(x))), NA))))]
}

#' Some text with its broken quotation marks mended; or `NULL` if it has none
#' @param bytes Raw vector.
#' @param sep String.
#' @noRd
mended_bytes <- function(bytes, sep) {
  mended <- cpp_mend_quotes(bytes, sep)
  if (mended$unmatched > 0) {
    stop_graunt("Line {format_count(mended$unmatched)} has a quotation mark that is unmatched. The
                 file may be truncated.")
  }
  if (length(mended$bytes) > 0) mended$bytes
}

#' Call `fread()`, with nothing left to its guesses but the types
#' @param ... Its input, delimiter and types.
#' @noRd
read_cells_of <- function(...) {
  heard <- new.env()
  # Leaving fread() at a warning would leave it in disorder.
  columns <- tryCatch(error = function(e) heard$problem <- e, withCallingHandlers(
    data.table::fread(..., header = FALSE, fill = TRUE, na.strings = NULL,
                      blank.lines.skip = FALSE, integer64 = "double", logical01 = FALSE,
                      showProgress = FALSE, data.table = FALSE, verbose = FALSE),
    warning = function(w) {
      heard$problem <- w
      invokeRestart("muffleWarning")
    }
  ))
  if (!is.null(heard$problem)) {
    stop_graunt(c("The text cannot be split into cells. A quotation mark may be unmatched, or the
                   file truncated.", x = "{substr(problem, 1, 120)}"),
                problem = iconv(conditionMessage(heard$problem), "UTF-8", "UTF-8", sub = "?"))
  }
  unname(as.list(columns))
}

#' Refuse a grid that is past the limits
#' @param rows,columns Numbers.
#' @noRd
check_grid_size <- function(rows, columns) {
  if (columns > 2e4 || as.double(rows) * columns > 1e8) {
    stop_graunt("The file has {format_count(rows)} rows by {format_count(columns)} columns. The
                 limits are 20,000 columns and 100 million cells.")
  }
}

#' How often a character occurs in each line
#' @param character String.
#' @param lines Character vector.
#' @noRd
count_of <- function(character, lines) {
  nchar(lines, "bytes") - nchar(gsub(character, "", lines, fixed = TRUE, useBytes = TRUE), "bytes")
}

#' The delimiter on whose count most lines agree
#' @param start String: the start of a text.
#' @noRd
find_delimiter <- function(start) {
  stated <- regmatches(start, regexec("^\"?(?:sep=(.)|Notes\"?([\t,;]))", start, perl = TRUE))[[1]]
  if (length(stated) > 0 && paste0(stated[2], stated[3]) %in% c("\t", ";", "|", ",")) {
    return(paste0(stated[2], stated[3]))
  }
  unquoted <- gsub("(?<![^\n\t;|, ])\"[^\"]*+(?:\"\"[^\"]*+)*+\"", "q", start, perl = TRUE)
  lines <- utils::head(strsplit(unquoted, "\n", fixed = TRUE)[[1]], head_rows)
  # Titles and notes may outnumber the rows of a small table, but have few numbers.
  weight <- ifelse(count_of("9", gsub("[0-9]", "9", lines)) * 12 > count_of("a", gsub("[a-z]", "a",
                                                                                      lines)),
                   1, 0.1)
  agreed <- function(count) max(0, rowsum(weight[count > 0], count[count > 0]))
  score <- vapply(c("\t", ";", "|", ","), function(sep) agreed(count_of(sep, lines)), 0)
  spaced <- agreed(count_of(" ", trimws(gsub("[ \t]+", " ", lines))))
  # Commas and spaces also occur within cells, so the rarer delimiters come first.
  if (max(score) <= spaced / 2) " " else names(score)[which.max(score > max(score) / 2)]
}

#' Whether the last line has fewer cells than it should, and no line feed
#' @param grid List from `new_grid()`.
#' @param width Number of cells.
#' @noRd
ends_short <- function(grid, width) {
  last <- gsub("\"[^\"]*\"", "q", trimws(grid$last_line %||% "", whitespace = " "))
  last <- if (grid$sep == " ") gsub("[ \t]+", " ", last) else last
  nzchar(last) && (count_of(grid$sep, last) + 1 < width || grepl("\"", last, fixed = TRUE))
}
