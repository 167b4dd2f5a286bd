#' Print or summarise a fit
#'
#' Both say what was assumed, and whether the counts are overdispersed: that is, whether Pearson's
#' \eqn{\sum (observed - expected)^2 / variance}{sum of (observed - expected)^2 / variance} is more
#' than 1.25 times its degrees of freedom and beyond its 99.9% point. If so, the summary adds
#' standard errors that are scaled by the square root of that ratio. For [combine_tables()] it also
#' shows how well each study is fitted.
#'
#' @inheritParams graunt_fit
#' @param x,object A graunt fit, or its summary.
#' @return `summary()` returns a list with the matrix `coefficients`, Pearson's
#'   `dispersion` and, for combined tables, the data frame `studies`. `print()`
#'   returns its argument invisibly.
#' @examples
#' fit <- combine_tables(cbind(dead, alive) ~ age + sex,
#'                       list(national = national, church = church))
#' fit
#' summary(fit, dispersion = "pearson")
#' @export
summary.graunt_fit <- function(object, dispersion = 1, ...) {
  check_dots(...)
  terms <- wald_tests(object, dispersion)
  coefficients <- as.matrix(terms[2:5])
  dimnames(coefficients) <- list(
    terms$term, c("Estimate", "Std. Error", "z value", "Pr(>|z|)")
  )
  structure(
    list(coefficients = coefficients, dispersion = pearson_dispersion(object),
         scaled_by = dispersion_factor(object, dispersion), fit = object),
    class = "graunt_summary"
  )
}

#' @rdname summary.graunt_fit
#' @export
print.graunt_fit <- function(x, ...) {
  print_heading(check_format(x))
  shown <- utils::head(coef(x), 24)
  print(noquote(vapply(shown, format, "", digits = 4)), right = TRUE)
  if (length(shown) < length(coef(x))) {
    say("... and ", length(coef(x)) - length(shown), " more; see coef().")
  }
  print_verdict(x, scaled = FALSE)
  invisible(x)
}

#' @rdname summary.graunt_fit
#' @export
print.graunt_summary <- function(x, ...) {
  print_heading(x$fit)
  table <- x$coefficients
  scaled <- x$scaled_by != 1
  if (!scaled && is_overdispersed(x$fit)) {
    table <- cbind(table[, 1:2, drop = FALSE],
                   `Scaled SE` = table[, 2] * sqrt(x$dispersion),
                   table[, 3:4, drop = FALSE])
  }
  stats::printCoefmat(table, digits = 4, signif.stars = FALSE, na.print = "NA")
  if (scaled) {
    say("Variances are multiplied by ", signif(x$scaled_by, 4), ".")
  }
  if (!is.null(x$studies)) {
    cat("\nFit of each study:\n")
    print(x$studies, digits = 4, row.names = FALSE)
  }
  print_verdict(x$fit, scaled)
  lapply(x$remarks, say)
  invisible(x)
}

#' Print what a fit is
#' @param fit A fit.
#' @noRd
print_heading <- function(fit) {
  say(fit$title)
  say(deparse1(formula(fit)))
  cat("\n")
  say("Coefficients (", fit[["scale"]] %||% switch(fit$family,
    binomial = paste("log odds of death within", fit$period,
                     if (fit$period == 1) "year" else "years"),
    poisson = "log death rate",
    count = "log expected count"
  ), "):")
}

#' Print how well a fit fits, and what it assumes
#' @param fit A fit.
#' @param scaled Flag: whether the user has allowed for overdispersion.
#' @noRd
print_verdict <- function(fit, scaled) {
  cat("\n")
  say(sprintf("Deviance %.2f on %s degrees of freedom; AIC %.1f.",
              fit$deviance, format_count(fit$df_residual), stats::AIC(fit)))
  remarks <- c(
    describe_sigma(test_sigma(fit)),
    if (!scaled) describe_overdispersion(fit),
    if (!fit$converged) "The fit did not converge.",
    if (any(fit[["missing"]])) {
      paste0("Rows with missing deaths or exposure: ", format_count(sum(fit$missing)), ".")
    },
    if (length(fit$infinite) > 0) {
      paste0("No finite estimate: ", list_some(fit$infinite), ".")
    },
    fit[["caveat"]],
    fit$assumptions
  )
  lapply(remarks, say)
}

#' Say how large the extra-Poisson variation is
#' @param test List from `test_sigma()`, or `NULL`.
#' @noRd
describe_sigma <- function(test) {
  if (is.null(test)) {
    return(NULL)
  }
  if (test$sigma == 0) {
    return("Sigma is 0: the counts vary no more than Poisson ones.")
  }
  paste0("Sigma ", signif(test$sigma, 4), " (SE ", signif(test$sigma_se, 3),
         "); against sigma = 0, p = ", format.pval(test$sigma_p_value, 2), ".") |>
    sub(pattern = "= <", replacement = "< ")
}
