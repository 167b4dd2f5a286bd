#' Make a data frame without copying or renaming its columns
#' @param columns Named list of vectors.
#' @param rows Number of rows.
#' @noRd
new_frame <- function(columns, rows = length(columns[[1]])) {
  force(rows)
  attributes(columns) <- list(names = names(columns) %||% character(length(columns)),
                              class = "data.frame",
                              row.names = .set_row_names(as.integer(rows)))
  columns
}

#' Take rows of a data frame, quickly and without row names
#' @param data Data frame.
#' @param rows Integer vector.
#' @noRd
take_rows <- function(data, rows) {
  if (length(rows) > 1e4 && is_every_row(rows, NROW(.subset(data, 1)[[1]]))) {
    return(new_frame(unclass(data), length(rows)))
  }
  take <- function(x) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
  new_frame(lapply(unclass(data), take), length(rows))
}

#' Whether some rows are all there are, in order
#' @param rows Integer vector.
#' @param count Number of rows.
#' @noRd
is_every_row <- function(rows, count) {
  is.integer(rows) && length(rows) == count && isFALSE(is.unsorted(rows, strictly = TRUE)) &&
    rows[1] == 1 && rows[count] == count
}

#' `as.double()`, which is quicker for a long column of integers
#' @param x Vector.
#' @noRd
as_double <- function(x) {
  if (length(x) > 1e5 && is.integer(x) && !is.object(x)) cpp_as_double(x) else as.double(x)
}

#' Find a column by name: exactly, or else in any letter case
#' @param data Data frame.
#' @param name String.
#' @return The column's name, or `NULL`.
#' @noRd
find_column <- function(data, name) {
  if (name %in% names(data)) {
    return(name)
  }
  found <- names(data)[which(tolower(names(data)) == tolower(name))]
  # In a life table, Lx is not another spelling of lx.
  found <- if (name %in% "lx") setdiff(found, "Lx") else found
  if (length(found) > 1) {
    stop_graunt(c("Columns {.field {found}} could each be {.arg {name}}.",
                  i = "Rename all but one of them."))
  }
  if (length(found) == 1) found
}

#' The column that an argument chooses
#' @param data Data frame.
#' @param choice Quosure of the argument: missing, `NULL`, a bare name, a
#'   string, or an expression in the columns.
#' @param name String: the argument's name, and the default column.
#' @param required Flag: whether to stop when there is no such column.
#' @return A list of `values` and `columns`, the names of the columns that they
#'   come from; or `NULL`.
#' @noRd
get_column <- function(data, choice, name, required = FALSE) {
  value <- if (rlang::quo_is_missing(choice)) name else
    evaluate_choice(data, choice, name)
  named <- rlang::is_string(value) &&
    !rlang::is_symbol(rlang::quo_get_expr(choice), names(data))
  if (named) {
    column <- find_column(data, value)
    if (!is.null(column)) {
      return(list(values = data[[column]], columns = column))
    }
    if (required || !rlang::quo_is_missing(choice)) {
      stop_no_column(data, value, name)
    }
    return(NULL)
  }
  if (is.null(value)) {
    return(if (required) stop_graunt("{.arg {name}} cannot be NULL."))
  }
  # One stray number of the same name must not pass for a column.
  if (rlang::quo_is_symbol(choice) && length(value) != nrow(data)) {
    stop_no_column(data, rlang::as_name(choice), name)
  }
  if (!is.atomic(value) || !length(value) %in% c(1, nrow(data))) {
    stop_graunt("{.arg {name}} must name a column, or give a value for each of
                 the {nrow(data)} rows. It is {describe_value(value)}.")
  }
  list(values = rep(value, length.out = nrow(data)),
       columns = intersect(all.vars(choice), names(data)))
}

#' Evaluate an argument among the columns
#' @param data Data frame.
#' @param choice Quosure.
#' @param name String: the argument's name.
#' @noRd
evaluate_choice <- function(data, choice, name) {
  tryCatch(rlang::eval_tidy(choice, data), error = function(e) {
    if (rlang::quo_is_symbol(choice)) {
      return(rlang::as_name(choice))
    }
    stop_graunt("{.arg {name}} could not be computed: {conditionMessage(e)}")
  })
}

#' Say that a column is missing
#' @param data Data frame.
#' @param column String: the column that was sought.
#' @param name String: the argument that names it.
#' @noRd
stop_no_column <- function(data, column, name) {
  stop_graunt(c(
    "There is no column {.field {column}}.",
    i = "Choose from {.field {names(data)}} with {.arg {name}}."
  ), class = "graunt_no_column")
}

#' The group columns of a result, which stand before its own
#' @param data Data frame.
#' @param first String: the result's first column.
#' @noRd
columns_before <- function(data, first) {
  names(data)[seq_len(match(first, names(data), 1) - 1)]
}

#' Whether the user gave an argument, other than as `NULL`
#' @param choice Quosure.
#' @noRd
is_given <- function(choice) {
  !rlang::quo_is_missing(choice) && !rlang::quo_is_null(choice)
}

#' The columns, beyond the known ones, that it takes to tell rows apart
#' @param labels Named list of a table's columns.
#' @param known Character vector.
#' @param rows Number of rows.
#' @noRd
telling_columns <- function(labels, known, rows) {
  classifies <- function(x, name) {
    is.atomic(x) && NCOL(x) == 1 && (
      !is.numeric(x) || tolower(name) %in% c("year", "period") ||
        (all(x == trunc(x), na.rm = TRUE) && length(unique(x)) <= rows / 2)
    )
  }
  known <- intersect(known, names(labels))
  others <- setdiff(names(labels), known)
  others <- others[as.logical(Map(classifies, labels[others], others))]
  if (length(others) == 0) {
    return(character())
  }
  distinct <- function(columns) max(group_ids(labels[c(columns, known)], rows))
  most <- distinct(others)
  # The columns with most levels are the likeliest to be notes or row numbers.
  sizes <- vapply(labels[others], function(x) length(cpp_encode(x)$first), 0L)
  for (column in others[order(-sizes, -seq_along(others))]) {
    if (distinct(setdiff(others, column)) == most) {
      others <- setdiff(others, column)
    }
  }
  others
}

#' Spell each column the same way in every table
#' @param tables List of data frames.
#' @param preferred Character vector of the spellings to use where they fit.
#' @noRd
align_names <- function(tables, preferred) {
  spellings <- c(preferred, "study", unlist(lapply(tables, names)))
  lapply(tables, function(table) {
    lower <- tolower(names(table))
    free <- !names(table) %in% preferred & !lower %in% lower[duplicated(lower)]
    names(table)[free] <- spellings[match(lower[free], tolower(spellings))]
    table
  })
}

#' Stack data frames, with `NA` where one lacks a column
#' @param frames List of data frames.
#' @noRd
bind_frames <- function(frames) {
  names <- unique(unlist(lapply(frames, names)))
  columns <- lapply(rlang::set_names(as.character(names)), function(name) {
    parts <- lapply(frames, function(x) x[[name]] %||% rep(NA, nrow(x)))
    do.call(if (is.matrix(parts[[1]])) rbind else c, unname(parts))
  })
  new_frame(columns, sum(vapply(frames, nrow, 0L)))
}
