# A life table is a data frame, so users subset it, bind it and edit it. These
# functions find out what it still stands for.

#' The schedules behind the tables in `x`
#' @param x A life table, or anything that `life_table()` takes.
#' @param level Number, or `NULL` for the table's own.
#' @param ... Passed to `life_table()`.
#' @return A list of `schedules`, `z`, and for each table in `x` its `keys`,
#'   `first_age` and `schedule`, its position among the schedules.
#' @noRd
recall_tables <- function(x, level, ...) {
  whole <- is.data.frame(x) && all(life_columns %in% names(x))
  if (whole && is.null(table_source(x)) && ...length() == 0) {
    # Some verbs, such as merge(), leave only the columns.
    x <- table_from_columns(check_data(x, "x"))
  } else if (!whole || is.null(table_source(x))) {
    x <- life_table(x, ...)
  } else if (...length() > 0) {
    stop_graunt("{.arg x} is a life table already, with its own groups and
                 closure, so {.arg {given}} cannot be used.", given = ...names())
  }
  source <- table_source(x)
  z <- check_level(level %||% source$level)
  x <- check_data(x, "x")
  groups <- find_groups(x, telling_keys(x, source))
  # Tables keep the order in which they stand.
  order_seen <- unique(groups$id)
  id <- match(groups$id, order_seen)
  keys <- take_rows(groups$keys, order_seen)
  schedules <- source$schedules
  schedule <- if (all(names(schedules$keys) %in% names(keys))) {
    match_rows(keys[names(schedules$keys)], schedules$keys)
  }
  if (is.null(schedule) || !is_unchanged(x, schedule[id], source$rows)) {
    rebuilt <- table_source(rebuild_tables(x, names(keys), schedules$has_error))
    schedules <- rebuilt$schedules
    schedule <- match_rows(keys, schedules$keys)
  }
  youngest <- order(id, x$age, method = "radix")
  list(schedules = schedules, z = z, keys = keys, schedule = schedule,
       first_age = x$age[youngest[!duplicated(id[youngest])]])
}

#' Build tables from a data frame that has all their columns, and say if they come out otherwise
#' @param x Data frame.
#' @noRd
table_from_columns <- function(x) {
  keys <- telling_keys(x, NULL)
  table <- life_table(x, by = !!keys)
  gap <- abs(table$ex[match_rows(x[c(keys, "age")], table[c(keys, "age")])] - x$ex)
  # A published table is rounded, and may follow other rules at the oldest ages.
  rounded <- isTRUE(all(x$ex == round(x$ex, 3), na.rm = TRUE))
  if (any(gap > if (rounded) 0.05 + 1e-3 * x$ex else 1e-6, na.rm = TRUE)) {
    warn_graunt(c("These tables are built again from {.field mx}, and differ from their own
                   {.field ex} by up to {signif(max(gap, na.rm = TRUE), 2)} years.",
                  i = "They may have lost their oldest ages, or been changed."))
  } else if ("ex_lower" %in% names(x)) {
    warn_lost_uncertainty()
  }
  table
}

#' Refuse to ignore a user's change to a life table's probabilities
#' @param x Data frame.
#' @param choices Named list of quosures: the column arguments.
#' @noRd
check_edited_qx <- function(x, choices) {
  rows <- table_source(x)$rows
  if (!is.null(rows) && !any(vapply(choices, is_given, NA)) && !is.null(x[["mx"]]) &&
        all(x$mx %in% rows$mx) && !all(x[["qx"]] %in% rows$qx)) {
    stop_graunt("{.field qx} has been changed, but not {.field mx}. Say which to use, as in
                 {.code life_table(x, qx = qx)}.")
  }
}

#' The group columns, with any that the user added to tell bound tables apart
#' @param x Data frame of life tables.
#' @param source List from `table_source()`.
#' @noRd
telling_keys <- function(x, source) {
  keys <- intersect(names(source$schedules$keys), names(x))
  added <- setdiff(names(x), c(keys, life_columns, "ex_lower", "ex_upper"))
  distinct <- function(columns) max(group_ids(x[c(columns, "age")]))
  for (column in added) {
    if (distinct(keys) == nrow(x)) break
    few <- is.atomic(x[[column]]) && anyDuplicated(x[[column]]) > 0
    if (few && distinct(c(keys, column)) > distinct(keys)) {
      keys <- c(keys, column)
    }
  }
  keys
}

#' Whether every row is still as it was built
#' @param x Data frame of life tables.
#' @param table Integer vector: the schedule that each row claims to be from.
#' @param built List of the columns as they were built, and `table`.
#' @noRd
is_unchanged <- function(x, table, built) {
  columns <- intersect(c(life_columns, "table"), names(built))
  now <- c(as.list(x)[life_columns], list(table = table))[columns]
  if (identical(now, built[columns])) {
    return(TRUE)
  }
  rows <- match_rows(new_frame(now[c("table", "age")]),
                     new_frame(built[c("table", "age")]))
  !anyDuplicated(rows) && identical(now, lapply(built[columns], `[`, rows))
}

#' Build tables again from their own columns, which must agree
#' @param x Data frame of life tables.
#' @param keys Character vector: its group columns.
#' @param had_error Flag: whether intervals are being lost.
#' @noRd
rebuild_tables <- function(x, keys, had_error) {
  rebuilt <- suppressWarnings(without_messages(
    life_table(x[c(keys, "age", "width", "mx", "ax")], by = !!keys)
  ))
  rows <- match_rows(x[c(keys, "age")], rebuilt[c(keys, "age")])
  agree <- function(column) {
    isTRUE(all(abs(rebuilt[[column]][rows] - x[[column]]) <= 1e-8 * x[[column]]))
  }
  if (!agree("qx") || !agree("ex")) {
    stop_graunt(c(
      "This life table was changed after it was built, and its columns no
       longer agree.",
      i = "Build a new one from the column that you trust, as in
           {.code life_table(x, qx = qx)}."
    ))
  }
  if (had_error) warn_lost_uncertainty()
  rebuilt
}

#' Warn that some tables no longer know their counts or their fit
#' @noRd
warn_lost_uncertainty <- function() {
  warn_graunt(c(
    "These life tables were bound together or changed, so their uncertainty is no longer known.",
    i = "For intervals, build them in one call, or ask each one by itself."
  ))
}
