#' Latent distributions of mortality across countries or regions
#'
#' Estimates how the true death rate varies across units at each age in each year, allowing
#' for chance in their deaths. Zero deaths in a small country then count for little.
#' [best_practice()] takes a low quantile of each distribution.
#'
#' In a *cell*, one age in one year, unit \eqn{j}'s deaths are Poisson with the mean
#' \eqn{n_j e^{\eta_j}}{n[j] exp(eta[j])}, and the log rates \eqn{\eta_j}{eta[j]} are drawn from
#' the cell's latent distribution. The idea is that of Gampe, Eilers and Muszyńska.
#'
#' @section The default:
#' The log rate is \eqn{\mu + \sigma u}{mu + sigma u}. Each cell has its own \eqn{\mu}{mu}, while
#' \eqn{\sigma}{sigma} and the distribution of \eqn{u} are smoothed over age and year.
#'
#' 1. Each cell's restricted likelihood for a normal \eqn{u} is profiled over \eqn{\sigma}{sigma},
#'    from 0.005 to 2. The integrals are Laplace's, with a correction that small units need.
#' 2. The profiles are smoothed by \eqn{(I + w^2 D_1'D_1 / 4)^{-2}}{(I + w^2 D'D / 4)^-2}, a
#'    kernel with the standard deviation \eqn{w} = `window`, and maximised.
#' 3. On a grid of \eqn{u} from -7 to 7, an EM step alternates with that kernel over the cells,
#'    and with one of the standard deviation `bandwidth` along \eqn{u}, until no cell's masses
#'    change by 1e-6 in total.
#'
#' The last kernel widens the spread: at the default, by about 4% if the units are large, and by
#' up to a quarter if they are small. With hundreds of units, `"cv"` or `"lognormal"` is then more
#' accurate. So that it does no worse, it is eased, and the shape drawn towards the normal, where
#' the units' mean squared reliability, \eqn{(\sigma^2 d / (1 + \sigma^2 d))^2}{(sigma^2 d / (1 +
#' sigma^2 d))^2} for \eqn{d} expected deaths, is below 0.15.
#'
#' `window` is in years, of age and of time, so five-year groups share less than single years do.
#' A country whose war or epidemic widens one year's spread also widens its neighbours', unless
#' that year is `exempt`.
#'
#' A cell with one unit takes its spread from its neighbours. A cell without deaths takes its
#' level from them too. Where cells stand alone, neither has an estimate.
#'
#' `bandwidth = "cv"` tries values from 0.1 to 1. It leaves out each unit in turn, or a tenth of
#' them if there are over 25, and maximises the likelihood of what was left out, summed over all
#' cells. It holds \eqn{\mu}{mu} and \eqn{\sigma}{sigma} at their estimates. With few units it
#' favours a wide kernel, which predicts a new unit well but puts low quantiles lower: a bandwidth
#' \eqn{h} multiplies the variance by at least \eqn{1 + h^2}.
#'
#' @section The other methods:
#' * Given `lambda`, the paper's smoothed EM runs in each cell by itself. After each EM step, the
#'   masses \eqn{p} are replaced by the solution of \eqn{(I + \lambda^2 D_2'D_2 + 2 \lambda
#'   D_1'D_1) x = p}{(I + lambda^2 D2'D2 + 2 lambda D1'D1) x = p}, until none changes by 1e-6.
#'   `lambda` means nothing without its grid, whose steps are 0.01 by default. It adds at least
#'   \eqn{4 \lambda}{4 lambda} times the squared step to the variance, and much more if all the
#'   units are small, so a large value puts low quantiles too low.
#' * `"lognormal"` stops after step 2. Where cells stand alone, it by default uses plain maximum
#'   likelihood, as [fit_rates()] does.
#' * `"npmle"` gives the unsmoothed maximum likelihood estimate in each cell, by Wang's
#'   constrained Newton method. It is a few spikes, so its quantiles jump, and its posterior
#'   intervals are too narrow.
#'
#' @section Binomial counts:
#' With `family = "binomial"` the latent variable is the log odds of death, and every `rate` in the
#' results is a probability. The lives are the exposure plus half the deaths. If you know them,
#' write `cbind(dead, alive)` on the left of the formula.
#'
#' @section Limits:
#' A fit takes up to 5 million rows, 500 ages, 500 years and 50,000 cells, and needs about 1 kB
#' of memory a row. A `grid` has up to 5,000 points.
#'
#' @inheritParams fit_rates
#' @param formula Two-sided formula: `deaths ~ age + year`; or with one of those, or `1`.
#' @param data Data frame with a row for each unit in each cell. Units may lack some cells.
#' @param unit Column that names the units: a bare name or a string. By default, `unit`,
#'   `country`, `region`, `state` or `county`.
#' @param method String: `"smooth"`, `"lognormal"` or `"npmle"`.
#' @param family String: `"poisson"` or `"binomial"`.
#' @param bandwidth Number: the smoothing of the shape, in units of sigma; or `"cv"`.
#' @param window Number: the smoothing over age and year. With 0, each cell stands alone.
#' @param lambda Number: the smoothing of the paper's method; or `NULL`.
#' @param grid Numeric vector of evenly spaced log rates, for `lambda` or `"npmle"`. By default,
#'   each cell chooses its own.
#' @param exempt Vector of years, such as those of an epidemic, that are neither smoothed with
#'   other years nor used for trends.
#' @param reml Flag: whether sigma is estimated by restricted likelihood; or `NULL`.
#' @param period Number of years within which `cbind(dead, alive)` counts the deaths.
#' @return A fit of class `graunt_latent`. See [best_practice()], [tidy.graunt_latent()],
#'   [life_table.graunt_latent()], [improvement_rates()] and [plot.graunt_latent()].
#' @references Gampe J, Eilers PHC, Muszyńska M. A meta-analytic framework for best-practice
#'   mortality surface estimation. Unpublished manuscript.
#'
#'   Eilers PHC (2007). Data exploration in meta-analysis with smooth latent distributions.
#'   *Statistics in Medicine*, 26.
#'
#'   Wang Y (2007). On fast computation of the non-parametric maximum likelihood estimate of a
#'   mixing distribution. *Journal of the Royal Statistical Society B*, 69.
#' @examples
#' fit <- fit_latent(deaths ~ age + year, subset(europe_men, year > 2005), exempt = 2020)
#' fit
#' head(best_practice(fit))
#'
#' # The paper's method, in one cell
#' tidy(fit_latent(deaths ~ 1, subset(europe_men, age == 85 & year == 1990), lambda = 10))
#' @export
fit_latent <- function(formula, data, unit, exposure, method = c("smooth", "lognormal", "npmle"),
                       family = c("poisson", "binomial"), bandwidth = 0.3, window = 3,
                       lambda = NULL, grid = NULL, by, exempt = NULL, reml = NULL, period = 1,
                       age) {
  check_needed("formula", "data")
  local_progress("Fitting")
  check_formula(formula, two_sided = TRUE)
  paired <- rlang::is_call(formula[[2]], "cbind", 2)
  arguments <- list(
    formula = formula, data = data, unit = rlang::enquo(unit), exposure = rlang::enquo(exposure),
    method = check_choice(method, c("smooth", "lognormal", "npmle"), "method"),
    family = if (paired && missing(family)) "binomial" else
      check_choice(family, c("poisson", "binomial"), "family"),
    bandwidth = bandwidth, window = window, lambda = lambda, grid = grid, by = rlang::enquo(by),
    exempt = exempt, reml = reml, period = period, age = rlang::enquo(age)
  )
  check_latent_arguments(arguments, paired)
  cells <- read_unit_cells(arguments, paired)
  call <- match.call()
  fit <- fit_groups(cells, arguments, fit_units, call)
  if (inherits(fit, "graunt_fits")) class(fit) <- c("graunt_latent_fits", class(fit))
  fit
}

#' Check the settings, and refuse those that the method would ignore
#' @param arguments Named list of the arguments of `fit_latent()`.
#' @param paired Flag: whether the response is `cbind(dead, alive)`.
#' @noRd
check_latent_arguments <- function(arguments, paired) {
  a <- arguments
  if (!identical(a$bandwidth, "cv")) check_number(a$bandwidth, "bandwidth", 0.05, 3)
  check_number(a$window, "window", 0, 1000)
  check_number(a$period, "period", 0, oldest_age, strict = TRUE)
  if (!is.null(a$lambda)) check_number(a$lambda, "lambda", 0, 1e5)
  if (!is.null(a$reml)) check_flag(a$reml, "reml")
  alone <- !is.null(a$lambda) || a$method == "npmle"
  unused <- c(
    lambda = !is.null(a$lambda) & a$method != "smooth", grid = !is.null(a$grid) & !alone,
    bandwidth = !identical(a$bandwidth, 0.3) & (alone | a$method != "smooth"),
    window = !a$window %in% c(0, 3) & alone, reml = !is.null(a$reml) & alone,
    period = a$period != 1 & !paired
  )
  if (any(unused)) {
    name <- names(which(unused))[1]
    stop_graunt("{.arg {name}} would be ignored: it goes with {partner}.", partner = switch(name,
      lambda = "the method \"smooth\"", grid = "`lambda`, or the method \"npmle\"",
      bandwidth = "the default method, without `lambda`", period = "`cbind(dead, alive)`",
      "the default and lognormal methods, without `lambda`"
    ))
  }
  if (paired && (a$family != "binomial" || is_given(a$exposure))) {
    stop_graunt("{.code cbind(dead, alive)} is binomial, and takes no {.arg exposure}.")
  }
}

#' Fit one group
#' @param cells List from `read_unit_cells()`.
#' @param arguments Named list of the arguments of `fit_latent()`.
#' @param call The user's call.
#' @noRd
fit_units <- function(cells, arguments, call) {
  warn_missing_cells(cells)
  layout <- lay_out_units(cells, arguments)
  fit <- new_fit("latent", c(layout, list(
    call = call, formula = arguments$formula, terms = stats::terms(arguments$formula),
    fitter = "fit_latent", arguments = arguments, family = arguments$family,
    period = arguments$period, data = cells$data, missing = cells$missing,
    observed = cells$deaths, unit_name = cells$unit_name, root = matrix(0, 0, 0),
    variables = c(cells$unit_name, names(layout$cells)),
    settings = latent_settings(arguments, layout$axes)
  )))
  counts <- latent_counts(fit)
  if (identical(arguments$bandwidth, "cv")) {
    unit <- dense_ranks(fit$unit[counts$rows])
    counts$fold <- (unit - 1L) %% (if (max(unit) > 25) 10L else max(unit))
  }
  fit$latent <- estimate_latent_cells(counts, fit$settings)
  fit$settings$bandwidth <- fit$latent$bandwidth
  moments <- latent_moments(fit, counts)
  if (all(is.na(moments$mean))) {
    stop_graunt("No cell has both deaths and more than one unit, so there is nothing to estimate.")
  }
  fit[c("title", "assumptions")] <- describe_latent_fit(fit, take_rows(moments, fit$shown))
  fit$converged <- all(fit$latent$converged)
  parts <- latent_likelihood(fit, counts)
  fit[names(parts)] <- parts
  fit
}

#' What the compiled code needs to know of the method
#' @inheritParams fit_units
#' @param axes List from `lay_out_units()`.
#' @noRd
latent_settings <- function(arguments, axes) {
  method <- if (is.null(arguments$lambda)) arguments$method else "paper"
  steps <- lapply(axes, `[[`, "steps")
  alone <- method %in% c("paper", "npmle") || arguments$window == 0 || all(unlist(steps) == Inf)
  exact <- alone && method == "lognormal"
  list(method = method, alone = alone, exact = exact, reml = arguments$reml %||% !exact,
       window = arguments$window, steps = steps, distances = lapply(axes, `[[`, "distances"),
       lambda = arguments$lambda %||% NA_real_, grid = read_grid(arguments$grid),
       bandwidth = if (method != "smooth") NA_real_ else if (is.character(arguments$bandwidth))
         cv_bandwidths else as.double(arguments$bandwidth))
}

cv_bandwidths <- c(0.1, 0.15, 0.2, 0.3, 0.45, 0.7, 1)

#' Read a grid of links
#' @param grid The user's argument.
#' @return Its first point, step and size; a size of 0 for `NULL`.
#' @noRd
read_grid <- function(grid) {
  if (is.null(grid)) {
    return(c(0, 0, 0))
  }
  grid <- sort(check_number(grid, "grid", -50, 50, single = FALSE))
  size <- length(grid)
  step <- (grid[size] - grid[1]) / (size - 1)
  if (size < 5 || size > 5000 || step == 0 || any(abs(diff(grid) / step - 1) > 1e-6)) {
    stop_graunt("{.arg grid} must be from 5 to 5,000 evenly spaced log rates.")
  }
  c(grid[1], step, size)
}

#' Call the compiled estimator
#' @param counts List from `latent_counts()`.
#' @param settings List from `latent_settings()`.
#' @noRd
estimate_latent_cells <- function(counts, settings) {
  if (!settings$method %in% c("paper", "npmle")) {
    return(cpp_latent_surface(counts, settings, thread_count()))
  }
  if (settings$grid[3] * length(counts$start) > 1e8) {
    stop_graunt("The {.arg grid} is too fine for so many cells: the limit is 100 million masses.")
  }
  cpp_latent_cells(counts, settings$grid, settings$lambda, thread_count())
}

#' The marginal likelihood of a fit, and the fields that go with it
#' @param fit A fit from `fit_latent()`.
#' @param counts List from `latent_counts()`.
#' @noRd
latent_likelihood <- function(fit, counts) {
  known <- diff(fit$latent$start) > 0
  used <- rep.int(known, diff(counts$start))
  y <- counts$deaths[used]
  n <- counts$size[used]
  own <- function(count) sum(count * log(count / n), na.rm = TRUE)
  kernel <- sum(fit$latent$loglik)
  constant <- -sum(lgamma(y + 1)) +
    if (counts$binomial) sum(lgamma(n + 1) - lgamma(n - y + 1)) else sum(y * log(n))
  df <- if (fit$settings$exact) 2 * sum(known) else if (fit$settings$method == "npmle")
    2 * sum(fit$latent$mass > 0) - sum(known) else NA_real_
  list(loglik = kernel + constant, nobs = length(y), df = df, df_residual = length(y) - df,
       deviance = 2 * (own(y) + (if (counts$binomial) own(n - y) else -sum(y)) - kernel))
}
