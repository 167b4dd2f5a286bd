sample_file <- function(name) {
  system.file("extdata", name, package = "graunt", mustWork = TRUE)
}

# Saves lines of text, and gives the path.
save_lines <- function(lines, name = "data.csv", encoding = "UTF-8", bom = FALSE, eol = "\n") {
  path <- file.path(tempfile(), name)
  dir.create(dirname(path))
  text <- paste0(if (bom) "\ufeff", paste0(enc2utf8(lines), eol, collapse = ""))
  writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], path)
  path
}

save_bytes <- function(bytes, name = "data.csv") {
  path <- save_lines("", name)
  writeBin(bytes, path)
  path
}

rows_as_lines <- function(rows, sep = ",") {
  c(paste(names(rows), collapse = sep), do.call(paste, c(unname(rows), sep = sep)))
}

read_quietly <- function(...) {
  suppressMessages(graunt::read_mortality(...), classes = "graunt_message")
}

read_lines_of <- function(lines, ...) {
  read_quietly(save_lines(lines), ...)
}
