#' Simulate and draw lifelines
#'
#' `simulate()` draws the births and deaths of everyone in a [lexis_model()] who
#' is alive at some time between `from` and `to`. `plot()` draws such lifelines
#' on the Lexis diagram, with the two regions behind a death rate: a lifeline
#' that ends in the first is one of the year's deaths, and one that ends in the
#' second was in the mid-year population.
#'
#' Births are drawn in cohorts an eighth of a year wide, each of which takes the
#' hazard along its middle, in steps of an eighth of a year of age. That is exact
#' when both are constant. One call draws at most 20 million lifelines.
#'
#' @param object,x A Lexis model.
#' @param nsim Number of populations to draw.
#' @param seed Number, or `NULL` to continue the random stream.
#' @param year,age Number and label: the year, and the age group, of the regions.
#' @param from,to Numbers: the span of time.
#' @param lines Number: about the most lifelines to show. A larger population is
#'   thinned at random.
#' @param ... Not used.
#' @return `simulate()` gives a data frame with a row for each person: `sim`, the
#'   times of `birth` and `death`, `age` at death, and whether they are among the
#'   deaths (`died`) and the mid-year population (`counted`) of the year and age
#'   group. `plot()` draws a ggplot and returns it invisibly.
#' @examples
#' model <- lexis_model(births = 3, hazard = 0.2)
#' lives <- simulate(model, nsim = 1000, seed = 1)
#' colSums(lives[c("died", "counted")]) / 1000
#' plot(model, year = 1980, age = "2-4", seed = 1)
#' @export
simulate.graunt_lexis <- function(object, nsim = 1, seed = NULL, year = 2000, age = "0+",
                                  from = year, to = year + 1, ...) {
  local_progress("Simulating")
  check_dots(...)
  region <- one_region(year, age)
  check_number(nsim, "nsim", 1, 1e7)
  check_number(from, "from", -1e6, year)
  check_number(to, "to", year + 1, from + 500)
  cohorts <- lexis_cohorts(check_format(object), from, to)
  if (nsim * cohorts$expected > 2e7) {
    stop_graunt(c("That is about {format_count(signif(nsim * cohorts$expected, 2))} lifelines, and
                   the limit is 20 million.", i = "Use fewer births, or a smaller {.arg nsim}."))
  }
  with_seed(seed, draw_lifelines(cohorts, from, nsim, region))
}

#' Read one year and age group
#' @param year,age The user's arguments.
#' @noRd
one_region <- function(year, age) {
  region <- lexis_questions(NULL, list(year = year, age = age))
  if (nrow(region) != 1) {
    stop_graunt("Give one {.arg year} and one {.arg age} group.")
  }
  region
}

#' Draw lifelines, and place them in a region
#' @param cohorts List from `lexis_cohorts()`.
#' @param from,nsim Numbers.
#' @param region Data frame from `one_region()`.
#' @noRd
draw_lifelines <- function(cohorts, from, nsim, region) {
  lives <- cpp_draw_lifelines(cohorts, from, nsim)
  in_group <- function(age) age >= region$age & age < region$age + region$width
  lives$age <- lives$death - lives$birth
  lives$died <- lives$death >= region$year & lives$death < region$year + 1 & in_group(lives$age)
  lives$counted <- lives$death > region$year + 0.5 & in_group(region$year + 0.5 - lives$birth)
  new_frame(lives)
}

#' The narrow cohorts that the simulator draws from
#' @param model A Lexis model.
#' @param from,to Numbers.
#' @return A list of `bounds`, `births`, `ages` and `cumulative_hazard`, and the
#'   number of lifelines `expected`.
#' @noRd
lexis_cohorts <- function(model, from, to) {
  grid <- c(seq(0, oldest_age, by = 1 / 8), 150 * 1.01^(1:770))
  oldest <- oldest_alive(model, from, 0)
  bounds <- unique(c(from - rev(grid[grid <= oldest]), seq(from, to, by = 1 / 8), to))
  births <- quadrature(bounds[-length(bounds)], bounds[-1], 2)
  births <- colSums(matrix(births$weight * births_at(model, births$node), 2))
  middle <- (bounds[-1] + bounds[-length(bounds)]) / 2
  # Ages are added a few at a time, for the cohorts that are not yet extinct.
  ages <- c(0, first_ages[1:13], grid[-1])
  hazard <- matrix(0, length(ages), length(middle))
  for (last in seq_along(ages)[-1]) {
    living <- hazard[last - 1, ] < 30
    rule <- ages[last - 1] + (ages[last] - ages[last - 1]) * c(0.2113248654, 0.7886751346)
    step <- hazard_at(model, c(outer(middle[living], rule, `+`)), rep(rule, each = sum(living)))
    rate <- replace(rep(1, length(middle)), living, rowMeans(matrix(step, ncol = 2)))
    hazard[last, ] <- hazard[last - 1, ] + rate * (ages[last] - ages[last - 1])
    if (min(hazard[last, ]) >= 30) break
  }
  reached <- hazard[cbind(pmin(last, findInterval(pmax(0, from - bounds[-1]), ages)),
                          seq_along(middle))]
  list(bounds = bounds, births = births, ages = ages[seq_len(last)],
       cumulative_hazard = hazard[seq_len(last), , drop = FALSE],
       expected = sum(births * exp(-reached)))
}

#' @rdname simulate.graunt_lexis
#' @export
plot.graunt_lexis <- function(x, year = 2000, age = "0+", lines = 150, seed = NULL, ...) {
  draw(autoplot.graunt_lexis(x, year, age, lines, seed, ...))
}

#' @rdname simulate.graunt_lexis
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_lexis <- function(object, year = 2000, age = "0+", # nolint: object_name.
                                  lines = 150, seed = NULL, ...) {
  check_dots(...)
  check_number(lines, "lines", 0, 1e5)
  region <- one_region(year, age)
  span <- min(region$width, 10)
  times <- year + c(-0.5, 2) * max(2, span) / c(1, 1.5)
  ages <- c(max(0, region$age - span / 2 - 0.5), region$age + 1.6 * span + 1)
  # The diagram covers the cohorts that cross its window, and nobody else.
  cohorts <- lexis_cohorts(check_format(object), times[1], times[2])
  seen <- cohorts$bounds[-1] > times[1] - ages[2] & cohorts$bounds[-1] < times[2] - ages[1]
  reach <- exp(-cohorts$cumulative_hazard[findInterval(ages[1], cohorts$ages), ])
  thinning <- min(1, lines / sum(cohorts$births * seen * reach), 1e6 / sum(cohorts$births * seen))
  cohorts$births <- cohorts$births * seen * thinning
  lives <- with_seed(seed, draw_lifelines(cohorts, times[1], 1, region))
  lives <- lives[lives$age > ages[1], ]
  top <- min(region$age + region$width, ages[2] + diff(times))
  far <- times[2] - year + 1
  regions <- data.frame(
    time = year + c(0, 1, 1, 0, 0.5, 0.5 + far, 0.5 + far, 0.5),
    age = c(region$age, region$age, top, top, region$age, region$age + far, top + far, top),
    region = factor(rep(1:2, each = 4), labels = c("Deaths in the year", "Mid-year population"))
  )
  ggplot2::ggplot(lives, ggplot2::aes(.data$death, .data$age)) + list(
    ggplot2::geom_polygon(ggplot2::aes(.data$time, fill = .data$region), regions, alpha = 0.3),
    ggplot2::geom_segment(ggplot2::aes(xend = .data$birth, yend = 0), colour = "grey55",
                          linewidth = 0.25),
    ggplot2::geom_point(size = 1.2),
    ggplot2::scale_fill_manual("Lifelines that end here", values = rev(plot_colours(2))),
    ggplot2::coord_fixed(xlim = times, ylim = ages, expand = FALSE),
    ggplot2::labs(x = "Time", y = "Age", caption = paste0(
      "Simulated lifelines",
      if (thinning < 0.9) paste(", about 1 in", format_count(signif(1 / thinning, 2))), "."
    )),
    plot_theme()
  )
}
