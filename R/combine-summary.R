#' @export
summary.graunt_combine <- function(object, dispersion = 1, ...) {
  result <- NextMethod()
  studies <- unique(object$data$study)
  by_study <- function(x) sum_by(x, match(object$data$study, studies))
  observed <- by_study(object$observed)
  expected <- by_study(object$expected)
  result$studies <- new_frame(list(
    study = studies, counts = by_study(object$size > 0), observed = observed,
    expected = expected, ratio = observed / expected,
    deviance = by_study(residuals(object)^2),
    pearson = by_study(residuals(object, "pearson")^2)
  ))
  result
}
