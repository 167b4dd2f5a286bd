#' Predict from a fit
#'
#' Gives one value for each row of `newdata`, with an interval on request.
#'
#' A confidence interval is symmetric on the scale of the link: the log of a
#' rate or count, or the log odds of a probability. A prediction interval is
#' for the deaths that will be observed, so it adds their own variance. Its
#' limits are whole numbers of deaths: quantiles of the binomial or negative
#' binomial distribution with the right mean and variance. They are for new
#' counts, whose totals are not fixed.
#'
#' @section Extra-Poisson variation:
#' For [fit_rates()], the rate is the mean \eqn{e^{x'\beta + \sigma^2 / 2}}{exp(x'beta
#' + sigma^2 / 2)} over cells, and `type = "link"` is \eqn{x'\beta}{x'beta}. For
#' [fit_dynamic()] it is the median. Prediction intervals add `sigma`, and are
#' quantiles of the Poisson-lognormal distribution. Without an exposure in
#' `newdata`, they are for the new cell's underlying rate.
#'
#' @section Cells and margins:
#' For [combine_tables()], a row of `newdata` says what it covers just as a row
#' of a table does. An absent column means all its levels, `"never|former"`
#' means those two, and `"30-49"` means the age groups inside it. Rates and
#' probabilities are averaged over the cells by the fit's `mix`, and over the
#' studies by their sizes if the model tells studies apart. Plain counts are
#' summed.
#'
#' A bare age means the fit's age group that holds it. A label or a `width`
#' column can ask for a narrower group, which is predicted at its own midpoint
#' if the formula is a function of age that allows it, and otherwise as the
#' group that holds it. Ages beyond the data bring a warning, and so do
#' predictions that depend on a term which could not be estimated.
#'
#' @inheritParams graunt_fit
#' @param object A graunt fit.
#' @param newdata Data frame. By default, the rows that were fitted. For deaths
#'   and prediction intervals it needs the exposure; for a binomial fit, the
#'   columns of the response or a column `lives`.
#' @param type String. `"response"` is the probability of death within the
#'   fit's `period` for a binomial fit, the rate for a Poisson fit, and the
#'   count for a fit to plain counts. `"probability"` and `"rate"` ask for
#'   those by name; a binomial fit's rate is -log(1 - probability) / `period`.
#'   `"deaths"` is the expected count, and `"link"` the log or log odds.
#' @param interval String: `"none"`, `"confidence"` or `"prediction"`.
#' @return A numeric vector or, with an interval, a data frame of `fit`,
#'   `lower` and `upper`.
#' @examples
#' fit <- combine_tables(cbind(dead, alive) ~ poly(age, 2) + sex + smoking,
#'                       list(national = national, cps1 = cps1))
#' predict(fit, data.frame(age = "50-54", sex = "male", smoking = "heavy"))
#' predict(fit, data.frame(age = "50-59", smoking = "never|former"),
#'         interval = "confidence")
#' @importFrom stats predict
#' @export
predict.graunt_fit <- function(object, newdata = NULL, type = "response",
                               interval = c("none", "confidence", "prediction"),
                               level = 0.95, dispersion = 1, ...) {
  check_dots(...)
  check_format(object)
  types <- switch(object$family, binomial = c("probability", "rate"),
                  poisson = "rate", count = "count")
  type <- check_choice(type, c("response", types, "deaths", "link"), "type")
  interval <- check_choice(interval, c("none", "confidence", "prediction"),
                           "interval")
  check_level(level)
  if (!is.null(newdata)) {
    newdata <- check_data(newdata, "newdata")
  }
  predicted <- predict_link(object, newdata)
  if (type == "link") {
    predicted[c("link", "gradient")] <- (predicted$median %||% predicted)[c("link", "gradient")]
  }
  if (type != "link" && object$family != "binomial") warn_overflow(predicted$link)
  size <- prediction_size(object, newdata, type, interval, predicted)
  family <- link_functions(object$family)
  on_scale <- function(link) {
    switch(type, link = link, rate = rate_from_link(object, link),
           deaths = size * family$inverse(link), family$inverse(link))
  }
  if (interval == "none") {
    return(on_scale(predicted$link))
  }
  warn_caveat(object)
  limits <- link_limits(object, predicted, interval, size, level, dispersion)
  if (interval == "prediction" && !is.null(size)) {
    if (type == "deaths") {
      return(new_frame(c(list(fit = on_scale(predicted$link)), limits)))
    }
    limits <- lapply(limits, function(count) family$link(count / size))
  }
  new_frame(lapply(c(list(fit = predicted$link), limits), on_scale))
}

#' Warn of predictions that are too large for a number
#' @param link Numeric vector of log rates.
#' @noRd
warn_overflow <- function(link) {
  huge <- which(link > log(.Machine$double.xmax))
  if (length(huge) > 0) {
    warn_graunt("The prediction for row {huge[1]} is infinite: it lies far outside the data.")
  }
}

#' The lives or exposure that a prediction needs
#' @param fit A fit.
#' @param newdata Data frame, or `NULL`.
#' @param type,interval Strings, as in `predict()`.
#' @param predicted List from `predict_link()`.
#' @return A numeric vector, or `NULL`.
#' @noRd
prediction_size <- function(fit, newdata, type, interval, predicted) {
  if (type != "deaths" && interval != "prediction") {
    return(NULL)
  }
  if (is.null(newdata)) {
    return(fit$at_risk %||% fit$size)
  }
  # A random rate has a range of its own, which needs no exposure.
  if (type == "deaths" || is.null(predicted$spread)) predict_size(fit, newdata) else
    tryCatch(predict_size(fit, newdata), graunt_no_column = function(e) NULL)
}

#' The standard error of a predicted link
#' @param fit A fit.
#' @param predicted List from `predict_link()`.
#' @param dispersion As for `dispersion_factor()`.
#' @noRd
link_error <- function(fit, predicted, dispersion = 1) {
  root <- covariance_root(fit, dispersion)
  if (is.null(root)) {
    return(NA * predicted$link)
  }
  variance <- row_variances(predicted$gradient, root) + (predicted$variance %||% 0)
  sqrt(if (is.null(predicted$least)) variance else pmax(variance, predicted$least()))
}

#' The variance of each row of `gradient` times some parameters
#' @param gradient Matrix, dense or sparse.
#' @param root Matrix: the root of the parameters' covariance.
#' @noRd
row_variances <- function(gradient, root) {
  rows <- seq_len(nrow(gradient))
  blocks <- split(rows, (rows - 1) %/% max(1, 4e6 %/% max(1, ncol(root))))
  unlist(lapply(blocks, function(block) {
    rowSums(as.matrix(gradient[block, , drop = FALSE] %*% root)^2)
  }), use.names = FALSE)
}

#' Limits for a link or, given a size, for a count yet to be observed
#' @inheritParams link_error
#' @param interval String.
#' @param size Numeric vector, or `NULL`.
#' @param level Number.
#' @noRd
link_limits <- function(fit, predicted, interval, size, level, dispersion) {
  z <- stats::qt((1 + level) / 2, predicted$df %||% Inf)
  centre <- predicted$link
  se <- link_error(fit, predicted, dispersion)
  lognormal <- interval == "prediction" && !is.null(predicted$spread)
  if (lognormal) {
    centre <- (predicted$median %||% predicted)$link
    se <- sqrt(se^2 + predicted$spread^2)
  }
  if (interval == "confidence" || is.null(size)) {
    list(lower = centre - z * se, upper = centre + z * se)
  } else if (lognormal) {
    lognormal_limits(centre + log(size), se * z / check_level(level), level)
  } else {
    count_limits(fit$family, link_functions(fit$family)$inverse(centre), se, size, level,
                 dispersion_factor(fit, dispersion))
  }
}

#' A family's link and its inverse
#' @param family String.
#' @noRd
link_functions <- function(family) {
  if (family == "binomial") {
    list(link = stats::qlogis, inverse = stats::plogis)
  } else {
    list(link = log, inverse = exp)
  }
}

#' The death rate per year that a link stands for
#' @param fit A fit.
#' @param link Numeric vector.
#' @noRd
rate_from_link <- function(fit, link) {
  if (fit$family != "binomial") {
    return(exp(link))
  }
  -stats::plogis(-link, log.p = TRUE) / fit$period
}
