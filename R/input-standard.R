# Reading a table of standard populations or rates.

#' Read a standard
#' @param standard The user's argument.
#' @param wanted String: `"population"` or `"rates"`.
#' @param age_name String: the data's column of ages, or empty.
#' @return A list of `strata`, a data frame of the standard's other variables;
#'   and `rows`, one of `stratum`, `age`, `width` and `value`, with `exposure`
#'   when rates come from counts.
#' @noRd
read_standard <- function(standard, wanted, age_name) {
  if (wanted == "population" && rlang::is_string(standard)) {
    known <- graunt::standard_populations
    name <- check_choice(tolower(standard), unique(known$standard), "standard")
    standard <- known[known$standard == name, ]
  } else if (is.numeric(standard) && rlang::is_named(standard)) {
    standard <- new_frame(list(age = names(standard), value = unname(standard)))
  } else if (!is.data.frame(as_long(standard))) {
    stop_graunt(c("{.arg standard} must be a data frame of ages and their {wanted}, not
                   {describe_value(standard)}.",
                  i = "Tables are joined by age, never by position."))
  }
  standard <- check_data(standard, "standard")
  where <- function(i) paste("row", i, "of `standard`")
  age <- find_column(standard, c(age_name, "age")[1]) %||% find_column(standard, "age") %||%
    stop_graunt("{.arg standard} has no column {.field age}.")
  values <- standard_values(standard[setdiff(names(standard), age)], wanted, where)
  labels <- standard[setdiff(names(standard), values$columns)]
  check_no_totals(labels[age])
  variables <- telling_columns(labels, age, nrow(labels))
  strata <- find_groups(labels, variables)
  rows <- c(list(row = seq_len(nrow(standard)), stratum = strata$id),
            read_age_column(standard, standard[[age]], where), values[names(values) != "columns"])
  rows$bare <- is.na(rows$width)
  rows$width <- fill_widths(rows$age, rows$width, rows$stratum, open = TRUE)
  rows <- take_rows(rows, order(rows$stratum, rows$age))
  check_age_sequence(rows$age, rows$width, rows$stratum,
                     cbind(table = "standard", strata$keys), allow_gaps = TRUE)
  list(strata = strata$keys, rows = rows)
}

#' Find the populations or the rates in a standard
#' @param standard Data frame, without its ages.
#' @param wanted String: `"population"` or `"rates"`.
#' @param where Function that says where a row is, given its number.
#' @return A list of `value`, perhaps `exposure`, and the `columns` used.
#' @noRd
standard_values <- function(standard, wanted, where) {
  find <- function(names) unlist(lapply(names, find_column, data = standard))
  read <- function(column) check_amounts(standard[[column]], column, where)
  counts <- if (wanted == "rates" && all(life_columns[-1] %in% names(standard))) c("dx", "Lx") else
    find(c("deaths", "exposure"))
  if (wanted == "rates" && length(counts) == 2) {
    check_exposed(read(counts[1]), read(counts[2]), where)
    return(list(value = read(counts[1]) / read(counts[2]), exposure = read(counts[2]),
                columns = counts))
  }
  usual <- if (wanted == "rates") c("rate", "mx") else c("population", "weight", "pop", "exposure")
  numbers <- setdiff(names(Filter(is.numeric, standard)), find(c("width", "year")))
  # A lone column is taken whatever its name, unless that says it is something else.
  other <- grepl("^(n?[lqpdet]x?|population|pop|surviv.*|prob.*)$", tolower(numbers))
  lone <- length(numbers) == 1 && length(counts) == 0 && !(wanted == "rates" && other)
  column <- c(find(usual), if (lone) numbers)
  if (length(column) == 0) {
    stop_graunt(c("{.arg standard} needs a column {.field {usual[1]}}{more}.",
                  i = if (wanted == "rates") "Pass qx or lx through {.fn life_table} first."),
                more = if (wanted == "rates") ", or deaths and exposure" else "")
  }
  list(value = read(column[1]), columns = column[1])
}

#' The stratum of the standard that each row of the data belongs to
#' @param standard List from `read_standard()`.
#' @param labels Data frame of the data's columns.
#' @noRd
match_strata <- function(standard, labels) {
  stratum <- locate_strata(standard$strata, labels)
  if (anyNA(stratum)) {
    own <- lapply(rlang::set_names(names(standard$strata)), function(name) {
      labels[[find_column(labels, name)]]
    })
    stop_graunt("{.arg standard} has no rows for {place}.",
                place = describe_groups(own, which(is.na(stratum))[1]))
  }
  stratum
}

#' The same, with `NA` where the standard has no such stratum
#' @param strata Data frame with a row for each.
#' @inheritParams match_strata
#' @noRd
locate_strata <- function(strata, labels) {
  own <- lapply(rlang::set_names(names(strata)), function(name) {
    column <- find_column(labels, name)
    if (is.null(column)) {
      stop_graunt(c("{.arg standard} has each age more than once: its rows differ in
                     {.field {name}}, which the data lack.",
                    i = "Keep one of them, or add them up."))
    }
    labels[[column]]
  })
  own <- new_frame(own, nrow(labels))
  spelling <- function(x, name) {
    codes <- if (tolower(name) == "sex") sex_codes(x) else NA
    distinct <- unique(x)
    ifelse(is.na(rep_len(codes, length(x))), level_key(as.character(distinct))[match(x, distinct)],
           paste("sex", codes))
  }
  comparable <- function(x) new_frame(Map(spelling, x, names(x)), nrow(x))
  match_rows(comparable(own), comparable(strata))
}
