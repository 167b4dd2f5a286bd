# The data of the latent benchmarks: 21 countries, ages 30 to 100, in 31 years.

#' Women's deaths and exposure: real if `GRAUNT_REAL_DATA` has them, and otherwise simulated
countries_21 <- function() {
  file <- file.path(Sys.getenv("GRAUNT_REAL_DATA"), "hmd21.csv.gz")
  if (file.exists(file)) {
    data <- utils::read.csv(file)
    keep <- data$sex == "female" & data$age %in% 30:100 & data$year %in% 1970:2000
    return(data[keep, c("country", "year", "age", "deaths", "exposure")])
  }
  message("GRAUNT_REAL_DATA has no hmd21.csv.gz, so the 21 countries are simulated.")
  simulate_units(exp(seq(log(1500), log(2e6), length.out = 21)), 30:100, 1970:2000)
}

#' The mean log rate from which deaths are simulated
#' @param data Data frame of `age` and `year`.
true_mean <- function(data) {
  log(4e-4 + 0.9 * stats::plogis(0.105 * data$age - 10.7)) - 0.015 * (data$year - 1985)
}

#' Simulated deaths in units whose levels are normal
#' @param sizes Numeric vector: each unit's births a year.
#' @param ages,years Numeric vectors.
simulate_units <- function(sizes, ages, years) {
  data <- expand.grid(age = ages, year = years, country = seq_along(sizes))
  width <- c(diff(ages), utils::tail(diff(ages), 1))
  data$exposure <- sizes[data$country] * width * exp(-(data$age / 84)^9)
  level <- 0.14 * stats::rnorm(length(sizes))[data$country]
  data$deaths <- stats::rpois(nrow(data), data$exposure * exp(true_mean(data) + level))
  data
}
