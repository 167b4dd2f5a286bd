# How near each method comes to the true 5% quantile, and how often the bootstrap's interval
# holds it. With graunt installed, run: Rscript inst/bench/study-latent.R [runs]
library(graunt)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- dirname(gsub("~+~", " ", script, fixed = TRUE))
source(file.path(folder, "helper-measure.R"))
source(file.path(folder, "helper-data.R"))

# Each scenario is the quantile function of the countries' levels, with mean 0 and variance 1.
two_humps <- seq(-4, 4, by = 0.001)
scenarios <- list(
  normal = stats::qnorm,
  skewed = function(p) (4 - stats::qgamma(1 - p, 4)) / 2,
  bimodal = stats::approxfun(
    (stats::pnorm(two_humps, -0.8, 0.6) + stats::pnorm(two_humps, 0.8, 0.6)) / 2, two_humps,
    rule = 2
  ),
  tenth = stats::qnorm
)

#' Draw a level for each country, which it keeps at all ages and years, and then its deaths
#' @param data Data frame with exposures.
#' @param scenario String.
#' @return The data, with the true log `quantile` in each row.
draw_countries <- function(data, scenario) {
  quantile <- scenarios[[scenario]]
  level <- quantile(stats::runif(21))[match(data$country, unique(data$country))]
  data$exposure <- data$exposure / if (scenario == "tenth") 10 else 1
  data$deaths <- stats::rpois(nrow(data), data$exposure * exp(true_mean(data) + 0.14 * level))
  data$quantile <- true_mean(data) + 0.14 * quantile(0.05)
  data
}

#' Apply a function to each cell's values, in the order of graunt's results
#' @param values Numeric vector.
#' @param data Data frame of `age` and `year`.
#' @param f Function.
by_cell <- function(values, data, f) {
  c(tapply(values, data[c("age", "year")], f))
}

#' Fit without remarks
#' @param data Data frame.
#' @param ... Passed to `fit_latent()`.
fit_quietly <- function(data, ...) {
  suppressWarnings(suppressMessages(fit_latent(deaths ~ age + year, data, ...)))
}

#' Each method's mean squared error in one simulation
#' @param data Data frame from `draw_countries()`.
squared_errors <- function(data) {
  # A rate of zero would make the error infinite, so it counts as half a death.
  observed <- log(pmax(data$deaths, 0.5) / data$exposure)[data$exposure > 0]
  exposed <- data[data$exposure > 0, ]
  fitted <- function(...) log(best_practice(fit_quietly(data, ...))$rate)
  estimates <- cbind(
    lowest = by_cell(observed, exposed, min),
    observed_quantile = by_cell(observed, exposed, function(x) stats::quantile(x, 0.05)),
    npmle = fitted(method = "npmle"), lambda_10 = fitted(lambda = 10),
    lambda_70 = fitted(lambda = 70), lognormal = fitted(method = "lognormal"), default = fitted()
  )
  colMeans((estimates - by_cell(data$quantile, data, mean))^2)
}

#' The share of cells whose 95% interval holds the truth, on a corner of the surface for speed
#' @inheritParams squared_errors
coverage <- function(data) {
  data <- data[data$age %in% 50:69 & data$year %in% 1990:1997, ]
  limits <- best_practice(fit_quietly(data), replicates = 50)
  truth <- exp(by_cell(data$quantile, data, mean))
  mean(limits$lower <= truth & truth <= limits$upper)
}

options(cli.progress_show_after = Inf)
set.seed(1)
runs <- as.integer(c(commandArgs(TRUE), 100)[1])
countries <- countries_21()
results <- lapply(names(scenarios), function(scenario) {
  found <- replicate(runs, {
    data <- draw_countries(countries, scenario)
    c(squared_errors(data), coverage = coverage(data))
  })
  data.frame(scenario, t(round(1000 * sqrt(rowMeans(found[1:7, ])))),
             coverage = mean(found["coverage", ]))
})
show_results("Root mean squared error of the log 5% quantile, times 1,000", results)
all <- do.call(rbind, results)
cat("The default is under a third of the lowest rate's error, and below the NPMLE's and lambda",
    "10's, in every scenario:",
    all(all$default < pmin(all$lowest / 3, all$npmle, all$lambda_10)), "\n")
