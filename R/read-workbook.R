# Excel workbooks.

#' Whether a file's first bytes are those of an xlsx or xls file
#' @param signature Raw vector.
#' @noRd
is_workbook <- function(signature) {
  paste(signature, collapse = "") %in% c("504b0304", "d0cf11e0")
}

#' Read the sheets that were asked for, or that hold a table
#' @param options Named list of the user's arguments, and the `path`.
#' @return A list of results of `new_table()`.
#' @noRd
read_workbook <- function(options) {
  need_package("readxl", "to read a workbook")
  path <- workbook_path(options$path)
  if (path != options$path) on.exit(unlink(path))
  sheets <- with_workbook_errors(readxl::excel_sheets(path))
  wanted <- if (is.numeric(options$sheet)) sheets[match(options$sheet, seq_along(sheets))] else
    options$sheet %||% sheets
  if (length(wanted) == 0 || !all(wanted %in% sheets)) {
    stop_graunt("{.arg sheet} must be among {.val {sheets}}.")
  }
  read <- function(sheet) {
    about <- read_header(sheet)
    if (length(wanted) > 1 &&
          length(options$value) == 0) options$value <- stats::na.omit(about$kind)
    read_grid_table(sheet_grid(path, sheet), options)
  }
  if (is.null(options$sheet) && length(sheets) > 1) {
    wanted <- sheets_with_data(sheets, read)
  }
  total <- is_total_label(wanted)
  if (any(total) && !all(total)) {
    inform_graunt("The sheet {.val {wanted[total]}} holds totals, and is not read.")
    wanted <- wanted[!total]
  }
  tables <- lapply(wanted, read)
  if (length(wanted) == 1) tables else Map(function(table, label) {
    table$keys <- c(lapply(label[setdiff(names(label), names(table$keys))], constant_labels,
                           length(table$line)), table$keys)
    table
  }, tables, sheet_labels(wanted, strict = !all(vapply(tables, function(x) isTRUE(x$titled), NA))))
}

#' A path whose ending tells readxl the workbook's kind
#' @param path String.
#' @noRd
workbook_path <- function(path) {
  zipped <- readBin(path, "raw", 1) == 0x50
  if (zipped) {
    members <- with_workbook_errors(utils::unzip(path, list = TRUE))
    if (!any(startsWith(members$Name, "xl/"))) {
      stop_graunt("This is a zip archive, and no Excel workbook. Unpack it, or save it as xlsx.")
    }
    check_text_size(sum(members$Length))
  }
  ending <- if (zipped) ".xlsx" else ".xls"
  if (endsWith(path, ending)) {
    return(path)
  }
  copy <- tempfile(fileext = ending)
  file.copy(path, copy)
  copy
}

#' Pass on a failure to open a workbook as ours
#' @param code An expression.
#' @noRd
with_workbook_errors <- function(code) {
  tryCatch(code, error = function(e) {
    stop_graunt("The workbook cannot be opened. It may be truncated, damaged or encrypted.")
  })
}

#' The cells of a sheet, as text that keeps what the workbook knows
#' @param path,sheet Strings.
#' @noRd
sheet_grid <- function(path, sheet) {
  cells <- with_workbook_errors(suppressWarnings(readxl::read_excel(
    path, sheet, range = readxl::cell_limits(c(1, 1), c(NA, NA)), col_names = FALSE,
    col_types = "list", .name_repair = "minimal", progress = FALSE
  )))
  if (nrow(cells) == 0) {
    stop_graunt("The sheet {.val {sheet}} is empty.", class = "graunt_no_table")
  }
  check_grid_size(nrow(cells), ncol(cells))
  columns <- lapply(unname(as.list(cells)), function(column) {
    values <- vapply(column, function(x) if (is.double(x)) as.double(x) else NA_real_, 0)
    # With an exponent, a point cannot be taken for a mark between thousands.
    text <- sprintf(ifelse((values - trunc(values)) %in% 0, "%.0f", "%.16e"), values)
    dates <- vapply(column, is.object, NA)
    text[dates] <- format(.POSIXct(values[dates], "UTC"), "%Y-%m-%d")
    text[is.na(values)] <- as.character(unlist(column[is.na(values)]))
    as_labels(text)
  })
  # Text that was pasted in whole stands in the first column.
  if (length(columns) == 1) text_grid(paste0(columns[[1]], "\n", collapse = "")) else
    new_grid(columns, "", name = sheet)
}

#' The sheets to read when the user has named none
#' @param sheets Character vector.
#' @param read Function that reads one.
#' @noRd
sheets_with_data <- function(sheets, read) {
  tried <- lapply(sheets, function(sheet) {
    tryCatch(suppressWarnings(without_messages(read(sheet))), graunt_error = identity)
  })
  found <- !vapply(tried, inherits, NA, c("graunt_no_table"))
  # A sheet of notes may look like a table, but not like one by age.
  by_age <- vapply(tried, function(x) !is.null(x[["keys"]]$age) || inherits(x, "graunt_no_value"),
                   NA)
  named <- lengths(sheet_labels(sheets, strict = FALSE)) > 0 | is_total_label(sheets) |
    vapply(tried, function(x) isTRUE(x[["titled"]]), NA) | !is.na(read_header(sheets)$kind)
  chosen <- sheets[if (any(by_age)) by_age | named & found else found]
  if (length(chosen) > 1 && !all(named[sheets %in% chosen])) {
    stop_graunt(c("The sheets {.val {chosen}} may all hold data.",
                  i = "Choose one or more with {.arg sheet}."))
  }
  if (length(chosen) < length(sheets)) {
    inform_graunt("The sheet{?s} {.val {setdiff(sheets, chosen)}} {?is/are} not read; see
                   {.arg sheet}.")
  }
  if (length(chosen) == 0) sheets[1] else chosen
}

#' What the names of sheets say about their rows
#' @param sheets Character vector.
#' @param strict Flag: whether a name that says nothing else becomes the key `sheet`.
#' @return For each, a named list of labels.
#' @noRd
sheet_labels <- function(sheets, strict = TRUE) {
  about <- read_header(sheets)
  labels <- about[c("sex", "year")]
  if (strict && anyDuplicated(cbind(labels, about$kind))) labels$sheet <- sheets
  lapply(seq_along(sheets), function(i) Filter(Negate(is.na), as.list(take_rows(labels, i))))
}
