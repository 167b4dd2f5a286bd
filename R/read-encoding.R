# From the bytes of a file to UTF-8 text.

text_limit <- 1e9

#' The bytes of a file, after any decompression
#' @param path String.
#' @noRd
read_bytes <- function(path) {
  refuse <- function(e) stop_graunt("The compressed file is damaged or truncated.")
  connection <- gzfile(path, "rb")
  on.exit(close(connection))
  chunks <- list(raw())
  size <- max(1e6, file.size(path))
  repeat {
    chunk <- tryCatch(readBin(connection, "raw", size), warning = refuse, error = refuse)
    if (length(chunk) == 0) break
    chunks[[length(chunks) + 1]] <- chunk
    check_text_size(sum(lengths(chunks)))
  }
  bytes <- do.call(c, chunks)
  if (!gzip_is_whole(path, length(bytes))) refuse()
  bytes
}

#' Whether a file that gzip made has all its text, which R does not check
#' @inheritParams read_bytes
#' @param size Number of bytes that came out of it.
#' @noRd
gzip_is_whole <- function(path, size) {
  if (!identical(readBin(path, "raw", 2), as.raw(c(0x1f, 0x8b)))) {
    return(TRUE)
  }
  # The last four bytes give the size of the last of its members.
  last <- utils::tail(readBin(path, "raw", file.size(path)), 4)
  sum(as.integer(last) * 256^(seq_along(last) - 1)) <= size
}

#' Refuse more text than the limit
#' @param size Number of bytes.
#' @noRd
check_text_size <- function(size) {
  if (size > text_limit) {
    stop_graunt("The file holds more than 1 GB of text, which is the limit. Split it.")
  }
}

#' The encoding that a byte-order mark or a pattern of zeros shows, or `NULL`
#' @param bytes Raw vector.
#' @noRd
wide_encoding <- function(bytes) {
  start <- paste(utils::head(bytes, 4), collapse = "")
  marks <- c("UTF-32LE" = "fffe0000", "UTF-32BE" = "0000feff", "UTF-16LE" = "fffe",
             "UTF-16BE" = "feff")
  zero <- utils::head(bytes, 2000) == 0
  even <- seq_along(zero) %% 2 == 0
  shown <- c(startsWith(start, marks), isTRUE(mean(zero[even]) > 0.6 && !any(zero[!even])),
             isTRUE(mean(zero[!even]) > 0.6 && !any(zero[even])))
  if (any(shown)) names(marks)[c(1:4, 3:4)][which.max(shown)]
}

#' Whether some bytes hold what no text does
#' @inheritParams wide_encoding
#' @noRd
is_binary <- function(bytes) {
  codes <- as.integer(utils::head(bytes, 1e4))
  length(grepRaw(as.raw(0), bytes, fixed = TRUE)) > 0 ||
    mean(codes < 32 & !codes %in% c(9:13, 26)) > 0.01 ||
    identical(utils::head(codes, 4), utf8ToInt("%PDF"))
}

#' Decode a file, and end its lines with line feeds
#' @inheritParams wide_encoding
#' @param encoding String, or `NULL`.
#' @noRd
decode_text <- function(bytes, encoding) {
  wide <- wide_encoding(bytes) %||% if (isTRUE(grepl("^(UTF-?(16|32)|UCS)", toupper(encoding))))
    encoding
  if (!is.null(wide)) {
    text <- convert_text(list(bytes), wide)
  } else {
    if (length(bytes) > 0 && is_binary(bytes)) {
      stop_graunt("This is a binary file, and not text or an Excel workbook.")
    }
    text <- rawToChar(bytes)
    marked <- identical(bytes[1:3], as.raw(c(0xef, 0xbb, 0xbf)))
    if (is.null(encoding) && !validUTF8(text)) {
      # Line by line, so that one stray byte does not garble a file that is otherwise UTF-8.
      lines <- strsplit(paste0(text, "\n"), "\n", fixed = TRUE, useBytes = TRUE)[[1]]
      text <- paste(as_utf8(lines), collapse = "\n")
    }
    text <- if (is.null(encoding) || marked) as_utf8(text) else convert_text(text, encoding)
  }
  text <- sub("\\A\ufeff+", "", text, perl = TRUE)
  if (grepl("\r", text, fixed = TRUE, useBytes = TRUE)) {
    text <- gsub("\r+\n|\r", "\n", text, perl = TRUE, useBytes = TRUE)
  }
  text <- sub("\032", "", text, fixed = TRUE, useBytes = TRUE)
  Encoding(text) <- "UTF-8"
  text
}

#' Convert to UTF-8
#' @param x Character vector, or a list of one raw vector.
#' @param encoding String.
#' @noRd
convert_text <- function(x, encoding) {
  text <- tryCatch(iconv(x, encoding, "UTF-8"), error = function(e) NA)
  if (anyNA(text)) {
    stop_graunt("This is not text in the {.arg encoding} {.val {encoding}}. It may be binary, or
                 truncated.")
  }
  text
}

#' Mark text as UTF-8, or else convert it from the code page in which it reads best
#' @param x Character vector.
#' @noRd
as_utf8 <- function(x) {
  bad <- !validUTF8(x)
  if (any(bad)) {
    sample <- utils::head(unlist(lapply(utils::head(x[bad], 1000), charToRaw)), 1e7)
    high <- sample[sample > 127]
    # The letters and signs of the four languages.
    usual <- utf8ToInt(paste0("\u00e4\u00f6\u00fc\u00df\u00e9\u00e8\u00ea\u00e0\u00e2\u00e7",
                              "\u00f1\u00e1\u00ed\u00f3\u00fa\u00f4\u00ee\u00c4\u00d6\u00dc",
                              "\u00c9\u00c2\u00c1\u00a9\u00a0\u2013\u2019\u201c\u201d"))
    pages <- c("CP1252", "CP850", "MACINTOSH", "latin1")
    score <- vapply(pages, function(page) {
      text <- tryCatch(iconv(rawToChar(high), page, "UTF-8"), error = function(e) NA)
      if (is.na(text)) -1 else mean(utf8ToInt(text) %in% usual)
    }, 0)
    # Windows's is by far the commonest, so another must read much better.
    page <- pages[which.max(score + c(0.3, 0, 0, 0))]
    inform_graunt("The text is not UTF-8, and is read as {page}; see {.arg encoding}.")
    x[bad] <- iconv(x[bad], page, "UTF-8", sub = "?")
  }
  # R cannot change the case of these two, which are no characters.
  x <- gsub("\\xef\\xbf[\\xbe\\xbf]", "", x, perl = TRUE, useBytes = TRUE)
  Encoding(x) <- "UTF-8"
  x
}
