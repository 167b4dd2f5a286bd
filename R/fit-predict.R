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
  z <- check_level(level)
  if (!is.null(newdata)) {
    newdata <- check_data(newdata, "newdata")
  }
  predicted <- predict_link(object, newdata)
  size <- if (type == "deaths" || interval == "prediction") {
    if (is.null(newdata)) object$size else predict_size(object, newdata)
  }
  family <- link_functions(object$family)
  on_scale <- function(link) {
    switch(type, link = link, rate = rate_from_link(object, link),
           deaths = size * family$inverse(link), family$inverse(link))
  }
  link <- predicted$link
  if (interval == "none") {
    return(on_scale(link))
  }
  root <- covariance_root(object, dispersion)
  se <- if (is.null(root)) NA else sqrt(rowSums((predicted$gradient %*% root)^2))
  limits <- list(lower = link - z * se, upper = link + z * se)
  if (interval == "prediction") {
    counts <- count_limits(object$family, family$inverse(link), se, size, level,
                           dispersion_factor(object, dispersion))
    limits <- if (type == "deaths") counts else
      lapply(counts, function(count) family$link(count / size))
  }
  counted <- interval == "prediction" && type == "deaths"
  new_frame(c(list(fit = on_scale(link)),
              if (counted) limits else lapply(limits, on_scale)))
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

#' Limits for counts yet to be observed
#' @param family String.
#' @param mean Numeric vector: the expected count per unit of size.
#' @param se Numeric vector: the standard error of its link.
#' @param size Numeric vector: lives or exposure.
#' @param level,dispersion Numbers.
#' @return A list of `lower` and `upper`.
#' @noRd
count_limits <- function(family, mean, se, size, level, dispersion) {
  binomial <- family == "binomial"
  # Count the rarer outcome, which is the one that is skewed to the right.
  flip <- binomial & mean > 0.5
  expected <- size * ifelse(flip, 1 - mean, mean)
  noise <- count_variance(family, expected, size)
  variance <- dispersion * noise + (noise * se)^2
  excess <- ifelse(expected > 0, variance / expected - 1, 0)
  quantile <- function(p) {
    p <- ifelse(flip, 1 - p, p)
    count <- rep(NA_real_, length(p))
    wide <- which(excess >= 0)
    count[wide] <- stats::qnbinom(p[wide], mu = expected[wide],
                                  size = pmax(expected, 1e-300)[wide] / excess[wide])
    narrow <- which(excess < 0)
    trials <- ceiling(-expected[narrow] / excess[narrow] - 1e-9)
    count[narrow] <- stats::qbinom(p[narrow], trials,
                                   pmin(1, expected[narrow] / trials))
    count <- if (binomial) pmin(count, size) else count
    ifelse(flip, size - count, count)
  }
  list(lower = quantile((1 - level) / 2), upper = quantile((1 + level) / 2))
}
