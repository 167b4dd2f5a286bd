# fit_latent() against mixsqp, and against its own algorithm in vectorised R; and how it grows.
# With graunt installed, run: Rscript inst/bench/latent.R
library(graunt)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- dirname(gsub("~+~", " ", script, fixed = TRUE))
source(file.path(folder, "helpers.R"))
source(file.path(folder, "latent-data.R"))
source(file.path(folder, "latent-plain.R"))

#' The NPMLE's masses in each cell, by mixsqp with its default settings
#' @param data Data frame.
#' @param grid Numeric vector of log rates.
#' @return The log-likelihood, without the terms that are free of the rate.
mixsqp_cells <- function(data, grid) {
  data <- data[data$exposure > 0, ]
  sum(vapply(split(data, data[c("age", "year")]), function(cell) {
    loglik <- outer(cell$deaths, grid) - outer(cell$exposure, exp(grid))
    top <- apply(loglik, 1, max)
    likelihood <- exp(loglik - top)
    mass <- suppressWarnings(mixsqp::mixsqp(likelihood, control = list(verbose = FALSE)))$x
    sum(log(likelihood %*% mass) + top)
  }, 0))
}

#' Fit without remarks
#' @param data Data frame.
#' @param ... Passed to `fit_latent()`.
fit_quietly <- function(data, ...) {
  suppressWarnings(suppressMessages(fit_latent(deaths ~ age + year, data, ...)))
}

set.seed(1)
countries <- countries_21()
grid <- seq(-9, 0.5, by = 0.02)
peer <- system.time(loglik <- mixsqp_cells(countries, grid))[["elapsed"]]
exposed <- countries[countries$exposure > 0, ]
loglik <- loglik + sum(exposed$deaths * log(exposed$exposure) - lgamma(exposed$deaths + 1))
# mixsqp does not smooth, so the answer to check against it is the NPMLE's.
stopifnot(logLik(fit_quietly(countries, method = "npmle", grid = grid)) > loglik - 1e-3)
plain <- function() plain_default(countries, remainder = NULL)
stopifnot(max(abs(log(best_practice(fit_quietly(countries))$rate) - plain())) < 1e-3)
times <- time_jobs(list(
  paper = function() fit_quietly(countries, lambda = 10, grid = grid),
  npmle = function() fit_quietly(countries, method = "npmle", grid = grid),
  default = function() fit_quietly(countries),
  plain = plain
), rounds = 3)
show_results("Seconds for 21 countries, 71 ages and 31 years", list(data.frame(
  job = names(times)[1:3], graunt = times[1:3], peer = c("mixsqp", "mixsqp", "vectorised R"),
  peer_time = c(peer, peer, times[["plain"]]), ratio = c(peer, peer, times[["plain"]]) / times[1:3]
)))

abridged <- c(0, 1, seq(5, 85, 5))
show_results("The default on simulated counties with 19 age groups", Map(function(units, years) {
  data <- simulate_units(exp(stats::rnorm(units, 6, 1.4)), abridged, 2000 + seq_len(years))
  run <- in_new_process(function(data) {
    system.time(suppressMessages(graunt::fit_latent(deaths ~ age + year, data)))[["elapsed"]]
  }, data)
  data.frame(units, years, seconds = run$value, megabytes = run$megabytes)
}, c(300, 3000, 300), c(20, 20, 200)))
