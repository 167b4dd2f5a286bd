#' Compare and change models
#'
#' `anova()` of several fits compares each with the one before; of one fit, it
#' adds the terms in turn. `add1()` and `drop1()` try single terms, and with
#' them [step()] searches for a model. `update()` fits again with other
#' arguments. All work from the data that the fit holds, except `step()`, which
#' like `update(evaluate = FALSE)` needs the objects in the fit's call.
#'
#' The likelihood-ratio test compares a fall in deviance, \eqn{2 (\log L_1 - \log L_0)}{2 (log L1 -
#' log L0)}, with chi-squared on the number of coefficients gained. The F test divides that fall per
#' coefficient by Pearson's dispersion of the largest model. Use it when the counts are
#' overdispersed; for `step()`, set `k` to twice the dispersion. A term that cannot be estimated
#' gains no coefficients and has no test.
#'
#' Between a Poisson fit and one with `sigma`, whose null value is on the
#' boundary, the reference is an equal mixture of chi-squared with and without
#' that degree of freedom. REML fits are first fitted again by maximum
#' likelihood.
#'
#' @param object,fit A graunt fit.
#' @param ... For `anova()`, more fits to the same counts, each nested in the
#'   next or the other way round. For `update()`, the arguments to change.
#' @param test String: `"Chisq"` (or `"LRT"`), `"F"` or `"none"`.
#' @param scope Formula or character vector: the terms to try.
#' @param k Number: the penalty for each parameter in the AIC.
#' @param scale,trace Not used; `step()` passes them.
#' @param formula. Formula: changes, as for [update.formula()].
#' @param evaluate Flag: whether to fit, or only to return the call.
#' @return A table of class `anova`; for `update()`, a fit.
#' @examples
#' tables <- list(national = national, cps1 = cps1)
#' small <- combine_tables(cbind(dead, alive) ~ age + sex, tables)
#' large <- update(small, . ~ . + smoking)
#' anova(small, large, test = "F")
#' add1(large, ~ .^2)
#' formula(step(small, ~ age * sex + smoking, trace = 0))
#' @importFrom stats anova
#' @export
anova.graunt_fit <- function(object, ..., test = "Chisq") {
  fits <- lapply(list(object, ...), by_full_likelihood)
  object <- fits[[1]]
  if (length(fits) == 1) {
    labels <- attr(object$terms, "term.labels")
    fits <- c(lapply(seq_along(labels), function(i) {
      refit(object, without = labels[i:length(labels)])
    }), fits)
    rows <- c("NULL", labels)
    heading <- "Terms added in turn"
  } else {
    check_comparable(fits)
    rows <- seq_along(fits)
    heading <- paste0("Model ", rows, ": ",
                      vapply(fits, function(x) deparse1(formula(x)), ""))
  }
  df <- vapply(fits, df.residual, 0)
  deviance <- vapply(fits, deviance, 0)
  table <- data.frame(`Resid. Df` = df, `Resid. Dev` = deviance,
                      Df = c(NA, diff(vapply(fits, `[[`, 0, "df"))),
                      Deviance = c(NA, -diff(deviance)),
                      row.names = rows, check.names = FALSE)
  add_tests(table, table$Deviance, fits[which.min(df)], test,
            c("Analysis of deviance\n", heading),
            boundary = c(FALSE, diff(vapply(fits, function(x) is.null(x[["extra"]]), NA)) != 0))
}

#' @rdname anova.graunt_fit
#' @importFrom stats add1
#' @export
add1.graunt_fit <- function(object, scope, test = "Chisq", k = 2, scale = 0,
                            trace = FALSE, ...) {
  if (missing(scope)) {
    stop_graunt("Give the terms to try in {.arg scope}, as in {.code ~ .^2}.")
  }
  object <- by_full_likelihood(object)
  if (!is.character(scope)) {
    upper <- changed_formula(object, scope, "scope")
    upper[[3]] <- call("+", formula(object)[[3]], upper[[3]])
    scope <- stats::add.scope(object, upper)
  }
  fits <- lapply(scope, function(term) refit(object, with = term))
  single_terms(object, fits, scope, test, k, "Single terms added")
}

#' @rdname anova.graunt_fit
#' @importFrom stats drop1
#' @export
drop1.graunt_fit <- function(object, scope, test = "Chisq", k = 2, scale = 0,
                             trace = FALSE, ...) {
  if (missing(scope)) {
    scope <- stats::drop.scope(object)
  } else if (!is.character(scope)) {
    scope <- labels(stats::terms(changed_formula(object, scope, "scope")))
  }
  object <- by_full_likelihood(object)
  unknown <- setdiff(scope, labels(object$terms))
  if (length(unknown) > 0) {
    stop_graunt("The model has no term {.field {unknown}} to drop.")
  }
  fits <- lapply(scope, function(term) refit(object, without = term))
  single_terms(object, fits, scope, test, k, "Single terms dropped")
}

#' @rdname anova.graunt_fit
#' @importFrom stats extractAIC
#' @export
extractAIC.graunt_fit <- function(fit, scale = 0, k = 2, ...) {
  fit <- without_messages(by_full_likelihood(fit))
  c(fit$df, -2 * fit$loglik + k * fit$df)
}

#' @rdname anova.graunt_fit
#' @importFrom stats update
#' @export
update.graunt_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name.
  call <- check_format(object)$call
  changes <- rlang::enquos(...)
  if (!all(rlang::names2(changes) %in% names(object$arguments))) {
    stop_graunt("Name each change as one of {.arg {names(object$arguments)}}.")
  }
  call$formula <- stats::formula(object)
  if (!missing(formula.)) {
    call$formula <- changed_formula(object, formula., "formula.")
  }
  call[names(changes)] <- lapply(changes, rlang::quo_get_expr)
  if (!check_flag(evaluate, "evaluate")) {
    return(call)
  }
  arguments <- object$arguments
  arguments$formula <- call$formula
  # An argument that is kept as a quosure names a column; the others are values.
  arguments[names(changes)] <- Map(function(change, name) {
    if (rlang::is_quosure(arguments[[name]])) change else
      rlang::eval_tidy(change)
  }, changes, names(changes))
  fit <- rlang::inject(get(object$fitter, mode = "function")(!!!arguments))
  fit$call <- call
  fit
}

test_names <- c("Chisq", "LRT", "F", "none")

#' A fit's formula with some changes
#' @param fit A fit.
#' @param change Formula, or the text of one, as for `update.formula()`.
#' @param name String: the argument's name.
#' @noRd
changed_formula <- function(fit, change, name) {
  tryCatch(stats::update(formula(fit), change), error = function(e) {
    stop_graunt("{.arg {name}} does not give a formula: {conditionMessage(e)}")
  })
}

#' Fit a model with more or fewer terms, without repeating known remarks
#' @param fit A fit.
#' @param with,without Character vectors of term labels.
#' @noRd
refit <- function(fit, with = character(), without = character()) {
  change <- paste(c("~ .", sprintf("+ %s", with), sprintf("- %s", without)),
                  collapse = " ")
  changed <- changed_formula(fit, change, "scope")
  other <- suppressWarnings(without_messages(update(fit, changed)), classes = "graunt_warning")
  if (!other$converged) {
    warn_graunt("The model {.code {deparse1(formula(other))}} did not converge,
                 so its deviance may be too high.")
  }
  other
}

#' A fit whose likelihood can be compared with those of other formulas
#' @param fit Any value.
#' @noRd
by_full_likelihood <- function(fit) {
  if (!inherits(fit, "graunt_fit") || !isTRUE(fit$arguments$reml)) {
    return(fit)
  }
  inform_graunt("Restricted likelihoods cannot be compared, so the model is
                 fitted again by maximum likelihood.")
  suppressWarnings(without_messages(update(fit, reml = FALSE)), "graunt_warning")
}

#' Refuse to compare fits whose likelihoods are not comparable
#' @param fits List.
#' @noRd
check_comparable <- function(fits) {
  if (!all(vapply(fits, inherits, NA, "graunt_fit"))) {
    stop_graunt("Only graunt fits can be compared.")
  }
  counts <- function(x) {
    list(x$family, sort(x$observed), sort(x$size), max(0, x$margin), x$nobs)
  }
  same <- vapply(fits, function(x) identical(counts(x), counts(fits[[1]])), NA)
  if (!all(same)) {
    stop_graunt("The fits must be to the same counts, and fit
                 {which(!same)[1]} is not.")
  }
  if (length(unique(lapply(fits, function(x) x$arguments$mix))) > 1) {
    warn_graunt(c("The fits assume different mixes, so they are not nested.",
                  i = "Compare their AIC, and ignore the tests."))
  }
}

#' The table of `add1()` and `drop1()`
#' @param base A fit.
#' @param fits List of fits that differ from it by one term.
#' @param terms Character vector: those terms.
#' @param test,k As in `add1()`.
#' @param title String.
#' @noRd
single_terms <- function(base, fits, terms, test, k, title) {
  check_number(k, "k", 0)
  test <- check_choice(test, test_names, "test")
  fits <- c(list(base), fits)
  gained <- vapply(fits, function(x) x$df - base$df, 0)
  deviance <- vapply(fits, deviance, 0)
  table <- data.frame(
    Df = c(NA, abs(gained[-1])), Deviance = deviance,
    AIC = vapply(fits, function(x) extractAIC(x, k = k)[2], 0),
    row.names = c("<none>", terms)
  )
  fall <- c(NA, (sign(gained) * (deviance[1] - deviance))[-1])
  if (test %in% c("Chisq", "LRT")) {
    table$LRT <- fall
  }
  larger <- ifelse(gained > 0, fits, list(base))
  add_tests(table, fall, larger, test, c(title, deparse1(formula(base))))
}

#' Add tests to a table of deviances
#' @param table Data frame with the column `Df`.
#' @param fall Numeric vector: the fall in deviance that those `Df` buy.
#' @param larger List of the fits that give the dispersion: one, or one a row.
#' @param test String.
#' @param heading Character vector.
#' @param boundary Logical vector: whether a row tests sigma = 0.
#' @noRd
add_tests <- function(table, fall, larger, test, heading, boundary = FALSE) {
  test <- check_choice(test, test_names, "test")
  df <- replace(abs(table$Df), table$Df %in% 0, NA)
  fall <- fall * sign(table$Df)
  if (test == "F") {
    table[["F"]] <- fall / df / vapply(larger, pearson_dispersion, 0)
    table[["Pr(>F)"]] <- stats::pf(table[["F"]], df,
                                   vapply(larger, df.residual, 0),
                                   lower.tail = FALSE)
  } else if (test != "none") {
    tail <- function(df) stats::pchisq(fall, df, lower.tail = FALSE)
    table[["Pr(>Chi)"]] <- (tail(df) + tail(df - boundary)) / 2
    if (all(vapply(larger, is_overdispersed, NA))) {
      heading <- c(heading, "The counts are overdispersed: use test = \"F\".")
    }
  }
  structure(table, heading = heading, class = c("anova", "data.frame"))
}
