#' The columns that an argument such as `by` names
#' @param data Data frame.
#' @param choice Quosure of a one-sided formula, a character vector or a bare
#'   name. It may be missing or `NULL`.
#' @param name String: the argument's name.
#' @return A character vector.
#' @noRd
group_columns <- function(data, choice, name) {
  if (!is_given(choice)) {
    return(character())
  }
  bare <- rlang::is_symbol(rlang::quo_get_expr(choice), names(data))
  value <- if (bare) rlang::as_name(choice) else
    evaluate_choice(list(), choice, name)
  wanted <- if (is.character(value) || is.null(value)) value else
    formula_names(value, name)
  found <- vapply(wanted, function(column) {
    find_column(data, column) %||% stop_no_column(data, column, name)
  }, "")
  unique(unname(found))
}

#' The names in a formula such as `~ a + b`
#' @param formula The value to read.
#' @param name String: the argument's name.
#' @noRd
formula_names <- function(formula, name) {
  plain <- rlang::is_formula(formula, lhs = FALSE) &&
    all(all.names(formula) %in% c(all.vars(formula), "~", "+", "*", ":", "("))
  if (!plain) {
    stop_graunt("{.arg {name}} must be a one-sided formula of column names,
                 such as {.code ~ sex + year}.")
  }
  all.vars(formula)
}

#' The columns of `by`, after those that dplyr has grouped by
#' @param data Data frame, as the user gave it.
#' @param by Quosure, as for `group_columns()`.
#' @noRd
by_columns <- function(data, by) {
  grouped <- if (inherits(data, "grouped_df")) names(attr(data, "groups"))
  union(setdiff(grouped, ".rows"), group_columns(as_long(data), by, "by"))
}

#' Number the distinct rows, in sorted order
#' @param columns List of vectors. `NA` is a value like any other.
#' @param rows Number of rows.
#' @return An integer vector.
#' @noRd
group_ids <- function(columns, rows = length(columns[[1]])) {
  # Every long stage in R passes through here.
  if (rows > 1e5) report_progress()
  codes <- ranks <- vector("list", length(columns))
  for (i in seq_along(columns)) {
    column <- columns[[i]]
    if (!is.atomic(column) || length(column) != rows || is.complex(column)) {
      stop_graunt("Column {.field {names(columns)[i]}} cannot tell groups
                   apart, because it is not a plain vector.")
    }
    if (is.factor(column) && !anyNA(unclass(column))) {
      codes[[i]] <- column
      ranks[[i]] <- seq_len(nlevels(column))
      next
    }
    found <- cpp_encode(column)
    values <- as.vector(.subset(column, found$first))
    text <- is.character(values)
    values <- if (text) enc2utf8(values) else as.double(values)
    codes[[i]] <- found$code
    ranks[[i]] <- match(values, if (!text && isFALSE(is.unsorted(values))) values else
      values[order(values, method = "radix")])
  }
  if (are_ranked(codes, ranks)) codes[[1]] else cpp_rank_rows(codes, ranks, rows)
}

#' Whether the codes of a single column are already its ranks, as they are in sorted data
#' @param codes,ranks Lists of integer vectors, as for `cpp_rank_rows()`.
#' @noRd
are_ranked <- function(codes, ranks) {
  length(codes) == 1 && !is.factor(codes[[1]]) && identical(ranks[[1]], seq_along(ranks[[1]]))
}

#' Number the distinct values, in sorted order
#' @param x Vector.
#' @noRd
dense_ranks <- function(x) {
  group_ids(list(x))
}

#' The first row of each group
#' @param id Integer vector from `group_ids()`.
#' @noRd
first_rows <- function(id) {
  cpp_first_rows(id, max(id))
}

#' Whether each row is the last of its group
#' @param group Sorted integer vector.
#' @noRd
ends_group <- function(group) {
  c(diff(group) != 0, TRUE)
}

#' Split rows into groups
#' @param data Data frame.
#' @param columns Character vector of its columns; may be empty.
#' @return A list of `id`, each row's group, and `keys`, a data frame with a
#'   row for each group.
#' @noRd
find_groups <- function(data, columns) {
  if (length(columns) == 0) {
    return(list(id = rep.int(1L, nrow(data)), keys = new_frame(list(), 1)))
  }
  sorted_by <- .subset(data, columns)
  for (name in columns[tolower(columns) == "age"]) {
    sorted_by[[name]] <- ages_in_order(sorted_by[[name]])
  }
  id <- group_ids(sorted_by, nrow(data))
  list(id = id, keys = take_rows(.subset(data, columns), first_rows(id)))
}

#' Sum within groups
#' @param x Numeric vector.
#' @param id Integer vector of groups, from 1.
#' @param groups Number of groups.
#' @noRd
sum_by <- function(x, id, groups = max(id)) {
  cpp_sum_by(x, id, groups)
}

#' Find the rows of one data frame in another
#' @param x,table Data frames with the same columns, of which there may be none.
#' @return An integer vector, as from `match()`.
#' @noRd
match_rows <- function(x, table) {
  plain <- function(column) as.vector(column)
  both <- Map(function(a, b) c(plain(a), plain(b)), x, table[names(x)])
  id <- group_ids(both, nrow(x) + nrow(table))
  match(id[seq_len(nrow(x))], id[-seq_len(nrow(x))])
}

#' Name groups for a message
#' @param keys Data frame of group columns.
#' @param rows Integer vector of its rows.
#' @return Strings such as `country = "ISL", year = 1984`.
#' @noRd
describe_groups <- function(keys, rows) {
  if (length(keys) == 0) {
    return(rep("", length(rows)))
  }
  parts <- Map(function(name, column) {
    text <- as.character(column[rows])
    quoted <- is.character(column) || is.factor(column)
    paste(name, "=", if (quoted) encodeString(text, quote = "\"") else text, recycle0 = TRUE)
  }, names(keys), keys)
  do.call(paste, c(unname(parts), sep = ", "))
}

#' Name groups in brackets, to end a sentence
#' @inheritParams describe_groups
#' @return Strings that start with a space; empty when there are no groups.
#' @noRd
in_group <- function(keys, rows) {
  text <- describe_groups(keys, rows)
  ifelse(nzchar(text), paste0(" (", text, ")"), "")
}

#' Put group columns before the columns of a result
#' @param keys Data frame of group columns.
#' @param id Integer vector: the group of each row of the result.
#' @param columns Named list of the result's own columns.
#' @noRd
bind_keys <- function(keys, id, columns) {
  clash <- intersect(names(keys), names(columns))
  if (length(clash) > 0) {
    stop_graunt(c(
      "{.field {clash}} cannot name a group: the result has such a column.",
      i = "Rename the column, or leave it out of the groups."
    ))
  }
  new_frame(c(take_rows(keys, id), columns), length(id))
}

#' The form in which two spellings of a level are the same
#' @param x Character vector.
#' @noRd
level_key <- function(x) {
  text <- iconv(enc2utf8(x), "UTF-8", "UTF-8", sub = "byte")
  tolower(gsub("(*UCP)\\s", "", text, perl = TRUE))
}

#' Refuse to add up rows among which there are totals
#' @param columns Named list of the columns that are being summed over.
#' @noRd
check_no_totals <- function(columns) {
  for (name in names(columns)) {
    if (is.numeric(columns[[name]])) next
    labels <- unique(columns[[name]])
    total <- is_total_label(labels) |
      (tolower(name) == "sex" & sex_codes(labels) %in% 0)
    if (any(total) && !all(total)) {
      stop_graunt(c(
        "{.field {name}} has the level {.val {as.character(labels[total])}},
         which looks like a total, so adding up would count people twice.",
        i = "Keep either the totals or their parts."
      ))
    }
  }
}

#' Name the groups that a remark is about, unless it is about all of them
#' @param keys Data frame with a row for each group.
#' @param tables Integer vector.
#' @noRd
name_groups <- function(keys, tables) {
  if (length(tables) == nrow(keys)) {
    return("")
  }
  named <- describe_groups(keys, utils::head(tables, 3))
  paste0(" This concerns ", list_some(named, length(tables), "; "), ".")
}

#' Refuse repeated ages or times, and name the columns that tell the rows apart
#' @param data Data frame of the columns that might do so.
#' @param rows Integer vector: the rows that share one, in one group.
#' @param place String: that age or time, and the group.
#' @param advice String: what to do with such a column.
#' @noRd
stop_repeated <- function(data, rows, place, advice) {
  varies <- function(x) is.atomic(x) && length(unique(x[rows])) > 1
  differing <- Filter(varies, as.list(data))
  is_label <- function(x) !is.numeric(x) || all(x == trunc(x), na.rm = TRUE)
  columns <- names(Filter(is_label, differing))
  stop_graunt(c(
    "There are {length(rows)} rows for {place}.",
    i = if (length(columns) > 0) "They differ in {.field {columns}}. {advice}"
    else "Remove the repeats, or add them up."
  ))
}
