# From long or wide data to a matrix with a row for each age and a column for each cause.

#' Read the input of decrement tables
#' @param data Data frame.
#' @param choices Named list of quosures: the column arguments.
#' @param causes Character vector of columns, or `NULL` for long data.
#' @param by Character vector of columns.
#' @param splitting Flag: whether the values are deaths that divide a life table.
#' @param summed Flag: whether the causes' values add up to a total.
#' @return A list of `keys`; `rows`, a data frame of `group`, `age`, `width`, `bare`, `sex`
#'   and perhaps `exposure`, `ax` and `period`; the matrix of `values`; and whether they
#'   are `counted`.
#' @noRd
read_decrements <- function(data, choices, causes, by, splitting, summed) {
  known <- rows_of_known_age(data, get_column(data, choices$age, "age", required = TRUE)$values)
  if (length(known) < nrow(data)) data <- take_rows(data, known)
  report_suppressed(data, stop_graunt)
  groups <- find_groups(data, by)
  age <- get_column(data, choices$age, "age", required = TRUE)
  where <- function(i) {
    paste0("row ", known[i], ", age ", age$values[i], in_group(groups$keys, groups$id[i]))
  }
  exposed <- !any(splitting, is_given(choices$qx))
  exposure <- if (exposed) get_column(data, choices$exposure, "exposure")
  counted <- any(splitting, !is.null(exposure), is_given(choices$deaths))
  rows <- c(list(group = groups$id, sex = read_sex(data, choices$sex)$codes),
            read_age_column(data, age$values, where))
  others <- list(exposure = exposure, ax = get_column(data, choices$ax, "ax"),
                 period = if (!counted) duration_column(data, by))
  others <- Filter(function(x) is.numeric(x$values), others)
  rows[names(others)] <- Map(function(column, name) {
    check_amounts(column$values, name, where, if (name == "exposure") 1e15 else Inf, name == "ax")
  }, others, names(others))
  if (counted && !splitting && is.null(rows$exposure)) {
    stop_graunt("Deaths need a numeric {.arg exposure}, or a life {.arg table} to divide.")
  }
  cell <- group_ids(rows[c("group", "age", "width")])
  found <- if (is.null(causes)) long_values(data, choices, counted, where) else
    wide_values(data, if (summed) choices, causes, counted, where)
  check_no_totals(list(cause = found$causes))
  place <- if (is.null(causes)) (found$cause - 1) * as.double(max(cell)) + cell else cell
  repeated <- anyDuplicated(place)
  if (repeated > 0) {
    stop_repeated(data[setdiff(names(data), c(found$columns, exposure$columns))],
                  which(place == place[repeated]),
                  paste0("age ", age$values[repeated], if (is.null(causes)) " and one cause",
                         in_group(groups$keys, groups$id[repeated])),
                  "Use `by` for separate tables.")
  }
  values <- values_by_cell(found, cell, place)
  if (!is.null(rows$exposure)) {
    sum_over_causes(rows$exposure, rows$exposure, cell, where)
  }
  rows <- take_rows(rows, first_rows(cell))
  rows$bare <- is.na(rows$width)
  rows$width <- fill_widths(rows$age, rows$width, rows$group, open = TRUE)
  check_age_sequence(rows$age, rows$width, rows$group, groups$keys)
  note_skipped_ages(rows$age, rows$width, rows$bare,
                    function(i) in_group(groups$keys, rows$group[i]))
  check_exposed(rowSums(values), rows$exposure, function(i) place_of(rows, groups$keys, i))
  list(keys = groups$keys, rows = rows, values = values, counted = counted)
}

#' Arrange the values with a row for each age group and a column for each cause
#' @param found List from `long_values()` or `wide_values()`.
#' @param cell,place Numeric vectors: each row's age group and, for long data, its element.
#' @noRd
values_by_cell <- function(found, cell, place) {
  values <- matrix(0, max(cell), length(found$causes), dimnames = list(NULL, found$causes))
  if (is.list(found$values)) {
    for (k in seq_along(found$values)) values[cell, k] <- found$values[[k]]
  } else {
    values[place] <- found$values
  }
  values
}

#' The column `period`, if it says how many years the probabilities are for
#' @inheritParams read_decrements
#' @return As `get_column()`.
#' @noRd
duration_column <- function(data, by) {
  column <- get_column(data, rlang::quo(), "period")
  dates <- is.numeric(column$values) && any(is.finite(column$values) & column$values > oldest_age)
  if (!dates && !any(column$columns %in% by)) column
}

#' The causes and values of long data
#' @inheritParams read_decrements
#' @param counted Flag: whether the values are deaths.
#' @param where Function that says where a row is, given its number.
#' @return A list of the `causes`; the `columns` of the values; and the `values`: for long data
#'   a vector, with the position of each one's `cause`, and for wide data a list.
#' @noRd
long_values <- function(data, choices, counted, where) {
  cause <- get_column(data, choices$cause, "cause")$values
  if (is.null(cause)) {
    stop_graunt(c("There is no column {.field cause}.",
                  i = "Name it with {.arg cause}. For wide data, give {.arg causes}."))
  }
  if (anyNA(cause)) {
    stop_graunt("The cause is missing in {where(which(is.na(cause))[1])}.")
  }
  name <- if (counted) "deaths" else "qx"
  if (!counted && !is_given(choices$qx) && is.null(find_column(data, "qx")) &&
        !is.null(find_column(data, "deaths"))) {
    stop_graunt("Deaths need an {.arg exposure}, or a life {.arg table} to divide.")
  }
  column <- get_column(data, choices[[name]], name, required = TRUE)
  causes <- if (is.factor(cause)) levels(droplevels(cause)) else unique(cause)
  list(causes = as.character(causes), cause = match(cause, causes), columns = column$columns,
       values = check_amounts(column$values, name, where))
}

#' @rdname long_values
#' @noRd
wide_values <- function(data, choices, causes, counted, where) {
  if (!is.character(causes) || length(causes) == 0 || anyDuplicated(causes)) {
    stop_graunt("{.arg causes} must name columns, each once.")
  }
  columns <- vapply(causes, function(name) {
    find_column(data, name) %||% stop_no_column(data, name, "causes")
  }, "")
  values <- Map(check_amounts, data[columns], columns, list(where))
  name <- if (counted) "deaths" else "qx"
  total <- if (!is.null(choices)) get_column(data, choices[[name]], name)
  if (!is.null(total) && (is_given(choices[[name]]) || !total$columns %in% columns)) {
    rest <- remaining_exits(check_amounts(total$values, name, where), values, name, where)
    if (any(rest > 0)) {
      causes <- make.unique(c(causes, "other"))
      inform_graunt("The causes leave some of the total {.field {name}}. The rest becomes the cause
                     {.val {causes[length(causes)]}}.")
      values <- c(values, list(rest))
    }
  }
  list(causes = unname(causes), columns = c(columns, total$columns), values = values)
}

#' What some causes leave of a total
#' @param total Numeric vector.
#' @param values List of numeric vectors.
#' @param name String: what to call the total.
#' @inheritParams long_values
#' @noRd
remaining_exits <- function(total, values, name, where) {
  rest <- total - Reduce(`+`, values)
  # Published parts are rounded, so they may pass their total by a little.
  bad <- which(rest < -0.005 * total)
  if (length(bad) > 0) {
    stop_graunt(c("The causes sum to more than the total {.field {name}} in {where(bad[1])}.",
                  i = "If that column is no total, give {.code {name} = NULL}."))
  }
  rest * (rest > 1e-9 * total)
}

#' Say where some rows of a table are
#' @param rows Data frame of `group`, `age` and `width`.
#' @param keys Data frame with a row for each group.
#' @param i Integer vector.
#' @noRd
place_of <- function(rows, keys, i) {
  first <- utils::head(i, 5)
  paste(if (length(i) > 1) "ages" else "age", list_some(
    paste0(format_ages(rows$age[first], rows$width[first]), in_group(keys, rows$group[first])),
    length(i)
  ))
}
