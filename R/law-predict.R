#' Predict from a law or a relation
#'
#' Gives the hazard, survival, density or probability of death at any ages, or the
#' rate of any age group.
#'
#' With \eqn{H} the integral of the hazard \eqn{\mu} from birth (or from the first
#' age of a table standard), survival is \eqn{e^{-H(x)}}, the density
#' \eqn{\mu(x) e^{-H(x)}}, and the probability of death between two ages
#' \eqn{1 - e^{H(x) - H(to)}}. Intervals are symmetric in \eqn{\log H}, or in the
#' logarithm of a hazard or density.
#'
#' @inheritParams predict.graunt_fit
#' @param object A fit from [fit_law()] or [fit_relational()], or a [mortality_law()].
#' @param newdata Data frame of ages and any covariates. By default, the rows that
#'   were fitted. For a rate, bare ages are the fit's own groups if they all start
#'   one, and otherwise single years.
#' @param type String. `"hazard"`, `"survival"` and `"density"` are at the exact
#'   age. `"probability"` is that of dying before `to`, for someone alive at `age`.
#'   `"rate"` is the life-table rate of the age group. `"response"`, `"deaths"` and
#'   `"link"` are as in the likelihood: see [predict.graunt_fit()].
#' @param to Numeric vector of ages, for a probability: one, or one for each row.
#'   By default a column `to`, or the end of a labelled group, or a year on.
#' @return A numeric vector or, with an interval, a data frame of `fit`, `lower` and
#'   `upper`.
#' @examples
#' fit <- fit_law(deaths ~ age, subset(sweden, year == 2019 & sex == "male"), "thiele")
#' predict(fit, data.frame(age = c(20, 60)), "hazard")
#' predict(fit, data.frame(age = 65), "probability", to = 80, interval = "confidence")
#' @export
predict.graunt_curve <- function(object, newdata = NULL, type = "response",
                                 interval = c("none", "confidence", "prediction"), level = 0.95,
                                 dispersion = 1, to = NULL, ...) {
  exact <- c("hazard", "survival", "density", "probability")
  type <- check_choice(type, c("response", "rate", "deaths", "link", exact), "type")
  if (!is.null(to) && type != "probability") {
    stop_graunt("{.arg to} is for {.code type = \"probability\"}.")
  }
  if (!type %in% exact) {
    if (type == "rate" && object$family == "binomial") {
      object[c("family", "size")] <- list("poisson", object$size - object$observed / 2)
    }
    return(predict.graunt_fit(object, newdata, type, interval, level, dispersion, ...))
  }
  check_dots(...)
  check_level(level)
  interval <- check_choice(if (!missing(interval)) interval, c("none", "confidence"), "interval")
  predicted <- exact_link(check_format(object), newdata, type, to)
  back <- switch(type, survival = function(x) exp(-exp(x)),
                 probability = function(x) -expm1(-exp(x)), exp)
  if (interval == "none") {
    return(back(predicted$link))
  }
  limits <- lapply(link_limits(object, predicted, interval, NULL, level, dispersion), back)
  new_frame(list(fit = back(predicted$link), lower = do.call(pmin, limits),
                 upper = do.call(pmax, limits)))
}

#' The ages and the design that some rows ask about
#' @param fit A fit of a curve.
#' @param newdata Data frame, or `NULL`.
#' @return A list of `design`, `age` and `width`, which is `NA` for a bare age.
#' @noRd
curve_rows <- function(fit, newdata) {
  if (is.null(newdata)) {
    return(c(fit$spans[c("age", "width")], list(design = fit$patterns)))
  }
  column <- find_column(newdata, fit$age_name) %||% find_column(newdata, "age") %||%
    stop_graunt("{.arg newdata} needs the column {.field {fit$age_name}}.")
  rows <- read_age_column(newdata, newdata[[column]], newdata_row)
  variables <- setdiff(fit$variables, fit$age_name)
  values <- new_values(list(values = fit$data[variables]), newdata)
  pattern <- group_ids(values, nrow(values))
  values <- take_rows(values, first_rows(pattern))
  x <- if (is.null(fit$designs)) matrix(1, 1, length(fit$coefficients)) else
    join_parts(lapply(fit$designs, function(design) {
      design_rows(design, new_model_frame(design, values[names(design$values)]))$x
    }))
  if (anyNA(fit$coefficients)) warn_inestimable(fit, x)
  c(rows, list(design = list(x = x, pattern = pattern)))
}

#' The logarithm of some values of a curve, which must not be negative
#' @param values List from `curve_values()`.
#' @param ages Numeric vector: where each is.
#' @noRd
log_of_curve <- function(values, ages) {
  bad <- which(is.na(values$value) | values$value < -1e-13)
  if (length(bad) > 0) {
    stop_graunt(c("The curve's hazard is negative or undefined at age
                   {list_some(unique(ages[bad]))}.",
                  i = "Fit a simpler model, or keep to other ages, as with {.arg ages}."))
  }
  value <- pmax(0, values$value)
  list(link = log(value), gradient = values$gradient / replace(value, value == 0, Inf),
       ax = values$ax)
}

#' Refuse ages that a table standard does not cover
#' @param fit A fit of a curve.
#' @param from,to Numeric vectors.
#' @noRd
check_covered <- function(fit, from, to) {
  if (is.null(fit$standard$law) || !is.null(fit$standard$parameters)) {
    return(invisible())
  }
  end <- max(fit$ages$age + fit$ages$width)
  if (min(from) < fit$ages$age[1] - age_tolerance || max(to) > end + age_tolerance) {
    stop_graunt("The standard covers only ages {fit$ages$age[1]} to {end}.")
  }
}

#' The log of a hazard, a density or an integral of the hazard
#' @param fit A fit of a curve.
#' @param newdata,type,to As in `predict()`.
#' @noRd
exact_link <- function(fit, newdata, type, to) {
  if (!is.null(newdata)) {
    newdata <- check_data(newdata, "newdata")
  }
  rows <- curve_rows(fit, newdata)
  age <- rows$age
  at <- function(from, to, quantity) {
    check_covered(fit, from, to)
    log_of_curve(curve_values(fit, rows$design, from, to, quantity), age)
  }
  if (type == "probability") {
    to <- to %||% newdata[["to"]] %||% (age + replace(rows$width, is.na(rows$width), 1))
    check_number(to, "to", 0, single = FALSE)
    if (!length(to) %in% c(1, length(age)) || any(to < age)) {
      stop_graunt("{.arg to} must have one value or one for each row, and not be below
                   {.field age}.")
    }
    endless <- rep_len(to > oldest_age, length(age))
    integral <- at(age, ifelse(endless, age, to), "cumulative")
    return(replace(integral, "link", list(replace(integral$link, endless, Inf))))
  }
  birth <- rep(if (is.null(fit$standard$law) || !is.null(fit$standard$parameters)) 0 else
    fit$ages$age[1], length(age))
  hazard <- if (type != "survival") at(age, age, "hazard")
  integral <- if (type != "hazard") at(birth, age, "cumulative")
  if (type != "density") {
    return(hazard %||% integral)
  }
  list(link = hazard$link - exp(integral$link),
       gradient = hazard$gradient - exp(integral$link) * integral$gradient)
}

#' @export
predict_link.graunt_curve <- function(fit, newdata) { # nolint: object_name.
  rows <- curve_rows(fit, newdata)
  bare <- is.na(rows$width)
  own <- if (!isTRUE(fit$records)) match(rows$age[bare], fit$spans$age)
  rows$width[bare] <- if (length(own) > 0 && !anyNA(own)) fit$spans$width[own] else 1
  check_covered(fit, rows$age, rows$age + rows$width)
  records <- isTRUE(fit$records) && is.null(newdata)
  rows$sampling <- if (records) "records" else fit$family
  predicted <- log_of_curve(curve_risks(fit, rows$design, rows, TRUE), rows$age)
  if (records) {
    predicted$link <- predicted$link - log(pmax(rows$width, 1e-300))
  } else if (fit$family == "binomial") {
    risk <- exp(predicted$link)
    predicted$link <- log(expm1(risk))
    predicted$gradient <- predicted$gradient * ifelse(risk > 0, risk / -expm1(-risk), 1)
  }
  predicted
}

#' @export
predict_size.graunt_curve <- function(fit, newdata) { # nolint: object_name.
  if (fit$family != "binomial") {
    return(NextMethod())
  }
  lives <- find_column(newdata, "lives")
  if (!is.null(lives)) {
    return(check_amounts(newdata[[lives]], lives, newdata_row))
  }
  # Exposure is lives less half their deaths, which the fit itself expects.
  NextMethod() / (1 - stats::plogis(predict_link(fit, newdata)$link) / 2)
}

#' @export
fit_covariates.graunt_curve <- function(fit) { # nolint: object_name.
  keys <- find_groups(fit$data, setdiff(fit$variables, fit$age_name))$keys
  if (nrow(keys) > 5000) {
    stop_graunt("The data have {nrow(keys)} patterns of covariates. Choose some in {.arg newdata}.")
  }
  keys
}
