#' Estimate one population's shares from the sizes of all the tables' rows
#'
#' Each stage settles what it can and leaves the rest as it was: each variable
#' by itself, then the nearest ages, then the tables' own rows.
#' @param stack List from `stack_tables()`.
#' @param layout List from `full_table()`.
#' @return A list of `shares`, one for each cell of a study, and `split`, the
#'   variables that some table splits.
#' @noRd
observed_shares <- function(stack, layout) {
  dims <- utils::head(layout$dims, -1)
  first <- first_rows(stack$table)[stack$table]
  split <- names(Filter(function(x) any(x$set != x$set[first]),
                        layout$labels[names(dims)]))
  if (length(split) == 0) {
    return(list(shares = rep(1, prod(dims)), split = split))
  }
  labels <- layout$labels[split]
  # Numbering the tables by name keeps their order from breaking ties.
  table <- group_ids(list(stack$names))[stack$table]
  sets <- lapply(labels, `[[`, "set")
  margins <- Map(function(variable, i) {
    stratum <- group_ids(c(list(table), sets[-i])) - 1L
    cpp_level_shares(variable, list(stratum = stratum, people = stack$size))
  }, labels, seq_along(labels))
  shares <- c(Reduce(outer, margins))
  block <- 1L
  if (identical(split[1], stack$age_name)) {
    shares <- borrow_nearest_ages(shares, labels, table, stack$size, layout$ages)
    block <- age_blocks(labels[[1]])
  }
  shares <- rake_shares(shares, labels, table, block, stack$size)
  cells <- seq_len(prod(dims)) - 1L
  list(shares = shares[project_cells(cells, dims, split) + 1L], split = split)
}

#' Rake shares to some rows
#' @param shares Numeric vector over the cells that `labels` cross.
#' @param labels List of the results of `new_labels()`.
#' @param table,block Integer vectors. Rows of one table and block are set
#'   against each other.
#' @param people Numeric vector: each row's lives or exposure.
#' @noRd
rake_shares <- function(shares, labels, table, block, people) {
  stratum <- group_ids(list(table, rep_len(block, length(table))))
  raked <- cpp_rake(c(cover_rows(labels), list(
    shares = shares, table = table - 1L, stratum = stratum - 1L, people = people
  )))
  if (!raked$converged) {
    warn_graunt(c(
      "The tables disagree so much about their populations that the observed
       mix did not settle.",
      i = "Give known shares in {.arg mix}."
    ))
  }
  raked$shares
}

#' Number the spans of age that no row reaches across
#'
#' Within a span the tables must agree on the ages. Across spans each keeps its
#' own age structure, which says nothing about any count's cells.
#' @param ages List from `new_labels()`, for age.
#' @return An integer vector: each row's span.
#' @noRd
age_blocks <- function(ages) {
  used <- unique(ages$set)
  first <- ages$item[ages$start[used + 1L] + 1L]
  sorted <- order(first)
  reach <- cummax(ages$item[ages$start[used + 2L]][sorted])
  block <- cumsum(first[sorted] > c(-1L, reach[-length(reach)]))
  block[match(ages$set, used[sorted])]
}

#' Let each table's nearest age stand in at the ages that it lacks
#' @inheritParams rake_shares
#' @param groups Data frame: the finest age groups.
#' @noRd
borrow_nearest_ages <- function(shares, labels, table, people, groups) {
  ages <- labels[[1]]
  peopled <- which(people > 0)
  borrowed <- lapply(split(peopled, table[peopled]), function(rows) {
    sets <- unique(ages$set[rows])
    covered <- set_levels(ages, sets)
    owner <- rep.int(sets, diff(ages$start)[sets + 1L])
    lapply(setdiff(seq_len(ages$size), covered), function(level) {
      # The small shift gives a tie to the younger age.
      nearest <- which.min(abs(groups$age[covered] - groups$age[level] + 1e-6))
      cbind(rows[ages$set[rows] == owner[nearest]], level)
    })
  })
  borrowed <- do.call(rbind, unlist(borrowed, recursive = FALSE))
  if (is.null(borrowed) || length(labels) == 1) {
    return(shares)
  }
  rows <- borrowed[, 1]
  labels <- lapply(labels, function(x) replace(x, "set", list(x$set[rows])))
  labels[[1]] <- new_labels(as.list(seq_len(ages$size)), borrowed[, 2], ages$size)
  rake_shares(shares, labels, table[rows], borrowed[, 2], people[rows])
}
