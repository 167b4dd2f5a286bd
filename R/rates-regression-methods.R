#' @export
predict_link.graunt_regression <- function(fit, newdata) { # nolint: object_name.
  frame <- if (is.null(newdata)) fit$design$frame else regression_frame(fit, newdata)
  x <- design_matrix(fit$design, frame)
  kept <- !is.na(fit$coefficients)
  if (!all(kept)) {
    if (!is.null(newdata)) warn_inestimable(fit, x, as.matrix(unexplained(fit, x)))
    x <- x[, kept, drop = FALSE]
  }
  offset <- stats::model.offset(as_model_frame(frame, attr(fit$design$frame, "terms")))
  linear <- as.vector(x %*% fit$coefficients[kept]) + as.vector(offset %||% 0)
  sigma <- sigma(fit)
  if (sigma == 0) {
    return(list(link = linear, gradient = x, spread = if (!is.null(fit$extra)) 0))
  }
  list(link = linear + sigma^2 / 2, gradient = cbind(x, sigma), spread = sigma,
       median = list(link = linear, gradient = cbind(x, 0)))
}

#' The model frame of `newdata`
#' @param fit A fit from `fit_rates()`.
#' @param newdata Data frame.
#' @noRd
regression_frame <- function(fit, newdata) {
  name <- fit$age_name
  if (is.null(fit$ages) || !name %in% fit$variables) {
    return(new_model_frame(fit$design, new_values(fit$design, newdata)))
  }
  # Ages may be labels, whatever they were in the fit.
  new <- new_values(list(values = replace(fit$design$values, name, "")), newdata)
  ages <- new_age_values(read_age_column(newdata, new[[name]], newdata_row), fit$ages)
  with_ages <- function(values) if (!is.null(values)) replace(new, name, list(values))
  new_model_frame(fit$design, with_ages(ages$exact), with_ages(ages$held))
}

#' @export
fit_covariates.graunt_regression <- function(fit) { # nolint: object_name.
  find_groups(fit$data, setdiff(fit$variables, fit$age_name))$keys
}

#' @export
draw_means.graunt_regression <- function(fit) { # nolint: object_name.
  fit$size * exp(fit$linear + sigma(fit) * stats::rnorm(length(fit$size)))
}

#' @export
augment.graunt_regression <- function(x, newdata = NULL, level = 0.95, dispersion = 1, ...,
                                      data = NULL) {
  rows <- NextMethod()
  if (is.null(rows_to_augment(x, newdata, data))) {
    rows$.predicted <- rows$.fitted
    if (!is.null(x$extra)) {
      rows[c(".fitted", ".lower", ".upper")] <- shrunken_rates(x, level, dispersion)
    }
  }
  rows
}

#' Each cell's rate, given its own deaths
#' @param fit A fit from `fit_rates()`, with sigma above 0.
#' @param level,dispersion As in `augment()`.
#' @return A list of the mean, the lower limit and the upper.
#' @noRd
shrunken_rates <- function(fit, level, dispersion) {
  sigma <- sigma(fit)
  exposed <- fit$size > 0
  posterior <- function(shift) {
    cpp_poisson_lognormal(list(
      count = fit$observed, log_mean = ifelse(exposed, fit$linear + shift + log(fit$size), -600)
    ), sigma)
  }
  cell <- posterior(0)
  # Weighting the normal by the rate only shifts its mean, by sigma^2.
  mean <- exp(fit$linear + sigma^2 / 2 + posterior(sigma^2)$value - cell$value)
  predicted <- predict_link(fit, NULL)
  predicted <- predicted$median %||% predicted
  # The error of the parameters reaches the log rate through its posterior mean.
  gradient <- predicted$gradient * cell$effect_variance
  if (sigma > 0) gradient[, ncol(gradient)] <- 2 * cell$effect * cell$effect_variance
  left <- function(variance) variance / (1 + variance * fit$expected)
  least <- 0.4 * sqrt(2 / sum((fit$expected / (1 + sigma^2 * fit$expected))^2))
  variance <- sigma^2 * cell$effect_variance + pmax(0, left(least) - left(sigma^2))
  se <- link_error(fit, list(link = mean, gradient = gradient, variance = variance), dispersion)
  centre <- fit$linear + sigma * cell$effect
  z <- check_level(level)
  list(mean, exp(centre - z * se), exp(centre + z * se))
}

# The profile-likelihood interval.
#' @export
sigma_limits.graunt_regression <- function(fit, level) { # nolint: object_name.
  design <- c(fit$design, list(x = design_matrix(fit$design, fit$design$frame)))
  least <- fit$loglik - saturated_loglik(fit$observed) - check_level(level)^2 / 2
  excess <- function(sigma) {
    maximise_rates(design, fit$observed, fit$size, sigma, fit$arguments$reml)$loglik - least
  }
  root <- function(range) stats::uniroot(excess, range, tol = 1e-7 * range[2])$root
  high <- 1.5 * sigma(fit) + 0.02
  while (high < 20 && excess(high) > 0) {
    high <- 2 * high
  }
  c(if (excess(0) >= 0) 0 else root(c(0, sigma(fit))),
    if (high < 20) root(c(sigma(fit), high)) else Inf)
}

#' @export
summary.graunt_regression <- function(object, dispersion = 1, ...) {
  result <- NextMethod()
  result$serial_correlation <- serial_correlation(object)
  if (isTRUE(result$serial_correlation > 0.3)) {
    result$remarks <- sprintf(paste(
      "Residuals correlate %.2f from one year to the next. The cells are not independent,",
      "so the standard errors are too small; see plot(fit, \"residuals\")."
    ), result$serial_correlation)
  }
  result
}

#' The correlation of a cell's residual with that of the year before
#' @param fit A fit from `fit_rates()`.
#' @return A number, or `NULL` when there are too few such pairs.
#' @noRd
serial_correlation <- function(fit) {
  name <- find_column(fit$data, "year")
  if (is.null(name)) {
    return(NULL)
  }
  used <- which(fit$size > 0)
  data <- take_rows(fit$data, used)
  labels <- data[setdiff(names(data), c(all.vars(fit$formula[[2]]), "exposure"))]
  known <- union(name, fit$age_name)
  others <- c(setdiff(known, name), telling_columns(labels, known, nrow(data)))
  cell <- list(series = group_ids(data[others], nrow(data)), year = dense_ranks(data[[name]]))
  before <- match_rows(new_frame(list(series = cell$series, year = cell$year - 1L)),
                       new_frame(cell))
  residual <- residuals(fit, "pearson")[used]
  if (sum(!is.na(before)) >= 30 && stats::sd(residual) > 0) {
    stats::cor(residual, residual[before], use = "complete.obs")
  }
}
