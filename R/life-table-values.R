#' Life expectancy, whole or partial
#'
#' The years that someone aged `at` can expect to live before age `to`:
#' \deqn{e = \frac{1}{l(at)} \int_{at}^{to} l(x)\, dx.}{e = (integral of l(x)
#' from at to to) / l(at).}
#'
#' Ages may fall inside an age group. There the density of deaths is taken to
#' be exponential in age, with the mean `ax`. It is uniform when `ax` is half
#' the width, and it always agrees with the table's `lx` and `Lx`. In an open
#' group the hazard is constant, unless it came from a Kannisto curve that the
#' table holds in finer detail.
#'
#' The standard error comes from the counts or the fit behind the table, by the delta method; see
#' [life_table()]. The interval is symmetric in \eqn{\log e} or, for a partial expectancy, in the
#' log odds of \eqn{e / (to - at)}, so it never leaves the possible range. A few deaths understate
#' the years that could be lost before `to`, so the lower limit also allows for one more, at a
#' random age, as the gamma interval of [standardise_rates()] does; that fades as the deaths grow
#' many. A whole expectancy that rests on under 3 deaths comes with a warning.
#'
#' Taking some of a table's rows keeps the intervals. Binding tables together loses them, with a
#' warning.
#'
#' @param x A life table, or anything that [life_table()] takes.
#' @param at Numeric vector of ages, or labels. By default, each table's first.
#' @param to Numeric vector: the exact age at which to stop counting; one, or
#'   one for each of `at`.
#' @param level Number: the coverage of the intervals. By default, the table's.
#' @param ... Passed to [life_table()] when `x` is not yet a life table.
#' @return A data frame of the group columns, `age`, `ex`, `se`, `lower` and
#'   `upper`. The last three are `NA` when the uncertainty is not known.
#' @examples
#' town <- data.frame(
#'   age = seq(60, 85, by = 5),
#'   deaths = c(9, 14, 19, 27, 33, 51),
#'   exposure = c(1100, 1020, 890, 700, 480, 330)
#' )
#' table <- life_table(town)
#' life_expectancy(table, at = c(60, 67))
#' life_expectancy(table, at = 60, to = 80)
#' @export
life_expectancy <- function(x, at, to = Inf, level = NULL, ...) {
  check_needed("x")
  tables <- recall_tables(x, level, ...)
  check_number(to, "to", 0, single = FALSE)
  asked <- spread_questions(tables, if (!missing(at)) at, "at", list(to = to))
  if (any(asked$to <= asked$from)) {
    stop_graunt("{.arg to} must be above the age at which the expectancy
                 starts, which is {asked$from[asked$to <= asked$from][1]}.")
  }
  asked$interest <- numeric(nrow(asked))
  answer <- answer_questions(tables, asked, FALSE, asked$to - asked$from)
  bind_keys(tables$keys, asked$table,
            c(list(age = asked$from, ex = answer$value), answer[-1]))
}

#' The value of a life annuity
#'
#' The expected present value of 1 a year, paid at the start of each year
#' while the annuitant lives (an annuity-due), for at most `term` years:
#' \deqn{\ddot a = \sum_{0 \le k < term} (1 + i)^{-k}\, l(x + k) / l(x).}{a =
#' sum over k < term of (1 + i)^-k l(x + k) / l(x).}
#' Survivors inside an age group, and the intervals, are found as in
#' [life_expectancy()]. The intervals concern the mortality basis: they are not
#' the range of what one annuitant will be paid.
#'
#' @inheritParams life_expectancy
#' @param age Numeric vector of ages at the first payment, or labels. By
#'   default, each table's first.
#' @param interest Numeric vector: the effective yearly rate, such as `0.03`;
#'   one, or one for each of `age`.
#' @param term Numeric vector: the greatest number of payments; one, or one for
#'   each of `age`.
#' @return A data frame of the group columns, `age` and `value`. When the
#'   uncertainty is known it also has `se`, `lower` and `upper`.
#' @examples
#' table <- life_table(data.frame(age = 60:110, mx = 0.008 * 1.1^(0:50)))
#' life_annuity(table, age = c(60, 65), interest = 0.03)
#' life_annuity(table, age = 65, interest = 0.03, term = 10)
#' @export
life_annuity <- function(x, age, interest, term = Inf, level = NULL, ...) {
  check_needed("x")
  tables <- recall_tables(x, level, ...)
  if (missing(interest)) {
    stop_graunt("Give {.arg interest}, as in {.code interest = 0.03} for 3%.")
  }
  check_number(interest, "interest", -1, 1, strict = TRUE, single = FALSE)
  check_number(term, "term", 0, single = FALSE)
  if (any(term != round(term))) {
    stop_graunt("{.arg term} must be a whole number of years.")
  }
  asked <- spread_questions(tables, if (!missing(age)) age, "age",
                            list(interest = log1p(interest), term = term))
  asked$to <- asked$from + asked$term
  certain <- ifelse(asked$interest == 0, asked$term,
                    expm1(-asked$interest * asked$term) / expm1(-asked$interest))
  answer <- answer_questions(tables, asked, TRUE, replace(certain, certain == 0, 1))
  bind_keys(tables$keys, asked$table,
            c(list(age = asked$from),
              if (tables$schedules$has_error) answer else answer["value"]))
}

#' Put the same questions to every table
#' @param tables List from `recall_tables()`.
#' @param ages Vector of ages, or `NULL` for each table's first.
#' @param name String: the argument that gave them.
#' @param terms Named list of numeric vectors that go with the ages.
#' @return A data frame of `table`, `from` and the terms.
#' @noRd
spread_questions <- function(tables, ages, name, terms) {
  count <- nrow(tables$keys)
  if (!is.null(ages)) {
    ages <- check_number(read_ages(ages, name)$age, name, 0, single = FALSE)
  }
  size <- max(1, length(ages))
  wrong <- names(terms)[!lengths(terms) %in% c(1, size)]
  if (length(wrong) > 0) {
    stop_graunt("{.arg {wrong}} must have one value, or one for each of
                 {.arg {name}}.")
  }
  table <- rep(seq_len(count), each = size)
  from <- if (is.null(ages)) tables$first_age else rep(ages, count)
  spread <- function(x) rep_len(as.double(x), length(table))
  new_frame(c(list(table = table, from = from), lapply(terms, spread)))
}

#' Value expectancies or annuities
#' @param tables List from `recall_tables()`.
#' @param asked Data frame of `table`, `from`, `to` and the force of `interest`.
#' @param yearly Flag: annuities, not expectancies.
#' @param bound Numeric vector: each value if nobody died.
#' @return A list of `value`, `se`, `lower` and `upper`.
#' @noRd
answer_questions <- function(tables, asked, yearly, bound) {
  local_progress("Valuing")
  contracts <- c(asked[c("from", "to", "interest")], list(
    table = tables$schedule, bound = bound,
    start = c(0L, cumsum(tabulate(asked$table)))
  ))
  answer <- cpp_value_contracts(tables$schedules, contracts, yearly, tables$z, thread_count())
  place <- function(i) {
    paste0("age ", asked$from[i[1]], in_group(tables$keys, asked$table[i[1]]))
  }
  outside <- which(is.na(answer$value))
  if (length(outside) == nrow(asked)) {
    stop_graunt("The life table has nobody alive at {at}. It starts at age
                 {tables$first_age[1]}.", at = place(outside))
  }
  if (any(is.infinite(answer$value))) {
    stop_graunt(c("The annuity has no finite value: negative interest outruns
                   the mortality of the open group.",
                  i = "Give a {.arg term}."))
  }
  if (length(outside) > 0) {
    warn_graunt("The life table has nobody alive at {place(outside)}, so
                 {length(outside)} result{?s} {?is/are} missing.")
  }
  answer$value[outside] <- NA
  answer$se[!tables$schedules$has_error | is.na(answer$value)] <- NA
  limits <- bounded_interval(answer$value, answer$se, tables$z, bound)
  ends <- which(asked$to < Inf & !is.na(answer$se))
  limits$lower[ends] <- pmax(0, pmin(limits$lower, answer$least))[ends]
  certain <- which(limits$lower == limits$upper & asked$to - asked$from > yearly)
  if (length(certain) > 0) {
    warn_graunt(c(
      "The interval at {place(certain)} has no width, because there are no
       deaths in its range of ages.",
      i = "It understates the uncertainty. Pool more years, or fit a model."
    ))
  }
  thin <- which(asked$to == Inf & !is.na(answer$se) & deaths_beyond(tables, asked) < 3)
  if (length(thin) > 0) {
    warn_graunt(c("There are fewer than 3 deaths from {place(thin)} on, so {length(thin)}
                   interval{?s} may cover too seldom.", i = "Pool more years, or fit a model."))
  }
  c(answer[c("value", "se")], limits)
}

#' The deaths behind each question's age group and the older ones; `NA` without counts
#' @inheritParams answer_questions
#' @noRd
deaths_beyond <- function(tables, asked) {
  schedules <- tables$schedules
  if (length(schedules$exposure) == 0 || !schedules$origin %in% "deaths and exposure") {
    return(NA)
  }
  deaths <- schedules$rate * schedules$exposure
  before <- c(0, cumsum(replace(deaths, is.na(deaths), 0)))
  table <- tables$schedule[asked$table]
  span <- 2 * oldest_age
  row <- findInterval(table * span + asked$from + 1e-6,
                      rep(seq_along(schedules$sex) * span, diff(schedules$start)) + schedules$age)
  round(before[schedules$start[table + 1] + 1] - before[pmax(1, row)], 4)
}
