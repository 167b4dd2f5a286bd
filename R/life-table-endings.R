# What to say of each way that a table can close, in the order of `Ending` in
# src/core/life_closure.h. AGE stands for the age or ages concerned.
endings <- c(
  as_given = NA,
  widened = "The open group starts at AGE, since older ages have no deaths or
    no data.",
  extinct = "Nobody reaches age AGE, so the rows from there on are dropped.",
  extended = "The data end at age AGE. Older ages follow a Kannisto curve
    fitted to the oldest groups. If the last group is open, label it so, as in 85+.",
  open_filled = "The input gives no rate for the open group at AGE. It comes
    from a Kannisto curve fitted to the oldest groups. If nobody outlives that
    age group, give its width.",
  held = "No Kannisto curve fits the oldest groups, so their last rate is held
    for life from age AGE.",
  smoothed = "Rates from age AGE follow a Kannisto curve.",
  no_deaths = "There are no deaths at any age.",
  hole = "Age AGE has no exposure or a missing value, perhaps a suppressed one.
    Fill it in, or merge it with a neighbouring age group.",
  no_curve = "No Kannisto curve fits the oldest groups. Use the constant
    closure.",
  bad_ax = "At age AGE, `ax` does not fit the death rate: the probability of
    death would pass 1. Correct it, or set it to NA."
)

#' Tell the user how tables were closed, and which could not be
#' @param built List from the kernel, with each table's `size`, `ending`, `age`
#'   and `slope_is_assumed`.
#' @param keys Data frame with a row for each table.
#' @return Sentences for `print()` to repeat.
#' @noRd
report_endings <- function(built, keys) {
  ending <- names(endings)[built$ending]
  sentence <- function(tables) {
    ages <- paste(unique(range(built$age[tables])), collapse = " to ")
    gsub("\\s+", " ", sub("AGE", ages, endings[[ending[tables[1]]]]))
  }
  report_failures(which(built$size == 0), ending, keys, sentence)
  changed <- which(built$size > 0 & ending != "as_given")
  notes <- vapply(split(changed, ending[changed]), function(tables) {
    note <- paste0(sentence(tables), name_groups(keys, tables))
    if (ending[tables[1]] != "smoothed") inform_graunt("{note}")
    note
  }, "")
  # Past 100 so few are alive that the curve's shape hardly matters.
  doubtful <- which(built$size > 0 & built$age < 100 & (
    built$slope_is_assumed |
      ending %in% c("extended", "open_filled", "held") & built$age < 60
  ))
  if (length(doubtful) > 0) {
    warn_graunt(c(
      "The data say little about mortality beyond age
       {min(built$age[doubtful])}, so whole life expectancies rest on
       assumption.{name_groups(keys, doubtful)}",
      i = "Add older ages, or rely only on partial ones that end by then."
    ))
  }
  unname(notes)
}

#' Stop for bad input or when no table is left; otherwise warn
#' @param failed Integer vector of tables.
#' @param ending Character vector: the name of each table's ending.
#' @param keys Data frame with a row for each table.
#' @param sentence Function that gives the reason for a table.
#' @noRd
report_failures <- function(failed, ending, keys, sentence) {
  if (length(failed) == 0) {
    return(invisible())
  }
  reason <- function(table) paste0(sentence(table), in_group(keys, table))
  if (length(failed) == nrow(keys) || "bad_ax" %in% ending) {
    stop_graunt("{text}", text = reason(c(which(ending == "bad_ax"), failed)[1]))
  }
  shown <- seq_len(min(5, length(failed)))
  warn_graunt(c(
    "{length(failed)} of {nrow(keys)} life tables could not be built, and
     {cli::qty(length(failed))}{?is/are} left out.",
    rlang::set_names(sprintf("{reason(failed[%d])}", shown), "x")
  ))
}

#' Point out an open group whose rate is too low to hold for life
#' @param rows List of `table`, `age`, `width` and `ex`.
#' @param keys Data frame with a row for each table.
#' @param ending Integer vector: each table's position in `endings`.
#' @noRd
note_long_lives <- function(rows, keys, ending) {
  open <- cumsum(tabulate(rows$table))
  open <- unique(open[open > 0])
  open <- open[rows$width[open] == Inf]
  open <- open[names(endings)[ending[rows$table[open]]] %in% c("as_given", "widened")]
  long <- open[rows$ex[open] > pmax(10, 120 - rows$age[open])]
  if (length(long) > 0) {
    inform_graunt(c(
      "The open group at age {rows$age[long[1]]} keeps its rate for life, which
       gives it {round(rows$ex[long[1]])} more
       years.{name_groups(keys, rows$table[long])}",
      i = "If that group has an upper age, give labels or a {.field width}
           column. Otherwise consider {.code life_table(close = \"kannisto\")}."
    ))
  }
}
