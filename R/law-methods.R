#' Profile intervals for a law or a relation
#'
#' The values of a coefficient at which the deviance, with the others fitted again, is within the
#' chi-squared quantile of its least: \eqn{2 (\log \hat L - \log L(\theta)) \le z^2}{2 (max log L -
#' log L(theta)) <= z^2}. They suit the skewed parameters of a law better than Wald intervals do,
#' and stop at the law's bounds. The Wald intervals, here and in `tidy()`, are on the log scale for
#' a parameter that must be positive.
#'
#' @inheritParams graunt_fit
#' @param object A fit from [fit_law()] or [fit_relational()].
#' @param method String: `"profile"` or `"wald"`. The `"totals"` estimator has only
#'   the latter.
#' @return A matrix of lower and upper limits.
#' @examples
#' old <- subset(sweden, year == 2019 & sex == "male" & age >= 60)
#' confint(fit_law(deaths ~ age, old, "makeham"))
#' @export
confint.graunt_curve <- function(object, parm, level = 0.95, dispersion = 1,
                                 method = c("profile", "wald"), ...) {
  method <- check_choice(method, c("profile", "wald"), "method")
  wanted <- if (!missing(parm)) list(parm)
  limits <- rlang::inject(confint.graunt_fit(object, !!!wanted, level = level,
                                             dispersion = dispersion, ...))
  if (method == "profile" && object$spans$sampling != "totals") {
    cut <- check_level(level) * sqrt(dispersion_factor(object, dispersion))
    for (row in seq_len(nrow(limits))) {
      j <- match(rownames(limits)[row], names(object$coefficients))
      if (is.na(object$held[j])) {
        limits[row, ] <- vapply(c(-1, 1), profile_limit, 0, fit = object, j = j, cut = cut)
      }
    }
  }
  limits
}

#' One end of a profile interval
#' @param side Number: -1 or 1.
#' @param fit A fit of a curve.
#' @param j Number: the coefficient.
#' @param cut Number: the root of the rise in deviance.
#' @noRd
profile_limit <- function(side, fit, j, cut) {
  search <- fit$search
  inner <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  scale <- search$scale[j] + 1
  forth <- list(identity, log, function(x) -log1p(-x))[[scale]]
  back <- list(identity, exp, function(w) -expm1(-w))[[scale]]
  at <- forth(inner[[j]])
  bound <- if (side < 0) search$lower[j] else search$upper[j]
  se <- sqrt(sum(fit$root[cumsum(!is.na(fit$coefficients))[j], ]^2))
  step <- se / c(1, inner[[j]], 1 - inner[[j]])[scale]
  step <- min(if (step > 0) step else Inf, abs(forth(bound) - at) / 1e3 + se, if (scale > 1) 1)
  # Each refit starts from the last one inside the interval, to stay in its valley.
  excess_at <- function(w, widely = FALSE) {
    found <- refit_held(fit, replace(fit$held, j, back(w)), inner, widely)
    excess <- if (is.na(found$value)) 10 * cut else
      sqrt(max(0, -2 * found$value - fit$deviance)) - cut
    if (excess <= 0) inner <<- found$coefficients
    excess
  }
  beyond <- function(w, step) w + side * min(step, side * (forth(bound) - w))
  below <- -cut
  for (attempt in 1:80) {
    if (side * (forth(bound) - at) <= 0 || !is.finite(step)) {
      return(bound)
    }
    further <- beyond(at, step)
    excess <- excess_at(further)
    if (excess > 0) {
      ends <- order(c(at, further))
      values <- c(below, excess)[ends]
      limit <- stats::uniroot(excess_at, c(at, further)[ends], f.lower = values[1],
                              f.upper = values[2], tol = 1e-5 * step)$root
      # The valley may end while another goes on, so a limit must survive the whole search.
      further <- beyond(limit, step / 100)
      excess <- excess_at(further, widely = TRUE)
      if (excess > 0) {
        return(back(limit))
      }
      step <- step / 2
    }
    at <- further
    below <- excess
    step <- 1.5 * step
  }
  bound
}

#' Fit a curve again, with some coefficients held
#' @param fit A fit of a curve.
#' @param held,start Numeric vectors.
#' @param widely Flag: whether a law is also searched from all its own starts.
#' @noRd
refit_held <- function(fit, held, start, widely) {
  found <- search_curve(fit$curve, fit$patterns, fit$spans, search_from(fit$search, start), held)
  if (!widely || is.null(fit[["law"]])) {
    return(found)
  }
  best_search(list(found, search_law(fit$law, fit$patterns, fit$spans, held, fit$held)))
}

#' @export
coefficient_limits.graunt_curve <- function(fit, level, se) { # nolint: object_name.
  limits <- NextMethod()
  search <- fit$search
  # A parameter that is sought as a logarithm is far nearer to normal on that scale.
  for (j in which(search$scale > 0 & is.na(fit$held))) {
    origin <- search$scale[j] - 1
    distance <- fit$coefficients[[j]] - origin
    limits[j, ] <- origin + distance * exp((limits[j, ] - fit$coefficients[[j]]) / distance)
  }
  free <- is.na(fit$held)
  limits[free, ] <- pmin(pmax(limits, search$lower), search$upper)[free, ]
  limits
}

#' @export
glance.graunt_curve <- function(x, ...) {
  row <- NextMethod()
  row$dispersion[x$records] <- NA
  cbind(row, on_bound = length(x$on_bound) > 0, identified = length(x$unidentified) == 0)
}

#' @export
simulate.graunt_curve <- function(object, nsim = 1, seed = NULL, ...) {
  if (object$records) {
    stop_graunt("Counts can be simulated, but not records, whose follow-up after a death is
                 unknown.")
  }
  NextMethod()
}
