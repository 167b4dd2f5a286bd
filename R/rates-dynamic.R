#' A dynamic model of a death rate
#'
#' Fits the autoregression of Brillinger (1986) to one series of deaths. They
#' are Poisson with the mean exposure times \eqn{m_t}, and
#' \deqn{\log m_t = x_t'\beta + \phi \log m_{t-1} + \sigma u_t,}{log m[t] = x[t]'beta +
#' phi log m[t - 1] + sigma u[t],}
#' where \eqn{\phi} is the persistence and \eqn{u_t} is standard normal. So a
#' covariate moves this year's rate, and through it the later ones: a lasting
#' change in \eqn{x} has the long-run effect \eqn{\beta / (1 - \phi)}{beta / (1 - phi)}.
#' With `persistence = 1` the model is a random walk, and the intercept its drift.
#'
#' `type = "latent"` treats the rates as unobserved. They are integrated out by
#' Laplace's method, whose error in the log-likelihood can reach 0.1 when sigma
#' is near 0.5 and deaths are few. `exact = TRUE` sums over a grid for each year
#' instead. Years without a row, or with missing deaths, are rates without a
#' count; they need a row only if the formula has covariates other than time.
#'
#' `type = "observed"` puts last year's observed rate in the place of
#' \eqn{m_{t-1}}{m[t - 1]}, which gives the paper's figures. Chance in that rate
#' draws the persistence towards zero, so use it only with many deaths. A zero
#' count is taken as a half when it is the lag, and a year that follows a gap is
#' only conditioned on.
#'
#' The `"diffuse"` start gives the first log rate a flat prior, and conditions on
#' the first count, taken as a half if it is zero. The `"stationary"` start draws
#' it from the long-run distribution, which distorts a series with a trend. The
#' two likelihoods cannot be compared.
#'
#' A short or sparse series cannot settle sigma or the persistence. So the latent type's intervals
#' are widened, where that is wider, to the mean squared error over all their values, weighted as in
#' [forecast.graunt_dynamic()]. `vcov()` and the standard errors are not. If sigma is within four
#' standard errors of 0 and the persistence is free, even that falls short, with a warning.
#'
#' `fitted()` and `predict()` use the rates given all the data for the latent
#' type, and given last year's for the observed. Residuals compare each count
#' with what the years before it predicted. A series may have 100,000 steps.
#'
#' @inheritParams fit_rates
#' @param data Data frame with a row for each time, within each group.
#' @param time Numeric column of evenly spaced times: a bare name or a string.
#' @param type String: `"latent"` or `"observed"`.
#' @param start String: `"diffuse"` or `"stationary"`.
#' @param persistence Number at which to hold the persistence, or `NULL` to
#'   estimate it.
#' @param exact Flag: whether to use the exact filter.
#' @param family String: `"lognormal"`, or `"poisson"` to hold sigma at 0.
#' @return A fit of class `graunt_dynamic`, whose last coefficient is
#'   `persistence`. See [forecast.graunt_dynamic()], [plot.graunt_dynamic()] and
#'   [graunt_fit].
#' @inherit fit_rates references
#' @examples
#' infants <- subset(sweden, age == 0 & sex == "female")
#' fit <- fit_dynamic(deaths ~ 1, infants, persistence = 1)
#' fit
#' forecast(fit, h = 3)
#' @export
fit_dynamic <- function(formula, data, exposure, time = "year",
                        type = c("latent", "observed"), start = c("diffuse", "stationary"),
                        persistence = NULL, by, exact = FALSE,
                        family = c("lognormal", "poisson"), age) {
  check_needed("formula", "data")
  local_progress("Fitting")
  arguments <- list(
    formula = formula, data = data, exposure = rlang::enquo(exposure),
    time = rlang::enquo(time), type = check_choice(type, c("latent", "observed"), "type"),
    start = check_choice(start, c("diffuse", "stationary"), "start"),
    persistence = persistence, by = rlang::enquo(by), exact = check_flag(exact, "exact"),
    family = check_choice(family, c("lognormal", "poisson"), "family"),
    age = rlang::enquo(age)
  )
  stationary <- arguments$start == "stationary"
  if (!is.null(persistence)) {
    check_number(persistence, "persistence", -1, 1, strict = stationary)
  }
  if (stationary && arguments$type == "observed") {
    stop_graunt("The observed type conditions on the first year, so it has no stationary start.")
  }
  time_name <- group_columns(check_data(data, "data"), arguments$time, "time")
  if (length(time_name) != 1) {
    stop_graunt("{.arg time} must name one column.")
  }
  cells <- read_cells(arguments, also = time_name)
  time_name <- find_column(cells$data, time_name)
  call <- match.call()
  fit_groups(cells, arguments, fit_series, call, time_name)
}

#' Fit the dynamic model to one group
#' @param cells List from `read_cells()`.
#' @param arguments Named list of the arguments of `fit_dynamic()`.
#' @param time_name String: the column of times.
#' @param call The user's call.
#' @noRd
fit_series <- function(cells, arguments, time_name, call) {
  series <- read_series(cells, time_name, arguments$formula)
  if (any(cells$missing)) {
    inform_graunt("{sum(cells$missing)} time{?s} with missing deaths or exposure count{?s/} as
                   unobserved.")
  }
  design <- cell_design(arguments$formula, series$values)
  latent <- arguments$type == "latent"
  parts <- if (latent) estimate_latent(series, design, arguments) else
    estimate_observed(series, design, arguments)
  by_row <- function(x) x[replace(series$step, series$step < 1, NA)]
  shocks <- rlang::set_names(parts$residuals$pearson, series$times)
  parts$residuals <- lapply(parts$residuals, by_row)
  fit <- new_fit("dynamic", c(parts, list(
    title = paste0("Dynamic model of the ", arguments$type, " rate: ", time_name, " ",
                   series$times[1], " to ", max(series$times)),
    scale = "log death rate, given the one before", call = call,
    formula = arguments$formula, terms = design$terms, fitter = "fit_dynamic",
    arguments = arguments, family = "poisson", data = cells$data, observed = cells$deaths,
    missing = cells$missing, at_risk = cells$at_risk,
    size = cells$exposure, expected = cells$exposure * exp(by_row(parts$path$link)),
    variables = union(time_name, names(design$values)), age_name = cells$age_name,
    time_name = time_name, series = series[names(series) != "values"], design = design,
    shocks = shocks[!is.na(shocks)]
  )))
  fit$expected[fit$size == 0] <- 0
  if (can_average(fit) && is.null(arguments$persistence) && !has_clear_sigma(fit)) {
    fit$caveat <- paste("The shocks hardly show through the noise, so the persistence is in doubt",
                        "and 95% intervals may cover only 85% to 90% of the time. Hold the",
                        "persistence at a value.")
  }
  warn_if_unsettled(fit)
  if (abs(fit$coefficients[["persistence"]]) > 1.05) {
    warn_graunt(c("The persistence is {signif(fit$coefficients[['persistence']], 3)}, so
                   forecasts will run away.",
                  i = "Consider holding it, as with {.code persistence = 1}."))
  }
  fit
}

series_limit <- 1e5

#' Lay the cells out as an evenly spaced series, from the first count to the last
#' @inheritParams fit_series
#' @param formula Formula.
#' @return A list of the `times` and their `spacing`; at each time the `deaths`,
#'   `exposure` and the `values` of the covariates; and each row's `step`.
#' @noRd
read_series <- function(cells, time_name, formula) {
  time <- cells$data[[time_name]]
  if (!is.numeric(time) || !all(is.finite(time))) {
    stop_graunt("{.field {time_name}} must hold numbers, with none missing.")
  }
  if (anyDuplicated(time)) {
    repeated <- time[anyDuplicated(time)]
    counts <- c(all.vars(formula[[2]]), "exposure")
    stop_repeated(cells$data[setdiff(names(cells$data), counts)], which(time == repeated),
                  paste(time_name, repeated), "Use `by` for separate series, or add them up.")
  }
  counted <- cells$exposure > 0
  if (sum(counted) < 4 || sum(cells$deaths) == 0) {
    stop_graunt("A series needs some deaths, and at least 4 times with exposure.")
  }
  gaps <- diff(sort(time))
  # Years that are all 2 or 3 apart are still yearly data.
  whole <- function(x) all(abs(x - round(x)) < 1e-6)
  spacing <- if (whole(gaps / min(gaps))) min(gaps) else 1
  step <- (time - min(time[counted])) / spacing + 1
  size <- round(max(step[counted]))
  if (!whole(step) || size > series_limit) {
    stop_graunt("{.field {time_name}} must be evenly spaced, apart from gaps, over at most
                 {format_count(series_limit)} steps.")
  }
  step <- round(step)
  row <- match(seq_len(size), step)
  times <- ifelse(is.na(row), min(time[counted]) + spacing * (seq_len(size) - 1), time[row])
  at_times <- function(x) replace(x[row], is.na(row), 0)
  variables <- intersect(all.vars(formula[[3]]), names(cells$data))
  list(times = times, spacing = spacing, step = step, deaths = at_times(cells$deaths),
       exposure = at_times(cells$exposure),
       values = values_at(times, row, cells$data, variables, time_name))
}

#' The covariates at some times
#' @param times Numeric vector.
#' @param row Integer vector: the row of `data` for each, or `NA`.
#' @param data Data frame.
#' @param variables Character vector: the covariates.
#' @param time_name String.
#' @noRd
values_at <- function(times, row, data, variables, time_name) {
  others <- setdiff(variables, time_name)
  if (length(others) > 0 && anyNA(row)) {
    stop_graunt(c(
      "{.field {others}} {?is/are} not known for {time_name} {list_some(times[is.na(row)])}.",
      i = "Give a row for each: in the data, with missing deaths, or in {.arg newdata}."
    ))
  }
  values <- as.list(take_rows(.subset(data, others), row))
  values[intersect(variables, time_name)] <- list(times)
  new_frame(values, length(row))
}
