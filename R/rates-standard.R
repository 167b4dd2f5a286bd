# Joining a standard to the data by age interval.

#' Cut the data and the standard into the narrowest age groups that both fill
#' @param rows Data frame of the data's `group`, `stratum`, `age` and `width`.
#' @param standard Data frame: the `rows` of `read_standard()`.
#' @param keys Data frame with a row for each group.
#' @return A list of `runs`, a data frame of the common groups' `group`, `unit`
#'   (a group's stratum), `age`, `width`, and the years that the data and the
#'   standard fill (`own`, `theirs`); each data row's `run`; and `standard`, its
#'   rows repeated for each unit, with their `run`.
#' @noRd
join_ages <- function(rows, standard, keys) {
  unit <- group_ids(rows[c("group", "stratum")])
  first <- first_rows(unit)
  copies <- split(seq_len(nrow(standard)), standard$stratum)[rows$stratum[first]]
  standard <- take_rows(standard, unlist(copies, use.names = FALSE))
  distinct <- group_ids(list(unit, rows$age, rows$width))
  own <- first_rows(distinct)
  all <- list(unit = c(unit[own], rep(seq_along(first), lengths(copies))),
              age = c(rows$age[own], standard$age), width = c(rows$width[own], standard$width))
  sorted <- order(all$unit, all$age, -all$width, method = "radix")
  run <- overlapping_runs(all$age[sorted], all$width[sorted], all$unit[sorted])
  runs <- take_rows(all, sorted[first_rows(run)])
  run <- run[order(sorted)]
  runs$group <- rows$group[first][runs$unit]
  end <- all$age + all$width
  bad <- which(end > (runs$age + runs$width)[run] + age_tolerance)
  if (length(bad) > 0) {
    stop_unnested(take_rows(runs, run[bad[1]]), format_ages(all$age[bad[1]], all$width[bad[1]]),
                  keys)
  }
  years <- pmin(end, oldest_age + 1) - all$age
  is_own <- seq_along(run) <= length(own)
  runs$own <- sum_by(years * is_own, run)
  runs$theirs <- sum_by(years * !is_own, run)
  runs$years <- pmin(runs$age + runs$width, oldest_age + 1) - runs$age
  standard$run <- run[!is_own]
  list(runs = runs, run = run[distinct], standard = standard)
}

#' Refuse age groups that cannot be summed to fit
#' @param run Data frame of one row, with `age`, `width` and `group`.
#' @param other String: the group that does not fit it.
#' @param keys Data frame with a row for each group.
#' @noRd
stop_unnested <- function(run, other, keys) {
  stop_graunt(c(
    "The age groups of the data and the standard do not nest: one has
     {format_ages(run$age, run$width)} and the other {other}{in_group(keys, run$group)}.",
    i = "Regroup one of them, or use a standard with finer ages."
  ))
}

#' Warn when a last bare age, which is read as open, takes in much of the other table
#' @param rows Data frame with `age`, `width` and `bare`.
#' @param run,others Integer vectors: the runs of its rows, and of the other table's.
#' @param owner String: whose rows they are.
#' @noRd
warn_swallowed <- function(rows, run, others, owner) {
  last <- which(rows$bare & rows$width == Inf & rows$age < 80 &
                  tabulate(others, max(run))[run] > 4)
  if (length(last) > 0) {
    warn_graunt(c(
      "The last age in {owner}, {rows$age[last[1]]}, is taken to stand for all older ages too.",
      i = "Give labels or a {.field width} column to say whether it does."
    ))
  }
}
