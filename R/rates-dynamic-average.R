# The delta method is blind to the uncertainty of sigma, and is too sure of itself when sigma is
# near 0 or the persistence is vague. So a latent fit's intervals also average over its parameters.

#' Whether a fit has a sigma that the series shows beyond doubt
#' @param fit A fit from `fit_dynamic()`.
#' @noRd
has_clear_sigma <- function(fit) {
  isTRUE(fit$extra$sigma > 4 * fit$extra$se) && !anyNA(fit$root)
}

#' Whether a fit's errors can be averaged
#' @inheritParams has_clear_sigma
#' @noRd
can_average <- function(fit) {
  fit$arguments$type == "latent" && !is.null(fit$extra)
}

#' Average over a fit's parameters
#' @inheritParams has_clear_sigma
#' @param future Matrix: the estimated columns of the design, at the times ahead; or `NULL`.
#' @return A list, as `Average` in the core.
#' @noRd
average_states <- function(fit, future = NULL) {
  local_progress("Averaging")
  stationary <- fit$arguments$start == "stationary"
  estimates <- fit$coefficients[!is.na(fit$coefficients)]
  phi <- estimates[["persistence"]]
  reach <- if (has_clear_sigma(fit)) 6 * sqrt(sum(fit$root[length(estimates), ]^2)) else Inf
  range <- if (is.null(fit$arguments$persistence)) pmin(1, pmax(-1, phi + c(-reach, reach))) else
    c(phi, phi)
  x <- as.matrix(fit$design$x)[, !is.na(utils::head(fit$coefficients, -1)), drop = FALSE]
  cpp_average_states(c(series_counts(fit$series, stationary), list(
    x = x, future = future %||% x[0, , drop = FALSE], coefficients = utils::head(estimates, -1),
    persistence = c(phi, range)
  )), stationary)
}

#' The averaged mean squared error of each log rate, or 0 where the delta method will do
#' @inheritParams average_states
#' @param link Numeric vector: the estimates, past and future.
#' @noRd
path_errors <- function(fit, link, future = NULL) {
  clear <- has_clear_sigma(fit)
  if (!can_average(fit) || clear && is.null(future)) {
    return(numeric(length(link)))
  }
  average <- lapply(average_states(fit, future)[c("mean", "variance")], `[`, seq_along(link))
  error <- average$variance + (average$mean - link)^2
  replace(error, is.na(error) | clear & seq_along(link) <= length(fit$series$times), 0)
}

#' @export
coefficient_limits.graunt_dynamic <- function(fit, level, se) { # nolint: object_name.
  # In a long series with a clear sigma, the average would add only time.
  if (!can_average(fit) || has_clear_sigma(fit) && fit$nobs > 500) {
    return(NextMethod())
  }
  kept <- !is.na(fit$coefficients)
  average <- lapply(average_states(fit)[c("mean", "variance")], utils::tail, sum(kept))
  error <- pmax(0, average$variance + (average$mean - fit$coefficients[kept])^2, na.rm = TRUE)
  if (!is.null(fit$arguments$persistence)) error[length(error)] <- 0
  se[kept] <- pmax(se[kept], sqrt(error))
  coefficient_limits.graunt_fit(fit, level, se)
}

#' @export
sigma_limits.graunt_dynamic <- function(fit, level) { # nolint: object_name.
  average <- if (can_average(fit) && !has_clear_sigma(fit)) average_states(fit)
  if (length(average$sigma) < 2) {
    return(NextMethod())
  }
  sorted <- order(average$sigma)
  weight <- exp(average$log_weight - max(average$log_weight))[sorted]
  limits <- stats::approx((cumsum(weight) - weight / 2) / sum(weight), average$sigma[sorted],
                          (1 + c(-level, level)) / 2, rule = 2, ties = mean)$y
  c(if (test_sigma(fit)$sigma_p_value < (1 - level) / 2) min(limits[1], sigma(fit)) else 0,
    max(limits[2], sigma(fit)))
}
