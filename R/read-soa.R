# The Society of Actuaries' tables, as CSV and as XTbML. Either is read into a list of the
# table's `name` and `content` type, and its `blocks`. A block has a `description`, a `scaling`,
# its `axes` and their `last` values; and for each cell, its `row`, `column`, `text` and `line`.

#' Read the CSV form
#' @inheritParams read_any_table
#' @return A list from `new_table()`, or `NULL` for another format.
#' @noRd
read_soa_csv <- function(grid, options) {
  if (!all(c("Table Name:", "Table Identity:") %in% grid$head[, 1]) || ncol(grid$head) < 2) {
    return(NULL)
  }
  cells <- do.call(cbind, lapply(grid$body(1), function(x) as.character(as_labels(x))))
  starts <- which(cells[, 1] == "Table #")
  field <- function(rows, pattern) {
    found <- cells[rows[grep(pattern, cells[rows, 1])[1]], -1]
    found[!found %in% c("", NA)]
  }
  blocks <- Map(function(from, to) {
    top <- from - 1 + match("Row\\Column", cells[from:to, 1])
    rows <- if (!is.na(top)) setdiff(top:to, top)
    rows <- rows[grepl("^-?\\d+$", cells[rows, 1])]
    columns <- if (!is.na(top)) which(nzchar(cells[top, ]))[-1]
    list(description = field(from:to, "^Table Description"), scaling = field(from:to, "^Scaling"),
         axes = field(from:to, "->id:$"), last = field(from:to, "MaxScaleValue:$"),
         row = rep(cells[rows, 1], length(columns)), text = c(cells[rows, columns]),
         column = rep(cells[top, columns], each = length(rows)), line = rep(rows, length(columns)))
  }, starts, c(starts[-1] - 1, nrow(cells))[seq_along(starts)])
  everything <- seq_len(nrow(cells))
  soa_table(list(name = field(everything, "^Table Name"),
                 content = field(everything, "^Content Type"),
                 description = field(everything, "^Table Description"), blocks = blocks),
            options, grid$sep)
}

#' Read XTbML
#' @param text String.
#' @inheritParams read_any_table
#' @noRd
read_xtbml <- function(text, options) {
  if (!grepl("<XTbML", text, fixed = TRUE)) {
    stop_graunt("This is XML or a web page, but not one of the Society of Actuaries' XTbML tables.")
  }
  if (grepl("<!(DOCTYPE|ENTITY)", text, ignore.case = TRUE)) {
    stop_graunt("The XML declares a document type or entities, which XTbML does not use, and which
                 are never loaded.")
  }
  need_package("xml2", "to read XTbML")
  # The text is UTF-8 by now, whatever it declares.
  bytes <- charToRaw(sub("^\\s*<\\?xml[^>]*>", "", text, perl = TRUE))
  root <- tryCatch(xml2::read_xml(bytes, "UTF-8", options = "NONET"), error = identity,
                   warning = identity)
  if (inherits(root, "condition")) {
    stop_graunt(c("The XML is damaged or truncated.", x = "{conditionMessage(root)}"))
  }
  xml2::xml_ns_strip(root)
  field <- function(node, path) trimws(xml2::xml_text(xml2::xml_find_all(node, path)))
  blocks <- lapply(xml2::xml_find_all(root, "Table"), function(node) {
    cells <- xml2::xml_find_all(node, "Values//Y")
    outer <- xml2::xml_find_chr(cells, "string(ancestor::Axis[@t][last()]/@t)")
    inner <- xml2::xml_attr(cells, "t")
    list(description = field(node, "MetaData/TableDescription"),
         scaling = field(node, "MetaData/ScalingFactor"),
         axes = field(node, "MetaData/AxisDef/@id"),
         last = field(node, "MetaData/AxisDef/MaxScaleValue"), column = inner,
         row = ifelse(nzchar(outer), outer, inner), text = trimws(xml2::xml_text(cells)),
         line = seq_along(cells))
  })
  soa_table(list(name = field(root, "ContentClassification/TableName"),
                 content = field(root, "ContentClassification/ContentType"), blocks = blocks),
            options, ",")
}

#' One table from the blocks
#' @param source List, as described at the top of this file.
#' @param sep String: the delimiter.
#' @inheritParams read_any_table
#' @noRd
soa_table <- function(source, options, sep) {
  if (length(source$blocks) == 0) {
    stop_graunt("The file seems to be truncated: it has no rates.")
  }
  rows <- lapply(source$blocks, soa_rows, options, sep)
  if (length(rows) == 1 && any(grepl("Maximum Ultimate Age", source$description)) &&
        !is.null(rows[[1]]$duration)) {
    stop_truncated("its ultimate rates are missing", options)
  }
  shapes <- vapply(rows, function(x) toString(names(x)), "")
  name <- c(source$name, "")[1]
  for (i in seq_along(rows)) {
    rows[[i]]$table <- if (anyDuplicated(shapes)) paste0(name, " (", i, ")") else name
  }
  if (anyDuplicated(shapes)) inform_graunt("There are several tables; see {.field table}.")
  rows <- follow_select(bind_frames(rows), options$issue_age)
  rows$sex <- stats::na.omit(read_header(gsub("\\b[MFWH]\\b", "", name))$sex)[1]
  rows$width <- if (!is.null(rows[["age"]])) 1
  kind <- soa_kind(source$content, rows$value, options)
  keys <- Filter(function(x) !all(is.na(x)), rows[setdiff(names(rows), c("value", "line"))])
  new_table("the Society of Actuaries", lapply(keys, as_labels),
            rlang::set_names(list(rows$value), kind), rows$line)
}

#' The rows of one block
#' @param block List.
#' @inheritParams soa_table
#' @noRd
soa_rows <- function(block, options, sep) {
  row <- suppressWarnings(as.double(block$row))
  if (length(row) == 0 || anyNA(row) || !length(block$axes) %in% 1:2) {
    stop_graunt("A table has no rates, or has more than two axes. The file may be truncated.")
  }
  if (isTRUE(max(row) < suppressWarnings(as.double(block$last[1])))) {
    stop_truncated(paste("a table ends at", max(row), "and not at", block$last[1]), options)
  }
  value <- read_numbers(list(as_labels(block$text)), "qx", block$line, options, sep)$values[[1]]
  scaling <- suppressWarnings(as.double(c(block$scaling[nzchar(block$scaling)], 0)[1]))
  if (!isTRUE(abs(scaling) <= 20)) {
    stop_graunt("The scaling factor {.val {block$scaling}} is not a power of ten.")
  }
  axes <- list(row, suppressWarnings(as.double(block$column)))[seq_along(block$axes)]
  words <- sub(".*(age|year|duration).*", "\\1", gsub(" ", "_", fold_words(block$axes)))
  names(axes) <- make.unique(replace(words, words %in% c("", "value", "line"), "axis"), "_")
  if (all(c("age", "duration") %in% names(axes))) {
    axes$issue_age <- axes$age
    axes$age <- axes$age + axes$duration - min(axes$duration)
  }
  leading <- intersect(c("issue_age", "duration"), names(axes))
  take_rows(c(axes[union(leading, names(axes))],
              list(value = value / 10^scaling, line = block$line)),
            which(!is.na(value)))
}

#' The rates of those who enter a select table at some ages
#' @param rows Data frame.
#' @param ages Numeric vector, or `NULL` for the table as it is.
#' @noRd
follow_select <- function(rows, ages) {
  if (is.null(ages)) {
    if (!is.null(rows$issue_age)) {
      inform_graunt("This is a select table. For one life's rates, give {.arg issue_age}.")
    }
    return(rows)
  }
  if (!all(ages %in% rows$issue_age)) {
    stop_graunt("{.arg issue_age} must be among the select ages of the table, which
                 {if (is.null(rows$issue_age)) 'has none' else paste('end at', oldest)}.",
                oldest = max(0, rows$issue_age, na.rm = TRUE))
  }
  bind_frames(lapply(unique(ages), function(age) {
    select <- rows$issue_age %in% age
    own <- take_rows(rows, which(select | is.na(rows$issue_age) & rows$age > max(rows$age[select])))
    own$issue_age <- age
    own$duration <- NULL
    own
  }))
}

#' What a table's values are
#' @param content Character vector: its content type.
#' @param values Numeric vector.
#' @inheritParams read_any_table
#' @noRd
soa_kind <- function(content, values, options) {
  if (length(options$value) > 0 && options$overrule) {
    return(options$value)
  }
  mortal <- all(grepl("mortality|cso|life table|annuit|adb", content, ignore.case = TRUE))
  if (mortal && all(values >= 0 & values <= 1)) {
    return("qx")
  }
  inform_graunt("These are not probabilities of death, but {.val {content}}. They are called
                 {.field rate}; see {.arg value}.")
  "rate"
}
