#' Fit a mortality law
#'
#' Fits a formula for mortality by age, to counts or to individual records, by
#' maximum likelihood and with no need of starting values. [mortality_laws()]
#' gives the formulas.
#'
#' @section Likelihoods:
#' With \eqn{S} the law's survival from birth:
#'
#' * `"poisson"`: the deaths from age \eqn{x} to \eqn{x + n} are Poisson, with the
#'   exposure times the life-table rate \eqn{(S(x) - S(x + n)) / \int S}{(S(x) -
#'   S(x + n)) / (integral of S)} as their mean. Groups may be of any width, or open.
#' * `"binomial"`, as in Hannerz (2001): the exposure plus half the deaths are
#'   lives, who die with the one-year probability at the group's middle whole age
#'   (17 for 15-19). In an open group that probability is \eqn{m / (1 + m / 2)}.
#'   `logLik()` has no combinatorial constant.
#' * Records, as `Surv(entry, exit, died) ~ 1` with the two ages in years: each
#'   adds \eqn{S(exit) / S(entry)}, times the hazard just before `exit` for a death.
#'
#' @section The search:
#' Damped Fisher scoring runs from several starts, with exact derivatives and within the law's
#' bounds, and Newton's method finishes the best. Standard errors come from the observed
#' information, or from the expected where the likelihood has a ridge. A warning reports a parameter
#' that is on a bound or that the data do not identify, a fit that did not converge, and a hazard
#' that is negative at some age; `glance()` has columns for the first three. Predictions and life
#' tables still allow for the uncertainty of a parameter on its bound. If the data have nobody under
#' 5, the parameters of childhood are held, with a message.
#'
#' @inheritParams fit_rates
#' @param formula `deaths ~ age`, naming those two columns; or
#'   `Surv(entry, exit, died) ~ 1`.
#' @param data Data frame with a row for each age group, or each person.
#' @param law String, or a function; see [mortality_laws()]. Several, as a vector
#'   or a list, are all fitted: `glance()` then compares them by AIC, and `plot()`
#'   draws them together.
#' @param likelihood String: `"poisson"` or `"binomial"`, for counts.
#' @param fixed Named numeric vector of parameters to hold.
#' @param start Named numeric vector of starting values, for a law of your own. By
#'   default the function's own defaults, or else many positive values. The signs are
#'   then free to change.
#' @return A fit of class `graunt_law`, or with `by` or several laws
#'   [graunt_fits]. See [predict.graunt_curve()], [plot.graunt_curve()],
#'   [confint.graunt_curve()], [life_table.graunt_fit()] and [graunt_fit].
#' @references Hannerz H (2001). An extension of relational methods in mortality
#'   estimation. *Demographic Research*, 4(10), 337-368.
#' @examples
#' women <- subset(sweden, year == 1982 & sex == "female")
#' fit <- fit_law(deaths ~ age, women, "hannerz")
#' fit
#' fit_law(deaths ~ age, subset(women, age >= 60), c("gompertz", "kannisto", "beard"))
#' @export
fit_law <- function(formula, data, law, exposure, likelihood = c("poisson", "binomial"),
                    fixed = NULL, by, start = NULL) {
  check_needed("formula", "data")
  local_progress("Fitting")
  if (missing(law)) {
    stop_graunt("Give a {.arg law}, such as {.val gompertz}; {.fn mortality_laws} lists them.")
  }
  check_formula(formula, two_sided = TRUE)
  arguments <- list(
    formula = formula, data = data, law = name_laws(law), exposure = rlang::enquo(exposure),
    likelihood = check_choice(likelihood, c("poisson", "binomial"), "likelihood"),
    fixed = unlist(fixed), by = rlang::enquo(by), start = unlist(start)
  )
  age <- if (is.name(formula[[3]])) as.character(formula[[3]])
  cells <- read_lives(c(arguments, list(age = rlang::quo(!!age))))
  if (if (is.null(cells$entry)) is.null(age) else !identical(formula[[3]], 1)) {
    stop_graunt(c("{.arg formula} must be {.code deaths ~ age} or
                   {.code Surv(entry, exit, died) ~ 1}.",
                  i = "For covariates use {.arg by}, or {.fn fit_relational}."))
  }
  laws <- lapply(if (is.list(arguments$law)) arguments$law else list(law), read_law,
                 arguments$start)
  check_fixed(arguments$fixed, unique(unlist(lapply(laws, `[[`, "names"))))
  call <- match.call()
  fit_groups(cells, arguments, fit_one_law, call, vary = if (is.list(arguments$law)) "law")
}

#' One law as it is, or several as a named list
#' @param law The user's argument.
#' @noRd
name_laws <- function(law) {
  if (length(law) == 0) {
    stop_graunt("{.arg law} is empty; {.fn mortality_laws} lists the laws.")
  }
  if (!is.list(law) && length(law) == 1) {
    return(with_own_globals(law))
  }
  law <- lapply(law, with_own_globals)
  own <- vapply(law, function(x) if (rlang::is_string(x)) x else "own", "")
  rlang::set_names(law, make.unique(ifelse(nzchar(rlang::names2(law)), rlang::names2(law), own)))
}

#' Check the argument `fixed`
#' @param fixed The value to check.
#' @param names Character vector: the parameters.
#' @noRd
check_fixed <- function(fixed, names) {
  if (length(fixed) > 0) {
    if (!rlang::is_dictionaryish(fixed) || !all(names(fixed) %in% names)) {
      stop_graunt("{.arg fixed} must have names from {.field {names}}.")
    }
    check_number(fixed, "fixed", -Inf, Inf, strict = TRUE, single = FALSE)
  }
}

#' Fit one law to one group
#' @param cells List from `read_lives()`.
#' @param arguments Named list of the arguments of `fit_law()`.
#' @param call The user's call.
#' @noRd
fit_one_law <- function(cells, arguments, call) {
  law <- read_law(arguments$law, arguments$start)
  spans <- read_spans(cells, arguments$likelihood,
                      list(counts = c(all.vars(arguments$formula[[2]]), "exposure")))
  exposed <- spans$size > 0
  youngest <- min(spans$age[exposed])
  held <- as.double(c(arguments$fixed, numeric())[law$names])
  childless <- law$childhood & is.na(held) & youngest >= 5
  held[childless] <- law$absent[childless]
  note <- if (any(childless)) {
    paste0("With nobody under 5, ", toString(paste(law$names, "=", held)[childless]), " is held.")
  }
  if (!is.null(note)) inform_graunt("{note}")
  design <- list(x = matrix(1, 1, length(held)), pattern = rep.int(1L, length(exposed)))
  absent <- replace(held, !childless, NA)
  ends <- (spans$age + spans$width)[exposed]
  fields <- list(
    title = paste0("Mortality law: ", law$name, ", fitted to ", describe_spans(spans)),
    scale = law$formula, call = call, fitter = "fit_law", arguments = arguments, law = law,
    curve = law_curve(law), search = final_search(law), held = held, variables = cells$age_name,
    ages = single_years(youngest, max(youngest, ends[ends < Inf]) - 1),
    assumptions = c(note, if (any(!is.na(held) & !childless)) {
      paste0("Held: ", toString(law$names[!is.na(held) & !childless]), ".")
    })
  )
  stages <- law_stages(law, design, spans, held, absent)
  finish <- function(wide) new_law_fit(fields, stages$refine(wide), cells, spans, design)
  if (length(cells$by) > 0 && identical(held, absent) && spans$sampling != "records" &&
        is_brief(stages$wide)) {
    postpone(stages$wide, solve_searches, finish)
  } else {
    finish(solve_searches(list(stages$wide))[[1]])
  }
}

#' Assemble the fit of a law
#' @inheritParams new_curve_fit
#' @noRd
new_law_fit <- function(fields, found, cells, spans, design) {
  if (is.na(found$value)) {
    stop_graunt(c("The law gives no positive, finite hazard at these ages from any start.",
                  i = "Check {.arg fixed}, or for your own law {.arg start}."))
  }
  fields$coefficients <- rlang::set_names(found$coefficients, fields$law$names)
  report_curve(new_curve_fit("law", fields, found, cells, spans, design))
}

#' Say what a curve was fitted to
#' @param spans List from `read_spans()`.
#' @noRd
describe_spans <- function(spans) {
  what <- if (spans$sampling == "records") "records" else "age groups"
  paste0(format_count(round(sum(spans$deaths))), " deaths in ", format_count(sum(spans$size > 0)),
         " ", what, switch(spans$sampling, binomial = " (binomial)", totals = " (by totals)"))
}
