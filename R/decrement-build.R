# Building the basis of a decrement table from each kind of input.

#' The basis of a table of deaths and exposure
#' @param input List from `read_decrements()`.
#' @noRd
basis_from_counts <- function(input) {
  rows <- input$rows
  rows$deaths <- rowSums(input$values)
  schedules <- schedules_from_rows(list(kind = "counts", keys = input$keys, rows = rows),
                                   "constant")
  new_basis(schedules, rows, input$values, counted = TRUE, origin = "deaths and exposure")
}

#' The basis of a table of probabilities
#' @inheritParams basis_from_counts
#' @param period,per As in `decrement_table()`.
#' @noRd
basis_from_probabilities <- function(input, period, per) {
  rows <- input$rows
  q <- input$values / per
  where <- function(i) place_of(rows, input$keys, i)
  total <- rowSums(q)
  if (any(total > 1 + 1e-9)) {
    stop_graunt(c("The probabilities sum to more than 1 at {where(which(total > 1 + 1e-9))}.",
                  i = if (max(q) > 1) "If they are per 1,000 or 100,000, say so with {.arg per}.
                    Counts need an {.arg exposure}, or dividing by the number who start the age."))
  }
  total[total > 1 - 1e-9] <- 1
  span <- rep_len(period %||% rows[["period"]] %||% NA_real_, nrow(rows))
  # A last bare age is closed if it leaves survivors in no stated time, or none in one.
  closed <- rows$bare & rows$width == Inf &
    ((total < 1) == is.na(span) | tabulate(rows$group)[rows$group] == 1 & is.null(rows$ax))
  rows$width <- fill_widths(rows$age, replace(rows$width, closed, NA), rows$group, open = FALSE)
  span[is.na(span)] <- rows$width[is.na(span)]
  bad <- which(rows$width == Inf & (span == Inf) != (total == 1) | span == 0)
  if (length(bad) > 0) {
    stop_graunt(c("The probabilities at {where(bad)} do not fit their period.",
                  i = "In an open group they sum to 1, unless a {.arg period} is given."))
  }
  check_ax(rows, where)
  force <- ifelse(span == Inf, 1 / (rows$ax %||% NA), -log1p(-total) / span)
  schedules <- new_schedules(input$keys, rows, force, "probabilities by cause", force = TRUE,
                             sex = rows$sex[first_rows(rows$group)])
  basis <- new_basis(schedules, rows, q, counted = FALSE, origin = "probabilities")
  own <- match_rows(basis$rows[c("group", "age")], rows[c("group", "age")])
  basis$rows$period <- span[own]
  basis$q <- q[own, , drop = FALSE]
  basis
}

#' The basis of a life table that deaths by cause divide
#' @inheritParams basis_from_counts
#' @param table The user's argument.
#' @noRd
split_life_table <- function(input, table) {
  if (is.null(table_source(table))) {
    stop_graunt("{.arg table} must be a result of {.fn life_table}.")
  }
  tables <- recall_tables(table, NULL)
  found <- if (all(names(tables$keys) %in% names(input$keys))) {
    match_rows(input$keys[names(tables$keys)], tables$keys)
  } else if (nrow(tables$keys) == 1) {
    rep(1L, nrow(input$keys))
  }
  if (is.null(found) || anyNA(found)) {
    stop_graunt("{.arg table} must have one life table for each group of the deaths.")
  }
  basis <- new_basis(tables$schedules, input$rows, input$values,
                     counted = length(tables$schedules$exposure) > 0,
                     origin = "a life table and deaths", keys = input$keys,
                     schedule = tables$schedule[found], quiet = TRUE)
  if (!is.null(basis$variance)) {
    basis$rows$excess <- basis$rows$spread^2 - rowSums(basis$variance)
  }
  basis
}

#' Build the all-cause tables, and share each row out among the causes
#' @param schedules List from `new_schedules()`.
#' @param given Data frame: the `group`, `age` and `width` of the rows of `values`.
#' @param values Matrix, in proportion to which the exits are shared.
#' @param counted Flag: whether the values and the table both come from Poisson counts.
#' @param origin String, for `print()`.
#' @param keys Data frame with a row for each group.
#' @param schedule Integer vector: each group's schedule.
#' @param quiet Flag: whether the user has been told how the tables close.
#' @noRd
new_basis <- function(schedules, given, values, counted, origin, keys = schedules$keys,
                      schedule = seq_len(nrow(keys)), quiet = FALSE) {
  built <- cpp_life_tables(schedules, 1, NA, thread_count())
  failed <- which(built$size[schedule] == 0)
  if (length(failed) > 0) {
    report_endings(lapply(built[-1], `[`, schedule[failed]), take_rows(keys, failed))
  }
  starts <- cumsum(built$size) - built$size
  life <- take_rows(built$columns, sequence(built$size[schedule], starts[schedule] + 1))
  rows <- new_frame(list(
    group = rep(seq_along(schedule), built$size[schedule]), age = life$age, width = life$width,
    period = life$width, force = ifelse(life$width == Inf, life$mx, -log1p(-life$qx) / life$width),
    ax = life$ax, spread = ifelse(life$mx > 0, life$mx_se / life$mx, 0)
  ))
  last <- ends_group(given$group)
  beyond <- rows$age > (given$age + given$width)[last][rows$group] - age_tolerance
  own <- take_rows(rows, which(!beyond))
  values <- spread_values(values, given, own, life$dx[!beyond], keys)
  total <- rowSums(values)
  unshared <- which(total == 0 & own$force > 0)
  if (length(unshared) > 0) {
    # A curve has supplied the rate of an empty group, whose neighbour gives the shares.
    donor <- cummax(seq_along(total) * (total > 0))[unshared]
    if (quiet || any(donor == 0) || any(own$group[pmax(1, donor)] != own$group[unshared])) {
      stop_graunt("There are no deaths by cause at {place_of(own, keys, unshared)}, so the table's
                   deaths there cannot be divided.")
    }
    values[unshared, ] <- values[donor, ]
    total[unshared] <- total[donor]
  }
  share <- long_step(values / replace(total, total == 0, 1))
  wide <- any(own$width > 1 & own$width < Inf)
  list(keys = keys, rows = own, tail = take_rows(rows, which(beyond)), share = share,
       q = long_step(share * life$qx[!beyond]),
       variance = if (counted) long_step(share / replace(total, total == 0, 1)),
       tilt = if (wide) long_step(cpp_cause_tilts(c(own, list(share = share)))),
       schedules = schedules, schedule = schedule, origin = origin, changes = character(),
       closure = lapply(built[-1], `[`, schedule))
}

#' Move values by cause from their own age groups to a table's
#' @param values Matrix, with a row for each of `given`.
#' @param given,rows Data frames of `group`, `age` and `width`.
#' @param weight Numeric vector: how a wide given group is divided among `rows`.
#' @param keys Data frame with a row for each group.
#' @noRd
spread_values <- function(values, given, rows, weight, keys) {
  if (identical(given$age, rows$age) && identical(given$group, rows$group)) {
    return(values)
  }
  both <- bind_frames(list(given[c("group", "age", "width")], rows[c("group", "age", "width")]))
  sorted <- order(both$group, both$age)
  run <- overlapping_runs(both$age[sorted], both$width[sorted], both$group[sorted])[order(sorted)]
  theirs <- run[seq_len(nrow(given))]
  own <- run[-seq_len(nrow(given))]
  bad <- which(!own %in% theirs | tabulate(own)[own] > 1 & tabulate(theirs, max(run))[own] > 1)
  if (length(bad) > 0) {
    stop_graunt("The deaths by cause do not cover, or do not nest with, the table at
                 {place_of(rows, keys, bad)}.")
  }
  sums <- rowsum(values, theirs)[match(own, unique(theirs)), , drop = FALSE]
  rownames(sums) <- NULL
  total <- sum_by(weight, own)[own]
  sums * ifelse(total > 0, weight / total, 1)
}
