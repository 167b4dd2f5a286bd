#' Read what each row of `newdata` covers
#' @param fit A fit from `combine_tables()`.
#' @param newdata Data frame.
#' @return A list of `labels` for each variable; `exact`, the values of numeric
#'   variables that fall between or beyond their levels (otherwise `NA`); and
#'   `outside`, those that need remark, as text.
#' @noRd
read_newdata <- function(fit, newdata) {
  values <- fit$layout$values
  columns <- lapply(rlang::set_names(names(values)), find_column, data = newdata)
  if (!is.null(fit$age_name) && is_given(fit$arguments$age)) {
    chosen <- evaluate_choice(list(), fit$arguments$age, "age")
    columns[fit$age_name] <- list(columns[[fit$age_name]] %||%
                                    find_column(newdata, chosen))
  }
  note_unused_columns(fit, newdata, columns)
  read <- Map(function(name, column, values) {
    raw <- if (!is.null(column)) newdata[[column]]
    if (is.null(raw)) {
      all <- name != "study" || tells_studies_apart(fit)
      levels <- if (all) seq_along(values) else 1L
      list(labels = new_labels(list(levels), rep(1L, nrow(newdata)),
                               length(values)))
    } else if (anyNA(raw)) {
      stop_graunt(c(
        "{.field {column}} is missing in row {which(is.na(raw))[1]} of
         {.arg newdata}.",
        i = "For all levels together, leave the column out."
      ))
    } else if (identical(name, fit$age_name)) {
      read_new_ages(newdata, raw, fit$ages)
    } else if (is.numeric(values) && is.numeric(raw)) {
      read_new_numbers(raw, values, name)
    } else {
      list(labels = match_labels(raw, values, name, "newdata"))
    }
  }, names(values), columns, values)
  field <- function(name) lapply(read, `[[`, name)
  list(labels = field("labels"),
       exact = Filter(function(x) !all(is.na(x)), field("exact")),
       outside = Filter(Negate(is.null), field("outside")))
}

#' Whether predictions differ between the studies
#' @param fit A fit from `combine_tables()`.
#' @noRd
tells_studies_apart <- function(fit) {
  "study" %in% c(fit$design$variables, fit$mix$known$variables) ||
    length(fit$margin) > 0
}

#' Point out a column that may be a misspelt variable
#'
#' The slip would otherwise pass as a request for a margin.
#' @param fit A fit from `combine_tables()`.
#' @param newdata Data frame.
#' @param columns Named list: the column found for each variable, or `NULL`.
#' @noRd
note_unused_columns <- function(fit, newdata, columns) {
  absent <- setdiff(fit$design$variables, names(unlist(columns)))
  unused <- setdiff(names(newdata), unlist(columns))
  if (length(absent) == 0) {
    return(invisible())
  }
  resembles <- function(name) {
    !is.numeric(newdata[[name]]) ||
      any(utils::adist(absent, name, partial = TRUE, ignore.case = TRUE) <=
            nchar(absent) / 4)
  }
  unused <- Filter(resembles, unused)
  if (length(unused) > 0) {
    warn_graunt("The model does not know {.field {unused}} in {.arg newdata}.
                 The result is for all levels of {.field {absent}} together.")
  }
}

#' Place new numbers among a numeric variable's levels
#' @param raw Numeric vector.
#' @param values Sorted numeric vector: the levels.
#' @param name String: the variable.
#' @noRd
read_new_numbers <- function(raw, values, name) {
  check_number(raw, name, -Inf, Inf, strict = TRUE, single = FALSE)
  nearest <- findInterval(raw, (values[-1] + values[-length(values)]) / 2) + 1L
  new <- abs(raw - values[nearest]) > 1e-12 * abs(raw)
  beyond <- new & (raw < values[1] | raw > max(values))
  list(labels = new_labels(as.list(seq_along(values)), nearest, length(values)),
       exact = replace(as.double(raw), !new, NA),
       outside = list(new = unique(raw[new]), beyond = unique(raw[beyond])))
}

#' Place new ages among the finest age groups
#' @param newdata Data frame.
#' @param raw Vector: its ages.
#' @param groups Data frame: the finest age groups.
#' @noRd
read_new_ages <- function(newdata, raw, groups) {
  ages <- read_age_column(newdata, raw, newdata_row)
  id <- group_ids(ages)
  first <- first_rows(id)
  placed <- Map(place_ages, ages$age[first], ages$width[first], list(groups))
  text <- format_ages(ages$age[first], ages$width[first])
  flagged <- function(name) text[vapply(placed, `[[`, NA, name)]
  list(labels = new_labels(lapply(placed, `[[`, "set"), id, nrow(groups)),
       exact = vapply(placed, `[[`, 0, "exact")[id],
       outside = list(new = flagged("new"), beyond = flagged("beyond")))
}

#' Place one age group among the finest
#' @param age,width Numbers. The width of a bare age is `NA`.
#' @param groups Data frame: the finest age groups.
#' @return A list of the `set` of groups; the `exact` midpoint, if it is not
#'   theirs; and whether that is in no group (`new`), or `beyond` them all.
#' @noRd
place_ages <- function(age, width, groups) {
  ends <- groups$age + groups$width
  near <- function(a, b) a == b | abs(a - b) < age_tolerance
  holder <- function(x) which(groups$age <= x + age_tolerance & x + age_tolerance < ends)
  set <- if (is.na(width)) holder(age) else
    which(groups$age > age - age_tolerance & ends <= age + width + age_tolerance)
  tiles <- is.na(width) || near(sum(groups$width[set]), width) ||
    (width == Inf && any(near(groups$age[set], age)))
  if (length(set) > 0 && tiles && (is.na(width) || near(groups$age[set[1]], age))) {
    return(list(set = set, exact = NA_real_, new = FALSE, beyond = FALSE))
  }
  middles <- age_midpoints(groups$age, groups$width)
  nearest <- which.min(abs(middles - age))
  usual <- 2 * (middles - groups$age)[nearest]
  if (isTRUE(width > max(10, usual))) {
    stop_graunt(c(
      "Ages {format_ages(age, width)} are too wide to stand at one midpoint, and
       are not a run of the tables' age groups.",
      i = "Those are {list_some(format_ages(groups$age, groups$width))}."
    ))
  }
  exact <- age + (if (is.na(width)) usual else width) / 2
  list(set = c(holder(exact), nearest)[1], exact = exact,
       new = length(holder(exact)) == 0,
       beyond = exact < groups$age[1] || exact > max(ends))
}
