# From a user's data frame to checked counts that may be added up within groups.

#' Read the counts behind some rates
#' @param data Data frame.
#' @param choices Named list of quosures: `by`, `deaths`, `exposure` and `age`.
#' @param need_ages,need_deaths Flags.
#' @return A list of `keys`, a data frame with a row per group; `labels`, one of
#'   the other columns; and `rows`, one of `group`, `deaths` and `exposure`, with
#'   `age` and `width` if there are ages.
#' @noRd
read_rate_rows <- function(data, choices, need_ages, need_deaths = TRUE) {
  by <- by_columns(data, choices$by)
  data <- check_data(data, "data")
  where <- function(i) paste0("row ", i, in_group(data[by], i))
  exposure <- get_column(data, choices$exposure, "exposure", required = TRUE)
  deaths <- if (need_deaths) get_column(data, choices$deaths, "deaths", required = TRUE)
  age <- get_column(data, choices$age, "age", required = need_ages)
  labels <- data[setdiff(names(data), c(deaths$columns, exposure$columns))]
  check_no_totals(labels[setdiff(names(labels), by)])
  rows <- list(
    deaths = check_amounts(deaths$values %||% numeric(nrow(data)), "deaths", where,
                           allow_na = TRUE),
    exposure = check_amounts(exposure$values, "exposure", where, allow_na = TRUE)
  )
  ages <- if (need_ages || is.numeric(age$values)) read_ages(age$values, "age") else
    try_ages(age$values)
  known <- !is.na(ages$age %||% rep(0, nrow(data)))
  # Deaths of unknown age belong to people who are counted at their true age.
  rows$exposure[!known & is.na(rows$exposure)] <- 0
  lost <- if (need_ages && is.null(find_column(data, "width"))) which(!known & rows$exposure > 0)
  if (length(lost) > 0) {
    stop_graunt(c("The age is missing in {where(lost[1])}, which has exposure.",
                  i = "Remove the row, or give it an age."))
  }
  check_exposed(rows$deaths * known, rows$exposure, where)
  if (!is.null(ages) && any(known)) {
    read <- without_messages(read_age_column(take_rows(data, which(known)), age$values[known],
                                             function(i) where(which(known)[i])))
    rows[c("age", "width")] <- list(ages$age, replace(ages$width, known, read$width))
  }
  input <- list(labels = labels, rows = new_frame(rows), by = by, age_columns = age$columns)
  input <- settle_causes(input, where)
  groups <- find_groups(input$labels, by)
  input$rows$group <- groups$id
  input$keys <- groups$keys
  if (!is.null(input$rows$age)) settle_widths(input) else input
}

#' Make every cause's deaths stand against the whole exposure, once
#' @param input List, as from `read_rate_rows()`.
#' @param where Function that says where a row is, given its number.
#' @noRd
settle_causes <- function(input, where) {
  known <- c(input$by, input$age_columns)
  sums <- merge_cause_rows(input$labels, known, input$rows$deaths, input$rows$exposure, where)
  if (!is.null(sums)) {
    input$rows <- take_rows(input$rows, sums$rows)
    input$rows$deaths <- sums$deaths
    input$labels <- take_rows(input$labels[sums$keys], sums$rows)
  }
  causes <- cause_columns(input$by)
  if (length(causes) == 0) {
    return(input)
  }
  labels <- input$labels
  size <- nrow(labels)
  cell <- group_ids(labels[c(setdiff(known, causes), telling_columns(labels, known, size))], size)
  population <- group_ids(labels[setdiff(input$by, causes)], size)
  group <- group_ids(labels[input$by])
  # The first row of each cell, for each group that has the cell's population.
  cells <- split(first_rows(cell), population[first_rows(cell)])[population[first_rows(group)]]
  own <- rep(first_rows(group), lengths(cells))
  cells <- unlist(cells, use.names = FALSE)
  absent <- is.na(match_rows(new_frame(list(a = group[own], b = cell[cells])),
                             new_frame(list(a = group, b = cell))))
  if (any(absent)) {
    inform_graunt("{sum(absent)} cell{?s} that other causes have {?is/are} missing for some cause,
                   and {?is/are} taken to have no deaths from it. If deaths there were suppressed,
                   the rates are too low.")
    rows <- c(seq_len(size), cells[absent])
    input$rows <- take_rows(input$rows, rows)
    input$rows$deaths[-seq_len(size)] <- 0
    input$labels <- take_rows(labels, rows)
    input$labels[causes] <- take_rows(labels[causes], c(seq_len(size), own[absent]))
  }
  input
}

#' Give bare ages their widths, and refuse groups that overlap
#' @param input List, as from `read_rate_rows()`.
#' @return The same, with the columns that are being `summed` over.
#' @noRd
settle_widths <- function(input) {
  rows <- input$rows
  labels <- input$labels
  input$summed <- telling_columns(labels, c(input$by, input$age_columns), nrow(rows))
  strata <- find_groups(labels, setdiff(c(input$by, input$summed), input$age_columns))
  known <- which(!is.na(rows$age))
  input$rows$bare <- is.na(rows$width)
  input$rows$width[known] <- fill_widths(rows$age[known], rows$width[known], strata$id[known],
                                         open = TRUE)
  # Age-specific rates may overlap, since they are not added up.
  if (!any(input$age_columns %in% input$by)) {
    ages <- list(group = strata$id[known], age = rows$age[known], width = input$rows$width[known])
    first <- first_rows(group_ids(ages))
    ages <- take_rows(ages, first)
    check_age_sequence(ages$age, ages$width, ages$group, strata$keys, allow_gaps = TRUE)
    note_skipped_ages(ages$age, ages$width, input$rows$bare[known[first]],
                      function(i) in_group(strata$keys, ages$group[i]))
  }
  input
}

#' Blank out the groups whose rate is unknown, and say so
#' @param columns Named list of results, each with an element per group.
#' @param deaths,exposure Numeric vectors: each group's totals.
#' @param keys Data frame with a row for each group.
#' @noRd
blank_unknown <- function(columns, deaths, exposure, keys) {
  incomplete <- which(is.na(deaths + exposure))
  empty <- which(exposure == 0)
  if (length(incomplete) > 0) {
    warn_graunt("Some deaths or exposures are missing or suppressed, so the result is
                 missing too.{name_groups(keys, incomplete)}")
  }
  if (length(empty) > 0) {
    warn_graunt("There is nobody at risk, so there is no result.{name_groups(keys, empty)}")
  }
  lapply(columns, replace, c(incomplete, empty), NA)
}
