#' Combine tables that are classified differently
#'
#' Fits one model to several tables of counts, each of which may leave out
#' variables, pool levels, miss cells or use its own age groups. The method is
#' that of Fellingham and Tolley (1999). `vignette("combining-tables")` works
#' through their example.
#'
#' @section The model:
#' The *full table* crosses the studies with the finest levels of every
#' variable. The formula gives each of its cells a linear predictor
#' \eqn{\eta = X \beta}, and each observed count is a sum over cells, in which
#' cell \eqn{c} has the share \eqn{w_c} of the people.
#'
#' * `cbind(dead, alive) ~ ...`: the deaths are binomial with probability
#'   \eqn{\sum w_c / (1 + e^{-\eta_c})}{sum of w / (1 + exp(-eta))}.
#'   Coefficients are log odds of death within `period` years.
#' * `deaths ~ ...`, when the tables have an exposure: the deaths are Poisson
#'   with rate \eqn{\sum w_c e^{\eta_c}}{sum of w exp(eta)}. Coefficients are
#'   log rates.
#' * `count ~ ...`, with no exposure: the counts are Poisson with mean
#'   \eqn{\sum e^{\eta_c}}{sum of exp(eta)}, or multinomial within the margins
#'   in `fixed`. Add `study` to the formula if the tables differ in size.
#'
#' The likelihood is maximised by Newton's method with the exact Hessian, which
#' also gives the covariance. In a formula, `study` is the table's name and
#' `age` is the midpoint of the finest age group; an open group counts as being
#' as wide as the one before, and at least five years. Terms such as `poly()` are built on the full
#' table. A term that the tables cannot estimate gets an `NA` coefficient and a
#' warning; see [estimable_terms()].
#'
#' @section What a row covers:
#' An absent column means all levels together, `"never|former"` means those two
#' levels, and an age group means the finest groups inside it. An open group
#' ends with those, if they fill five years of it or more. Rows of one
#' table must not overlap. Column names and levels that differ only in letter
#' case, and levels that differ in spaces, are matched.
#'
#' The variables are `age`, the columns that any argument names, and those
#' needed to tell a table's rows apart. Other columns are ignored. A numeric
#' variable stays numeric in the formula. Rows that differ only in a column
#' `cause` are added up, with their exposure counted once.
#'
#' @section The hidden mix:
#' The counts do not say how the people in a row divide among its cells, so
#' `mix` must. The shares are treated as known: intervals do not allow for
#' error in them.
#'
#' * `"observed"`: as in the tables that split by each variable, and equal where
#'   none does. One population is raked to the lives or exposures of all the
#'   tables, age by age. Tables with the same split are pooled, and otherwise
#'   the larger prevails. Where a table lacks rows, its nearest full age stands in.
#' * A data frame: known shares in a column `share`, by any of the variables,
#'   `study` included. If they sum to about 1 within each level of some variables,
#'   they are shares given those variables. Whatever the data frame leaves out
#'   follows `"observed"`.
#' * `"equal"`: the same share for each cell.
#' * `"loglinear"`: the paper's, for `cbind()` responses. The dead are in
#'   proportion to \eqn{e^{\eta / 2}}{exp(eta / 2)} and the living to
#'   \eqn{e^{-\eta / 2}}{exp(-eta / 2)}, which puts more people in the cells of
#'   low mortality.
#'
#' @section Limits:
#' The full table may have 10 million cells, and the model 2,000 coefficients.
#' The cells that the formula tells apart, times the coefficients, may come to
#' 100 million. Larger problems are refused before they are built.
#'
#' @param formula Two-sided formula.
#' @param tables Named list of data frames, one for each study.
#' @param levels Named list of vectors. It adds levels that no table names, as
#'   in `list(alcohol = c("no", "yes"))`, and sets their order. Otherwise
#'   levels keep a factor's order, or are sorted.
#' @param mix String or data frame: see "The hidden mix".
#' @param period Number: the years over which `cbind()` counts the dead.
#' @param exposure Numeric column of person-years: a bare name or a string.
#' @param fixed One-sided formula, for plain counts: the margins that each
#'   table fixes by design. `~ 1` fixes only its total. Terms that those
#'   margins absorb are `NA`, without a warning.
#' @param contrasts Named list, as `contrasts.arg` in [model.matrix()].
#' @param age Column of numbers or labels: a bare name or a string.
#' @return A fit of class `graunt_combine`. See [summary.graunt_fit()],
#'   [plot.graunt_combine()], [predict.graunt_fit()], [life_table.graunt_fit()],
#'   [anova.graunt_fit()], [tidy.graunt_fit()] and [graunt_fit].
#' @references Fellingham GW, Tolley HD (1999). Combining life table data.
#'   *North American Actuarial Journal*, 3.
#' @examples
#' fit <- combine_tables(
#'   cbind(dead, alive) ~ poly(age, 3) + sex + smoking + alcohol,
#'   tables = list(national = national, church = church, cps1 = cps1),
#'   levels = list(alcohol = c("no", "yes"))
#' )
#' summary(fit)
#' life_table(fit, data.frame(sex = "male", smoking = "former", alcohol = "no"),
#'            dispersion = "pearson")
#' @export
combine_tables <- function(formula, tables, levels = NULL, mix = "observed",
                           period = 1, exposure, fixed = NULL,
                           contrasts = NULL, age) {
  check_needed("formula", "tables")
  local_progress("Combining")
  check_formula(formula, two_sided = TRUE)
  check_number(period, "period", 0, Inf, strict = TRUE)
  arguments <- list(
    formula = formula, tables = tables, levels = check_levels(levels), mix = check_mix(mix),
    period = period, exposure = rlang::enquo(exposure), fixed = fixed,
    contrasts = contrasts, age = rlang::enquo(age)
  )
  problem <- combine_problem(arguments)
  terms <- aliased_terms(problem)
  problem$lost <- take_rows(terms, which(terms$aliased_with != absorbed_label))
  warn_aliased(problem$lost)
  fit <- solve_problem(problem, arguments, match.call())
  warn_if_unsettled(fit)
  fit
}

#' Everything about a combination but its estimates
#' @param arguments Named list of the arguments of `combine_tables()`.
#' @return A list of `stack`, `layout`, `cover`, `design`, `mix`, `counts` and
#'   `aliasing`.
#' @noRd
combine_problem <- function(arguments) {
  if (is.data.frame(arguments$mix)) {
    arguments$mix <- align_names(list(arguments$mix), c(
      all.vars(arguments$formula), names(arguments$levels), "share", "width",
      unlist(lapply(check_tables(arguments$tables), names))
    ))[[1]]
  }
  stack <- stack_tables(arguments)
  layout <- full_table(stack, arguments$levels)
  cover <- cover_rows(layout$labels)
  check_overlaps(cover, stack)
  design <- build_design(arguments$formula, layout, arguments$contrasts)
  mix <- new_mix(arguments$mix, stack, layout, cover)
  counts <- list(observed = stack$observed, size = stack$size,
                 margin = fixed_margins(stack, layout))
  # A margin with a total of zero says nothing about how it divides.
  counts$size[margin_totals(counts)[counts$margin + 1L] == 0] <- 0
  rows <- project_cells(cover$item, layout$dims, design$variables)
  mixture <- list(start = cover$start, item = rows, pooling = mix$pooling,
                  weight = mix_weights(mix, layout$dims, cover, FALSE))
  aliasing <- cpp_find_estimable(design, mixture, counts, thread_count())
  list(stack = stack, layout = layout, cover = cover, design = design,
       mix = mix, counts = counts, mixture = mixture, aliasing = aliasing)
}

#' Estimate the coefficients, and wrap the result
#' @param problem List from `combine_problem()`.
#' @param arguments Named list of the arguments of `combine_tables()`.
#' @param call The user's call.
#' @noRd
solve_problem <- function(problem, arguments, call) {
  stack <- problem$stack
  design <- problem$design
  counts <- problem$counts
  if (sum(counts$observed) == 0) {
    stop_graunt("Every count of {.field {deparse1(arguments$formula[[2]])}} is
                 zero, so there is nothing to estimate.")
  }
  mixture <- problem$mixture
  mixture$weight <- mix_weights(problem$mix, problem$layout$dims, problem$cover)
  estimate <- cpp_fit_combined(design, problem$aliasing, mixture, counts,
                               thread_count())
  kept <- problem$aliasing$kept
  coefficients <- all_coefficients(design, kept, estimate$coefficients)
  margins <- margin_totals(counts)
  constant <- switch(stack$family,
    binomial = saturated_loglik(counts$size - counts$observed) -
      saturated_loglik(counts$size),
    -saturated_loglik(margins)
  )
  new_fit("combine", list(
    title = describe_problem(problem), assumptions = describe_assumptions(problem),
    call = call, formula = arguments$formula, terms = design$terms,
    fitter = "combine_tables", arguments = arguments,
    family = stack$family, period = arguments$period, data = stack$data,
    observed = counts$observed, size = counts$size, margin = counts$margin,
    expected = estimate$expected, coefficients = coefficients,
    root = estimate$root, score = estimate$score,
    loglik = saturated_loglik(counts$observed) + constant - estimate$deviance / 2,
    deviance = estimate$deviance, df = length(kept),
    nobs = sum(counts$size > 0),
    df_residual = sum(counts$size > 0) - sum(margins > 0) - length(kept),
    converged = estimate$converged, iterations = estimate$iterations,
    infinite = drifting_terms(design, kept, estimate$next_step),
    age_name = stack$age_name, ages = problem$layout$ages,
    layout = problem$layout, design = design[names(design) != "x"],
    mix = problem$mix, combination = problem$aliasing$combination
  ))
}

#' The first line of a printed fit
#' @param problem List from `combine_problem()`.
#' @noRd
describe_problem <- function(problem) {
  dims <- problem$layout$dims
  paste0("Combined tables (", list_some(problem$layout$values$study), "): ",
         length(problem$counts$size), " counts over ", as.integer(prod(dims)),
         " cells of ", paste(names(dims), collapse = " x "))
}

#' What a printed fit says that it assumed
#' @param problem List from `combine_problem()`.
#' @noRd
describe_assumptions <- function(problem) {
  c(
    describe_aliased(problem$lost),
    if (length(problem$counts$margin) > 0) {
      paste0("Totals by ", toString(problem$stack$fixed), " are fixed, and ",
             "absorb the terms that depend on them alone.")
    },
    describe_mix(problem$mix, problem$layout)
  )
}
