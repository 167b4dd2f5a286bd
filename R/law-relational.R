#' Relate a population's mortality to a standard
#'
#' Estimates only how a population differs from a standard, and takes the shape
#' of its mortality from that. So a few dozen deaths give a whole life table.
#'
#' @section Relations:
#' Let \eqn{F} be the probability of dying before an age, and
#' \eqn{G = \log(F / (1 - F))}. That is the whole logit, rising with mortality.
#' Brass's tradition halves it, so his level is half of ours, and the slope is the
#' same. With \eqn{s} for the standard, and \eqn{\theta_0} from `formula`:
#'
#' * `"odds"`: \eqn{G = \theta_0 + G_s}, so \eqn{\theta_0} is a log odds ratio. The
#'   hazard ratio fades towards 1 with age.
#' * `"hazards"`: \eqn{\mu = e^{\theta_0} \mu_s}.
#' * `"brass"`: \eqn{G = \theta_0 + b G_s}, with \eqn{b} from `slope`.
#'
#' With a law as the standard, \eqn{F} counts from birth. With a table, it counts
#' from the table's first age, and the relation is applied at the middle of each of
#' its groups; the table must cover the ages in the data. Its open group has one rate at
#' every age, so a warning tells of data that divide that group.
#'
#' The z tests are against 0. To test Brass's slope against 1, use its interval, or
#' `anova()` with the `"odds"` fit.
#'
#' @section The reducible regression:
#' When the standard is one of Hannerz's two laws, the `"odds"` relation can have
#' up to four more parts, each with a formula of its own:
#' \deqn{G = G_s + \theta_0 + \theta_1 / x + \theta_2 x^2 / 2 + \theta_3 e^{cx} / c,}{G = G_s +
#' theta0 + theta1 / x + theta2 x^2 / 2 + theta3 exp(c x) / c,}
#' where `infant`, `adult` and `old_age` give \eqn{\theta_1}, \eqn{\theta_2} and
#' \eqn{\theta_3}. In the law with a hump, \eqn{\theta_0} and \eqn{\theta_1} shift
#' only the main component, and `hump` is added to \eqn{\alpha}. Such shifts can
#' make the hazard negative at some ages. The fit then warns, and predictions for
#' those ages are refused.
#'
#' @section Uncertainty:
#' The coefficients' standard errors take the standard as known. When it is a
#' fitted law, predictions and life tables also carry its uncertainty, as if its
#' deaths were independent of the data's. They never allow for the relation being
#' wrong, which matters most at ages that the data lack.
#'
#' @inheritParams fit_law
#' @inheritParams fit_rates
#' @param formula Formula of the level: `deaths ~ 1`, `deaths ~ 0 + duration`, or
#'   `Surv(entry, exit, died) ~ smoker`. `deaths ~ 0` is the standard itself.
#' @param standard Data frame of `age` with `deaths` and `exposure`, or with `mx`;
#'   a life table; a fit from [fit_law()]; or a [mortality_law()]. If it has several
#'   groups, the one that matches the data, or each group of `by`, is used.
#' @param relation String: `"odds"`, `"hazards"` or `"brass"`.
#' @param infant,adult,old_age,hump,slope One-sided formulas. Their coefficients are
#'   named like `adult` and `adult:duration6-10`.
#' @param estimator String: `"ml"`, or `"totals"` for the paper's equation, which
#'   makes the expected deaths sum to the observed. It is for a level alone.
#' @return A fit of class `graunt_relational`, or with `by` [graunt_fits]. See
#'   [predict.graunt_curve()], [plot.graunt_curve()], [anova.graunt_relational()],
#'   [life_table.graunt_fit()] and [graunt_fit].
#' @inherit fit_law references
#' @examples
#' nation <- fit_law(deaths ~ age, subset(sweden, year == 1982 & sex == "female"), "hannerz")
#' women <- subset(sweden_insured, sex == "female")
#' fit <- fit_relational(deaths ~ 0 + duration, women, standard = nation)
#' fit
#' life_expectancy(fit, at = 65)
#' @export
fit_relational <- function(formula, data, standard, relation = c("odds", "hazards", "brass"),
                           infant = NULL, adult = NULL, old_age = NULL, hump = NULL, slope = ~1,
                           exposure, likelihood = c("poisson", "binomial"),
                           estimator = c("ml", "totals"), by, age) {
  check_needed("formula", "data")
  local_progress("Fitting")
  if (missing(standard)) {
    stop_graunt("Give a {.arg standard}: counts, a life table or a law.")
  }
  arguments <- list(
    formula = formula, data = data, standard = standard,
    relation = check_choice(relation, c("odds", "hazards", "brass"), "relation"),
    infant = infant, adult = adult, old_age = old_age, hump = hump, slope = slope,
    exposure = rlang::enquo(exposure),
    likelihood = check_choice(likelihood, c("poisson", "binomial"), "likelihood"),
    estimator = check_choice(estimator, c("ml", "totals"), "estimator"), by = rlang::enquo(by),
    age = rlang::enquo(age)
  )
  check_formula(formula, two_sided = TRUE)
  parts <- relation_parts(arguments)
  cells <- read_lives(arguments, unlist(lapply(parts[-1], all.vars)))
  for (part in parts[-1]) {
    check_right_side(part, cells$data, character(), function(i) paste("row", i))
  }
  if (arguments$estimator == "totals" &&
        (length(parts) > 1 || arguments$likelihood != "poisson" || !is.null(cells$entry))) {
    stop_graunt("The {.val totals} estimator is for a level alone, with Poisson counts.")
  }
  call <- match.call()
  fit_groups(cells, arguments, fit_relation, call, parts,
             narrow = narrow_standard(standard, cells))
}

#' The formulas of a relation's parts, the level first
#' @param arguments Named list of the arguments of `fit_relational()`.
#' @noRd
relation_parts <- function(arguments) {
  parts <- Filter(Negate(is.null), arguments[c("infant", "adult", "old_age", "hump", "slope")])
  for (name in names(parts)) {
    if (!rlang::is_formula(parts[[name]], lhs = FALSE) || "." %in% all.vars(parts[[name]])) {
      stop_graunt("{.arg {name}} must be a one-sided formula, such as {.code ~ 1}.")
    }
  }
  if (arguments$relation != "brass") {
    if (length(all.vars(parts$slope)) > 0) {
      stop_graunt("{.arg slope} needs {.code relation = \"brass\"}.")
    }
    parts$slope <- NULL
  }
  shifts <- setdiff(names(parts), "slope")
  if (length(shifts) > 0 && arguments$relation != "odds") {
    stop_graunt("{.arg {shifts}} need{?s/} {.code relation = \"odds\"}.")
  }
  c(list(level = arguments$formula), parts)
}

#' Fit a relation to one group
#' @param cells List from `read_lives()`.
#' @param arguments Named list of the arguments of `fit_relational()`.
#' @param parts List from `relation_parts()`.
#' @param call The user's call.
#' @noRd
fit_relation <- function(cells, arguments, parts, call) {
  variables <- intersect(unlist(lapply(parts, function(x) all.vars(x[[length(x)]]))),
                         names(cells$data))
  if (any(cells$age_name %in% variables)) {
    stop_graunt(c(
      "The standard gives the pattern by age, so {.field {cells$age_name}} cannot be a term.",
      i = if (!is.null(cells$entry)) "If it is the age at entry, give it another name."
    ))
  }
  spans <- read_spans(cells, arguments$likelihood, list(
    counts = c(all.vars(arguments$formula[[2]]), "exposure"), variables = variables
  ))
  if (arguments$estimator == "totals") {
    spans$sampling <- "totals"
  }
  standard <- relational_standard(arguments$standard, cells, spans)
  model <- relation_design(parts, cells$data[variables], spans, standard, arguments$relation)
  warn_aliased(model$lost)
  found <- search_curve(model$curve, model$design, spans, model$search, model$held)
  if (is.na(found$value)) {
    stop_graunt("The standard has a rate of zero at an age where the data have deaths, or it is
                 undefined at some age up to theirs.")
  }
  fit <- new_curve_fit("relational", list(
    title = paste0("Relation to a standard: ", describe_spans(spans)),
    scale = describe_relation(arguments$relation, names(parts)), call = call,
    fitter = "fit_relational", arguments = arguments, curve = model$curve,
    coefficients = rlang::set_names(replace(found$coefficients, !found$free, NA), model$names),
    search = model$search, held = model$held, variables = c(cells$age_name, variables),
    ages = standard$ages, designs = model$designs, combination = model$combination,
    standard = standard, assumptions = c(describe_aliased(model$lost), standard$description)
  ), found, cells, spans, model$design)
  report_curve(finish_relation(fit))
}

#' Say what a relation's coefficients mean
#' @param relation String.
#' @param parts Character vector: the names of its parts.
#' @noRd
describe_relation <- function(relation, parts) {
  switch(relation,
    hazards = "log hazard ratio",
    brass = "level and slope of log(F / (1 - F)), the logit not halved",
    paste0(if (length(parts) > 1) "shifts in" else "log odds ratio: the shift in",
           " log(F / (1 - F)), the logit not halved")
  )
}

#' Add what follows from a relation's estimates
#' @param fit A fit from `fit_relation()`.
#' @return The fit, with the right covariance for the totals estimator, a
#'   `prediction_root` if its standard is a fit, and any `infinite` coefficients.
#' @noRd
finish_relation <- function(fit) {
  kept <- !is.na(fit$coefficients)
  own <- seq_len(sum(kept))
  root <- fit$standard$root
  fit$standard_size <- NROW(root)
  spans <- fit$spans
  design <- fit$patterns
  x <- design$x[, kept, drop = FALSE]
  lost <- sum_by(fit$observed, design$pattern) == 0 & sum_by(fit$expected, design$pattern) < 1e-6 &
    sum_by(fit$size, design$pattern) > 0
  if (any(lost) && length(own) > 0) {
    se <- sqrt(rowSums(fit$root^2)) * column_sizes(x)
    fit$infinite <- names(fit$coefficients)[kept][se > 100]
  }
  if (is.null(root) && spans$sampling != "totals") {
    return(fit)
  }
  scores <- curve_scores(fit)
  instrument <- scores$instrument
  slope <- scores$slope
  bread <- tcrossprod(fit$root)
  if (spans$sampling == "totals" && length(own) > 0) {
    instrument <- x[design$pattern[scores$rows], , drop = FALSE]
    bread <- solve(crossprod(instrument, slope[, own, drop = FALSE]), tol = 0)
    fit$root <- bread %*% t(chol(crossprod(instrument * sqrt(fit$expected[scores$rows]))))
  }
  if (!is.null(root)) {
    # Were the standard otherwise, the estimates would move to make up for it.
    follow <- -bread %*% crossprod(instrument[, own, drop = FALSE],
                                   slope[, length(own) + seq_len(nrow(root)), drop = FALSE])
    fit$prediction_root <- rbind(cbind(fit$root, follow %*% root),
                                 cbind(matrix(0, nrow(root), ncol(fit$root)), root))
  }
  fit
}
