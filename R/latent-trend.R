#' Trends and forecasts of best practice
#'
#' `improvement_rates()` gives the yearly fall in the best-practice rate at each age:
#' \eqn{1 - e^b}{1 - exp(b)}, where \eqn{b} is the least-squares slope of its logarithm on the
#' year. Exempt years are left out.
#'
#' `forecast()` carries the surface forward by [fit_dynamic()]. At each age the log rate is a random
#' walk with its own drift, seen through the noise of the units' deaths. Exempt years count as
#' missing, so the forecast starts after the last year that is not exempt. The intervals allow for
#' the shocks to come, for the error in the drift and in the last level, and for the units being a
#' sample, as in [best_practice()]. They assume that the trend goes on. Where it has changed, as for
#' men in the 1990s, the truth falls outside them far more often. In the forecast's [life_table()],
#' ages move together as they have in the past.
#'
#' @inheritParams best_practice
#' @param fit,object A fit from [fit_latent()], with years in its formula.
#' @param from,to Numbers, dates or periods: the first and last year to use.
#' @param h Number of steps ahead.
#' @param ... Not used.
#' @return `improvement_rates()` gives a data frame of the group columns, the age, `prob` and
#'   `improvement`, such as 0.02 for 2% a year; and with replicates, `lower` and `upper`.
#'   `forecast()` gives what [forecast.graunt_dynamic()] does, with `prob` if there are several.
#'   Its `rate` is a death rate even for a binomial fit.
#' @examples
#' fit <- fit_latent(deaths ~ age + year, subset(europe_men, age >= 75), exempt = 2020)
#' improvement_rates(fit, from = 2000)
#' future <- forecast(fit, h = 10)
#' plot(subset(future, age %in% c(75, 80, 85)))
#' life_expectancy(life_table(future), at = 75, to = 85)
#' @export
improvement_rates <- function(fit, prob = 0.05, from = -Inf, to = Inf, smooth = FALSE,
                              replicates = 0, level = 0.95, seed = NULL) {
  check_needed("fit")
  request <- surface_request(prob, smooth, replicates, level)
  with_seed(seed, for_latent_fits(fit, NULL, function(fit, newdata) {
    time <- trend_times(fit, from, to, 2)
    surface <- latent_surface(fit, request)
    series <- group_ids(list(match(surface$prob, request$prob),
                             lattice_levels(fit)$age[surface$cell]))
    slopes <- function(link) slopes_by(time[surface$cell], link, series)
    # Reversing the sign keeps the lower limit below the upper.
    fall <- list(link = -slopes(surface$link), t = surface$t,
                 draws = if (replicates > 0) -matrix(apply(surface$draws, 2, slopes), max(series)))
    first <- first_rows(series)
    columns <- c(list(improvement = fall$link), bootstrap_limits(fall))
    bind_keys(fit$cells[fit$age_name], surface$cell[first],
              c(list(prob = surface$prob[first]), lapply(columns, function(x) -expm1(-x))))
  }))
}

#' The year of each shown cell, or `NA` if it is not part of the trend
#' @param fit A fit from `fit_latent()`.
#' @param from,to Numbers.
#' @param least Number of years that there must be.
#' @noRd
trend_times <- function(fit, from, to, least) {
  axis <- fit$axes$year
  time <- axis$position[lattice_levels(fit)$year]
  from <- read_year_bound(from, "from")
  to <- read_year_bound(to, "to")
  time[time %in% axis$exempt | time < from |
         time > to] <- NA
  if (length(unique(time[!is.na(time)])) < least) {
    stop_graunt("A trend needs years in the formula, and at least {least} that are not exempt.")
  }
  time
}

#' A first or last year, given as the fit's years are
#' @param x The user's argument.
#' @param name String.
#' @noRd
read_year_bound <- function(x, name) {
  check_number(if (is.numeric(x)) x else read_times(x, name), name)
}

#' Least-squares slopes within groups, without the missing values
#' @param x,y Numeric vectors.
#' @param group Integer vector.
#' @noRd
slopes_by <- function(x, y, group) {
  used <- !is.na(x + y)
  total <- function(values) sum_by(values[used], group[used], max(group))
  x <- x - (total(x) / total(used))[group]
  ifelse(total(used) > 1, total(x * y) / total(x^2), NA_real_)
}

#' @rdname improvement_rates
#' @export
forecast.graunt_latent <- function(object, h = 10, prob = 0.05, from = -Inf, level = 0.95, ...) {
  check_dots(...)
  groups <- latent_groups(object)
  first <- groups$fits[[1]]
  prob <- surface_request(prob, FALSE, 0, level)$prob
  series <- for_latent_fits(object, NULL, function(fit, newdata) surface_series(fit, prob, from))
  keys <- c(names(groups$keys), if (length(prob) > 1) "prob", first$age_name)
  walks <- fit_dynamic(deaths ~ 1, series, time = !!first$axes$year$name, persistence = 1,
                       by = !!keys, age = !!(first$age_name %||% find_column(groups$keys, "age")))
  future <- forecast(walks, h = h, level = level)
  # The units are a sample, and the error that this leaves in the last year stays in the forecast.
  known <- which(series$deaths > 0)
  known <- known[order(-series[[first$axes$year$name]][known])]
  last <- take_rows(series, known[match_rows(check_data(future, "x")[keys],
                                             take_rows(series[keys], known))])
  spread <- exp(sqrt(log(future$upper / future$rate)^2 +
                       (stats::qt((1 + level) / 2, last$.df) * last$.error)^2))
  future[c("se", "lower", "upper")] <- list(sqrt(future$se^2 + (future$rate * last$.error)^2),
                                            future$rate / spread, future$rate * spread)
  future
}

#' @rdname improvement_rates
#' @export
forecast.graunt_latent_fits <- forecast.graunt_latent

#' A surface as counts that are just as noisy from year to year
#' @inheritParams trend_times
#' @param prob Numeric vector.
#' @noRd
surface_series <- function(fit, prob, from) {
  time <- trend_times(fit, from, Inf, 4)
  moments <- take_rows(latent_moments(fit, prob = prob), fit$shown)
  levels <- lattice_levels(fit)
  cells <- fit$cells
  cells[[fit$axes$year$name]] <- fit$axes$year$position[levels$year]
  cells$width <- fit$axes$age$width[levels$age]
  rows <- which(cells[[fit$axes$year$name]] >= read_year_bound(from, "from"))
  bind_frames(lapply(seq_along(prob), function(i) {
    counts <- as_counts(moments, log(rate_from_link(fit, moments$quantile[, i])), 1 / moments$noise)
    df <- rep(sum(sum_by(fit$size, fit$unit) > 0) - 1, length(time))
    columns <- c(list(prob = rep(prob[i], length(time))), lapply(counts, replace, is.na(time), 0),
                 list(.error = quantile_error(moments, prob[i], df, TRUE), .df = df))
    bind_keys(cells, rows, take_rows(columns, rows))
  }))
}
