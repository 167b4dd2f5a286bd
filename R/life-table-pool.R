#' Check that the input can be pooled
#' @param pool,by Character vectors of columns.
#' @param kind String: what the table is built from.
#' @param columns Named list of the columns in use.
#' @noRd
check_pool <- function(pool, by, kind, columns) {
  if (length(pool) == 0) {
    return(invisible())
  }
  if (kind != "counts") {
    stop_graunt("{.arg pool} adds up counts, so it needs deaths and exposure,
                 not {.field {kind}}.")
  }
  taken <- intersect(pool, c(by, columns$age$columns))
  if (length(taken) > 0) {
    stop_graunt("{.field {taken}} cannot be in {.arg pool}, because it is the
                 age or defines the groups.")
  }
}

#' Add up counts over the pooled columns
#' @param input List, as from `life_table_rows()`, grouped by `by` and `pool`.
#' @param by,pool Character vectors of columns.
#' @return The same list, grouped by `by`.
#' @noRd
pool_counts <- function(input, by, pool) {
  rows <- input$rows
  check_no_totals(input$keys[pool])
  causes <- cause_columns(pool)
  if (length(causes) > 0) {
    rows <- pool_causes(rows, input$keys, causes)
  }
  groups <- find_groups(input$keys, by)
  rows$group <- groups$id[rows$group]
  rows <- take_rows(rows, order(rows$group, rows$age, -rows$width))
  run <- overlapping_runs(rows$age, rows$width, rows$group)
  pooled <- take_rows(rows, first_rows(run))
  furthest <- order(run, -(rows$age + rows$width))[first_rows(run)]
  pooled$width <- (rows$age + rows$width)[furthest] - pooled$age
  note_pooling(rows, pooled, run, setdiff(pool, causes), groups$keys)
  # A count without its partner would bias the rate, so it spoils the sum.
  pooled$deaths <- sum_by(rows$deaths, run)
  pooled$exposure <- sum_by(rows$exposure, run)
  pooled$sex[sum_by(rows$sex != pooled$sex[run], run) > 0] <- 0L
  if (!is.null(rows$ax)) {
    lived <- (rows$ax + rows$age - pooled$age[run]) * rows$deaths
    pooled$ax <- sum_by(replace(lived, rows$deaths %in% 0, 0), run) /
      pooled$deaths
  }
  check_age_sequence(pooled$age, pooled$width, pooled$group, groups$keys)
  input[c("rows", "keys")] <- list(pooled, groups$keys)
  input
}

#' Merge the rows that differ only in cause of death
#' @param rows Data frame of counts by `group` and `age`.
#' @param keys Data frame with a row for each group.
#' @param causes Character vector: the columns of `keys` that hold causes.
#' @noRd
pool_causes <- function(rows, keys, causes) {
  population <- find_groups(keys, setdiff(names(keys), causes))$id[rows$group]
  # A cause may have no row where it has no deaths, so a bare age reaches only
  # to the next age that any cause has.
  rows$width <- fill_widths(rows$age, replace(rows$width, rows$bare, NA),
                            population, open = TRUE)
  cell <- group_ids(list(population, rows$age, rows$width))
  sums <- sum_over_causes(rows$deaths, rows$exposure, cell, function(i) {
    paste0("age ", rows$age[i], in_group(keys, rows$group[i]))
  })
  merged <- take_rows(rows, sums$rows)
  check_age_sequence(merged$age, merged$width, population[sums$rows],
                     keys[0], allow_gaps = TRUE)
  if (!is.null(rows$ax)) {
    merged$ax <- sum_by(rows$ax * rows$deaths, cell) / sums$deaths
  }
  merged$deaths <- sums$deaths
  merged
}

#' Report merged age groups, and exposures that look repeated
#' @param rows,pooled Data frames: the rows before and after pooling.
#' @param run Integer vector: the pooled row that each row goes to.
#' @param pool Character vector: the pooled columns, other than causes.
#' @param keys Data frame with a row for each group.
#' @noRd
note_pooling <- function(rows, pooled, run, pool, keys) {
  merged <- unique(run[rows$width < pooled$width[run] - age_tolerance |
                         rows$age != pooled$age[run]])
  if (length(merged) > 0) {
    at <- take_rows(pooled, merged)
    inform_graunt(
      "The pooled rows have different age groups, which are merged into
       {list_some(groups, sep = '; ')}.",
      groups = paste0(format_ages(at$age, at$width), in_group(keys, at$group))
    )
  }
  doubtful <- pool[!tolower(pool) %in% c("year", "period", "sex")]
  if (length(doubtful) > 0 && nrow(rows) > nrow(pooled) &&
        isTRUE(all(rows$exposure == pooled$exposure[run]))) {
    inform_graunt(c(
      "The exposure is the same for every {.field {doubtful}}, and is added up.",
      i = "If these are causes of death in one population, name the column
           {.field cause}, and it will count once."
    ))
  }
}
