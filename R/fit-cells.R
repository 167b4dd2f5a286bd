# Models of deaths and exposure in which each row of the data is one cell.

#' Read the cells of a model
#' @param arguments Named list with the `formula` and `data`, and quosures of
#'   `exposure`, `age` and `by`.
#' @param also Character vector: further columns that classify the rows.
#' @return A list of the `data`, its `by` columns and `age_name`; and each row's
#'   `deaths` and `exposure`, both 0 where one is `missing`, and the exposure as it
#'   was given (`at_risk`).
#' @noRd
read_cells <- function(arguments, also = character()) {
  formula <- arguments$formula
  check_formula(formula, two_sided = TRUE)
  by <- by_columns(arguments$data, arguments$by)
  data <- check_data(arguments$data, "data")
  age <- get_column(data, arguments$age, "age")
  if (!is.null(age) && !identical(age$values, data[[c(age$columns, "")[1]]])) {
    stop_graunt("{.arg age} must name a column.")
  }
  kept <- rows_of_known_age(data, age$values)
  if (length(kept) < nrow(data)) data <- take_rows(data, kept)
  data <- align_names(list(data), all.vars(formula))[[1]]
  respell <- function(names) unlist(lapply(names, find_column, data = data))
  by <- as.character(respell(by))
  where <- function(i) paste0("row ", kept[i], in_group(data[by], i))
  exposure <- get_column(data, arguments$exposure, "exposure", required = TRUE)
  check_right_side(formula, data, exposure$columns, where)
  response <- evaluate_response(formula, data, "`data`", where, allow_na = TRUE)
  if (length(response) != 1) {
    stop_graunt("The response must be one column of deaths, not {.fn cbind}.")
  }
  cells <- list(
    data = data, by = by, age_name = respell(age$columns), deaths = response[[1]],
    exposure = check_amounts(exposure$values, "exposure", where, allow_na = TRUE)
  )
  check_exposed(cells$deaths, cells$exposure, where)
  counts <- c(intersect(all.vars(formula[[2]]), names(data)), exposure$columns)
  known <- c(all.vars(formula[[3]]), by, cells$age_name, respell(also))
  cells <- merge_cell_causes(cells, counts, known, where)
  check_no_totals(.subset(cells$data, setdiff(names(data), c(counts, known))))
  cells$missing <- is.na(cells$deaths) | is.na(cells$exposure)
  cells$at_risk <- cells$exposure
  cells$deaths[cells$missing] <- 0
  cells$exposure[cells$missing] <- 0
  cells
}

#' Check the variables on the right of a formula
#' @param formula Formula.
#' @param data Data frame.
#' @param exposure Character vector: the columns of the exposure.
#' @param where Function that says where a row is, given its number.
#' @noRd
check_right_side <- function(formula, data, exposure, where) {
  terms <- stats::terms(formula)
  offsets <- as.list(attr(terms, "variables"))[attr(terms, "offset") + 1]
  if (any(exposure %in% unlist(lapply(offsets, all.vars)))) {
    stop_graunt("The exposure is used without an offset; take it out of the formula.")
  }
  unknown <- unknown_variables(formula, names(data))
  if (length(unknown) > 0) {
    stop_graunt(c("{.arg data} has no column {.field {unknown}}.",
                  i = "It has {.field {names(data)}}."))
  }
  for (name in intersect(all.vars(formula[[length(formula)]]), names(data))) {
    if (anyNA(data[[name]])) {
      stop_graunt(c("{.field {name}} is missing in {place}.",
                    i = "Fill it in, or remove such rows."),
                  place = where(which(!stats::complete.cases(data[[name]]))[1]))
    }
  }
}

#' Add up the cells that differ only in a cause that the model ignores
#' @param cells List, as from `read_cells()`.
#' @param counts Character vector: the columns of deaths and exposure.
#' @param known Character vector: the columns that the model uses.
#' @param where Function that says where a row is, given its number.
#' @noRd
merge_cell_causes <- function(cells, counts, known, where) {
  data <- cells$data
  sums <- merge_cause_rows(.subset(data, setdiff(names(data), counts)), known,
                           cells$deaths, cells$exposure, where)
  if (is.null(sums)) {
    return(cells)
  }
  inform_graunt("Deaths are added up over causes, and their exposure counts once.")
  cells$data <- take_rows(data, sums$rows)
  cells$data[setdiff(cause_columns(names(data)), known)] <- "all causes"
  cells$data[vapply(data, function(x) is.numeric(x) && isTRUE(all(x == cells$deaths)), NA) &
               names(data) %in% counts] <- list(sums$deaths)
  cells[c("deaths", "exposure")] <- sums[c("deaths", "exposure")]
  cells
}

#' Warn of the rows that a fit must leave out
#' @param cells List from `read_cells()`.
#' @noRd
warn_missing_cells <- function(cells) {
  if (any(cells$missing)) {
    warn_graunt("{sum(cells$missing)} row{?s} with missing deaths or exposure {?is/are} left out.
                 If deaths were suppressed for being few, the fitted rates are too high.")
  }
}

#' Take some of the cells
#' @param cells List from `read_cells()`.
#' @param rows Integer vector.
#' @noRd
take_cells <- function(cells, rows) {
  vectors <- names(cells) %in% c("deaths", "exposure", "missing", "at_risk", "entry")
  cells[vectors] <- lapply(cells[vectors], `[`, rows)
  cells$data <- take_rows(cells$data, rows)
  cells
}
