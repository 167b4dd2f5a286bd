#' Decompose a difference in life expectancy
#'
#' Arriaga's split of the gap between two tables' life expectancies, by age and, for decrement
#' tables, by cause. The parts sum exactly to that of `y` less that of `x`.
#'
#' The age group from \eqn{a} to \eqn{b} contributes
#' \deqn{l_a (e'_a - e_a) - l_b (e'_b - e_b),}{l(a) (e'(a) - e(a)) - l(b) (e'(b) - e(b)),}
#' where \eqn{l} is survival in `x` from the first age, and \eqn{e} and \eqn{e'} are life
#' expectancy in `x` and `y`. Swapping the tables changes the parts a little, and not only
#' their sign. Tables on different ages are compared on the bounds that they share.
#'
#' A cause contributes the change in its central rate, times the effect of a change in the
#' total rate. That effect is found from the life-table formulas, and not by dividing by the
#' total change, so it stays finite where causes offset each other. The little that differences
#' in `ax` add is shared in proportion to the sizes of the changes. When all causes move the same
#' way, this is the usual proportional split.
#'
#' @param x,y Life tables, decrement tables, fits, or data frames of `age`, `lx` and `ex` or of
#'   what [life_table()] takes. If both have groups, those are matched, and any without a
#'   partner are left out with a message; one table is set against each group of the other.
#' @return A data frame of class `graunt_gap`: the group columns, `age`, `width`, `cause` if both
#'   are decrement tables, and `contribution`, in years.
#' @references Arriaga EE (1984). Measuring and explaining the change in life expectancies.
#'   *Demography*, 21.
#' @examples
#' men <- life_table(subset(sweden, year == 2019 & sex == "male"))
#' women <- life_table(subset(sweden, year == 2019 & sex == "female"))
#' gap <- decompose_gap(men, women)
#' sum(gap$contribution)
#' plot(gap)
#' @export
decompose_gap <- function(x, y) {
  check_needed("x", "y")
  local_progress("Decomposing")
  by_cause <- inherits(x, "graunt_decrements") && inherits(y, "graunt_decrements")
  sides <- list(x = gap_side(x, by_cause), y = gap_side(y, by_cause))
  pairs <- pair_tables(sides$x$keys, sides$y$keys)
  rows <- Map(function(side, table) {
    own <- split(seq_len(nrow(side$rows)), side$rows$group)[table]
    cbind(take_rows(side$rows, unlist(own, use.names = FALSE)),
          pair = rep(seq_along(own), lengths(own)))
  }, sides, pairs[c("x", "y")])
  partner <- match_rows(rows$x[c("pair", "age")], rows$y[c("pair", "age")])
  one <- take_rows(rows$x, which(!is.na(partner)))
  other <- take_rows(rows$y, partner[!is.na(partner)])
  starts <- function(rows) rows$age[!duplicated(rows$pair)]
  if (!identical(starts(rows$x), starts(rows$y))) {
    if (length(starts(one)) < nrow(pairs$keys)) {
      stop_graunt("The two tables have no age in common.")
    }
    inform_graunt("The tables start at different ages, and are compared from age {starts(one)[1]}.")
  }
  last <- ends_group(one$pair)
  following <- function(x, at_end) replace(c(x[-1], at_end), last, at_end)
  alive <- one$lx / one$lx[match(one$pair, one$pair)]
  gap <- alive * (other$ex - one$ex)
  columns <- list(age = one$age, width = following(one$age, Inf) - one$age,
                  contribution = gap - following(gap, 0))
  pair <- one$pair
  if (by_cause) {
    parts <- split_by_cause(sides, rows, list(x = one, y = other), columns, alive, following)
    row <- rep(seq_along(pair), each = ncol(parts))
    columns <- list(age = columns$age[row], width = columns$width[row],
                    cause = rep(colnames(parts), length(pair)), contribution = c(t(parts)))
    pair <- pair[row]
  }
  new_result(bind_keys(pairs$keys, pair, columns), "gap",
             graunt_format = list(format_version = format_version))
}

#' One side of a comparison
#' @param x The user's argument.
#' @param by_cause Flag.
#' @return A list of `keys`; `rows`, a data frame of `group`, `age`, `lx`, `ex` and `row`; and by
#'   cause, the matrix of each row's `shares`.
#' @noRd
gap_side <- function(x, by_cause) {
  has_columns <- is.data.frame(x) && all(c("age", "lx", "ex") %in% names(x))
  table <- if (has_columns) x else life_table(x)
  data <- check_data(table, "x")
  keys <- if (is.null(table_source(table))) by_columns(table, rlang::quo()) else
    telling_keys(data, table_source(table))
  groups <- find_groups(data, keys)
  where <- function(i) paste("row", i)
  rows <- new_frame(list(group = groups$id, age = read_age_column(data["age"], data$age, where)$age,
                         lx = check_amounts(data$lx, "lx", where),
                         ex = check_amounts(data$ex, "ex", where)))
  repeated <- anyDuplicated(group_ids(rows[c("group", "age")]))
  if (repeated > 0) {
    stop_repeated(data, which(rows$group == rows$group[repeated] & rows$age == rows$age[repeated]),
                  paste("age", rows$age[repeated]), "Build the tables with `by`.")
  }
  rows <- take_rows(rows, order(rows$group, rows$age))
  rows$row <- seq_len(nrow(rows))
  list(keys = groups$keys, rows = rows, shares = if (by_cause) cause_shares(x, groups$keys, rows))
}

#' Match the groups of two sets of tables
#' @param x,y Data frames of group columns.
#' @return A list of the pairs' `keys`, and the group of `x` and of `y` in each.
#' @noRd
pair_tables <- function(x, y) {
  if (nrow(x) == 1 && nrow(y) == 1) {
    shared <- Filter(function(name) isTRUE(x[[name]] == y[[name]]), intersect(names(x), names(y)))
    return(list(keys = x[shared], x = 1L, y = 1L))
  }
  # A column that is constant on one side names that side, and is not matched.
  varying <- function(keys) names(keys)[vapply(keys, function(k) length(unique(k)) > 1, NA)]
  flipped <- !all(varying(y) %in% varying(x))
  many <- if (flipped) y else x
  few <- if (flipped) x else y
  matched <- varying(few)
  partner <- if (all(matched %in% names(many))) match_rows(many[matched], few[matched]) else NA
  own <- which(!is.na(partner))
  if (length(own) == 0) {
    stop_graunt("The groups of {.arg x} and {.arg y} must match, unless one is a single table.")
  }
  alone <- c(describe_groups(many[matched], which(is.na(partner))),
             describe_groups(few[matched], setdiff(seq_len(nrow(few)), partner)))
  if (length(alone) > 0) {
    inform_graunt("Only one side has {list_some(unique(alone), sep = '; ')}, so there is no gap
                   there.")
  }
  list(keys = take_rows(many[varying(many)], own), x = if (flipped) partner[own] else own,
       y = if (flipped) own else partner[own])
}

#' Divide each age's contribution among the causes
#' @param sides List of two results of `gap_side()`.
#' @param rows,shared Lists of two data frames: all the paired rows, and those at shared ages.
#' @param columns List of the shared groups' `width` and `contribution`.
#' @param alive Numeric vector: survival in `x`.
#' @param following Function that gives each row the next one's value.
#' @return A matrix by age group and cause.
#' @noRd
split_by_cause <- function(sides, rows, shared, columns, alive, following) {
  causes <- union(colnames(sides$x$shares), colnames(sides$y$shares))
  tables <- Map(function(side, rows, shared) {
    group <- cumsum(rows$row %in% shared$row &
                      !is.na(match_rows(rows[c("pair", "age")], shared[c("pair", "age")])))
    inside <- group > 0 & shared$pair[pmax(1, group)] == rows$pair
    leaving <- rows$lx - c(rows$lx[-1] * (diff(rows$pair) == 0), 0)
    lived <- shared$lx * shared$ex - following(shared$lx * shared$ex, 0)
    deaths <- rowsum((side$shares[rows$row, , drop = FALSE] * leaving)[inside, , drop = FALSE],
                     group[inside])
    rates <- matrix(0, nrow(shared), length(causes), dimnames = list(NULL, causes))
    rates[, colnames(deaths)] <- deaths / lived
    # This is 1 + (n - a) m, the width over the years that an entrant lives.
    list(rates = rates, total = rowSums(rates), stretch = columns$width * shared$lx / lived)
  }, sides, rows, shared)
  totals <- tables$x$total + tables$y$total
  width <- columns$width
  lost <- ifelse(totals > 0, (tables$x$stretch + tables$y$stretch - 2) / totals, width / 2)
  effect <- -alive * ifelse(width == Inf, 1 / (tables$x$total * tables$y$total),
                            width * (lost + following(shared$y$ex, 0)) /
                              (tables$x$stretch * tables$y$stretch))
  change <- tables$y$rates - tables$x$rates
  weight <- abs(change)
  still <- rowSums(weight) <= 1e-12 * totals
  weight[still, ] <- tables$x$rates[still, ] + 1e-300
  effect * change + (columns$contribution - effect * rowSums(change)) * weight / rowSums(weight)
}

#' @export
needed_columns.graunt_gap <- function(x) { # nolint: object_name.
  c("age", "width", "contribution")
}
