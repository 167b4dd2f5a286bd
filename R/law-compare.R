#' Compare relational models
#'
#' Three or more fits are each set against the one with most coefficients, as in Hannerz (2001), by
#' the likelihood-ratio test: \eqn{2 (\log L_1 - \log L_0)}{2 (log L1 - log L0)} against
#' chi-squared. Each should be a special case of it. One or two fits are treated as in
#' [anova.graunt_fit()].
#'
#' @param object,... Fits from [fit_relational()], to the same data.
#' @inheritParams anova.graunt_fit
#' @return A table of class `anova`.
#' @examples
#' nation <- fit_law(deaths ~ age, subset(sweden, year == 1982 & sex == "female"), "hannerz")
#' level <- fit_relational(deaths ~ 0 + duration, subset(sweden_insured, sex == "female"), nation)
#' anova(update(level, adult = ~1, old_age = ~1), level, update(level, . ~ 0))
#' @export
anova.graunt_relational <- function(object, ..., test = "Chisq") {
  fits <- list(object, ...)
  check_comparable(fits)
  standards <- lapply(fits, function(fit) fit$standard[c("law", "parameters")])
  hazards <- vapply(fits, function(fit) identical(fit$arguments$relation, "hazards"), NA)
  if (length(unique(standards)) > 1 || length(unique(hazards)) > 1) {
    warn_graunt(c("The fits have different standards or relations, so they are not nested.",
                  i = "Compare their AIC, and ignore the tests."))
  }
  models <- paste0("Model ", seq_along(fits), ": ", vapply(fits, function(fit) {
    parts <- relation_parts(fit$arguments)
    toString(paste0(c("", sprintf("%s = ", names(parts)[-1])), vapply(parts, deparse1, "")))
  }, ""))
  if (length(fits) < 3) {
    table <- NextMethod()
    if (length(fits) == 2) attr(table, "heading") <- c(attr(table, "heading")[1], models)
    return(table)
  }
  df <- vapply(fits, `[[`, 0, "df")
  loglik <- vapply(fits, `[[`, 0, "loglik")
  largest <- which.max(df)
  table <- data.frame(Parameters = df, `-2 log L` = -2 * loglik,
                      Df = replace(df[largest] - df, largest, NA),
                      Deviance = replace(2 * (loglik[largest] - loglik), largest, NA),
                      check.names = FALSE)
  add_tests(table, table$Deviance, fits[largest], test,
            c(paste0("Each model against model ", largest, "\n"), models))
}

#' @export
anova.graunt_law <- function(object, ..., test = "Chisq") {
  if (...length() == 0) {
    stop_graunt(c("A law has no terms to add in turn.",
                  i = "Give {.fn anova} two nested laws, or compare several by AIC."))
  }
  table <- NextMethod()
  laws <- vapply(list(object, ...), function(fit) fit$law$name %||% "", "")
  attr(table, "heading") <- c(
    attr(table, "heading")[1], paste0("Model ", seq_along(laws), ": ", laws),
    "A test holds only if one law is a case of the other; at a bound it is conservative."
  )
  table
}
