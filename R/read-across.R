# The columns of values: what each holds, and the sexes, years or ages that run across them.

#' What the header says of each column of values
#' @param header Character matrix of those columns.
#' @param need_ages Flag: whether the ages may run across.
#' @param options Named list of the user's arguments.
#' @return A data frame of each column's `text`, `kind` and `rest`; and of its `sex`, `year` and
#'   `age` where those run across, with `""` for a total.
#' @noRd
describe_values <- function(header, need_ages, options) {
  rows <- lapply(rev(seq_len(nrow(header))), function(i) read_header_row(header[i, ], need_ages))
  first_known <- function(name) {
    Reduce(function(a, b) ifelse(is.na(a), b, a), lapply(rows, `[[`, name))
  }
  across <- new_frame(lapply(rlang::set_names(c("kind", "sex", "year", "age")), first_known))
  across$text <- trimws(apply(header, 2, paste, collapse = " "))
  # Words that all the columns share tell none apart.
  rests <- lapply(rows, function(row) if (length(unique(row$rest)) > 1) row$rest else "")
  across$rest <- rep_len(trimws(do.call(paste, rests)), nrow(across))
  across$own <- nzchar(rows[[1]]$rest)
  given <- match(fold_words(lowest_cells(header)), fold_words(options$columns))
  across$kind[across$kind %in% names(options$columns)[given]] <- NA
  across$kind[!is.na(given)] <- names(options$columns)[given[!is.na(given)]]
  across$name <- column_names(if (anyDuplicated(lowest_cells(header))) across$text else
    lowest_cells(header))
  across
}

#' Repeat the labels of a header's upper rows to the right
#' @param header Character matrix.
#' @noRd
spread_header <- function(header) {
  for (i in seq_len(nrow(header) - 1)) {
    header[i, ] <- header[i, pmax(1, cummax(seq_len(ncol(header)) * nzchar(header[i, ])))]
  }
  header
}

#' Read one row of a header
#' @param cells Character vector.
#' @inheritParams describe_values
#' @noRd
read_header_row <- function(cells, need_ages) {
  about <- read_header(cells)
  stripped <- sub("^x(?=\\d)", "", trimws(gsub(
    paste0("\\b(", paste(c(kind_words, sex_words), collapse = "|"), ")\\b|[:,]"), "",
    gsub("(?<=[a-z])[_.](?=[a-z0-9])", " ", fold_text(cells), perl = TRUE), perl = TRUE
  )), perl = TRUE)
  # R writes "1-4" as X1.4, and "85+" as X85. with a point.
  stripped <- ifelse(grepl("^X\\d+\\.\\d*$", cells), sub("\\.", "-", stripped), stripped)
  ages <- need_ages & is_age_label(stripped)
  about$age <- NA_character_
  if (sum(ages) >= 2 && !all(is_year_label(cells[ages]))) {
    about$age <- ifelse(ages | is_unknown_label(cells), stripped, NA)
    about$rest[!is.na(about$age)] <- ""
    about$year[ages] <- NA
  }
  whole <- is_year_label(cells) & is.na(about$age)
  about$year[whole] <- sub("^[xXyY] ?", "", cells[whole])
  about$rest[whole] <- ""
  about$sex[is_unknown_label(cells) & is.na(about$age) & !all(is.na(about$sex))] <- "unknown"
  about$rest[about$sex %in% "unknown"] <- ""
  about
}

#' Give every column its kind, or its own name
#' @param across Data frame from `describe_values()`.
#' @param kind String: what the title says that the values are; or `NULL`.
#' @param keys Named list of the table's keys.
#' @inheritParams describe_values
#' @noRd
settle_kinds <- function(across, kind, keys, options) {
  axes <- c("sex", "year", "age")
  # Over a single column, or beside a column of them, a year or sex is only a part of a title.
  for (axis in intersect(axes, names(keys))) across[[axis]] <- NA_character_
  placed <- rowSums(!is.na(across[axes])) > 0
  if (!any(placed) && !anyNA(across$kind) && nrow(across) > 1) {
    return(name_clashes(across))
  }
  nameless <- are_nameless(across, placed, options$value)
  one_kind <- length(unique(stats::na.omit(across$kind))) == 1 && !any(nameless)
  if (all(length(options$value) > 0, options$overrule, one_kind)) {
    across$kind[!is.na(across$kind)] <- options$value
  }
  across$kind[nameless] <- kind_of_nameless(across[nameless, ], kind, keys, options)
  if (all(is.na(across$kind)) && length(options$value) > 0) {
    return(columns_as_groups(across, options$value))
  }
  name_clashes(across)
}

#' Whether each column holds the table's values, though its header does not say what they are
#' @inheritParams settle_kinds
#' @param placed Logical vector: whether its header has a sex, a year or an age.
#' @param value String: the user's kind of value; or `NULL`.
#' @noRd
are_nameless <- function(across, placed, value) {
  sole <- nrow(across) == 1 ||
    sum(is.na(across$kind)) == 1 && length(value) > 0 && !value %in% across$kind
  plain <- is_value_header(across$name) & all(is.na(across$kind))
  is.na(across$kind) & (sole | plain | !across$own & any(placed) | placed & !nzchar(across$rest))
}

#' Take each column for a group, such as a country, with values of the user's kind
#' @inheritParams are_nameless
#' @noRd
columns_as_groups <- function(across, value) {
  if (any(grepl("\\d", across$text))) {
    stop_graunt("Say which column holds the {value}, with {.arg columns}.")
  }
  inform_graunt("Each of the columns {list_some(across$text)} is taken as a {.field group}.")
  across$kind <- value
  across$rest <- across$text
  across$group <- across$text
  across
}

#' The kind of the columns whose header does not say
#' @inheritParams settle_kinds
#' @noRd
kind_of_nameless <- function(across, kind, keys, options) {
  measures <- !is.null(measure_key(keys))
  kind <- if (measures) "value" else
    c(if (options$overrule) options$value, kind, options$value, NA)[1]
  if (nrow(across) > 0 && is.na(kind)) {
    stop_graunt(c("The file does not say what its values are.",
                  i = "Say so with {.arg value}, as in {.code value = \"deaths\"}."),
                class = "graunt_no_value")
  }
  kind
}

#' Settle the columns that would otherwise be the same
#' @inheritParams settle_kinds
#' @noRd
name_clashes <- function(across) {
  axes <- Filter(function(axis) !all(is.na(across[[axis]][!is.na(across$kind)])),
                 c("sex", "year", "age"))
  cell <- group_ids(across[c("kind", axes)])
  clash <- !is.na(across$kind) & tabulate(cell)[cell] > 1
  if (length(axes) > 0 && any(clash)) {
    across$group <- ifelse(is.na(across$kind), NA, across$rest)
  } else {
    across$kind[clash & nzchar(across$rest)] <- NA
  }
  across[setdiff(c("sex", "year", "age"), axes)] <- NULL
  own <- is.na(across$kind)
  across$name[own & !nzchar(across$name)] <- "value"
  across$kind[own] <- make.unique(c(value_kinds, names(key_words), across$name[own]),
                                  "_")[-seq_len(length(value_kinds) + length(key_words))]
  across
}

#' Undo the multiples that a header or title states
#' @param values Numeric vector.
#' @param kind,text Strings: the column's kind and header.
#' @param title,kinds Character vectors: the title and notes, and the kinds of all the columns.
#' @inheritParams describe_values
#' @noRd
rescale_values <- function(values, kind, text, title, options, kinds) {
  # In a title over both, thousands are those of the people and not of their deaths.
  multiple <- if (kind %in% count_kinds) {
    stated_multiple(text) %||%
      if (kind != "deaths" || all(kinds == "deaths")) stated_multiple(title)
  }
  if (!is.null(multiple)) {
    inform_graunt("{.field {kind}} is multiplied by {format_count(multiple)}, as the file says.")
    return(multiple * values)
  }
  if (!kind %in% c("mx", "qx")) {
    return(values)
  }
  per <- options$per %||% stated_per(text) %||% stated_per(title)
  if (!is.null(per)) {
    inform_graunt("{.field {kind}} is given per {format_count(per)}, and is divided by that.")
  } else if (isTRUE(mean(values > 1, na.rm = TRUE) > if (kind == "qx") 0 else 0.15)) {
    stop_graunt(c("{.field {kind}} reaches {max(values, na.rm = TRUE)}, so it seems to be
                   multiplied.",
                  i = "Say by what with {.arg per}, as in {.code per = 1000}."))
  }
  if (is.null(per)) values else values / per
}

#' Turn the sexes, years or ages across the columns into keys
#' @param table List from `new_table()`, with a value for each column.
#' @param flags List from `read_numbers()`.
#' @inheritParams settle_kinds
#' @noRd
lengthen_table <- function(table, across, flags) {
  axes <- Filter(function(x) !all(is.na(x)), across[intersect(c("group", "year", "sex", "age"),
                                                              names(across))])
  names(axes) <- utils::tail(make.unique(c(names(table$keys), names(axes)), "_"), length(axes))
  stray <- length(axes) > 0 & !across$kind %in% c(value_kinds, "value")
  if (any(stray)) {
    inform_graunt("The column{?s} {.val {across$text[stray]}} {?is/are} dropped.")
  }
  if (nrow(across) > 1 && !all(nzchar(across$text))) {
    stop_graunt(c("Column {which.min(nzchar(across$text))} of the values has no header.",
                  i = "Give it one. Numbers with commas in them need quotation marks."))
  }
  axes[] <- lapply(axes, function(x) replace(x, is.na(x), ""))
  slot <- replace(group_ids(axes, nrow(across)), stray, NA)
  slot <- match(slot, unique(slot[!stray]))
  twice <- anyDuplicated(paste(slot, across$kind)[!stray])
  if (twice > 0) {
    stop_graunt(c("More than one column holds {.val {across$text[!stray][twice]}}.",
                  i = "Give each its own header, or choose with {.arg columns}."))
  }
  size <- length(table$line)
  slots <- seq_len(max(slot, na.rm = TRUE))
  if (length(axes) == 0) {
    return(replace(table, c("values", "flag"), list(rlang::set_names(table$values, across$kind),
                                                    merge_flags(c(list(table$flag), flags)))))
  }
  row <- rep.int(seq_len(size), length(slots))
  stack <- function(columns, kind, absent) {
    found <- columns[match(paste(slots, kind), paste(slot, across$kind))]
    unlist(lapply(found, function(x) if (is.null(x)) rep(absent, size) else as.vector(x)))
  }
  kinds <- rlang::set_names(unique(across$kind[!stray]))
  table$values <- lapply(kinds, stack, columns = table$values, absent = NA_real_)
  table$flag <- merge_flags(c(list(take_column(table$flag, row)), if (any(lengths(flags) > 0))
    lapply(kinds, function(kind) as_labels(stack(flags, kind, "")))))
  table$keys <- c(lapply(table$keys, take_column, row), lapply(axes, function(labels) {
    with_labels(rep(slots, each = size), labels[match(slots, slot)])
  }))
  table$line <- table$line[row]
  table
}

#' The key whose labels name kinds of value, or `NULL`
#' @inheritParams settle_kinds
#' @noRd
measure_key <- function(keys) {
  Find(function(name) {
    labels <- utils::head(used_labels(keys[[name]]), 30)
    kinds <- stats::na.omit(read_header(labels)$kind)
    length(kinds) > length(labels) / 2 && !anyDuplicated(kinds) && all(nchar(labels) < 80)
  }, setdiff(names(keys), names(key_words)))
}

#' Give each kind of value that a key names a column of its own
#' @param table List from `new_table()`.
#' @param name String: that key.
#' @param kinds Character vector: the kind of each of its labels.
#' @noRd
widen_measures <- function(table, name = measure_key(table$keys), kinds = NULL) {
  if (!identical(names(table$values), "value")) {
    return(table)
  }
  measure <- table$keys[[name]]
  kinds <- kinds %||% read_header(levels(measure))$kind
  kinds[is.na(kinds)] <- column_names(levels(measure))[is.na(kinds)]
  table$keys[[name]] <- NULL
  # Codes and units that differ between the measures would keep them apart.
  table$keys[grep("^group", table$optional, value = TRUE, invert = TRUE)] <- NULL
  # A row that occurs twice must stay apart, to be refused later.
  cell <- group_ids(table$keys, length(measure))
  cell <- group_ids(list(cell, duplicated(group_ids(list(cell, measure))) * seq_along(cell)))
  values <- lapply(split(seq_along(cell), with_labels(measure, kinds)), function(rows) {
    replace(rep(NA_real_, max(cell)), cell[rows], table$values$value[rows])
  })
  flagged <- if (!is.null(table$flag)) which(!is_blank(table$flag))
  table <- take_table(table, replace(first_rows(cell), cell[flagged], flagged))
  table$values <- values
  table$headers <- levels(measure)[match(names(values), kinds)]
  table
}

#' Let a population beside deaths serve as their exposure, unless it is dated
#' @inheritParams widen_measures
#' @param text Character vector: what the file says about itself.
#' @noRd
stand_in_exposure <- function(table, text) {
  dated <- has_words(fold_words(text), paste0(
    "jan(uary|vier|uar)?|enero|dec(ember|embre)?|dezember|diciembre|31 12|0?1 0?1|year end|",
    "end of( the)? year"
  ))
  if (setequal(intersect(count_kinds[1:3], names(table$values)), c("deaths", "population")) &&
        !any(dated)) {
    inform_graunt("The population is taken to be that at mid-year, and serves as the exposure.")
    table$values$exposure <- table$values$population
  }
  counts <- lapply(table$values[c("deaths", "exposure")], utils::head, 1e4)
  if (isTRUE(sum(counts[[1]] + 0 * counts[[2]], na.rm = TRUE) >
               sum(counts[[2]] + 0 * counts[[1]], na.rm = TRUE))) {
    warn_graunt("There are more deaths than person-years. Is the exposure in thousands?")
  }
  table
}
