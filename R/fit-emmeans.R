#' Marginal means and contrasts, by emmeans
#'
#' The package emmeans works on fits from [fit_rates()] and [combine_tables()]. Its results are log
#' rates or log odds \eqn{x'\beta}{x'beta}, and with `type = "response"` rates or probabilities.
#' With extra-Poisson variation that is the median rate; `bias.adjust = TRUE` gives about the mean,
#' as [predict.graunt_fit()] does. Ages are the numbers that the formula sees.
#'
#' @param object A fit from [fit_rates()] or [combine_tables()].
#' @param trms,xlev,grid Passed by emmeans.
#' @inheritParams graunt_fit
#' @return What emmeans needs; these methods are not called directly.
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' old <- subset(sweden, age >= 60 & age < 90 & year >= 2015)
#' fit <- fit_rates(deaths ~ age + sex, old)
#' means <- emmeans::emmeans(fit, ~sex, at = list(age = 75), type = "response")
#' means
#' pairs(means)
#' @name graunt_emmeans
NULL

#' @rdname graunt_emmeans
#' @exportS3Method emmeans::recover_data
recover_data.graunt_fit <- function(object, ...) { # nolint: object_name.
  design <- linear_design(object)
  # A cell with nobody in it must not count in the means of the covariates.
  rows <- if (is.null(object[["layout"]])) which(object$size > 0) else seq_len(nrow(design$values))
  emmeans::recover_data(call("fit", formula = object$formula), attr(design$frame, "terms"), NULL,
                        data = take_rows(design$values, rows),
                        params = setdiff(all.vars(object$formula[[3]]), names(design$values)))
}

#' @rdname graunt_emmeans
#' @exportS3Method emmeans::emm_basis
emm_basis.graunt_fit <- function(object, trms, xlev, grid, # nolint: object_name.
                                 dispersion = 1, ...) {
  design <- linear_design(object)
  x <- design_rows(design, new_model_frame(design, new_values(design, grid)))$x
  kept <- !is.na(object$coefficients)

  binomial <- object$family == "binomial"
  warn_caveat(object)
  list(
    X = x, bhat = unname(object$coefficients),
    V = vcov(object, dispersion)[kept, kept, drop = FALSE],
    nbasis = if (all(kept)) matrix(NA) else qr.Q(qr(unexplained(object, diag(length(kept))))),
    dffun = function(k, dfargs) Inf, dfargs = list(),
    misc = list(tran = if (binomial) "logit" else "log", sigma = sigma(object),
                inv.lbl = switch(object$family, binomial = "prob", poisson = "rate", "count"))
  )
}

#' The design of a fit whose link is linear in its coefficients, with its variables' `values`
#' @param fit A fit.
#' @noRd
linear_design <- function(fit) {
  if (!inherits(check_format(fit), c("graunt_regression", "graunt_combine"))) {
    stop_graunt("emmeans works on fits from {.fn fit_rates} and {.fn combine_tables}.")
  }
  design <- fit$design
  design$values <- design[["values"]] %||% cell_values(fit$layout$values[design$variables])
  design
}
