# The two types of dynamic model. Each estimator returns the fields of a fit, with
# `residuals` by time; `path`, the `link`, `variance` and `gradient` at each time;
# and `last`, the same for the value that forecasts start from. The parameters are
# the estimated coefficients, the persistence and sigma, with no variance if held.

#' Estimate the autoregression of the latent rate
#' @param series List from `read_series()`.
#' @param design List from `cell_design()`.
#' @param arguments Named list of the arguments of `fit_dynamic()`.
#' @noRd
estimate_latent <- function(series, design, arguments) {
  stationary <- arguments$start == "stationary"
  if (any(design$offset != 0)) {
    stop_graunt("A dynamic model cannot have an offset. Multiply the exposure instead.")
  }
  x <- as.matrix(design$x)
  counted <- series$exposure > 0 & (stationary | seq_along(series$times) > 1)
  aliasing <- cpp_find_aliasing(list(x = x, used = replace(rep(1, nrow(x)), 1, stationary)))
  kept <- aliasing$kept
  lognormal <- arguments$family == "lognormal"
  free <- length(kept) + is.null(arguments$persistence)
  check_series_length(sum(counted), free + lognormal)
  estimate <- cpp_fit_dynamic(
    c(list(x = x[, kept, drop = FALSE]), series_counts(series, stationary)),
    list(stationary = stationary, persistence = as.double(arguments$persistence %||% NA),
         has_sigma = lognormal, exact = arguments$exact)
  )
  if (length(estimate$state) == 0) {
    stop_graunt("The model cannot be fitted to this series. Try holding {.arg persistence}.")
  }
  terms <- alias_table(design, aliasing)
  lost <- take_rows(terms, which(!terms$estimable))
  warn_aliased(lost)
  parameters <- estimate$parameters
  sigma <- parameters[length(kept) + 2]
  saturated <- saturated_loglik(series$deaths[counted])
  path <- list(link = estimate$state, variance = estimate$variance, gradient = estimate$gradient)
  ahead <- series$exposure * exp(estimate$ahead + estimate$ahead_variance / 2)
  pearson <- standardised_residuals(series$deaths, ahead, estimate$ahead_variance)
  list(
    coefficients = c(all_coefficients(design, kept, parameters[seq_along(kept)]),
                     persistence = parameters[length(kept) + 1]),
    root = estimate$root, loglik = saturated + estimate$loglik,
    deviance = -2 * estimate$loglik, nobs = sum(counted), df = free + lognormal,
    df_residual = sum(counted) - free - (sigma > 0),
    converged = estimate$converged && !anyNA(estimate$root),
    iterations = estimate$iterations, path = path,
    infinite = vanishing_terms(series, estimate$state, design, kept, parameters),
    last = take_path(path, length(series$times)),
    extra = if (lognormal) sigma_summary(sigma, estimate$root, saturated + estimate$loglik_at_zero),
    residuals = one_step_residuals(replace(pearson, !counted, NA)),
    assumptions = c(
      describe_aliased(lost), describe_latent(arguments, estimate$exact),
      if (is.null(arguments$persistence) && isTRUE(all(estimate$root[length(kept) + 1, ] == 0))) {
        "Without shocks the persistence cannot be estimated, and is set to 0."
      }
    )
  )
}

#' The coefficients that have driven some rate to nothing
#' @param series List from `read_series()`.
#' @param state Numeric vector: the fitted log rates.
#' @param design List from `cell_design()`.
#' @param kept Integer vector: its estimated columns.
#' @param parameters Numeric vector.
#' @noRd
vanishing_terms <- function(series, state, design, kept, parameters) {
  vanished <- series$exposure > 0 & series$exposure * exp(state) < 1e-6 * mean(series$deaths)
  if (!any(vanished) || any(series$deaths[vanished] > 0)) {
    return(character())
  }
  reach <- abs(colMeans(as.matrix(design$x)[vanished, kept, drop = FALSE]) *
                 parameters[seq_along(kept)])
  design$names[kept[which.max(reach)]]
}

#' The counts as the compiled code takes them
#' @param series List from `read_series()`.
#' @param stationary Flag.
#' @noRd
series_counts <- function(series, stationary) {
  # A flat prior and a count of zero would leave the first rate undetermined.
  if (series$deaths[1] == 0 && !stationary) {
    series$deaths[1] <- 0.5
  }
  series[c("deaths", "exposure")]
}

#' Say how the latent model was fitted
#' @param arguments Named list of the arguments of `fit_dynamic()`.
#' @param exact Flag: whether the exact filter was used.
#' @noRd
describe_latent <- function(arguments, exact) {
  if (arguments$exact && !exact) {
    inform_graunt("Sigma is too near zero for the exact filter, so Laplace's method is used.")
  }
  paste0(if (exact) "Exact filter" else "Laplace's method", ", from a ", arguments$start,
         " start", if (!is.null(arguments$persistence)) "; the persistence is held", ".")
}

#' Estimate the regression on last year's observed rate
#' @inheritParams estimate_latent
#' @noRd
estimate_observed <- function(series, design, arguments) {
  size <- length(series$times)
  crude <- log(replace(series$deaths, series$deaths == 0, 0.5) / series$exposure)
  lag <- c(NA, replace(crude, series$exposure == 0, NA)[-size])
  counted <- !is.na(lag) & series$exposure > 0
  if (stats::median(series$deaths[series$exposure > 0]) < 100) {
    warn_graunt(c("With so few deaths, the observed type understates the persistence.",
                  i = "Use {.code type = \"latent\"}."))
  }
  held <- arguments$persistence
  lognormal <- arguments$family == "lognormal"
  check_series_length(sum(counted), length(design$names) + is.null(held) + lognormal)
  known <- replace(lag, is.na(lag), 0)
  lagged <- list(x = cbind(as.matrix(design$x), if (is.null(held)) known),
                 names = c(design$names, if (is.null(held)) "persistence"),
                 offset = design$offset + known * (held %||% 0))
  parts <- estimate_regression(lagged, series$deaths * counted, series$exposure * counted,
                               lognormal, FALSE)
  parts$coefficients[["persistence"]] <- held %||% parts$coefficients[["persistence"]]
  if (is.na(parts$coefficients[["persistence"]])) {
    stop_graunt("The persistence cannot be estimated from this series. Hold it at a value.")
  }
  kept <- !is.na(parts$coefficients)
  sigma <- parts$extra$sigma %||% 0
  free <- c(rep(TRUE, sum(kept) - 1), is.null(held), sigma > 0)
  root <- matrix(0, length(free), ncol(parts$root))
  root[free, ] <- parts$root
  pearson <- standardised_residuals(series$deaths, parts$expected, sigma^2)
  c(parts[c("coefficients", "loglik", "deviance", "nobs", "df", "df_residual", "converged",
            "iterations", "infinite", "assumptions", "extra", "caveat")],
    list(root = root, residuals = one_step_residuals(replace(pearson, !counted, NA)),
         path = list(link = replace(parts$linear, is.na(lag), NA), variance = rep(sigma^2, size),
                     gradient = cbind(cbind(as.matrix(design$x), lag)[, kept, drop = FALSE], 0)),
         last = list(link = crude[size], variance = 0, gradient = matrix(0, 1, length(free)))))
}

#' The residuals of a dynamic fit, which has only standardised ones
#' @param pearson Numeric vector.
#' @noRd
one_step_residuals <- function(pearson) {
  list(pearson = pearson, deviance = pearson)
}

#' Refuse a series that is too short for its model
#' @param counts,parameters Numbers.
#' @noRd
check_series_length <- function(counts, parameters) {
  if (counts <= parameters) {
    stop_graunt("The series has {counts} usable count{?s}, too few for {parameters} parameters.")
  }
}

#' Take some times of a path
#' @param path List of `link`, `variance` and `gradient`.
#' @param steps Integer vector, which may hold `NA`.
#' @noRd
take_path <- function(path, steps) {
  list(link = path$link[steps], variance = path$variance[steps],
       gradient = path$gradient[steps, , drop = FALSE])
}
