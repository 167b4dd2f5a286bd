# The data of the benchmarks.

#' A file in the folder `GRAUNT_REAL_DATA`, or else simulated data of its shape
#' @param file String.
#' @param simulate Function without arguments.
real_or_simulated <- function(file, simulate) {
  path <- file.path(Sys.getenv("GRAUNT_REAL_DATA"), file)
  options(graunt.bench.data = if (file.exists(path)) "real" else "simulated, for want of real")
  if (file.exists(path)) utils::read.csv(path) else simulate()
}

#' Women aged 30 to 100 in 21 countries, from 1970 to 2000
countries_21 <- function() {
  data <- real_or_simulated("hmd21.csv.gz", function() {
    data <- simulate_counties(21, 30:100, 1970:2000, exp(seq(log(1500), log(2e6), length.out = 21)))
    cbind(data, country = data$county)
  })
  keep <- data$sex == "female" & data$age %in% 30:100 & data$year %in% 1970:2000
  data[keep, c("country", "year", "age", "deaths", "exposure")]
}

#' The mean log rate from which deaths are simulated
#' @param data Data frame of `age` and `year`.
true_mean <- function(data) {
  log(4e-4 + 0.9 * stats::plogis(0.105 * data$age - 10.7)) - 0.015 * (data$year - 1985)
}

#' Simulated deaths by county, year, sex and age. The counties' levels are normal
#' @param count Number of counties.
#' @param ages,years Numeric vectors.
#' @param births Numeric vector: each county's in a year.
simulate_counties <- function(count, ages, years, births = exp(stats::rnorm(count, 6, 1.4))) {
  data <- expand.grid(age = ages, sex = c("female", "male"), year = years, county = seq_len(count),
                      stringsAsFactors = FALSE, KEEP.OUT.ATTRS = FALSE)
  width <- c(diff(ages), utils::tail(diff(ages), 1))
  data$exposure <- births[data$county] * width * exp(-(data$age / 84)^7)
  level <- 0.14 * stats::rnorm(count)[data$county] + 0.3 * (data$sex == "male")
  data$deaths <- stats::rpois(nrow(data), data$exposure * exp(true_mean(data) + level))
  data
}
