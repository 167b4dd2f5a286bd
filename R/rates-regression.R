#' Regression of death rates, with extra-Poisson variation
#'
#' Fits the model of Brillinger (1986). The deaths in a cell are Poisson with
#' the mean
#' \deqn{\mathrm{exposure} \times e^{x'\beta + \sigma u},}{exposure * exp(x'beta + sigma u),}
#' where each cell has its own standard normal \eqn{u}, for all that the model
#' leaves out. `family = "poisson"` sets \eqn{\sigma} to 0.
#'
#' Each cell's \eqn{u} is integrated out by the trapezoid rule about its mode, to about nine
#' decimals, at any number of deaths. Newton's method then finds \eqn{\beta} and \eqn{\sigma};
#' \eqn{\sigma = 0} is an ordinary answer. The likelihood-ratio test of \eqn{\sigma = 0} allows for
#' that boundary, and `confint(fit, "sigma")` gives a profile interval. With `reml = TRUE`,
#' \eqn{\beta} is integrated out by Laplace's method, which removes most of the downward bias of
#' \eqn{\sigma} when there are many coefficients; `logLik()` is then the restricted likelihood. If
#' the cells are so few that 95% intervals would cover under 93% of the time, a warning comes with
#' them.
#'
#' The deviance is twice the saturated Poisson log-likelihood less the model's.
#' Unless \eqn{\sigma = 0}, it is not chi-squared on its degrees of freedom.
#' Those count \eqn{\sigma} only when it is above 0.
#'
#' An aliased term gets an `NA` coefficient, and a factor level without deaths a
#' very negative one; both bring a warning. So do rows whose deaths or exposure
#' are missing, which are left out. The limit is 5,000 coefficients.
#'
#' @section Ages:
#' In the formula, a label such as `"60-64"` stands for its lower bound, so
#' write `factor(age)` for an effect of each group. A column that is a factor
#' already stays one, unless the formula computes with it. To predict an age
#' group of another width, as `life_table(fit, ages = )` may, its midpoint is
#' placed between the midpoints of the fitted groups.
#'
#' @section Shrunken rates:
#' In `augment(fit)`, `.fitted` is each cell's mean rate given its own deaths, which lies between
#' its crude rate and `.predicted`, the model's. `.lower` and `.upper` are from a normal
#' approximation to its logarithm, and include the uncertainty of \eqn{\beta} and \eqn{\sigma}. For
#' them, \eqn{\sigma^2} is taken to be at least 0.4 of its own standard error, since a small one
#' cannot be told from zero.
#'
#' @param formula Two-sided formula, with the deaths on the left and no offset
#'   for the exposure.
#' @param data Data frame with a row for each cell.
#' @param exposure Numeric column of person-years: a bare name or a string.
#' @param family String: `"lognormal"` or `"poisson"`.
#' @param reml Flag: whether to estimate sigma by restricted likelihood.
#' @param by One-sided formula or character vector: the columns that define
#'   groups, each of which gets its own fit; see [graunt_fits].
#' @param age Column of numbers or labels: a bare name or a string.
#' @param contrasts Named list, as `contrasts.arg` in [model.matrix()].
#' @return A fit of class `graunt_regression`. See [plot.graunt_regression()],
#'   [summary.graunt_fit()], [predict.graunt_fit()], [life_table.graunt_fit()],
#'   [anova.graunt_fit()], [tidy.graunt_fit()] and [graunt_fit].
#' @references Brillinger DR (1986). The natural variability of vital rates and
#'   associated statistics. *Biometrics*, 42.
#' @examples
#' women <- subset(sweden, sex == "female" & age >= 50 & year >= 2000)
#' fit <- fit_rates(deaths ~ splines::ns(age, 4) + year, women)
#' fit
#' confint(fit, "sigma")
#' life_expectancy(fit, newdata = data.frame(year = 2019), at = 65)
#' @export
fit_rates <- function(formula, data, exposure, family = c("lognormal", "poisson"),
                      reml = FALSE, by, age, contrasts = NULL) {
  check_needed("formula", "data")
  local_progress("Fitting")
  arguments <- list(
    formula = formula, data = data, exposure = rlang::enquo(exposure),
    family = check_choice(family, c("lognormal", "poisson"), "family"),
    reml = check_flag(reml, "reml"), by = rlang::enquo(by), age = rlang::enquo(age),
    contrasts = contrasts
  )
  call <- match.call()
  fit_groups(read_cells(arguments), arguments, fit_regression, call)
}

#' Fit the regression to one group
#' @param cells List from `read_cells()`.
#' @param arguments Named list of the arguments of `fit_rates()`.
#' @param call The user's call.
#' @noRd
fit_regression <- function(cells, arguments, call) {
  warn_missing_cells(cells)
  ages <- model_ages(cells, arguments$formula)
  design <- cell_design(arguments$formula, ages$values, arguments$contrasts)
  lognormal <- arguments$family == "lognormal"
  parts <- estimate_regression(design, cells$deaths, cells$exposure, lognormal,
                               arguments$reml && lognormal)
  fit <- new_fit("regression", c(parts, list(
    title = paste0(if (lognormal) "Poisson-lognormal" else "Poisson", " regression",
                   if (arguments$reml && lognormal) " by REML", ": ",
                   format_count(parts$nobs), " cells"),
    call = call, formula = arguments$formula, terms = design$terms, fitter = "fit_rates",
    arguments = arguments, data = cells$data, missing = cells$missing, at_risk = cells$at_risk,
    variables = names(design$values),
    age_name = cells$age_name, ages = ages$groups, design = design[names(design) != "x"]
  )))
  warn_if_unsettled(fit)
  fit
}

#' Estimate a Poisson or Poisson-lognormal regression
#' @param design List from `cell_design()`.
#' @param deaths,exposure Numeric vectors.
#' @param lognormal,reml Flags.
#' @return The fields of a fit that follow from the estimates.
#' @noRd
estimate_regression <- function(design, deaths, exposure, lognormal, reml) {
  if (sum(deaths) == 0) {
    stop_graunt("There are no deaths, so there is nothing to estimate.")
  }
  estimate <- maximise_rates(design, deaths, exposure, if (lognormal) NA else 0, reml)
  kept <- estimate$aliasing$kept
  terms <- alias_table(design, estimate$aliasing)
  lost <- take_rows(terms, which(!terms$estimable))
  warn_aliased(lost)
  sigma <- estimate$sigma
  linear <- estimate$linear + design$offset
  expected <- exposure * exp(linear + sigma^2 / 2)
  saturated <- saturated_loglik(deaths)
  used <- sum(exposure > 0)
  list(
    family = "poisson", observed = deaths, size = exposure, expected = expected,
    linear = linear, coefficients = all_coefficients(design, kept, estimate$coefficients),
    root = estimate$root, combination = estimate$aliasing$combination,
    loglik = saturated + estimate$loglik, deviance = -2 * sum(estimate$cell_loglik),
    nobs = used, df = length(kept) + lognormal,
    df_residual = max(0, used - length(kept) - (sigma > 0)),
    converged = estimate$converged, iterations = estimate$iterations,
    infinite = drifting_terms(design, kept, estimate$drift),
    assumptions = describe_aliased(lost),
    caveat = describe_narrowness(expected[exposure > 0], sigma, length(kept), reml),
    extra = if (lognormal) {
      sigma_summary(sigma, estimate$root, saturated + estimate$loglik_at_zero)
    },
    residuals = if (lognormal) {
      list(pearson = standardised_residuals(deaths, expected, sigma^2),
           deviance = sign(deaths - expected) * sqrt(pmax(0, -2 * estimate$cell_loglik)))
    }
  )
}

#' Say that too few cells stand behind sigma for normal intervals to hold; or `NULL`
#' @param expected Numeric vector of deaths.
#' @param sigma,coefficients Numbers.
#' @param reml Flag.
#' @noRd
describe_narrowness <- function(expected, sigma, coefficients, reml) {
  # Only the share of the variance that is due to sigma has been estimated.
  share <- mean(1 - 1 / (1 + sigma^2 * expected))
  cells <- length(expected)
  bias <- if (reml) 1 else 1 - share * coefficients / cells
  coverage <- 2 * stats::pt(1.96 * sqrt(bias), max(1, cells - coefficients) / share^2) - 1
  if (coverage < 0.93) {
    paste0("Sigma rests on only ", cells, " cells less ", coefficients, " coefficients, so 95% ",
           "intervals cover about ", round(100 * coverage), "% of the time. Use more cells",
           if (reml) " or fewer terms." else ", fewer terms or, in fit_rates(), reml = TRUE.")
  }
}

#' Call the compiled estimator
#' @inheritParams estimate_regression
#' @param sigma Number at which to hold sigma, or `NA` to estimate it.
#' @noRd
maximise_rates <- function(design, deaths, exposure, sigma, reml) {
  cpp_fit_rates(list(x = matrix_slots(design$x), deaths = deaths,
                     offset = log(exposure) + design$offset),
                as.double(sigma), reml, thread_count())
}

#' What a fit keeps about sigma
#' @param sigma,loglik_at_zero Numbers.
#' @param root Matrix: the root of a covariance, whose last row is for sigma if
#'   that is above 0.
#' @noRd
sigma_summary <- function(sigma, root, loglik_at_zero) {
  list(sigma = sigma, se = if (sigma > 0) sqrt(sum(root[nrow(root), ]^2)) else NA_real_,
       loglik_at_zero = loglik_at_zero)
}

#' (Deaths - mean) / standard deviation, for Poisson-lognormal counts
#' @param deaths,expected Numeric vectors.
#' @param variance Numeric vector: the variance of the log rate.
#' @noRd
standardised_residuals <- function(deaths, expected, variance) {
  residual <- (deaths - expected) / sqrt(expected + expected^2 * expm1(variance))
  replace(residual, which(deaths == expected), 0)
}
