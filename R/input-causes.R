#' Add up deaths over causes, counting their shared exposure once
#' @param deaths,exposure Numeric vectors.
#' @param cell Integer vector, from 1. Rows of a cell differ only in cause.
#' @param where Function that says where a row is, given its number.
#' @return A list of each cell's first row (`rows`), `deaths` and `exposure`.
#' @noRd
sum_over_causes <- function(deaths, exposure, cell, where) {
  rows <- first_rows(cell)
  shared <- exposure[rows][cell]
  bad <- which(abs(exposure - shared) > 1e-8 * shared)
  if (length(bad) > 0) {
    stop_graunt(c(
      "The exposure differs between causes in {where(bad[1])}.",
      i = "Everyone is at risk of every cause, so give each the whole exposure."
    ))
  }
  list(rows = rows, deaths = sum_by(deaths, cell), exposure = exposure[rows])
}

#' The names that stand for a cause of death
#' @param names Character vector.
#' @noRd
cause_columns <- function(names) {
  grep("(^|[^a-z])causes?($|[^a-z])", names, ignore.case = TRUE, value = TRUE)
}

#' Merge the rows of a table that differ only in cause of death
#' @param labels Named list of the table's columns, other than its counts.
#' @param known Character vector: columns that are known to classify the rows.
#' @inheritParams sum_over_causes
#' @return As `sum_over_causes()`, with the names of the `keys` that remain; or
#'   `NULL` when there is at most one cause.
#' @noRd
merge_cause_rows <- function(labels, known, deaths, exposure, where) {
  causes <- setdiff(cause_columns(names(labels)), known)
  size <- length(deaths)
  if (length(causes) == 0 || max(group_ids(labels[causes], size)) == 1) {
    return(NULL)
  }
  check_no_totals(labels[causes])
  keys <- c(intersect(known, names(labels)),
            telling_columns(labels, c(known, causes), size))
  repeated <- anyDuplicated(group_ids(labels[c(keys, causes)], size))
  if (repeated > 0) {
    stop_graunt("A cause of death is repeated in {where(repeated)}.")
  }
  c(sum_over_causes(deaths, exposure, group_ids(labels[keys], size), where),
    list(keys = keys))
}
