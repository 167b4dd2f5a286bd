#' Parts of a fit
#'
#' Every graunt fit answers the usual generics, much as a [glm()] does.
#'
#' `confint()` gives Wald intervals: the estimate plus or minus a normal
#' quantile times the standard error; ask for `"sigma"` by name.
#' `logLik()` includes all constants, with the gamma function in place of factorials,
#' so fractional counts are allowed.
#' `nobs()` counts the rows that have lives or exposure. A coefficient that
#' cannot be estimated is `NA`.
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
  margin <- check_level(level) * sqrt(diag(vcov(object, dispersion)))
  limits <- cbind(coef(object) - margin, coef(object) + margin)
  colnames(limits) <- paste(signif(50 + c(-50, 50) * level, 6), "%")
  if (missing(parm)) {
    return(limits)
  }
  if ("sigma" %in% setdiff(parm, names(margin)) && !is.null(object[["extra"]])) {
    limits <- rbind(limits, sigma = sigma_limits(object, level))
  }
  known <- if (is.numeric(parm)) seq_along(margin) else rownames(limits)
  if (!all(parm %in% known)) {
    stop_graunt("{.arg parm} must be among {.val {known}}.")
  }
  limits[parm, , drop = FALSE]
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

#' @rdname graunt_fit
#' @importFrom stats simulate
#' @export
simulate.graunt_fit <- function(object, nsim = 1, seed = NULL, ...) {
  local_progress("Simulating")
  check_dots(...)
  expected <- object$expected
  check_number(nsim, "nsim", 1, max(1, 1e8 %/% length(expected)))
  draw_counts <- function(i) {
    if (object$family == "binomial") {
      probability <- ifelse(object$size > 0, draw_means(object) / object$size, 0)
      known <- !is.na(probability)
      replace(probability, known,
              stats::rbinom(sum(known), round(object$size[known]), probability[known]))
    } else if (length(object$margin) > 0) {
      stats::ave(expected, object$margin, FUN = draw_multinomial)
    } else {
      means <- draw_means(object)
      replace(means, !is.na(means), stats::rpois(sum(!is.na(means)), means[!is.na(means)]))
    }
  }
  draws <- with_seed(seed, for_steps(nsim, draw_counts))
  draws <- lapply(draws, replace, object$missing, NA)
  new_frame(rlang::set_names(draws, paste0("sim_", seq_len(nsim))))
}

#' Draw counts with a fixed total
#' @param expected Numeric vector of their means.
#' @noRd
draw_multinomial <- function(expected) {
  left <- round(sum(expected))
  share <- expected / rev(cumsum(rev(expected)))
  counts <- numeric(length(expected))
  # rmultinom() stops at totals of 2^31.
  for (i in which(expected > 0)) {
    counts[i] <- stats::rbinom(1, left, min(1, share[i]))
    left <- left - counts[i]
  }
  counts
}

#' Run code under a seed, and leave the user's random stream as it was
#' @param seed Number, or `NULL` to use that stream.
#' @param code An expression.
#' @noRd
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  check_number(seed, "seed", -.Machine$integer.max, .Machine$integer.max)
  global <- globalenv()
  saved <- global$.Random.seed
  on.exit(if (is.null(saved)) rm(".Random.seed", envir = global) else
    global$.Random.seed <- saved)
  set.seed(seed)
  code
}
