#' Estimate one population's shares from the sizes of all the tables' rows
#'
#' Each stage settles what it can and leaves the rest as it was: each variable
#' by itself, the split over all ages, the nearest age, and the rows themselves.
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
    block <- age_blocks(labels[[1]])
    if (length(split) > 2) {
      shares <- c(outer(margins[[1]], shares_over_ages(
        c(Reduce(outer, margins[-1])), labels, table, stack$size
      )))
    }
    shares <- borrow_nearest_ages(shares, labels, table, stack$size, layout$ages)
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

#' The shares of the variables other than age, were they the same at every age
#' @inheritParams rake_shares
#' @noRd
shares_over_ages <- function(shares, labels, table, people) {
  kind <- group_ids(c(list(table), lapply(labels[-1], `[[`, "set")))
  first <- first_rows(kind)
  within <- cpp_level_shares(
    new_labels(as.list(seq_along(first)), kind, length(first)),
    list(stratum = group_ids(list(table, labels[[1]]$set)) - 1L, people = people)
  )
  kinds <- take_labels(labels[-1], first)
  table <- table[first]
  # A table that pools levels at only some ages has no one split to offer.
  cover <- cover_rows(kinds)
  mixed <- table[cover$row[duplicated(group_ids(list(table[cover$row], cover$item)))]]
  kept <- which(!table %in% mixed)
  if (length(kept) == 0) {
    return(shares)
  }
  sizes <- within / sum_by(within, table)[table] *
    sum_by(sum_by(people, kind), table)[table]
  rake_shares(shares, take_labels(kinds, kept), table[kept], 1L, sizes[kept])
}

#' Take some rows of each variable's labels
#' @param labels List of the results of `new_labels()`.
#' @param rows Integer vector.
#' @noRd
take_labels <- function(labels, rows) {
  lapply(labels, function(x) replace(x, "set", list(x$set[rows])))
}

#' Let each table's nearest full age stand in where it lacks rows
#' @inheritParams rake_shares
#' @param groups Data frame: the finest age groups.
#' @noRd
borrow_nearest_ages <- function(shares, labels, table, people, groups) {
  ages <- labels[[1]]
  borrowed <- lapply(split(seq_along(table), table), function(rows) {
    set <- ages$set[rows] + 1L
    count <- tabulate(set) * (sum_by(people[rows], set) > 0)
    sets <- which(count == max(count)) - 1L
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
  labels <- take_labels(labels, rows)
  labels[[1]] <- new_labels(as.list(seq_len(ages$size)), borrowed[, 2], ages$size)
  rake_shares(shares, labels, table[rows], borrowed[, 2], people[rows])
}
