# Any table that a person or an office has saved.

#' Read a table by the words in its header
#' @param grid List from `new_grid()`.
#' @param options Named list of the user's arguments.
#' @param layout List from `find_layout()`.
#' @param kind String: what the values are if their header does not say; or `NULL`.
#' @return A list from `new_table()`.
#' @noRd
read_any_table <- function(grid, options, layout = find_layout(grid, options),
                           kind = title_kind(layout$title)) {
  body <- grid$body(layout$first)
  if (length(body[[1]]) == 0) {
    stop_graunt("There is a header, but no data.")
  }
  header <- cbind(layout$header,
                  matrix("", nrow(layout$header), length(body) - ncol(layout$header)))
  layout$header <- header
  roles <- column_roles(header, sample_rows(body), options)
  values <- which(roles == "value")
  found <- find_rows(body, values, which(roles == "age"), layout, grid, options)
  all_rows <- length(found$rows) == length(body[[1]])
  if (!all_rows) body <- lapply(body, take_column, found$rows)
  line <- if (all_rows) layout$first:(layout$first - 1 + length(found$rows)) else
    found$rows + (layout$first - 1L)
  keys <- key_columns(body, roles, header, found$block)
  across <- describe_values(spread_header(header)[, values, drop = FALSE], !"age" %in% roles,
                            options)
  across <- settle_kinds(across, kind, keys$keys, options)
  numbers <- read_numbers(body[values], across$kind, line, options, grid$sep)
  # Some offices give the unit in a column of its own.
  said <- c(layout$title, grep("\\b(in|en) ", found$notes, value = TRUE), unlist(lapply(
    keys$keys[grep("^(scalar_factor|units?|uom)$", tolower(names(keys$keys)))], levels
  )))
  rescale <- function(values, kinds, headers) {
    Map(rescale_values, values, kinds, headers,
        MoreArgs = list(title = said, options = options, kinds = kinds))
  }
  table <- new_table("a table", c(title_keys(layout, names(keys$keys), length(line)), keys$keys),
                     rescale(numbers$values, across$kind, across$text), line, keys$flag,
                     optional = keys$optional, titled = any(endsWith(header, "(Labels)")))
  table <- widen_measures(lengthen_table(table, across, numbers$flags))
  if (!is.null(table$headers)) table$values <- rescale(table$values, names(table$values),
                                                       table$headers)
  stand_in_exposure(table, c(layout$title, across$text, table$headers, found$notes))
}

#' The keys that a sheet from Eurostat's data browser states above its table
#' @inheritParams read_any_table
#' @param known Character vector: the keys that the table has.
#' @param rows Number.
#' @noRd
title_keys <- function(layout, known, rows) {
  lines <- if (any(endsWith(layout$header, "(Labels)"))) layout$title
  patterns <- c(country = "^Geopolitical entity[^,]*, ", sex = "^Sex, ", age = "^Age class, ",
                year = "^Time, ")
  labels <- lapply(patterns[!names(patterns) %in% known], function(pattern) {
    sub(pattern, "", grep(pattern, lines, value = TRUE))
  })
  lapply(labels[lengths(labels) == 1], constant_labels, rows)
}

#' The first rows that have more than one cell, and so are no notes
#' @param body List of columns.
#' @noRd
sample_rows <- function(body) {
  first <- lapply(body, take_column, seq_len(min(length(body[[1]]), 3000)))
  lapply(first, take_column, which(Reduce(`+`, lapply(first, Negate(is_blank))) > 1))
}

#' The role of each column
#' @param header Character matrix.
#' @param sample List of the first rows of each column.
#' @inheritParams read_any_table
#' @return A character vector: a name from `key_words`, `"other"` for another key, `"flag"`,
#'   `"value"`, or `"skip"`.
#' @noRd
column_roles <- function(header, sample, options) {
  text <- lowest_cells(header)
  labels <- lapply(sample, function(x) setdiff(used_labels(as_labels(x)), ""))
  share <- function(test) {
    vapply(sample, function(x) {
      x <- as_labels(x)
      mean(test(levels(x))[x[!is_blank(x)]])
    }, 0)
  }
  numeric <- share(function(x) classify_cells(x, options$na)$type != "text") > 0.5
  numeric[is.na(numeric)] <- TRUE
  roles <- header_keys(text)
  # Years or ages in a header label its values, whatever words go with them.
  roles[numeric & (grepl("\\d", text) & !roles %in% "cause" | is_unknown_label(text) |
                     is_total_label(text))] <- NA
  doubted <- which(roles %in% c("age", "year"))
  are_years <- vapply(labels[doubted], function(x) isTRUE(mean(is_year_label(x)) >= 0.5), NA)
  roles[doubted] <- ifelse(are_years, "year", ifelse(roles[doubted] == "age", "age", NA))
  other_units <- has_words(fold_words(text), "months|weeks|days|mois|monaten?|meses")
  if (any(roles %in% "age" & other_units)) {
    stop_graunt("The ages are not in years. Convert them first.")
  }
  roles <- given_roles(roles, header, options$columns)
  # Eurostat puts each column's flags in the next one, without a header.
  roles[is.na(roles) & !nzchar(text) & !numeric &
          seq_along(text) > which.max(numeric & is.na(roles)) &
          vapply(labels, function(x) all(grepl("^[a-z]{1,3}$", x)), NA)] <- "skip"
  roles[is.na(roles) & has_words(fold_words(text), note_words) & !numeric] <- "skip"
  roles[fold_words(text) %in% c("flag", "flags", "obs flag", "status")] <- "flag"
  roles[is.na(roles) & lengths(labels) == 0 & is.na(read_header(text)$kind)] <- "skip"
  roles <- roles_by_content(roles, labels, numeric, text)
  # Beside a column called "value", other numbers describe it.
  if (any(roles == "value" & is_value_header(text))) {
    roles[roles == "value" & !is_value_header(text) & is.na(read_header(text)$kind) &
            !text %in% options$columns & nzchar(text) |
            roles == "other" & grepl(code_headers, fold_words(text))] <- "spare"
  }
  if (!"value" %in% roles) {
    stop_graunt("No column holds numbers. The header is {list_some(text[nzchar(text)])}.",
                class = "graunt_no_table")
  }
  one_of_each(roles, numeric)
}

code_headers <- "^(uom|scalar factor|vector|coordinate|dguid)$| (id|code)$"
note_words <- "notes?|footnotes?|comments?|remarks?|remarques?|anmerkung(en)?|bemerkung(en)?|notas?"

#' The lowest cell of a header that is not empty, in each column
#' @inheritParams column_roles
#' @noRd
lowest_cells <- function(header) {
  header[cbind(max.col(t(header != ""), "last"), seq_len(ncol(header)))]
}

#' Apply the user's `columns`
#' @param roles Character vector.
#' @param columns Named character vector, or `NULL`.
#' @inheritParams column_roles
#' @noRd
given_roles <- function(roles, header, columns) {
  found <- match(fold_words(columns), fold_words(lowest_cells(header)))
  if (length(columns) > 0 && all(is.na(found))) {
    stop_graunt("{.arg columns} has {.val {unname(columns)}}, but the header is
                 {list_some(lowest_cells(header))}.")
  }
  given <- names(columns)[!is.na(found)]
  roles[roles %in% given] <- "spare"
  replace(roles, found[!is.na(found)],
          ifelse(given %in% value_kinds, "value",
                 ifelse(given %in% names(key_words), given, "other")))
}

#' Give the remaining columns their roles by what they hold
#' @inheritParams given_roles
#' @param labels List of each column's distinct labels.
#' @param numeric Logical vector.
#' @param text Character vector of the headers.
#' @noRd
roles_by_content <- function(roles, labels, numeric, text) {
  about <- read_header(text)
  named <- !is.na(about$kind) | !is.na(about$sex) | !is.na(about$year) | is_age_label(text) |
    is_value_header(text) & numeric
  keyed <- !is.na(roles) & !roles %in% c("skip", "flag", "value") | !numeric & !named
  # Numbers are codes if they stand among the keys, or have no header and stand before the values.
  leading <- seq_along(roles) < which.max(c(named | nzchar(text) & !keyed, TRUE))
  whole <- vapply(labels, function(x) !any(grepl("[.,]", x)), NA)
  keyed <- keyed | leading | !named & whole & seq_along(roles) < max(0, which(keyed[seq_len(
    which.max(c(named, TRUE)) - 1
  )]))
  free <- which(is.na(roles) & keyed)
  roles[is.na(roles)] <- ifelse(keyed, "other", "value")[is.na(roles)]
  for (j in free[order(numeric[free])]) {
    role <- role_of_labels(labels[[j]], nzchar(text[j]),
                           alone = !any(is_age_label(text[roles == "value"])) && any(
                             !is.na(about$sex) | !is.na(about$year)
                           ) && length(free) == 1)
    if (!is.null(role) && !role %in% roles) roles[j] <- role
  }
  roles
}

#' The key that some labels are, or `NULL`
#' @param labels Character vector.
#' @param headed Flag: whether their column has a header, which does not say.
#' @param alone Flag: whether bare numbers there can only be ages.
#' @noRd
role_of_labels <- function(labels, headed, alone) {
  labels <- labels[!is_total_label(labels) & !is_unknown_label(labels)]
  most <- function(x) isTRUE(mean(x) > 0.5)
  ages <- is_age_label(labels)
  if (most(sex_codes(labels) %in% 1:2)) {
    "sex"
  } else if (most(is_year_label(labels)) && (!headed || !all(grepl("^\\d+$", labels)))) {
    "year"
  } else if (most(ages)) {
    found <- try_ages(labels[ages & lengths(ranges_in_dates(labels)) == 0])
    # Other things come in ranges too, but do not end in an open group at a great age.
    lifelong <- any(found$width == Inf & found$age >= 65, na.rm = TRUE)
    if (lifelong || !headed && (alone || !all(is.na(found$width)))) "age"
  }
}

#' Leave each key to one column, and prefer labels to codes
#' @inheritParams roles_by_content
#' @noRd
one_of_each <- function(roles, numeric) {
  for (role in intersect(names(key_words), roles[duplicated(roles)])) {
    own <- which(roles == role)
    roles[own[-which.min(numeric[own])]] <- "spare"
  }
  roles
}

#' The keys of a table, with blank labels filled in
#' @param body List of columns.
#' @param block Named list of factors, from `find_rows()`.
#' @inheritParams given_roles
#' @return A list of the `keys`, the names of those that are `optional`, and the `flag`.
#' @noRd
key_columns <- function(body, roles, header, block) {
  own <- which(!roles %in% c("value", "skip", "flag"))
  keys <- fill_labels(lapply(body[own], as_labels), !roles[own] %in% c("width", "spare"))
  text <- lowest_cells(header)[own]
  names <- ifelse(roles[own] %in% names(key_words), roles[own],
                  ifelse(nzchar(fold_words(text)), column_names(text), "group"))
  optional <- roles[own] == "spare" | roles[own] == "other" & names == "group"
  keys <- join_age_bounds(keys, roles[own], text)
  for (role in names(block)) {
    keys <- c(block[role], keys)
    optional <- c(role == "group" || role %in% names, optional)
    names <- c(if (role %in% names) "group" else role, names)
  }
  taken <- c(value_kinds, "flag", names[!optional & names %in% names(key_words)])
  others <- optional | !names %in% names(key_words)
  names[others] <- make.unique(c(taken, names[others]), "_")[-seq_along(taken)]
  list(keys = rlang::set_names(keys, names), optional = names[optional],
       flag = merge_flags(lapply(body[roles == "flag"], as_labels)))
}

#' Make ranges of a column of first ages and one of last ages
#' @param keys List of factors.
#' @param roles,text Character vectors: their roles and headers.
#' @noRd
join_age_bounds <- function(keys, roles, text) {
  first <- match("age", roles)
  last <- which(roles == "spare" & header_keys(text) %in% "age" &
                  has_words(header_words(text), "to|end|last|max|high|bis|hasta|fin"))[1]
  if (!is.na(first + last) && all(grepl("^\\d+$", levels(keys[[first]])))) {
    end <- suppressWarnings(as.double(levels(keys[[last]])))[keys[[last]]]
    keys[[first]] <- as_labels(paste0(keys[[first]],
                                      ifelse(is.na(end) | end >= 120, "+", paste0("-", end))))
  }
  keys
}

#' Repeat labels downwards, within the block of the labels to their left
#' @param keys List of factors.
#' @param fill Logical vector: whether each is to be filled.
#' @noRd
fill_labels <- function(keys, fill) {
  new_block <- FALSE
  for (j in which(fill & vapply(keys, function(x) "" %in% used_labels(x), NA))) {
    blank <- is_blank(keys[[j]])
    codes <- as.integer(keys[[j]])
    # A column in blocks starts with a label, is largely blank, and never repeats one at once.
    if (!blank[1] && mean(blank) >= 0.25 && !any(diff(codes) == 0 & !(blank | new_block)[-1])) {
      keys[[j]] <- take_column(keys[[j]], cummax(seq_along(blank) * (!blank | new_block)))
      new_block <- new_block | !blank
    }
  }
  keys
}
