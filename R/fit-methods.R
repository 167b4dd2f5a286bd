#' Parts of a fit
#'
#' Every graunt fit answers the usual generics, much as a [glm()] does.
#'
#' `confint()` gives Wald intervals, \eqn{\hat\beta \pm z \cdot se}{estimate +/- z se}, unless the
#' model's own page says otherwise; ask for `"sigma"` by name. `logLik()` includes all constants,
#' with the gamma function in place of factorials, so fractional counts are allowed. `nobs()` counts
#' the rows that have lives or exposure. A coefficient that cannot be estimated is `NA`.
#'
#' `fitted()` gives probabilities for a binomial fit and expected counts
#' otherwise. Deviance residuals square and sum to the deviance, and Pearson
#' residuals are (observed - expected) / standard deviation. Response residuals
#' are on the scale of `fitted()`. For a model with extra-Poisson variation,
#' Pearson's are the default, since the deviance of a marginal likelihood is not
#' zero even at a perfect fit. `sigma()` gives the size of that variation.
#'
#' `simulate()` draws new counts for the fit's own rows, at the estimates. Any
#' totals that were fixed are rounded and kept.
#'
#' @param object,x A graunt fit.
#' @param dispersion Number by which to multiply the variances, or `"pearson"`
#'   for Pearson's chi-squared over its degrees of freedom.
#' @param parm Character or integer vector: the coefficients wanted.
#' @param level Number: the coverage of the intervals.
#' @param type String: the kind of residual.
#' @param nsim Number of sets of counts to draw.
#' @param seed Number, or `NULL` to continue the random stream.
#' @param ... Not used.
#' @return What the generic returns for a [glm()].
#' @seealso [predict.graunt_fit()], [anova.graunt_fit()], [tidy.graunt_fit()]
#' @examples
#' fit <- combine_tables(cbind(dead, alive) ~ age + sex,
#'                       list(national = national, church = church))
#' confint(fit, dispersion = "pearson")
#' AIC(fit)
#' head(simulate(fit, nsim = 2, seed = 1))
#' @name graunt_fit
NULL

#' @rdname graunt_fit
#' @importFrom stats coef
#' @export
coef.graunt_fit <- function(object, ...) {
  check_format(object)$coefficients
}

#' @rdname graunt_fit
#' @importFrom stats vcov
#' @export
vcov.graunt_fit <- function(object, dispersion = 1, ...) {
  estimate <- coef(object)
  kept <- !is.na(estimate)
  full <- matrix(NA_real_, length(kept), length(kept),
                 dimnames = list(names(estimate), names(estimate)))
  full[kept, kept] <- tcrossprod(object$root[seq_len(sum(kept)), , drop = FALSE]) *
    dispersion_factor(object, dispersion)
  full[object$doubtful, ] <- NA
  full[, object$doubtful] <- NA
  full
}

#' @rdname graunt_fit
#' @importFrom stats confint
#' @export
confint.graunt_fit <- function(object, parm, level = 0.95, dispersion = 1,
                               ...) {
  check_dots(...)
  check_level(level)
  limits <- coefficient_limits(object, level, sqrt(diag(vcov(object, dispersion))))
  warn_caveat(object)
  if (missing(parm)) {
    return(choose_limits(limits, level, NULL))
  }
  if (is.character(parm) && "sigma" %in% setdiff(parm, rownames(limits)) &&
        !is.null(object[["extra"]])) {
    limits <- rbind(limits, sigma = sigma_limits(object, level))
  }
  choose_limits(limits, level, parm)
}

#' Label some limits, and take those that are wanted
#' @param limits Matrix with two columns, and a named row for each parameter.
#' @param level Number.
#' @param parm Character or integer vector, or `NULL` for all.
#' @noRd
choose_limits <- function(limits, level, parm) {
  colnames(limits) <- paste(signif(50 + c(-50, 50) * level, 6), "%")
  known <- if (is.numeric(parm)) seq_len(nrow(limits)) else rownames(limits)
  if (!is.null(parm) && !((is.numeric(parm) || is.character(parm)) && all(parm %in% known))) {
    stop_graunt("{.arg parm} must be among {.val {known}}.")
  }
  limits[parm %||% seq_len(nrow(limits)), , drop = FALSE]
}

#' @rdname graunt_fit
#' @importFrom stats logLik
#' @export
logLik.graunt_fit <- function(object, ...) {
  structure(object$loglik, df = object$df, nobs = nobs(object),
            class = "logLik")
}

#' @rdname graunt_fit
#' @importFrom stats deviance
#' @export
deviance.graunt_fit <- function(object, ...) {
  object$deviance
}

#' @rdname graunt_fit
#' @importFrom stats df.residual
#' @export
df.residual.graunt_fit <- function(object, ...) {
  object$df_residual
}

#' @rdname graunt_fit
#' @importFrom stats nobs
#' @export
nobs.graunt_fit <- function(object, ...) {
  object$nobs
}

#' @rdname graunt_fit
#' @importFrom stats sigma
#' @export
sigma.graunt_fit <- function(object, ...) {
  object[["extra"]]$sigma %||% 0
}

#' @rdname graunt_fit
#' @importFrom stats formula
#' @export
formula.graunt_fit <- function(x, ...) {
  stats::formula(x$terms)
}

#' @rdname graunt_fit
#' @importFrom stats fitted
#' @export
fitted.graunt_fit <- function(object, ...) {
  if (object$family == "binomial") predict(object) else expected_counts(object)
}

#' @rdname graunt_fit
#' @importFrom stats residuals
#' @export
residuals.graunt_fit <- function(object,
                                 type = c("deviance", "pearson", "response"),
                                 ...) {
  check_dots(...)
  own <- object[["residuals"]]
  type <- if (missing(type) && !is.null(own)) "pearson" else
    check_choice(type, c("deviance", "pearson", "response"), "type")
  if (type %in% names(own)) {
    return(replace(own[[type]], object$missing, NA))
  }
  binomial <- object$family == "binomial"
  observed <- object$observed
  expected <- object$expected
  size <- object$size
  excess <- observed - expected
  value <- switch(type,
    response = excess / if (binomial) size else 1,
    pearson = excess / sqrt(count_variance(object$family, expected, size)),
    deviance = sign(excess) * sqrt(pmax(0, unit_deviance(observed, expected) +
      if (binomial) unit_deviance(size - observed, size - expected) else 0))
  )
  replace(replace(value, which(excess == 0), 0), object$missing, NA)
}

#' The expected counts, also of rows whose own count is missing
#' @param fit A fit.
#' @noRd
expected_counts <- function(fit) {
  if (any(fit$missing)) predict(fit, type = "deaths") else fit$expected
}

#' The variance of a count
#' @param family String.
#' @param expected,size Numeric vectors: its mean, and the lives or exposure.
#' @noRd
count_variance <- function(family, expected, size) {
  if (family != "binomial") {
    return(expected)
  }
  expected * (1 - ifelse(size > 0, expected / size, 0))
}

#' The Poisson deviance of each count
#' @param observed,expected Numeric vectors.
#' @noRd
unit_deviance <- function(observed, expected) {
  2 * (ifelse(observed > 0, observed * log(observed / expected), 0) -
         (observed - expected))
}

#' The Poisson log-likelihood of counts at their own values
#' @param counts Numeric vector.
#' @noRd
saturated_loglik <- function(counts) {
  # This is the Poisson density, but it allows fractions.
  sum(stats::dgamma(counts[counts > 0], counts[counts > 0] + 1, log = TRUE))
}
