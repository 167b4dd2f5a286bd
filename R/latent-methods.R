#' The cells and units of a latent fit
#'
#' `tidy()` describes each cell's latent distribution, and `latent_density()` gives it in full.
#' `augment()` gives each unit's shrunken rate, and its place among the units. `summary()` adds
#' that place up over the cells.
#'
#' A unit's posterior distribution is its likelihood times the latent density, \eqn{p(\eta | y)
#' \propto f(y | \eta)\, g(\eta)}{p(eta | y) ~ f(y | eta) g(eta)}. The shrunken rate is the
#' exponential of the posterior mean of the log rate: near the observed rate for a large unit, and
#' near the cell's centre for a small one. The limits are posterior quantiles, widened for the error
#' in the cell's mean but not for that in its spread. Each cell is shrunk by itself, so a small unit
#' that is low at every age comes out too near the centre.
#'
#' [predict()][predict.graunt_fit()] gives the same rates, with limits from a normal approximation.
#' A row without the column of units, or without deaths of its own in the fit, gets the whole latent
#' distribution. `fitted()` and `residuals()` rest on the shrunken rates, `simulate()` draws new
#' units, and `coef()` gives the cells' means. `confint()` gives their limits, by Student's t on one
#' degree of freedom less than the cell has units. `logLik()` is marginal, and has degrees of
#' freedom only for the NPMLE and for lognormal cells that stand alone.
#'
#' @param x,object,fit A fit from [fit_latent()].
#' @param newdata Data frame of cells, or `NULL` for those of the fit. For `latent_density()` it
#'   may give only ages, or only years.
#' @param data Data frame: broom's name for `newdata`.
#' @param level,conf.level Number: the coverage of the intervals.
#' @param conf.int Flag: whether to add the limits of the mean, `conf.low` and `conf.high`.
#' @param ... Not used.
#' @return Data frames. For binomial counts, read log odds for log rates.
#'   * `tidy()`: the cell; the `mean`, `sd` and interquartile range `iqr` of the log rate; and
#'     the numbers of `units` and `deaths`. The default and lognormal methods add their `mu` and
#'     `sigma`.
#'   * `latent_density()`: the cell, and for each point of its grid the `rate`, its logarithm
#'     `link`, its `mass`, and the `density` of the link.
#'   * `augment()`: the data, with the shrunken rate `.fitted`, its limits `.lower` and `.upper`,
#'     and `.percentile`, the share of the latent distribution that is expected to lie below it.
#'   * `glance()`: `logLik`, `deviance`, `nobs`, `units`, `cells`, `bandwidth`, `iterations` (the
#'     most in any cell) and `converged`.
#'   * `summary()`: a list, whose `units` has a row for each.
#' @examples
#' fit <- fit_latent(deaths ~ age, subset(europe_men, year == 2019))
#' head(tidy(fit))
#' subset(augment(fit), age == 30)
#' summary(fit)
#' head(latent_density(fit, data.frame(age = 60)))
#' @export
tidy.graunt_latent <- function(x, conf.int = FALSE, conf.level = 0.95, # nolint: object_name.
                               ...) {
  check_dots(...)
  limits <- if (check_flag(conf.int, "conf.int")) unname(confint(x, level = conf.level))
  moments <- take_rows(latent_moments(check_format(x), prob = c(0.25, 0.75)), x$shown)
  bind_keys(x$cells, seq_along(x$shown), c(
    moments[c("mean", "sd")], list(iqr = moments$quantile[, 2] - moments$quantile[, 1]),
    moments[c("units", "deaths")],
    lapply(x$latent[intersect(c("mu", "sigma"), names(x$latent))], function(values) {
      replace(values[x$shown], is.na(moments$mean), NA)
    }),
    if (conf.int) list(conf.low = limits[, 1], conf.high = limits[, 2])
  ))
}

#' Summaries of every cell of the lattice
#' @param fit A fit from `fit_latent()`.
#' @param counts List from `latent_counts()`.
#' @param prob Numeric vector.
#' @return A data frame with the columns of `cpp_latent_summary()`, the number of `units`, and
#'   the matrix `quantile`.
#' @noRd
latent_moments <- function(fit, counts = latent_counts(fit), prob = numeric()) {
  names <- c("mean", "sd", "precision", "noise", "about_spread", "edge", "deaths", "size")
  values <- cpp_latent_summary(counts, fit$latent, prob)
  moments <- new_frame(rlang::set_names(lapply(seq_along(names), function(j) values[, j]), names))
  moments$units <- diff(counts$start)
  moments$quantile <- if (fit$settings$method == "lognormal") {
    moments$mean + outer(moments$sd, stats::qnorm(prob))
  } else {
    values[, -seq_along(names), drop = FALSE]
  }
  moments
}

#' @rdname tidy.graunt_latent
#' @export
latent_density <- function(fit, newdata = NULL) {
  check_needed("fit")
  groups <- latent_groups(fit)
  check_newdata_names(newdata, c(names(groups$keys), names(groups$fits[[1]]$cells)))
  for_latent_fits(fit, newdata, function(fit, newdata) {
    chosen <- chosen_cells(fit, newdata)
    cell <- fit$shown[chosen]
    latent <- fit$latent
    size <- diff(latent$start)[cell]
    step <- rep(latent$step[cell], size)
    link <- rep(latent$origin[cell], size) + step * (sequence(size) - 1)
    mass <- latent$mass[sequence(size, latent$start[cell] + 1)]
    bind_keys(fit$cells, rep(chosen, size), list(
      rate = link_functions(fit$family)$inverse(link), link = link, mass = mass,
      density = mass / step
    ))
  })
}

#' Stack a data frame from one latent fit, or from each group's
#' @param fit The user's argument.
#' @param newdata Data frame, or `NULL`.
#' @param work Function of one fit and its rows of `newdata`.
#' @noRd
for_latent_fits <- function(fit, newdata, work) {
  stack_predictions(latent_groups(fit), newdata, work, by_row = FALSE)
}

#' Refuse columns of `newdata` that would be ignored
#' @param newdata The user's argument.
#' @param known Character vector.
#' @noRd
check_newdata_names <- function(newdata, known) {
  unknown <- names(newdata)[!tolower(names(newdata)) %in% tolower(known)]
  if (length(unknown) > 0) {
    stop_graunt("{.arg newdata} can have the columns {.field {known}}, but not {.field {unknown}}.")
  }
}

#' One latent fit or several, as groups
#' @inheritParams for_latent_fits
#' @noRd
latent_groups <- function(fit) {
  if (!inherits(fit, c("graunt_latent", "graunt_latent_fits"))) {
    stop_graunt("{.arg fit} must be a result of {.fn fit_latent}.")
  }
  if (inherits(fit, "graunt_fits")) check_format(fit) else as_groups(fit)
}

#' The shown cells that have the ages, the years, or both, of some row of `newdata`
#' @param fit A fit from `fit_latent()`.
#' @param newdata Data frame, or `NULL` for all.
#' @return An integer vector.
#' @noRd
chosen_cells <- function(fit, newdata) {
  asked <- if (!is.null(newdata)) Filter(length, lapply(fit$axes, match_axis, newdata))
  if (length(asked) == 0) {
    return(seq_along(fit$shown))
  }
  which(!is.na(match_rows(new_frame(lattice_levels(fit)[names(asked)]), new_frame(asked))))
}

#' @rdname tidy.graunt_latent
#' @export
glance.graunt_latent <- function(x, ...) {
  new_frame(list(
    logLik = check_format(x)$loglik, deviance = x$deviance, nobs = x$nobs, units = nrow(x$units),
    cells = length(x$shown), bandwidth = x$settings$bandwidth %||% NA_real_,
    iterations = max(x$latent$iterations), converged = x$converged
  ))
}

#' @export
coef.graunt_latent <- function(object, ...) {
  names <- if (length(object$cells) == 0) "mean" else
    describe_groups(object$cells, seq_along(object$shown))
  rlang::set_names(tidy(object)$mean, names)
}

#' Refuse what needs a model with coefficients
#' @noRd
stop_no_coefficients <- function() {
  stop_graunt(c("A latent fit has distributions, not coefficients to test.",
                i = "For intervals, use {.code best_practice(replicates = )} or {.fn augment}."))
}

#' @export
vcov.graunt_latent <- function(object, ...) stop_no_coefficients()

#' @export
confint.graunt_latent <- function(object, parm, level = 0.95, ...) {
  check_dots(...)
  check_level(level)
  moments <- take_rows(latent_moments(check_format(object)), object$shown)
  margin <- stats::qt((1 + level) / 2, pmax(1, moments$units - 1)) / sqrt(moments$precision)
  choose_limits(coef(object) + outer(rlang::set_names(margin, names(coef(object))), c(-1, 1)),
                level, if (!missing(parm)) parm)
}

#' @export
anova.graunt_latent <- function(object, ...) stop_no_coefficients()

#' @export
add1.graunt_latent <- function(object, scope, ...) stop_no_coefficients()

#' @export
drop1.graunt_latent <- function(object, scope, ...) stop_no_coefficients()

#' @export
sigma.graunt_latent <- function(object, ...) {
  sqrt(mean(tidy(object)$sd^2, na.rm = TRUE))
}
