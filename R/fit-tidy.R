#' A fit as data frames
#'
#' `tidy()` gives the coefficients, with Wald tests (\eqn{z = estimate / se} against the normal
#' distribution) and intervals. `glance()` gives one row about the whole fit, and `augment()` one
#' row for each row of data.
#'
#' @inheritParams graunt_fit
#' @param x A graunt fit.
#' @param conf.int Flag: whether to add broom's names for the interval,
#'   `conf.low` and `conf.high`.
#' @param conf.level Number: broom's name for `level`.
#' @param exponentiate Flag: whether to turn the estimates and their limits
#'   into ratios of rates or odds.
#' @param newdata,data Data frame. By default, the rows that were fitted. `data` is broom's name.
#' @return A data frame.
#'   * `tidy()`: `term`, `estimate`, `std.error`, `statistic`, `p.value`,
#'     `lower` and `upper`.
#'   * `glance()`: `logLik`, `AIC`, `BIC`, `deviance`, `df.residual`,
#'     `dispersion` (Pearson's), `nobs` and `converged`. With extra-Poisson
#'     variation, also `sigma`, `sigma_se` and `sigma_p_value`, which tests
#'     sigma = 0.
#'   * `augment()`: the data, with `.fitted`, `.lower` and `.upper` from
#'     [predict.graunt_fit()]. The fitted rows also have the `.observed` and
#'     `.expected` count and the default residual `.resid`. For
#'     [fit_rates()], see there.
#' @examples
#' fit <- combine_tables(cbind(dead, alive) ~ age + sex,
#'                       list(national = national, church = church))
#' tidy(fit)
#' glance(fit)
#' head(augment(fit))
#' @export
# nolint start: object_name_linter. These are broom's names.
tidy.graunt_fit <- function(x, level = conf.level, dispersion = 1,
                            exponentiate = FALSE, conf.int = FALSE,
                            conf.level = 0.95, ...) {
  # nolint end
  check_flag(exponentiate, "exponentiate")
  check_flag(conf.int, "conf.int")
  check_level(level)
  terms <- wald_tests(x, dispersion)
  scale <- if (exponentiate) exp else identity
  limits <- unname(scale(coefficient_limits(x, level, terms$std.error)))
  terms$estimate <- scale(terms$estimate)
  terms[c("lower", "upper", if (conf.int) c("conf.low", "conf.high"))] <-
    rep(list(limits[, 1], limits[, 2]), 1 + conf.int)
  warn_caveat(x)
  terms
}

#' A fit's coefficients, with their standard errors and tests
#' @param fit A fit.
#' @param dispersion As for `dispersion_factor()`.
#' @noRd
wald_tests <- function(fit, dispersion) {
  estimate <- unname(coef(fit))
  se <- unname(sqrt(diag(vcov(fit, dispersion))))
  # A coefficient that is held at a value has no test.
  statistic <- ifelse(se > 0, estimate / se, NA_real_)
  new_frame(list(term = as.character(names(coef(fit))), estimate = estimate, std.error = se,
                 statistic = statistic, p.value = 2 * stats::pnorm(-abs(statistic))))
}

#' @rdname tidy.graunt_fit
#' @export
glance.graunt_fit <- function(x, ...) {
  check_format(x)
  new_frame(c(list(
    logLik = x$loglik, AIC = stats::AIC(x), BIC = stats::BIC(x),
    deviance = x$deviance, df.residual = x$df_residual,
    dispersion = pearson_dispersion(x), nobs = nobs(x), converged = x$converged
  ), test_sigma(x)))
}

#' @rdname tidy.graunt_fit
#' @export
augment.graunt_fit <- function(x, newdata = NULL, level = 0.95, dispersion = 1, ..., data = NULL) {
  check_dots(...)
  newdata <- rows_to_augment(x, newdata, data)
  predicted <- predict(x, newdata, interval = "confidence", level = level,
                       dispersion = dispersion)
  data <- check_data(newdata %||% x$data, "newdata")
  data[c(".fitted", ".lower", ".upper")] <- predicted
  if (is.null(newdata)) {
    data[c(".observed", ".expected", ".resid")] <-
      list(replace(x$observed, x$missing, NA), expected_counts(x), residuals(x))
  }
  data
}

#' The new rows to augment, or `NULL` for a fit's own
#' @param fit A fit.
#' @param newdata,data Data frames, or `NULL`.
#' @noRd
rows_to_augment <- function(fit, newdata, data) {
  own <- is.null(data) || identical(check_data(data, "data"), check_data(fit$data, "data"))
  newdata %||% if (!own) data
}

#' The likelihood-ratio test of sigma = 0
#'
#' Zero is on the boundary, so the statistic is zero half the time.
#' @param fit A fit.
#' @return A list of `sigma`, `sigma_se` and `sigma_p_value`, or `NULL`.
#' @noRd
test_sigma <- function(fit) {
  extra <- fit[["extra"]]
  if (!is.null(extra)) {
    ratio <- 2 * (fit$loglik - extra$loglik_at_zero)
    list(sigma = extra$sigma, sigma_se = extra$se,
         sigma_p_value = if (extra$sigma == 0) 1 else
           stats::pchisq(ratio, 1, lower.tail = FALSE) / 2)
  }
}
