# From what a format's reader gives to a data frame: typed keys, ages, and no totals.

#' Tidy a table
#' @param table List from `new_table()`.
#' @param options Named list of the user's arguments.
#' @return A list of the `data`, the names of its `keys` and `values`, its `format` and `code`.
#' @noRd
tidy_table <- function(table, options) {
  table <- label_totals(drop_optional_keys(read_years(table)))
  check_signs(table)
  if (!is.null(table$keys[["sex"]])) {
    labels <- levels(table$keys[["sex"]])
    codes <- replace(sex_codes(labels), labels == "", 0L)
    table$keys$sex <- with_labels(table$keys[["sex"]], ifelse(is.na(codes), labels,
                                                         c("total", "female", "male")[codes + 1]))
  }
  check_nested_causes(table$keys[["cause"]])
  table <- drop_empty_unknowns(drop_totals(settle_file_ages(table), options))
  names <- in_key_order(setdiff(names(table$keys), "age"))
  keys <- table$keys[intersect(c(names, "age"), names(table$keys))]
  # For each key, the columns that its labels stand for.
  typed <- Map(function(key, name) {
    if (name == "age") ages_of(table) else rlang::set_names(list(type_labels(levels(key), name)),
                                                            name)
  }, keys, names(keys))
  kinds <- names(table$values)
  values <- table$values[c(intersect(value_kinds, kinds), setdiff(kinds, value_kinds))]
  rows <- sorted_rows(table, typed)
  if (any(nzchar(used_labels(table$flag %||% factor(""))))) {
    flags <- levels(table$flag)
    values$flag <- replace(flags, flags == "", NA)[table$flag]
  }
  spelt <- Map(function(columns, key) {
    lapply(columns, function(labels) long_step(cpp_spell(labels, key, rows)))
  }, typed, keys)
  values <- lapply(values, function(x) {
    x <- if (length(rows) > 0) long_step(x[rows]) else x
    if (is.integer(x)) as_double(x) else x
  })
  list(data = new_frame(c(do.call(c, unname(spelt)), values)), keys = names,
       values = setdiff(names(values), "flag"), format = table$format, code = table$code)
}

#' The names of keys, with the usual ones first
#' @param names Character vector.
#' @noRd
in_key_order <- function(names) {
  union(intersect(c("country", "region", "year", "last_year", "sex", "cause"), names), names)
}

#' Some rows of a table
#' @inheritParams tidy_table
#' @param rows Integer vector.
#' @noRd
take_table <- function(table, rows) {
  table$keys <- lapply(table$keys, take_column, rows)
  table$values <- lapply(table$values, `[`, rows)
  table$line <- table$line[rows]
  table$flag <- take_column(table$flag, rows)
  table
}

#' Refuse negative counts, which are mostly codes for something else
#' @inheritParams tidy_table
#' @noRd
check_signs <- function(table) {
  for (kind in intersect(value_kinds, names(table$values))) {
    if (min(0, table$values[[kind]], na.rm = TRUE) < 0) {
      row <- which.max(table$values[[kind]] < 0)
      stop_graunt(c("Line {table$line[row]} has {value} for {.field {kind}}, which is negative.",
                    i = "If it stands for a missing value, list it in {.arg na}."),
                  value = table$values[[kind]][row])
    }
  }
}

#' Turn the labels of years into numbers, and keep what else they say
#' @inheritParams tidy_table
#' @noRd
read_years <- function(table) {
  year <- table$keys[["year"]]
  labels <- levels(year)
  total <- is_total_label(labels) | labels == ""
  if (is.null(year) || all(total | grepl("^\\d{4}$", labels))) {
    return(table)
  }
  text <- sub("\\.0+$", "", fold_text(labels))
  readable <- total | grepl("(?<!\\d)\\d{4}(?!\\d)", text, perl = TRUE)
  if (!all(readable)) {
    stop_graunt("Line {table$line[row]} has {.val {as.character(year[row])}} for the year.",
                row = which.min(readable[year]))
  }
  first <- ifelse(total, "", sub("^.*?(?<!\\d)(\\d{4})(?!\\d).*", "\\1", text, perl = TRUE))
  table$keys$year <- with_labels(year, first)
  border <- grepl("^\\d{4}-$", text)
  short <- grepl("^\\d{4}[-/]\\d\\d$", text)
  # "2010-12" could be a month, but not beside "2011-13".
  if (any(short & substring(text, 6) > "12")) {
    last <- as.double(first[short]) +
      (as.double(substring(text[short], 6)) - as.double(first[short])) %% 100
    text[short] <- paste0(first[short], "-", last)
  }
  if (any(grepl("^\\d{4} ?[-/] ?\\d{4}$", text))) {
    table$keys$last_year <- with_labels(year, ifelse(grepl("\\d\\D+\\d{4}$", text),
                                                     sub(".*\\D", "", text), first))
  } else if (anyDuplicated(first[!total & !border]) || any(grepl("\\d-?[mqw]\\d", text))) {
    table$keys$time <- year
  }
  remark <- ifelse(grepl("\\(.*\\)$", labels), sub("^.*?\\((.*)\\)$", "\\1", labels), "")
  table$flag <- merge_flags(list(table$flag, if (any(nzchar(remark))) with_labels(year, remark)))
  if (any(grepl("partial", remark))) {
    warn_graunt("The deaths of {first[grepl('partial', remark)]} are for only a part of the year, so
                 rates from them are too low.")
  }
  replaced <- border & paste0(first, "+") %in% text
  if (any(replaced)) {
    inform_graunt("The borders changed in {list_some(first[replaced])}. The rows for the new borders
                   are kept.")
    table <- take_table(table, which(!replaced[year]))
  }
  table
}

#' The keys, other than age, that it takes to tell the rows apart
#' @inheritParams tidy_table
#' @noRd
telling_keys_of <- function(table) {
  core <- intersect(c("country", "year", "last_year", "sex", "cause", "age"), names(table$keys))
  others <- setdiff(names(table$keys), c(core, "width"))
  # A key is needed if the rest have fewer combinations than there are rows.
  sizes <- vapply(table$keys, nlevels, 0L)
  core <- c(core, others[prod(sizes) / sizes[others] < length(table$line) & sizes[others] > 1])
  others <- setdiff(others, core)
  # Of two that say the same, the later goes. So codes, and keys without a name, stand last.
  coded <- vapply(table$keys[others], function(x) all(grepl("^-?\\d*$", levels(x))), NA)
  others <- others[order(others %in% table$optional, coded)]
  c(core, telling_columns(table$keys[c(core, others)], core, length(table$line)))
}

#' Drop the optional keys that tell no rows apart, and note the others as `telling`
#' @inheritParams tidy_table
#' @noRd
drop_optional_keys <- function(table) {
  table$telling <- telling_keys_of(table)
  table$keys[setdiff(table$optional, table$telling)] <- NULL
  table
}

#' Labels as the values of a key
#' @param labels Character vector.
#' @param name String.
#' @noRd
type_labels <- function(labels, name) {
  labels[labels == ""] <- if (name %in% c("year", "last_year", "cohort", "issue_age",
                                          "duration")) NA else
    "total"
  whole <- grepl("^(0|-?[1-9]\\d{0,8})$", labels) | is.na(labels)
  if (all(whole) && !name %in% c("cause", "country")) as.integer(labels) else labels
}

#' Read the ages, and leave no two groups that overlap
#' @inheritParams tidy_table
#' @return The table, with the data frame of its distinct `ages`; see `with_ages()`.
#' @noRd
settle_file_ages <- function(table) {
  labels <- table$keys[["age"]]
  widths <- table$keys[["width"]]
  table$keys$width <- NULL
  if (is.null(labels)) {
    return(table)
  }
  ages <- with_line_of_age(table, read_file_ages(levels(labels)))
  if (!is.null(widths)) {
    pair <- group_ids(list(labels, widths))
    first <- first_rows(pair)
    width <- suppressWarnings(as.double(chartr(",", ".", as.character(widths[first]))))
    ages <- take_rows(ages, as.integer(labels[first]))
    ages$width[!is.na(width)] <- width[!is.na(width)]
    labels <- pair
  }
  counts <- tabulate(labels, nrow(ages))[!is.na(ages$age)]
  table <- with_ages(table, fill_file_widths(ages, all(counts == counts[1])), labels)
  known <- take_rows(table$ages, order(table$ages$age, na.last = NA))
  apart <- all(diff(known$age) >= known$width[-nrow(known)] - age_tolerance, na.rm = TRUE)
  if (apart && !any(is.na(ages$age) & ages$width %in% Inf)) table else drop_overlaps(table)
}

#' Give a table's rows their ages, under labels that are the same for the same age group
#' @inheritParams tidy_table
#' @param ages Data frame of `age`, `width` and `total`.
#' @param codes Integer vector or factor: each row's among them.
#' @noRd
with_ages <- function(table, ages, codes) {
  ages$label <- ifelse(ages$total, "Total", paste(ages$age, ages$width))
  table$ages <- take_rows(ages, which(!duplicated(ages$label)))
  table$keys$age <- with_labels(codes, ages$label)
  table
}

#' The `age` and `width` of each label of a table's ages
#' @inheritParams tidy_table
#' @noRd
ages_of <- function(table) {
  take_rows(table$ages[c("age", "width")], match(levels(table$keys[["age"]]), table$ages$label))
}

#' Run code that reads ages, and say in which line the first bad one is
#' @inheritParams tidy_table
#' @param code An expression.
#' @noRd
with_line_of_age <- function(table, code) {
  tryCatch(code, graunt_error = function(e) {
    labels <- levels(table$keys[["age"]])
    bad <- !(is_age_label(labels) | is_total_label(labels) | is_unknown_label(labels) |
               labels == "")
    if (any(bad)) {
      e$body <- c(i = paste0("See line ", table$line[which.max(bad[table$keys[["age"]]])],
                             ". If that is the wrong column, choose another with `columns`."))
    }
    stop(e)
  })
}

#' Drop the age groups that others cover, after checking them
#' @inheritParams tidy_table
#' @noRd
drop_overlaps <- function(table) {
  rows <- take_rows(table$ages[c("age", "width", "total")], as.integer(table$keys[["age"]]))
  rows$stratum <- group_ids(table$keys[setdiff(table$telling, "age")], nrow(rows))
  rows$empty <- Reduce(`&`, lapply(table$values, is.na))
  # An open group without a value tells nothing of where it starts.
  unplaced <- rows$empty & is.na(rows$age) & rows$width %in% Inf
  rows$age <- start_open_groups(rows)
  rows$age[unplaced] <- NA
  settled <- settle_overlaps(rows)
  for (check in settled$checks) check_totals(table, check, "age")
  kept <- which(!settled$drop & !unplaced)
  if (any(settled$drop & !rows$empty)) {
    dropped <- take_rows(rows, which(settled$drop & !rows$empty))
    inform_graunt("Where age groups overlap, {list_some(labels)}
                   {cli::qty(labels)}{?is/are} dropped.",
                  labels = unique(format_ages(dropped$age, dropped$width)))
  }
  ages <- rows[c("age", "width", "total")]
  id <- group_ids(ages)
  take_table(with_ages(table, take_rows(ages, first_rows(id)), id), kept)
}

#' Drop the rows of unknown age that hold nothing
#' @inheritParams tidy_table
#' @noRd
drop_empty_unknowns <- function(table) {
  age <- table$keys[["age"]]
  unknown <- if (!is.null(age) && anyNA(ages_of(table)$age)) which(is.na(ages_of(table)$age)[age])
  nothing <- Reduce(`&`, lapply(table$values, function(x) x[unknown] %in% c(0, NA)))
  if (!is.null(table$flag)) nothing <- nothing & !grepl("suppressed", table$flag[unknown])
  if (any(nothing)) take_table(table, seq_along(age)[-unknown[nothing]]) else table
}

#' The order of the rows, which must be distinct; empty if they are in order
#' @inheritParams tidy_table
#' @param typed Named list, with the columns that each key's labels stand for.
#' @noRd
sorted_rows <- function(table, typed) {
  size <- length(table$line)
  if (size == 0) {
    stop_graunt("There are no rows of data.")
  }
  sorting <- intersect(names(typed), table$telling)
  id <- cpp_rank_rows(table$keys[sorting], lapply(typed[sorting], group_ids), size)
  if (max(id) < size && length(sorting) > 0) {
    twice <- which(id == id[anyDuplicated(id)])[1:2]
    place <- Map(function(columns, key) columns[[1]][key[twice[1]]], typed[sorting],
                 table$keys[sorting])
    (if ("age" %in% sorting) stop_graunt else warn_graunt)(c(
      "Lines {table$line[twice]} are both for {place}.",
      i = "Remove the repeat, or name the column that tells them apart in {.arg columns}."
    ), place = describe_groups(place, 1))
  }
  if (!is.unsorted(id)) integer() else if (max(id) == size) first_rows(id) else order(id)
}
