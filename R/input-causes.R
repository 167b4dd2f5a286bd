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
