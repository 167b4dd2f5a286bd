# cause_gains() against a vectorised plain-R life table for each cause and population, on
# simulated deaths. With graunt installed, run: Rscript inst/bench/decrements.R
library(graunt)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "helpers.R"))

#' Simulated deaths, with a column for each cause
#' @param populations,causes Numbers.
#' @param ages Numeric vector of lower bounds.
simulate_causes <- function(populations, causes, ages) {
  rows <- expand.grid(age = ages, population = seq_len(populations), exposure = 1e6)
  slope <- outer(rows$age - 85, seq(0.06, 0.1, length.out = causes))
  deaths <- stats::rpois(length(slope), 1e6 * (3e-4 + 0.12 * exp(slope)) / causes)
  cbind(rows, as.data.frame(matrix(as.double(deaths), nrow(rows))))
}

#' The gains, by the textbook's cause-deleted table
#' @param data Data frame from `simulate_causes()`.
plain_gains <- function(data) {
  deaths <- as.matrix(data[-(1:3)])
  unlist(lapply(split(seq_len(nrow(data)), data$population), function(rows) {
    last <- length(rows)
    n <- diff(data$age[rows])
    total <- rowSums(deaths[rows, ])
    m <- total / data$exposure[rows]
    a <- n / 2
    p <- 1 - n * m[-last] / (1 + (n - a) * m[-last])
    expectancy <- function(kept) {
      l <- c(1, cumprod(p^kept[-last]))
      sum(n * l[-1] + a * (l[-last] - l[-1])) + l[last] / (m[last] * kept[last])
    }
    kept <- 1 - deaths[rows, ] / total
    vapply(seq_len(ncol(kept)), function(k) expectancy(kept[, k]), 0) - expectancy(rep(1, last))
  }), use.names = FALSE)
}

#' Time both on one job
#' @inheritParams simulate_causes
compare <- function(populations, causes, ages) {
  data <- simulate_causes(populations, causes, ages)
  build <- function() decrement_table(data, causes = names(data)[-(1:3)], by = ~population)
  table <- build()
  # The peer's ax is half the width, which changes the gains a little in wide groups.
  difference <- max(abs(cause_gains(table)$gain / plain_gains(data) - 1))
  stopifnot(difference < if (max(diff(ages)) == 1) 1e-3 else 0.03)
  times <- time_jobs(list(gains = function() cause_gains(table),
                          whole = function() cause_gains(build()),
                          plain = function() plain_gains(data)), rounds = 3)
  data.frame(populations, causes, ages = length(ages), t(times),
             ratio = times[["plain"]] / times[["gains"]],
             whole_ratio = times[["plain"]] / times[["whole"]], difference)
}

set.seed(1)
abridged <- c(0, 1, seq(5, 85, 5))
show_results("Seconds for the gains; \"whole\" includes building the decrement table", list(
  compare(1000, 100, abridged), compare(1000, 100, 0:100),
  compare(100, 100, abridged), compare(1000, 10, abridged)
))
