#' Mortality laws
#'
#' `mortality_laws()` lists the built-in laws, with the bounds within which
#' [fit_law()] seeks their parameters. `mortality_law()` makes a law with known
#' parameters, which can be predicted from, plotted, turned into a life table or
#' used as a standard in [fit_relational()].
#'
#' Age \eqn{x} is the true age in years, never a shifted one, and \eqn{F} is the
#' probability of dying before it.
#'
#' | `law` | Definition |
#' |---|---|
#' | `"gompertz"` | \eqn{\mu = a e^{bx}} |
#' | `"makeham"` | \eqn{\mu = a e^{bx} + c} |
#' | `"weibull"` | \eqn{\mu = a x^b} |
#' | `"kannisto"` | \eqn{\mu = a e^{bx} / (1 + a e^{bx})} |
#' | `"beard"` | \eqn{\mu = a e^{bx} / (1 + k a e^{bx})} |
#' | `"perks"` | \eqn{\mu = (c + a e^{bx}) / (1 + k a e^{bx})} |
#' | `"gamma_gompertz"` | \eqn{\mu = a e^{bx} / (1 + s_2 a (e^{bx} - 1) / b)} |
#' | `"siler"` | \eqn{\mu = a_1 e^{-b_1 x} + a_2 + a_3 e^{b_3 x}} |
#' | `"thiele"` | \eqn{\mu = a_1 e^{-b_1 x} + a_2 e^{-b_2 (x - c)^2 / 2} + a_3 e^{b_3 x}} |
#' | `"heligman_pollard"` | \eqn{q / (1 - q) = A^{(x + B)^C} + D e^{-E \log^2(x / F)} + G H^x} |
#' | `"hannerz"` | \eqn{\log(F / (1 - F)) = a_0 - a_1 / x + a_2 x^2 / 2 + a_3 e^{cx} / c} |
#' | `"hannerz_hump"` | \eqn{F = \alpha F_1 + (1 - \alpha) F_2} |
#'
#' Heligman and Pollard's \eqn{q} is for the year from whole age \eqn{x}, within
#' which the hazard is taken to be constant. Its hump, like Thiele's, is kept
#' between ages 15 and 45. In the last law, \eqn{F_1} is Hannerz's, and \eqn{F_2}
#' is the same with \eqn{a_4} and \eqn{a_5} for \eqn{a_0} and \eqn{a_1}; where the data
#' have no clear hump, its best fit may put \eqn{F_2} at any age. Every
#' law's hazard is held from age 150.
#'
#' @section Your own law:
#' Give a vectorised function of age that returns the hazard. Its further
#' arguments, up to ten, are the parameters, as in
#' `function(age, a = 1e-4, b = 0.1) a * exp(b * age)`. A function of two
#' arguments may instead take them as one named vector.
#' A fit keeps its own copy of the variables and functions that the law takes from your workspace.
#'
#' @param law String, or a function.
#' @param coef Named numeric vector of all the law's parameters.
#' @return `mortality_laws()`: a data frame of `law`, `parameters`, `formula` and
#'   `bounds`. `mortality_law()`: a list of class `graunt_known_law`.
#' @seealso [predict.graunt_curve()]
#' @examples
#' mortality_laws()[1:2]
#' law <- mortality_law("makeham", c(a = 2.7e-6, b = log(1.124), c = 0.00022))
#' predict(law, data.frame(age = 65), type = "probability", to = 80)
#' life_annuity(life_table(law), age = 65, interest = 0.05)
#' @export
mortality_law <- function(law, coef) {
  check_needed("law")
  law <- read_law(with_own_globals(law), if (!missing(coef)) coef)
  if (missing(coef) || !setequal(names(coef), law$names) || anyDuplicated(names(coef))) {
    stop_graunt("{.arg coef} must give each of {.field {law$names}} by name.")
  }
  check_number(coef, "coef", -Inf, Inf, strict = TRUE, single = FALSE)
  known <- structure(list(
    law = law, curve = law_curve(law), coefficients = coef[law$names] + 0,
    root = matrix(0, length(coef), 0), family = "poisson", age_name = "age",
    ages = single_years(0), data = new_frame(list(), 1), variables = "age",
    arguments = list(exposure = rlang::quo()), title = paste("Mortality law:", law$name),
    format_version = format_version
  ), class = "graunt_known_law")
  warn_negative_hazard(known, matrix(1, 1, length(coef)))
  known
}

#' @rdname mortality_law
#' @export
mortality_laws <- function() {
  laws <- built_in_laws()
  describe <- function(text) vapply(laws, function(law) toString(text(law)), "", USE.NAMES = FALSE)
  new_frame(list(
    law = names(laws), parameters = describe(function(law) law$names),
    formula = describe(function(law) law$formula),
    bounds = describe(function(law) paste(law$lower, "<=", law$names, "<=", law$upper))
  ))
}

law_cache <- new.env(parent = emptyenv())

#' The laws that the compiled code defines
#' @return A named list of laws: each has its `name`, `formula` and parameter
#'   `names`; their `scale`, `lower`, `upper`, whether they are of `childhood`,
#'   and their values when it is `absent`; and matrices of `starts` and `restarts`.
#' @noRd
built_in_laws <- function() {
  if (is.null(law_cache$laws)) {
    defined <- cpp_laws()
    law_cache$laws <- Map(function(name, law) {
      p <- unname(do.call(rbind, law$parameters))
      scale <- as.integer(p[, 1])
      restarts <- if (law$designed) {
        apply(even_points(6, law$restarts), 2, cpp_law_restart, name = name)
      } else {
        spread_starts(p[, 4:5], scale, p[, 6] == 2, law$restarts)
      }
      list(name = name, formula = law$formula, names = names(law$parameters), scale = scale,
           lower = p[, 2], upper = p[, 3], starts = p[, 4:5], childhood = p[, 6] == 1,
           absent = p[, 7], restarts = restarts)
    }, names(defined), defined)
  }
  law_cache$laws
}

#' Points that fill a unit cube evenly, one in each column
#' @param dimensions Number, up to 10.
#' @param count Number of points.
#' @noRd
even_points <- function(dimensions, count) {
  # Steps by the square roots of primes never line up.
  steps <- sqrt(c(2, 3, 5, 7, 11, 13, 17, 19, 23, 29))[seq_len(dimensions)]
  (outer(steps, seq_len(count) - 1) + 0.1) %% 1
}

#' Starting values spread evenly between two
#' @param ends Matrix of two columns.
#' @param scale Integer vector: codes of `Scale` in the core.
#' @param varied Logical vector: the parameters to spread, each by itself; the rest
#'   are `NA`. If there are none, all move together.
#' @param count Number of starts.
#' @noRd
spread_starts <- function(ends, scale, varied, count) {
  share <- even_points(10, count)[pmax(1, cumsum(varied)), , drop = FALSE]
  between <- function(ends) ends[, 1] * (1 - share) + ends[, 2] * share
  starts <- between(ends)
  starts[scale == 1, ] <- exp(between(log(abs(ends))))[scale == 1, ]
  starts[scale == 2, ] <- 1 - exp(between(log(abs(1 - ends))))[scale == 2, ]
  starts[any(varied) & !varied, ] <- NA
  starts
}

#' Read the argument `law`
#' @param law String or function.
#' @param values Named numeric vector of parameters, or `NULL`.
#' @return A law, as in `built_in_laws()`. The user's own also has its `hazard`.
#' @noRd
read_law <- function(law, values) {
  if (is.function(law)) {
    return(own_law(law, values))
  }
  laws <- built_in_laws()
  if (!rlang::is_string(law) || !tolower(law) %in% names(laws)) {
    stop_graunt("{.arg law} must be a function or one of {toString(names(laws))}; not
                 {describe_value(law)}.")
  }
  laws[[tolower(law)]]
}

#' Single years of age, up to an open group
#' @param first,last Numbers: the first age, and the least at which to open.
#' @noRd
single_years <- function(first, last = 110) {
  age <- as.double(floor(first):max(110, ceiling(last), floor(first)))
  new_frame(list(age = age, width = c(rep(1, length(age) - 1), Inf)))
}
