#' Build multiple-decrement tables
#'
#' Divides the exits from a life table among their causes, such as causes of death
#' or modes of leaving a pension scheme. The causes must cover every exit.
#'
#' The input is long, with a column `cause`, or wide, with a column for each of
#' `causes`. A cause without a row at some age has no exits there. In wide data, a further
#' column `deaths` or `qx` is the total, and what the causes leave of it becomes the cause
#' `other`. The values are:
#'
#' * Probabilities of leaving by each cause, in the presence of the others.
#' * Deaths, if there is an exposure. In long data each cause's row repeats the whole
#'   exposure. The all-cause table is that of [life_table()], and a cause has the
#'   share \eqn{D_k / D} of its deaths: \eqn{q_k = q D_k / D}.
#' * Deaths, if there is a life `table` for them to divide. Their age groups may be
#'   finer or coarser than the table's.
#' * Single-decrement rates, if `single` says how to combine them; see
#'   [single_decrements()].
#'
#' A probability over `period` years is applied as often as it takes to span its age
#' group. Without a `period`, an open group's probabilities sum to 1, and a last bare
#' age whose probabilities do not is as wide as the one before. If the table ends with
#' survivors, their exits are divided as in its last group, with a message.
#'
#' @inheritParams life_table
#' @param data Data frame.
#' @param cause Column of causes, for long data: a bare name or a string.
#' @param causes Character vector: the columns of the causes, for wide data.
#' @param qx,deaths Numeric columns, of which long data need one.
#' @param exposure Numeric column of person-years.
#' @param period Number of years that the probabilities are for. By default, each
#'   group's width, or a column `period`, unless that is in `by` or holds calendar years.
#' @param per Number by which the given probabilities have been multiplied, such as
#'   `1e5`. The result's are plain probabilities.
#' @param table A life table, with the same group columns as `data`; or `NULL`.
#' @param single String: `"constant_force"` or `"uniform"`; or `NULL`.
#' @return A data frame of class `graunt_decrements`: the group columns, `age`,
#'   `width`, `cause`, and
#'   * `qx`: the probability of leaving by the cause within `period` years;
#'   * `mx`: its central rate;
#'   * `dx`: those of the `radix` who leave by it in the age group;
#'   * `lx`: the survivors who will leave by it in the end;
#'   * `lifetime`: the probability of that, for someone alive at `age`.
#' @seealso [adjust_decrements()], [replace_decrements()], [cause_gains()],
#'   [decompose_gap()], [plot.graunt_decrements()]
#' @references Krall JM, Hickman JC (1970). Adjusting multiple-decrement tables, with
#'   discussion. *Transactions of the Society of Actuaries*, 22.
#' @examples
#' farm <- decrement_table(farm_accidents, causes = names(farm_accidents)[-1],
#'                         period = 1, per = 1e5)
#' farm
#' life_expectancy(farm)
#' @export
decrement_table <- function(data, cause, causes = NULL, qx, deaths, exposure, period = NULL,
                            per = 1, by, table = NULL, single = NULL, age, sex, ax, radix = 1e5) {
  check_needed("data")
  local_progress("Building decrement tables")
  check_number(per, "per", 0, Inf, strict = TRUE)
  check_number(radix, "radix", 0, Inf, strict = TRUE)
  if (!is.null(period)) check_number(period, "period", 0, Inf, strict = TRUE)
  by <- by_columns(data, rlang::enquo(by))
  data <- check_data(data, "data")
  stated <- stated_assumption(data)
  single <- single %||% stated
  by <- union(by, intersect(c(if (!is.null(stated)) columns_before(data, "age"), table_keys(table)),
                            names(data)))
  choices <- rlang::enquos(cause = cause, qx = qx, deaths = deaths, exposure = exposure, age = age,
                           sex = sex, ax = ax, .ignore_empty = "none")
  read <- function(choices) {
    read_decrements(data, choices, causes, by, !is.null(table), summed = is.null(single))
  }
  input <- read(choices)
  if (input$counted && (per != 1 || !is.null(single))) {
    stop_graunt("{.arg per} and {.arg single} are for probabilities, and these data are deaths.")
  }
  if (!is.null(single)) {
    input$values <- per * combine_singles(
      input$values / per, single, function(i) place_of(input$rows, input$keys, i),
      if (!is.null(stated) && "share" %in% names(data))
        read(replace(choices, "qx", list(rlang::quo("share"))))$values
    )
  }
  basis <- if (!is.null(table)) with_period(split_life_table(input, table), period) else
    if (input$counted) with_period(basis_from_counts(input), period) else
      basis_from_probabilities(input, period, per)
  if (any(ends_group(basis$rows$group) & basis$rows$width < Inf & basis$rows$force < Inf)) {
    inform_graunt("The table ends with survivors. In {.field lx} and {.field lifetime},
                   they leave by each cause as in the last age group.")
  }
  new_decrements(c(basis, list(radix = radix, format_version = format_version)))
}

#' @rdname decrement_table
#' @param x A decrement table, whose all-cause life table is wanted.
#' @export
life_table.graunt_decrements <- function(x, radix = NULL, # nolint: object_name.
                                         level = 0.95, ...) {
  check_dots(...)
  basis <- decrement_basis(x)
  life <- new_life_table(basis_schedules(basis), radix %||% basis$radix, level,
                         notes = if (length(basis$changes) > 0) repeat_closure(basis))
  if (nrow(basis$keys) < nrow(table_source(life)$schedules$keys)) {
    life <- life[!is.na(match_rows(check_data(life, "x")[names(basis$keys)], basis$keys)), ]
  }
  life
}
