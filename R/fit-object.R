# Every fit is a list of class c("graunt_<model>", "graunt_fit"). The methods in
# the fit-*.R files serve them all, from the fields below and from the
# generics at the end of this file.

#' Assemble a fit
#' @param model Character vector: the classes, without their prefix.
#' @param fields Named list. It holds at least:
#'   * `title`, `assumptions`: sentences for `print()`;
#'   * `call`, `formula`, `terms`, and `fitter` and `arguments`, the function's
#'     name and the values with which to call it again;
#'   * `family`: `"binomial"` (with `period`), `"poisson"` or `"count"`;
#'   * `data`, and for each of its rows the `observed` and `expected` count and
#'     the `size`: lives, exposure, or 1;
#'   * `coefficients`, with `NA` where aliased, and `root`, whose product with
#'     its transpose is the covariance of the rest and of any further parameters;
#'   * `loglik`, `deviance`, `nobs`, `df` (parameters), `df_residual`, `converged` and
#'     `infinite`, the names of coefficients without a finite estimate;
#'   * `age_name` and `ages` (`age` and `width`), or `NULL`.
#'
#'   A fit that allows missing counts gives those rows a size of 0, and adds which are
#'   `missing` and each row's exposure `at_risk`. A model with extra-Poisson variation adds
#'   `extra`, a list of `sigma`, its `se` and `loglik_at_zero`; and `residuals`, a list of the
#'   `pearson` and `deviance` ones.
#'   Any fit may add `doubtful`, the coefficients whose standard
#'   errors mean nothing, a `prediction_root` that takes the place of `root`
#'   in predictions, and a `caveat` about its intervals.
#' @noRd
new_fit <- function(model, fields) {
  fit <- c(fields, list(format_version = format_version))
  class(fit) <- paste0("graunt_", c(model, "fit"))
  fit
}

#' Warn of a fit that did not reach a proper maximum
#' @param fit A fit.
#' @noRd
warn_if_unsettled <- function(fit) {
  if (length(fit$infinite) > 0) {
    warn_graunt(c(
      "There is no finite estimate of {list_some(fit$infinite)}: the fit keeps
       improving as some cells' deaths go to zero, or to everyone.",
      i = "Those estimates, and intervals for those cells, mean nothing. Merge
           levels or drop the term."
    ))
  } else if (!fit$converged) {
    warn_graunt(c("The fit did not converge, so its estimates may be wrong.",
                  i = "Try a model with fewer terms."))
  }
}

#' Warn of intervals that are known to cover too seldom
#' @inheritParams warn_if_unsettled
#' @noRd
warn_caveat <- function(fit) {
  if (!is.null(fit[["caveat"]])) warn_graunt("{note}", note = fit$caveat)
}

#' The factor by which to multiply a fit's variances
#' @param fit A fit.
#' @param dispersion A positive number, or `"pearson"`.
#' @noRd
dispersion_factor <- function(fit, dispersion) {
  if (!is.character(dispersion)) {
    return(check_number(dispersion, "dispersion", 0, Inf, strict = TRUE))
  }
  check_choice(dispersion, "pearson", "dispersion")
  if (fit$df_residual == 0) {
    stop_graunt("The dispersion cannot be estimated, because the fit has no
                 residual degrees of freedom.")
  }
  pearson_dispersion(fit)
}

#' Pearson's chi-squared over its degrees of freedom
#' @param fit A fit.
#' @noRd
pearson_dispersion <- function(fit) {
  if (fit$df_residual == 0) {
    return(NA_real_)
  }
  sum(stats::residuals(fit, "pearson")^2, na.rm = TRUE) / fit$df_residual
}

#' Whether the counts vary more than the model allows, and enough to matter
#' @param fit A fit.
#' @noRd
is_overdispersed <- function(fit) {
  ratio <- pearson_dispersion(fit)
  df <- fit$df_residual
  is.null(fit[["extra"]]) && !isTRUE(fit$records) &&
    isTRUE(ratio > 1.25 && stats::pchisq(ratio * df, df) > 0.999)
}

#' Say that the counts are overdispersed
#' @param fit A fit.
#' @return A sentence, or `NULL` when they are not.
#' @noRd
describe_overdispersion <- function(fit) {
  if (is_overdispersed(fit)) {
    paste0("The counts are overdispersed: they vary ",
           signif(pearson_dispersion(fit), 3), " times as much as the model ",
           "allows, so its intervals are too narrow. Use dispersion = ",
           "\"pearson\" to widen them.")
  }
}

#' The same, as a message
#' @param fit A fit.
#' @noRd
note_overdispersion <- function(fit) {
  note <- describe_overdispersion(fit)
  if (!is.null(note)) inform_graunt("{note}")
  note
}

#' A matrix whose product with its transpose is a fit's covariance
#' @param fit A fit.
#' @param dispersion As for `dispersion_factor()`.
#' @return A matrix, or `NULL` when the covariance is not known.
#' @noRd
covariance_root <- function(fit, dispersion) {
  root <- fit$prediction_root %||% fit$root
  # Further columns are a standard's, which the dispersion of these data says nothing about.
  own <- seq_len(ncol(if (is.null(fit[["standard"]])) root else fit$root))
  root[, own] <- root[, own] * sqrt(dispersion_factor(fit, dispersion))
  if (!anyNA(root)) root
}

#' A fit's prediction on the scale of its link
#' @param fit A fit.
#' @param newdata Data frame, or `NULL` for the fit's own rows.
#' @return A list of `link` and `gradient`, with a row for each prediction and
#'   a column for each row of the fit's `root`. It may also have `variance`,
#'   which is uncertainty beyond the parameters'; `least`, a function that gives a floor for
#'   the whole variance; `df`, for a t quantile; and for
#'   a lognormal rate its `spread`, and the `link` and `gradient` of its `median`.
#' @noRd
predict_link <- function(fit, newdata) {
  UseMethod("predict_link")
}

#' The lives or exposure of new rows
#' @param fit A fit.
#' @param newdata Data frame.
#' @noRd
predict_size <- function(fit, newdata) {
  UseMethod("predict_size")
}

#' @export
predict_size.graunt_fit <- function(fit, newdata) {
  column <- get_column(newdata, fit$arguments$exposure, "exposure", TRUE)
  check_amounts(column$values, "exposure", newdata_row)
}

#' Say where a row of `newdata` is
#' @param i Number.
#' @noRd
newdata_row <- function(i) {
  paste("row", i, "of `newdata`")
}

#' Draw the means of a fit's counts, where they are random
#' @param fit A fit.
#' @noRd
draw_means <- function(fit) {
  UseMethod("draw_means")
}

#' @export
draw_means.graunt_fit <- function(fit) {
  fit$expected
}

#' Every combination of a fit's covariates, other than age
#' @param fit A fit.
#' @noRd
fit_covariates <- function(fit) {
  UseMethod("fit_covariates")
}

#' Intervals for a fit's coefficients, from their standard errors
#' @param fit A fit.
#' @param level Number.
#' @param se Numeric vector.
#' @return A matrix with two columns.
#' @noRd
coefficient_limits <- function(fit, level, se) {
  UseMethod("coefficient_limits")
}

#' @export
coefficient_limits.graunt_fit <- function(fit, level, se) {
  fit$coefficients + outer(se, c(-1, 1) * check_level(level))
}

#' An interval for a fit's sigma
#' @param fit A fit with extra-Poisson variation.
#' @param level Number.
#' @noRd
sigma_limits <- function(fit, level) {
  UseMethod("sigma_limits")
}

#' @export
sigma_limits.graunt_fit <- function(fit, level) {
  limits <- bounded_interval(fit$extra$sigma, fit$extra$se, check_level(level))
  c(if (fit$extra$sigma > 0) limits$lower else 0, limits$upper)
}
