#' Which terms some tables can estimate
#'
#' Finds the coefficients that [combine_tables()] would have to leave out,
#' without fitting anything.
#'
#' The rows of the design are averaged within each observed count, and centred
#' within any fixed margin. A column is estimable if it is then not a
#' combination of the columns before it, so of two aliased terms the later one
#' is lost, as in [glm()]. The average is a plain one, unless `mix` gives known
#' shares. This is stricter than the rank of the Hessian, which also passes
#' terms that only the curvature of the link, or chance in the observed mix,
#' would identify.
#'
#' @inheritParams combine_tables
#' @param formula Formula. The response may be left out; with it, rows that
#'   have no lives or exposure are known to say nothing.
#' @return A data frame with a row for each coefficient: `term`, `estimable`,
#'   and `aliased_with`. That is `NA` for an estimable term, and otherwise
#'   lists the coefficients that it cannot be told from, or says
#'   `"(no data)"` or `"(fixed margins)"`.
#' @examples
#' estimable_terms(
#'   ~ age + sex + study + alcohol,
#'   tables = list(national = national, church = church, cps1 = cps1),
#'   levels = list(alcohol = c("no", "yes"))
#' )
#' @export
estimable_terms <- function(formula, tables, levels = NULL, mix = "observed",
                            exposure, fixed = NULL, contrasts = NULL, age) {
  check_needed("formula", "tables")
  check_formula(formula, two_sided = FALSE)
  aliased_terms(combine_problem(list(
    formula = formula, tables = tables, levels = check_levels(levels), mix = check_mix(mix),
    period = 1, exposure = rlang::enquo(exposure), fixed = fixed,
    contrasts = contrasts, age = rlang::enquo(age)
  )))
}

absorbed_label <- "(fixed margins)"

#' Whether a column of the design depends only on the fixed variables
#' @param problem List from `combine_problem()`.
#' @param column Number.
#' @noRd
is_absorbed <- function(problem, column) {
  if (is.null(problem$stack$fixed)) {
    return(FALSE)
  }
  variables <- problem$design$variables
  values <- problem$design$x[, column]
  margin <- project_cells(seq_along(values) - 1L, problem$layout$dims[variables],
                          intersect(variables, problem$stack$fixed))
  all(abs(values - values[match(margin, margin)]) <= 1e-9 * max(abs(values)))
}

#' The table that `estimable_terms()` returns
#' @param problem List from `combine_problem()`.
#' @noRd
aliased_terms <- function(problem) {
  terms <- alias_table(problem$design, problem$aliasing)
  unseen <- which(terms$aliased_with == no_data_label)
  absorbed <- vapply(unseen, is_absorbed, NA, problem = problem)
  terms$aliased_with[unseen[absorbed]] <- absorbed_label
  terms
}
