# From a user's data frame to one checked row for each group and age.

#' Read, check, sort and pool the input of life tables
#' @param data Data frame.
#' @param choices Named list of quosures: the column arguments.
#' @param by,pool Character vectors of columns.
#' @return A list of `kind` (`"counts"`, `"mx"`, `"qx"` or `"lx"`), `keys` (a
#'   data frame with a row per group), `sex_columns`, the order in which the data
#'   were `sorted`, and `rows`: a data frame of `group`, `age`, `width`, `bare`,
#'   `sex` and the values.
#' @noRd
life_table_rows <- function(data, choices, by, pool) {
  kind <- input_kind(data, choices)
  known <- rows_of_known_age(data, get_column(data, choices$age, "age", TRUE)$values)
  if (length(known) < nrow(data)) data <- take_rows(data, known)
  wanted <- c("age", if (kind == "counts") c("deaths", "exposure") else kind)
  columns <- Map(get_column, list(data), choices[wanted], wanted, TRUE)
  names(columns) <- wanted
  columns$ax <- get_column(data, choices$ax, "ax")
  check_pool(pool, by, kind, columns)
  sex <- read_sex(data, choices$sex)
  strata <- find_groups(data, c(by, pool))
  where <- function(i) {
    paste0("row ", known[i], ", age ", columns$age$values[i],
           in_group(strata$keys, strata$id[i]))
  }
  rows <- c(list(group = strata$id, sex = sex$codes),
            read_age_column(data, columns$age$values, where),
            read_values(columns[names(columns) != "age"], where))
  rows$bare <- is.na(rows$width)
  in_order <- cpp_are_sorted(rows)
  sorted <- if (in_order) seq_len(nrow(data)) else order(rows$group, rows$age, method = "radix")
  rows <- if (in_order) new_frame(rows) else take_rows(rows, sorted)
  used <- unlist(lapply(columns, `[[`, "columns"))
  widths <- fill_widths(rows$age, rows$width, rows$group, open = TRUE)
  if (cpp_first_misfit(age_rows(rows$age, widths, rows$group), TRUE, age_tolerance) > 0) {
    check_single_rows(rows, sorted, data[setdiff(names(data), used)], strata$keys)
  }
  rows$width <- widths
  check_age_sequence(rows$age, rows$width, rows$group, strata$keys,
                     allow_gaps = length(pool) > 0)
  note_skipped_ages(rows$age, rows$width, rows$bare,
                    function(i) in_group(strata$keys, rows$group[i]))
  note_unknown_sex(rows, sex$values[sorted])
  input <- list(kind = kind, keys = strata$keys, rows = rows,
                sex_columns = sex$columns, sorted = if (in_order) known else known[sorted])
  if (length(pool) > 0) pool_counts(input, by, pool) else input
}

#' Decide what a table is built from
#' @inheritParams life_table_rows
#' @noRd
input_kind <- function(data, choices) {
  kinds <- c(deaths = "counts", exposure = "counts", mx = "mx", qx = "qx",
             lx = "lx")
  given <- vapply(choices[names(kinds)], is_given, NA)
  if (length(unique(kinds[given])) > 1) {
    stop_graunt(c(
      "{.arg {names(kinds)[given]}} cannot be used together.",
      i = "Give deaths and exposure, or one of {.arg mx}, {.arg qx}, {.arg lx}."
    ))
  }
  if (any(given)) {
    return(kinds[given][[1]])
  }
  present <- vapply(names(kinds), function(name) {
    !rlang::quo_is_null(choices[[name]]) && !is.null(find_column(data, name))
  }, NA)
  if (all(present[1:2]) || (any(present[1:2]) && !any(present[3:5]))) {
    return("counts")
  }
  if (!any(present)) {
    stop_graunt(c(
      "A life table needs {.field deaths} and {.field exposure}, or one of
       {.field mx}, {.field qx} and {.field lx}.",
      i = "The columns are {.field {names(data)}}. Name the right ones, as in
           {.code exposure = pop}."
    ))
  }
  kinds[3:5][present[3:5]][[1]]
}

#' Check the columns of counts, rates and `ax`
#' @param columns Named list of results of `get_column()`.
#' @param where Function that says where a row is, given its number.
#' @noRd
read_values <- function(columns, where) {
  values <- Map(function(column, name) {
    upper <- switch(name, qx = 1, ax = Inf, 1e15)
    check_amounts(column$values, name, where, upper, allow_na = TRUE)
  }, columns, names(columns))
  check_exposed(values$deaths, values$exposure, where)
  values
}

#' Read the sex of each row
#' @param data Data frame.
#' @param choice Quosure of the argument `sex`.
#' @return The result of `get_column()`, with `codes` from `sex_codes()`.
#' @noRd
read_sex <- function(data, choice) {
  value <- if (is_given(choice)) evaluate_choice(data, choice, "sex")
  constant <- rlang::is_string(value) && !value %in% names(data) &&
    !is.na(sex_codes(value))
  sex <- if (constant) list(values = rep(value, nrow(data))) else
    get_column(data, choice, "sex")
  sex$codes <- if (is.null(sex)) integer(nrow(data)) else sex_codes(sex$values)
  sex
}

#' Say when labels of sex that the infant rule needs cannot be read
#' @param rows Data frame with `age` and `sex`.
#' @param labels Vector: the label of each row.
#' @noRd
note_unknown_sex <- function(rows, labels) {
  unknown <- if (anyNA(rows$sex)) labels[is.na(rows$sex) & rows$age == 0]
  if (length(unknown) > 0) {
    inform_graunt(c(
      "Sex {list_some(unique(unknown))} is not known as female or male, so the
       rules for infants of the two sexes are averaged.",
      i = "Use the labels {.val female} and {.val male}."
    ))
  }
}

#' Refuse an age that a group has twice
#' @param rows Data frame with `group` and `age`, sorted by them.
#' @param sorted Integer vector: the row of `others` that each came from.
#' @param others Data frame of the columns that are not in use.
#' @param keys Data frame with a row for each group.
#' @noRd
check_single_rows <- function(rows, sorted, others, keys) {
  repeats <- which(diff(rows$age) == 0 & diff(rows$group) == 0)
  widths <- rows$width[c(repeats[1], repeats[1] + 1)]
  # Two groups that only start together are reported as an overlap.
  if (length(repeats) > 0 && !isTRUE(widths[1] != widths[2])) {
    at <- take_rows(rows, repeats[1])
    stop_repeated(
      others, sorted[rows$group == at$group & rows$age == at$age],
      paste0("age ", format_ages(at$age, at$width), in_group(keys, at$group)),
      "Use `by` for separate tables, or `pool` to add up the counts."
    )
  }
}
