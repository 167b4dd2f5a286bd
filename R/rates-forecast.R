#' Forecast a death rate
#'
#' Carries a fit from [fit_dynamic()] forward from its last count, by
#' \deqn{\log m_t = x_t'\beta + \phi \log m_{t-1}.}{log m[t] = x[t]'beta + phi log m[t - 1].}
#'
#' The forecast is the median of the rate. Its variance on the log scale has
#' three parts: the last rate's own, that of the shocks to come, and that of the
#' parameters, by the delta method. For the latent type it is raised, where that is
#' larger, to the mean squared error over all values of the parameters, weighted by
#' their likelihood. That matters when sigma may be near 0 or the persistence near
#' 1. The weights take flat priors for \eqn{\beta} and \eqn{\sigma}, and
#' \eqn{1 / \sqrt{1 - \phi^2}}{1 / sqrt(1 - phi^2)} for \eqn{\phi}; where the series leaves sigma in
#' doubt, the last is divided by \eqn{1.1 - \phi}{1.1 - phi}, to make the prior nearly flat in the
#' long-run level. The limits use Student's t on the residual degrees of freedom, and those for
#' deaths add their Poisson variation.
#'
#' A short series understates its persistence. If the rate has a trend, hold the
#' persistence at 1, or the intervals far ahead will be too narrow.
#'
#' When the groups of a fit are ages, `life_table()` turns its forecasts into a
#' table for each year. The errors of different ages are taken to be correlated
#' as their one-step residuals have been, because a good year tends to be good
#' at every age.
#'
#' @param object A fit from [fit_dynamic()], for one group or several.
#' @param h Number of steps ahead. By default 10, or as far as `newdata` goes.
#' @param newdata Data frame of future times, with their covariates and perhaps
#'   their exposure. Without a column of times, its rows are the steps in order.
#' @param exposure Numeric vector of future person-years: one value, or one for
#'   each step.
#' @param level Number: the coverage of the intervals.
#' @param x A forecast.
#' @inheritParams life_table
#' @param ... Not used.
#' @return A data frame of class `graunt_forecast`: the group columns, the time,
#'   `rate`, `se`, `lower` and `upper`. Given exposures, it also has `exposure`,
#'   `deaths`, `deaths_lower` and `deaths_upper`.
#' @examples
#' old <- subset(sweden, sex == "female" & age >= 80 & year < 2020)
#' fits <- fit_dynamic(deaths ~ 1, old, persistence = 1, by = ~age)
#' future <- forecast(fits, h = 5)
#' life_expectancy(life_table(future))
#' @export
forecast.graunt_dynamic <- function(object, h = NULL, newdata = NULL, exposure = NULL,
                                    level = 0.95, ...) {
  check_dots(...)
  forecast_groups(as_groups(object), h, newdata, exposure, level)
}

#' @rdname forecast.graunt_dynamic
#' @export
forecast.graunt_fits <- function(object, h = NULL, newdata = NULL, exposure = NULL,
                                 level = 0.95, ...) {
  check_dots(...)
  if (!inherits(check_format(object)$fits[[1]], "graunt_dynamic")) {
    forecast.graunt_fit(object)
  }
  forecast_groups(object, h, newdata, exposure, level)
}

#' @export
forecast.graunt_fit <- function(object, ...) {
  stop_graunt("Only fits from {.fn fit_dynamic} and {.fn fit_latent} can be forecast. Use
               {.fn predict}.")
}

#' Forecast each group
#' @param x Fits for one or more groups.
#' @param h,newdata,exposure,level As in `forecast()`.
#' @noRd
forecast_groups <- function(x, h, newdata, exposure, level) {
  local_progress("Forecasting")
  check_level(level)
  # All groups start from the same time, even if some lack the last counts.
  end <- max(vapply(x$fits, function(fit) max(fit$series$times), 0))
  rows <- stack_predictions(x, newdata, function(fit, newdata) {
    forecast_series(fit, future_rows(fit, end, h, newdata, exposure), level)
  }, by_row = FALSE)
  first <- x$fits[[1]]
  age_name <- intersect(first$age_name, names(x$keys))
  new_result(rows, "forecast", graunt_forecast = list(
    format_version = format_version, level = level, keys = names(x$keys),
    time_name = first$time_name, age_name = age_name, history = history_of(x, level),
    shocks = if (length(age_name) > 0) shocks_of(x),
    widths = if (length(age_name) > 0) unlist(lapply(x$fits, fitted_width))
  ))
}

#' The rows to forecast
#' @param fit A fit from `fit_dynamic()`.
#' @param end Number: the last time that is past.
#' @param h,newdata,exposure As in `forecast()`.
#' @return A list of `rows`, a data frame with times; and their `exposure`.
#' @noRd
future_rows <- function(fit, end, h, newdata, exposure) {
  spacing <- fit$series$spacing
  column <- if (!is.null(newdata)) find_column(newdata, fit$time_name)
  if (!is.null(newdata) && is.null(column)) {
    column <- fit$time_name
    newdata[[column]] <- end + spacing * seq_len(nrow(newdata))
  }
  given <- if (!is.null(newdata)) steps_of(fit, newdata[[column]]) - steps_of(fit, end)
  if (anyDuplicated(given)) {
    repeated <- which(given == given[anyDuplicated(given)])
    stop_repeated(newdata, repeated, paste(column, newdata[[column]][repeated[1]]),
                  "Keep only this series' rows in `newdata`.")
  }
  h <- h %||% if (is.null(given)) (if (length(exposure) > 1) length(exposure) else 10) else
    max(given)
  if (check_number(h, "h", 1, 1e4) %% 1 != 0) {
    stop_graunt("{.arg h} must be a whole number of steps.")
  }
  rows <- new_frame(rlang::set_names(list(end + spacing * seq_len(h)), fit$time_name))
  if (!is.null(newdata)) {
    others <- newdata[setdiff(names(newdata), column)]
    rows <- cbind(rows, take_rows(others, match(seq_len(h), given)))
    exposure <- exposure %||% tryCatch(predict_size(fit, newdata)[match(seq_len(h), given)],
                                       graunt_no_column = function(e) NULL)
  }
  if (!is.null(exposure)) {
    if (!is.atomic(exposure) || !length(exposure) %in% c(1, nrow(rows))) {
      stop_graunt("{.arg exposure} must have one value, or one for each of the {h} steps.")
    }
    exposure <- check_amounts(rep_len(exposure, nrow(rows)), "exposure",
                              function(i) paste("step", i), allow_na = TRUE)
  }
  list(rows = rows, exposure = exposure)
}

#' Forecast one series
#' @param fit A fit from `fit_dynamic()`.
#' @param future List from `future_rows()`.
#' @param level Number.
#' @noRd
forecast_series <- function(fit, future, level) {
  predicted <- predict_link(fit, future$rows)
  warn_caveat(fit)
  # The average is costly, and is needed three times.
  least <- predicted$least()
  predicted$least <- function() least
  rate <- exp(predicted$link)
  columns <- c(future$rows[fit$time_name],
               list(rate = rate, se = rate * link_error(fit, predicted)),
               lapply(link_limits(fit, predicted, "confidence", NULL, level, 1), exp))
  if (!is.null(future$exposure)) {
    columns[c("exposure", "deaths", "deaths_lower", "deaths_upper")] <- c(
      list(future$exposure, future$exposure * rate),
      link_limits(fit, predicted, "prediction", future$exposure, level, 1)
    )
  }
  new_frame(columns)
}

#' @rdname forecast.graunt_dynamic
#' @export
life_table.graunt_forecast <- function(x, close = c("constant", "kannisto"), # nolint: object_name.
                                       radix = 1e5, level = NULL, ...) {
  check_dots(...)
  about <- about_forecast(x)
  if (length(about$age_name) == 0) {
    stop_graunt("A life table needs a forecast for each age group. Fit with {.code by = ~ age}.")
  }
  cells <- check_data(x, "x")[c(about$keys, about$time_name, "rate", "se")]
  cells$width <- about$widths[match_rows(cells[about$keys], about$shocks$keys)]
  cells$ahead <- TRUE
  tables_from_ages(cells, about$age_name, about$shocks, close, radix, level %||% about$level)
}

forecast_columns <- c("rate", "se", "lower", "upper")

#' What a forecast remembers of its fit
#' @param x A forecast.
#' @noRd
about_forecast <- function(x) {
  about <- attr(x, "graunt_forecast", exact = TRUE)
  if (is.null(about) || !all(c(about$keys, about$time_name, forecast_columns) %in% names(x))) {
    stop_graunt("This forecast has lost some of its columns. Take rows, but keep the columns.")
  }
  check_format(about)
}

#' @export
needed_columns.graunt_forecast <- function(x) { # nolint: object_name.
  about <- attr(x, "graunt_forecast")
  c(about$keys, about$time_name, forecast_columns)
}
