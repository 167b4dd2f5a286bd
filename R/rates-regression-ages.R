# How ages enter the formula of a regression.

#' The variables of a formula, with age labels turned into lower bounds
#' @param cells List from `read_cells()`.
#' @param formula Formula.
#' @return A list of `values`, a data frame; and `groups`, the distinct `age`,
#'   `width` and `value` in the formula, or `NULL` when there are no ages.
#' @noRd
model_ages <- function(cells, formula) {
  data <- cells$data
  values <- data[intersect(all.vars(formula[[3]]), names(data))]
  name <- cells$age_name
  if (is.null(name) || anyNA(try_ages(data[[name]])$age %||% NA)) {
    return(list(values = values))
  }
  ages <- read_age_column(data, data[[name]], function(i) paste("row", i))
  ages$width <- fill_widths(ages$age, ages$width, rep.int(1L, nrow(data)), open = FALSE)
  uses <- Filter(function(x) name %in% all.vars(x),
                 as.list(attr(stats::terms(formula), "variables"))[-(1:2)])
  bare <- vapply(uses, is.name, NA)
  computes <- !all(bare | vapply(uses, rlang::is_call, NA, c("factor", "as.factor", "relevel")))
  if (length(uses) > 0 && (!is.factor(data[[name]]) || computes)) {
    if (any(bare) && !is.numeric(data[[name]])) {
      inform_graunt(c("{.field {name}} enters the formula as a number, the lower bound
                       of each group.",
                      i = "For an effect of each group, write {.code factor({name})}."))
    }
    values[[name]] <- ages$age
  }
  ages$value <- values[[name]] %||% ages$age
  first <- first_rows(group_ids(ages[c("age", "width")]))
  list(values = values, groups = take_rows(ages, first))
}

#' The values that stand for new ages in a formula
#' @param ages List of `age` and `width`, which is `NA` for a bare number.
#' @param groups Data frame from `model_ages()`.
#' @return A list of the `exact` values, for a formula that is smooth in age,
#'   and those of the groups that hold the ages (`held`).
#' @noRd
new_age_values <- function(ages, groups) {
  # One bound strictly inside a group means that it spans two of the fit's.
  spans <- which(findInterval(ages$age + ages$width - age_tolerance, groups$age) >
                   pmax(1, findInterval(ages$age + age_tolerance, groups$age)) &
                   is.na(match_rows(new_frame(ages[c("age", "width")]), groups[c("age", "width")])))
  if (length(spans) > 0) {
    stop_graunt(c(
      "Ages {format_ages(ages$age, ages$width)[spans[1]]} span several of the fitted groups, whose
       joint rate depends on who is in them.",
      i = "Predict each group, or use {.fn life_table} with {.arg ages}."
    ))
  }
  middles <- age_midpoints(groups$age, groups$width)
  middle <- ages$age + ifelse(is.finite(ages$width), ages$width / 2, 0)
  holder <- pmax(1, findInterval(middle + age_tolerance, groups$age))
  outside <- middle < groups$age[1] | middle >= (groups$age + groups$width)[holder]
  if (any(outside & (middle < groups$age[1] | holder == nrow(groups)))) {
    warn_graunt("Age {list_some(unique(ages$age[outside]))} lies beyond the data, so the
                 model is extrapolated.")
  }
  held <- groups$value[holder]
  if (!is.numeric(held)) {
    return(list(exact = replace(held, outside, NA), held = NULL))
  }
  exact <- ages$age
  other <- is.finite(ages$width) & is.na(match_rows(new_frame(ages[c("age", "width")]),
                                                    groups[c("age", "width")]))
  if (any(other)) {
    half <- middles - groups$age
    shift <- if (nrow(groups) == 1) half else
      stats::approx(middles, half, middle[other], rule = 2, ties = mean)$y
    exact[other] <- middle[other] - shift
  }
  list(exact = exact, held = ifelse(outside | is.na(ages$width), exact, held))
}
