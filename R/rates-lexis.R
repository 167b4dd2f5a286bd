#' Brillinger's model of births and deaths on the Lexis diagram
#'
#' Births are a Poisson process with the intensity \eqn{\beta(t)}, and lifetimes
#' are independent with the force of mortality \eqn{\mu(t, x)}. The deaths are
#' then a Poisson process over time \eqn{t} and age \eqn{x}, with the intensity
#' \deqn{\lambda(t, x) = \beta(t - x)\, \mu(t, x) \exp\{-\int_0^x \mu(t - x + y, y)\, dy\}.}{
#' lambda(t, x) = beta(t - x) mu(t, x) exp(-integral of mu(t - x + y, y) for y up to x).}
#' This is why a count of deaths is Poisson even where death is not rare.
#'
#' The deaths \eqn{D} in a year and age group end their lifelines in one region
#' of the diagram, and the mid-year population \eqn{P} in another. The regions
#' overlap, so \eqn{D = U + W} and \eqn{P = V + W} for independent Poisson counts
#' \eqn{U}, \eqn{V} and \eqn{W}. `predict()` gives, by `type`:
#'
#' | `type` | Also needs | Result |
#' |---|---|---|
#' | `"means"` | | The means `deaths`, `population` and `both` (of \eqn{W}); `rate`, their ratio |
#' | `"intensity"` | | `intensity`, at the exact `year` and `age` |
#' | `"joint"` | `deaths`, `population` | Their `probability` |
#' | `"conditional"` | `population` | `mean` and `variance` of \eqn{D} given it |
#' | | and `deaths` | and their `probability` |
#' | `"rate"` | `rate` | The `probability` that \eqn{D / P} is at most that, given \eqn{P > 0} |
#' | `"bound"` | `z` | The `bound` of the paper's Theorem 2 |
#'
#' Given \eqn{P}, \eqn{W} is binomial with the probability \eqn{\pi = EW / EP}, so
#' \eqn{D} has the mean \eqn{EU + P \pi} and the variance \eqn{EU + P \pi (1 - \pi)}.
#' The bound, \eqn{3 \{(\sqrt{ED} + z) / \sqrt{EP}\}^{2/3} + 1 / \sqrt{ED}}{3
#' ((sqrt(ED) + z) / sqrt(EP))^(2/3) + 1 / sqrt(ED)}, is on how much the chance
#' that the rate is under \eqn{z} standard errors above its centre changes when
#' \eqn{P} is replaced by its mean. It is true, but loose.
#'
#' The means are integrated by Gauss-Legendre rules that allow for jumps at whole
#' ages and years, with a warning if two rules differ by more than 1 in 10,000.
#' The law of the rate is summed exactly, for up to a million expected deaths.
#'
#' @param births Number of births a year, or a vectorised function of time.
#' @param hazard Number, or a vectorised function of time and age, in that order
#'   unless their names say otherwise. A function that needs one argument is of
#'   age, unless that is named `t`, `time` or `year`.
#' @param object,x A Lexis model.
#' @param newdata Data frame of `year` and `age`, with whatever `type` needs.
#'   `year` is the start of the year, and 2000 by default. `age` is a label, or a
#'   number with a `width`, which is 1 by default; without it, all ages.
#' @param type String: see the table.
#' @param ... For `predict()`, columns of `newdata` as named vectors.
#' @return `lexis_model()` returns a list of class `graunt_lexis`. `predict()`
#'   returns a data frame of its input and the results.
#' @seealso [simulate.graunt_lexis()]
#' @inherit fit_rates references
#' @examples
#' village <- lexis_model(births = 20, hazard = function(time, age) 5e-5 * exp(0.09 * age))
#' predict(village, year = 2000, age = c("60-69", "85+"))
#' predict(village, type = "conditional", age = "85+", population = 50)
#' predict(village, type = "rate", age = "85+", rate = c(0.1, 0.2, 0.3))
#' @export
lexis_model <- function(births, hazard) {
  if (missing(births) || missing(hazard)) {
    stop_graunt("Give both {.arg births} and {.arg hazard}.")
  }
  if (!is.function(births)) check_number(births, "births", 0, Inf, strict = TRUE)
  if (!is.function(hazard)) check_number(hazard, "hazard", 0, Inf, strict = TRUE)
  structure(list(births = births, hazard = hazard, format_version = format_version),
            class = "graunt_lexis")
}

#' @rdname lexis_model
#' @export
print.graunt_lexis <- function(x, ...) {
  describe <- function(value) {
    if (is.function(value)) gsub("\\s+", " ", deparse1(value)) else paste(value, "a year")
  }
  say("Lexis model: Poisson births and independent lifetimes")
  say("Births: ", strtrim(describe(x$births), 200))
  say("Force of mortality: ", strtrim(describe(x$hazard), 200))
  invisible(x)
}

#' @rdname lexis_model
#' @export
predict.graunt_lexis <- function(object, newdata = NULL, type = "means", ...) {
  check_format(object)
  type <- check_choice(type, c("means", "intensity", "joint", "conditional", "rate", "bound"),
                       "type")
  asked <- lexis_questions(newdata, list(...))
  if (type == "intensity") {
    cohort <- asked$year - asked$age
    asked$width <- NULL
    return(cbind(asked, intensity = births_at(object, cohort) *
                   hazard_at(object, asked$year, asked$age) *
                   exp(-cumulative_hazard(object, cohort, 0 * cohort, asked$age, 6))))
  }
  region <- group_ids(asked[c("year", "age", "width")])
  means <- lapply(first_rows(region), function(i) {
    region_means(object, asked$year[i], asked$age[i], asked$width[i])
  })
  means <- take_rows(bind_frames(means), region)
  if (type == "means") {
    asked <- asked[setdiff(names(asked), c(names(means), "rate"))]
    return(cbind(asked, means, rate = means$deaths / means$population))
  }
  cbind(asked, lexis_law(type, means, asked))
}

#' Read the years, ages and values that are asked about
#' @param newdata Data frame, or `NULL`.
#' @param more Named list of further columns.
#' @return A data frame of `year`, `age`, `width` and the other columns.
#' @noRd
lexis_questions <- function(newdata, more) {
  known <- c("year", "age", "width", "deaths", "population", "rate", "z")
  if (!all(rlang::names2(more) %in% known)) {
    stop_graunt("Further arguments must be named from {.arg {known}}.")
  }
  columns <- if (!is.null(newdata)) as.list(align_names(list(check_data(newdata, "newdata")),
                                                        known)[[1]])
  columns <- utils::modifyList(list(year = 2000, age = "0+"), c(columns, more))
  size <- max(lengths(columns))
  if (!all(lengths(columns) %in% c(1, size) & vapply(columns, is.atomic, NA))) {
    stop_graunt("{.arg {names(columns)}} must each have one value, or {size}.")
  }
  asked <- new_frame(lapply(columns, rep, length.out = size))
  check_number(asked$year, "year", -1e6, 1e6, single = FALSE)
  ages <- read_age_column(asked, asked$age, newdata_row)
  ages$width[is.na(ages$width)] <- 1
  new_frame(c(asked["year"], ages, asked[setdiff(names(asked), c("year", "age", "width"))]))
}

#' The laws that follow from the three means
#' @param type String.
#' @param means Data frame of `deaths`, `population` and `both`.
#' @param asked Data frame from `lexis_questions()`.
#' @return A data frame.
#' @noRd
lexis_law <- function(type, means, asked) {
  given <- function(name, whole = TRUE, lower = 0) {
    value <- asked[[name]] %||% stop_graunt("The type {.val {type}} needs {.arg {name}}.")
    check_number(value, name, lower, 1e15, single = FALSE)
    if (whole && any(value != round(value))) {
      stop_graunt("{.arg {name}} must be whole numbers.")
    }
    value
  }
  alone <- pmax(0, means$deaths - means$both)
  share <- ifelse(means$population > 0, pmin(1, means$both / means$population), 0)
  given_population <- function() {
    mapply(conditional_probability, given("deaths"), given("population"), alone, share)
  }
  switch(type,
    joint = data.frame(
      probability = given_population() * stats::dpois(given("population"), means$population)
    ),
    conditional = new_frame(c(
      list(mean = alone + given("population") * share,
           variance = alone + given("population") * share * (1 - share)),
      if (!is.null(asked[["deaths"]])) list(probability = given_population())
    )),
    rate = data.frame(probability = mapply(rate_probability, given("rate", FALSE), alone,
                                           pmax(0, means$population - means$both), means$both)),
    bound = {
      reach <- sqrt(means$deaths) + given("z", FALSE, -Inf)
      data.frame(bound = ifelse(reach > 0, 3 * abs(reach / sqrt(means$population))^(2 / 3) +
                                  1 / sqrt(means$deaths), NA))
    }
  )
}

#' The chance of so many deaths, given the mid-year population
#' @param deaths,population Numbers.
#' @param alone Number: the mean of the deaths that are not in that population.
#' @param share Number: the chance that one of the population dies.
#' @noRd
conditional_probability <- function(deaths, population, alone, share) {
  reach <- 40 * sqrt(population * share) + 200
  both <- seq(max(0, floor(population * share - reach)), population * share + min(reach, 1e7))
  sum(stats::dbinom(both, population, share) * stats::dpois(deaths - both, alone))
}

#' The chance that (U + W) / (V + W) is at most `rate`, given that V + W > 0
#' @param rate Number.
#' @param u,v,w Numbers: the means of the three Poisson counts.
#' @noRd
rate_probability <- function(rate, u, v, w) {
  if (u + w > 1e6 || v > 1e11) {
    stop_graunt("The law of the rate is summed for up to a million expected deaths. With more, it
                 is as good as normal.")
  }
  likely <- function(mean) {
    seq(stats::qpois(1e-14, mean), stats::qpois(1e-14, mean, lower.tail = FALSE))
  }
  alone <- likely(u)
  chance <- stats::dpois(alone, u)
  counts <- likely(v)
  at_least <- c(stats::ppois(counts - 1, v, lower.tail = FALSE), 0)
  within <- vapply(likely(w), function(both) {
    needed <- ifelse(alone + both == 0, 0, ceiling((alone + both) / rate * (1 - 1e-12)))
    needed <- pmax(needed, 1) - both
    sum(chance * at_least[pmin(pmax(needed - counts[1], 0), length(counts)) + 1])
  }, 0)
  min(1, sum(stats::dpois(likely(w), w) * within) / -expm1(-v - w))
}
