#' Build life tables
#'
#' Builds a period life table for each group, from deaths and exposure, from
#' death rates, from probabilities of death or from survivors. Age groups may
#' be single, abridged or irregular, and may start at any age. For a fitted
#' model, see [life_table.graunt_fit()].
#'
#' When several inputs are there and none is named, counts are preferred to
#' `mx`, `mx` to `qx`, and `qx` to `lx`.
#'
#' @section Formulas:
#' In a group of width \eqn{n} with the death rate \eqn{m}, where those who die
#' live \eqn{a} years,
#' \deqn{q = \frac{n m}{1 + (n - a) m}, \quad d = l q, \quad
#'   L = n (l - d) + a d.}{q = n m / (1 + (n - a) m), d = l q,
#'   L = n (l - d) + a d.}
#' In the open group \eqn{q = 1} and \eqn{L = l / m}. A given `ax` always
#' holds in a closed group. Elsewhere \eqn{a} follows these rules, the first
#' three as in the Human Mortality Database:
#'
#' * Age 0: Andreev and Kingkade's formula in \eqn{m}. It depends on sex; with
#'   sex unknown, the two are averaged.
#' * Other single years: 0.5.
#' * Ages 1-4, after age 0: Coale and Demeny's formula.
#' * A first group such as 0-4 or 0-9: four fifths of the deaths are put in the
#'   first year of life, and the rest two fifths of the way through the others.
#' * Other groups: Greville's \eqn{n / 2 - n^2 (m - k) / 12}, where \eqn{k} is
#'   the slope of \eqn{\log m} between the neighbouring closed groups that have
#'   deaths, kept within \eqn{\pm 2 / n}.
#' * Where \eqn{n m} exceeds 1.5, the rule is applied at 1.5 and the excess
#'   acts as a constant hazard. This keeps \eqn{q} below 1.
#'
#' @section How a table closes:
#' With `close = "constant"` the open group keeps its rate for life. If it has
#' no deaths, or the population runs out after age 80, it starts lower. A
#' population runs out when it leaves an age empty between others, or when its
#' last age is 100 or more or has at most 100 person-years per year of age.
#' Data that stop sooner are continued by the curve below.
#'
#' With `close = "kannisto"` the curve \eqn{\mathrm{logit}\, m = \log a +
#' b (x + 0.5 - 80)}{logit m = log a + b (x + 0.5 - 80)} is fitted to ages 80
#' and over by Poisson likelihood, or to the three oldest groups with deaths if
#' there are fewer. It replaces the rates from the first age between 80 and 95
#' at which either sex has at most 100 deaths, and otherwise from 95. The open
#' group always takes the curve's rate. The two sexes are compared when they
#' are groups of the same call.
#'
#' Under either closure, data that end in a closed group such as 80-84 are
#' continued to 110+ with that curve, fitted to their last 20 years of age. It
#' also supplies the open group's rate for `qx` and `lx`, which do not hold
#' one, unless `ax` is given there. When the data give no slope \eqn{b} between
#' 0.02 and 0.35, it is set to 0.1. A message reports each of these steps.
#'
#' A group that cannot be closed, for want of deaths or of data at a younger
#' age, is left out with a warning. Invalid values are an error.
#'
#' @section Intervals:
#' Deaths are taken to be Poisson in every age group, the open one too, and
#' their variance is carried to life expectancy by the delta method, through
#' the rules and any fitted curve. The interval is symmetric in \eqn{\log e}.
#' It allows for chance in the counts, and not for error in the exposures or in
#' the shape of the curve. A group without deaths adds no variance.
#'
#' @param x,data Data frame with a row for each age group. `data` is another
#'   name for `x`.
#' @param by One-sided formula or character vector: the columns that define
#'   the groups, as in `~ country + sex`.
#' @param deaths,exposure Numeric columns: deaths and person-years. Like the
#'   other columns, each is a bare name or a string; see [graunt-package].
#' @param mx,qx,lx Numeric columns, of which one can replace the counts: death
#'   rates, probabilities of death over the whole age group, or survivors.
#' @param ax Numeric column: the years lived in the group by those who die in
#'   it. A missing value follows the rules.
#' @param age Column of numbers or labels; see [parse_ages()].
#' @param sex Column of labels, or `"female"` or `"male"` for the whole table.
#' @param pool One-sided formula or character vector: columns to add the counts
#'   over, as in `~ year`. Age groups that overlap are merged. Over a column
#'   named like `cause`, deaths are added and the exposure counts once.
#' @param close String: `"constant"` or `"kannisto"`.
#' @param radix Number: the survivors at the first age.
#' @param level Number: the coverage of the intervals.
#' @param ... Arguments for methods.
#' @return A data frame of class `graunt_life_table`: the group columns, `age`,
#'   `width`, `mx`, `qx`, `ax`, `lx`, `dx`, `Lx`, `Tx` and `ex`. When the
#'   uncertainty is known it also has `ex_lower` and `ex_upper`.
#' @seealso [life_expectancy()], [life_annuity()], [plot.graunt_life_table()]
#' @references Wilmoth JR, Andreev K, Jdanov D, Glei DA, Riffe T. *Methods
#'   Protocol for the Human Mortality Database*, version 6.
#' @examples
#' town <- data.frame(
#'   age = c("60-64", "65-69", "70-74", "75-79", "80-84", "85+"),
#'   deaths = c(9, 14, 19, 27, 33, 51),
#'   exposure = c(1100, 1020, 890, 700, 480, 330)
#' )
#' life_table(town)
#' life_table(town, close = "kannisto")
#' @export
life_table <- function(x, ...) {
  UseMethod("life_table")
}

#' @export
life_table.default <- function(x, ...) {
  stop_graunt("{.arg x} must be a data frame or a graunt fit, not {given}.",
              given = if (missing(x)) "missing" else describe_value(x))
}

#' @rdname life_table
#' @export
life_table.data.frame <- function(x = data, by, deaths, exposure, mx, qx, lx,
                                  ax, age, sex, pool,
                                  close = c("constant", "kannisto"),
                                  radix = 1e5, level = 0.95, ..., data) {
  local_progress("Building life tables")
  check_dots(...)
  close <- check_choice(close, c("constant", "kannisto"), "close")
  choices <- rlang::enquos(deaths = deaths, exposure = exposure, mx = mx,
                           qx = qx, lx = lx, ax = ax, age = age, sex = sex,
                           .ignore_empty = "none")
  check_edited_qx(x, choices)
  by <- rlang::enquo(by)
  groups <- by_columns(x, by)
  if (rlang::quo_is_missing(by)) {
    groups <- union(table_keys(x), groups)
  }
  x <- check_data(x, "x")
  pool <- group_columns(x, rlang::enquo(pool), "pool")
  rows <- life_table_rows(x, choices, groups, pool)
  table <- new_life_table(schedules_from_rows(rows, close), radix, level)
  report_suppressed(x, warn_graunt)
  table
}
