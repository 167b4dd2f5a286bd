# How often fit_law() reaches the best optimum that a wide random search finds.
# With graunt installed, run: Rscript inst/bench/study-law-optima.R [starts] [law ...]
# It takes all 104 Swedish sex-years and, if GRAUNT_REAL_DATA is set, the first,
# middle and last year of each sex in 21 countries.
library(graunt)
arguments <- commandArgs(trailingOnly = TRUE)
starts <- if (length(arguments) > 0) as.integer(arguments[1]) else 60
laws <- if (length(arguments) > 1) arguments[-1] else mortality_laws()$law

#' Random starting values, which owe nothing to the package's own
#'
#' Each parameter is uniform between its bounds, on its own scale of search. A draw
#' like that seldom gives human mortality, so the levels are then drawn to suit the
#' slopes.
#' @param law List: the `law` of a fit.
random_start <- function(law) {
  uniform <- function(from, to) stats::runif(length(from), from, to)
  log_uniform <- function(from, to) exp(uniform(log(abs(from)), log(abs(to))))
  p <- uniform(law$lower, law$upper)
  logged <- law$scale == 1
  p[logged] <- log_uniform(law$lower[logged], law$upper[logged])
  names(p) <- law$names
  suit <- function(slope) log_uniform(0.003, 0.3) * exp(-75 * slope)
  for (name in intersect(c("b", "b3"), law$names)) p[name] <- log_uniform(0.02, 0.3)
  for (name in intersect(c("k", "s2"), law$names)) p[name] <- log_uniform(0.001, 10)
  for (name in law$names[law$lower == 0 & law$upper == 1]) p[name] <- log_uniform(1e-6, 0.02)
  if (grepl("hannerz", law$name)) {
    p[c("a0", "a2", "c")] <- c(uniform(c(-8, -0.002), c(-1, 0.003)), log_uniform(0.01, 0.3))
    p["a3"] <- p[["c"]] * log_uniform(0.05, 12) * exp(-80 * p[["c"]])
    if (law$name == "hannerz_hump") {
      peak <- uniform(1, 90)
      p["alpha"] <- 1 - log_uniform(1e-4, 0.9)
      p["a4"] <- p[["a5"]] / peak - p[["a2"]] * peak^2 / 2 -
        p[["a3"]] * exp(p[["c"]] * peak) / p[["c"]]
    }
  } else if (law$name == "weibull") {
    p["b"] <- uniform(-0.9, 12)
    p["a"] <- suit(p[["b"]] * log(75) / 75)
  } else if (law$name == "heligman_pollard") {
    p["H"] <- exp(log_uniform(0.02, 0.3))
    p["G"] <- suit(log(p[["H"]]))
  } else {
    p[intersect(c("a", "a3"), law$names)] <- suit(p[[intersect(c("b", "b3"), law$names)]])
  }
  p
}

#' How far a fit's deviance is above the best from random starts
#' @param data Data frame of one population.
#' @param law String.
shortfall <- function(data, law) {
  fit <- suppressWarnings(fit_law(deaths ~ age, data, law))
  search <- graunt:::search_from(fit$search, coef(fit))
  search$starts <- unname(replicate(starts, random_start(fit$law)))
  best <- graunt:::search_curve(fit$curve, fit$patterns, fit$spans, search, fit$held)
  c(gap = deviance(fit) + 2 * best$value, converged = fit$converged)
}

sets <- list(Sweden = split(sweden, ~ year + sex))
file <- file.path(Sys.getenv("GRAUNT_REAL_DATA"), "hmd21.csv.gz")
if (file.exists(file)) {
  counts <- utils::read.csv(file)
  counts$width <- ifelse(counts$age == 110, Inf, 1)
  chosen <- stats::ave(counts$year, counts$country, FUN = function(year) {
    year %in% round(stats::quantile(year, 0:2 / 2))
  })
  sets$countries <- split(counts[chosen == 1, ], ~ country + sex + year, drop = TRUE)
}
set.seed(1)
for (law in laws) {
  for (set in names(sets)) {
    found <- vapply(sets[[set]], shortfall, c(gap = 0, converged = 0), law)
    missed <- which(found["gap", ] > 0.01)
    cat(sprintf("%-17s %-10s %3d fits, %3d converged, %5.1f%% at the best, %3d better than it %s\n",
                law,
                set, ncol(found), sum(found["converged", ]),
                100 - 100 * length(missed) / ncol(found),
                sum(found["gap", ] < -0.01, na.rm = TRUE),
                toString(sprintf("%s (+%.2f)", names(missed), found["gap", missed]))))
  }
}
