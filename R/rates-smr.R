#' Standardised mortality ratios
#'
#' The deaths that each group had, over those that it would have had at a
#' standard's rates \eqn{m}:
#' \deqn{SMR = D / \sum m_x P_x.}{SMR = D / (sum of m P).}
#' It needs only the total of the deaths, and is steadier than a standardised
#' rate when they are few.
#'
#' The standard is taken as known, and the deaths as Poisson; the intervals are
#' those of [death_rates()]. The p-value, for a ratio of 1, is twice the smaller
#' Poisson tail, so it agrees with the exact interval.
#'
#' The standard is joined to the data by age interval. Where it has finer ages
#' than the data, its rates are pooled, which takes its deaths and exposure.
#' A last bare age is open. Deaths whose age is `NA` count as observed.
#'
#' @inheritParams death_rates
#' @param standard Data frame of `age` with `rate` (per person-year), `mx`, or
#'   `deaths` and `exposure`; a life table will do. It may also split by other
#'   columns of the data, such as sex. Or a numeric vector of rates named by age.
#'   By default, all the groups together.
#' @param observed Total deaths, when they are not known by age: a number, for
#'   one group; a vector named by the groups; a column that repeats each group's
#'   total; or a data frame of the group columns and `observed`.
#' @return A data frame of class `graunt_rates`: the group columns, `observed`,
#'   `expected`, `smr`, `se`, `lower`, `upper` and `p_value`.
#' @examples
#' before <- subset(sweden, year == 2019)
#' smr(subset(sweden, year == 2020), standard = before[-1], by = ~sex)
#' @export
smr <- function(data, standard = NULL, by, observed, method = c("exact", "byar", "wald"),
                level = 0.95, deaths, exposure, age) {
  check_needed("data")
  local_progress("Standardising")
  about <- rate_settings("smr", method, c("exact", "byar", "wald"), 1, level)
  observed <- rlang::enquo(observed)
  choices <- rlang::enquos(by = by, deaths = deaths, exposure = exposure, age = age,
                           .ignore_empty = "none")
  input <- read_rate_rows(data, choices, TRUE, need_deaths = !is_given(observed))
  keys <- input$keys
  if (is.null(standard) && is_given(observed)) {
    stop_graunt("With only total deaths, a {.arg standard} must give the rates.")
  }
  standard <- if (is.null(standard)) own_standard(input$rows) else
    read_standard(standard, "rates", input$age_columns)
  ignored <- input$summed[!tolower(input$summed) %in% tolower(names(standard$strata))]
  if (length(ignored) > 0) {
    inform_graunt("Rows that differ in {.field {ignored}} are added up, at the same
                   standard rates.")
  }
  expected <- expected_deaths(input, standard)
  observed <- if (is_given(observed)) read_observed(observed, data, input) else
    sum_by(input$rows$deaths, input$rows$group)
  columns <- c(list(smr = observed, se = sqrt(observed)),
               poisson_limits(observed, about$method, level))
  columns <- lapply(columns, `/`, expected)
  columns$p_value <- pmin(1, 2 * pmin(
    ifelse(observed > 0, stats::pgamma(expected, observed), 1),
    stats::pgamma(expected, observed + 1, lower.tail = FALSE)
  ))
  new_rates(keys, list(observed = observed, expected = expected),
            blank_unknown(columns, observed, expected, keys), about)
}

#' All the groups together, as a standard
#' @param rows Data frame from `read_rate_rows()`.
#' @noRd
own_standard <- function(rows) {
  rows <- take_rows(rows, which(!is.na(rows$age + rows$deaths + rows$exposure)))
  if (nrow(rows) == 0) {
    stop_graunt("There are no complete rows to make a standard from.")
  }
  rows <- take_rows(rows, order(rows$age, -rows$width))
  run <- overlapping_runs(rows$age, rows$width, rep(1L, nrow(rows)))
  age <- rows$age[first_rows(run)]
  exposure <- sum_by(rows$exposure, run)
  list(strata = new_frame(list(), 1), rows = new_frame(list(
    stratum = rep(1L, length(age)), age = age,
    width = as.vector(tapply(rows$age + rows$width, run, max)) - age,
    value = sum_by(rows$deaths, run) / exposure, exposure = exposure
  )))
}

#' Each group's deaths at the standard's rates
#' @param input List from `read_rate_rows()`.
#' @param standard List from `read_standard()`.
#' @noRd
expected_deaths <- function(input, standard) {
  rows <- input$rows
  if (all(is.na(rows$age %||% NA))) {
    stop_graunt("Expected deaths need the exposure by age, and no age is known.")
  }
  rows$stratum <- match_strata(standard, input$labels)
  rows <- take_rows(rows, which(!is.na(rows$age)))
  joined <- join_ages(rows, standard$rows, input$keys)
  runs <- joined$runs
  theirs <- joined$standard
  warn_swallowed(rows, joined$run, theirs$run, "the data")
  warn_swallowed(theirs, theirs$run, joined$run[!duplicated(group_ids(list(joined$run, rows$age)))],
                 "the standard")
  at_risk <- sum_by(!rows$exposure %in% 0, joined$run, nrow(runs)) > 0
  weight <- theirs$exposure %||% rep(1, nrow(theirs))
  rate <- sum_by(ifelse(weight > 0, weight * theirs$value, 0), theirs$run, nrow(runs)) /
    sum_by(weight, theirs$run, nrow(runs))
  describe <- function(i) {
    paste0(format_ages(runs$age[i], runs$width[i]), in_group(input$keys, runs$group[i]))
  }
  pooled <- which(at_risk & tabulate(theirs$run, nrow(runs)) > 1)
  if (length(pooled) > 0 && is.null(theirs$exposure)) {
    stop_graunt(c("{.arg standard} has several rates within ages {ages}, and rates cannot be
                   added up.", i = "Give its deaths and exposure instead."),
                ages = describe(pooled[1]))
  }
  lacking <- which(at_risk & (is.na(rate) | runs$theirs < runs$years - age_tolerance &
                                runs$age + runs$theirs < 100))
  if (length(lacking) > 0) {
    stop_graunt("{.arg standard} has no rate for some of ages {ages}.", ages = describe(lacking[1]))
  }
  sum_by(replace(rate, !at_risk, 0)[joined$run] * rows$exposure, rows$group, nrow(input$keys))
}

#' Read each group's total deaths
#' @param choice Quosure of the argument `observed`.
#' @param data Data frame, as the user gave it.
#' @param input List from `read_rate_rows()`.
#' @noRd
read_observed <- function(choice, data, input) {
  keys <- input$keys
  data <- check_data(data, "data")
  value <- evaluate_choice(data, choice, "observed")
  in_columns <- rlang::is_string(value) || any(all.vars(choice) %in% names(data))
  table <- if (is.data.frame(value)) {
    check_data(value, "observed")
  } else if (in_columns) {
    unique(cbind(data[names(keys)], observed = get_column(data, choice, "observed")$values))
  } else if (nrow(keys) == 1 && is.atomic(value) && length(value) == 1) {
    cbind(keys, observed = unname(value))
  } else if (length(keys) == 1 && rlang::is_named(value)) {
    rlang::set_names(new_frame(list(names(value), as.vector(value))), c(names(keys), "observed"))
  } else {
    stop_graunt("{.arg observed} must say which group each total is for: use names, a column or a
                 data frame.")
  }
  column <- find_column(table, "observed") %||% find_column(table, "deaths")
  if (is.null(column) || !all(names(keys) %in% names(table))) {
    stop_graunt("{.arg observed} needs the columns {.field {c(names(keys), 'observed')}}.")
  }
  table <- table[!is.na(table[[column]]), , drop = FALSE]
  group <- match_rows(table[names(keys)], keys)
  wrong <- which(tabulate(group, nrow(keys)) != 1)
  if (length(wrong) > 0) {
    stop_graunt(c("{.arg observed} must have one total for each group{in_group(keys, wrong[1])}.",
                  i = "For deaths by age, use {.arg deaths}."))
  }
  check_amounts(table[[column]][match(seq_len(nrow(keys)), group)], "observed",
                function(i) paste0("group ", i, in_group(keys, i)))
}
