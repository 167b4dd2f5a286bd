# Simulated deaths in units that each keep one normal level.
made_up_units <- function(sizes = 2000 * 1.6^(0:11), ages = 60:67, years = 2001:2006, sd = 0.15) {
  data <- expand.grid(age = ages, year = years, country = sprintf("c%04d", seq_along(sizes)),
                      stringsAsFactors = FALSE)
  unit <- match(data$country, unique(data$country))
  data$exposure <- sizes[unit]
  level <- sd * sample(stats::qnorm(stats::ppoints(length(sizes))))
  data$truth <- exp(-10 + 0.09 * data$age - 0.02 * (data$year - 2000) + level[unit])
  data$deaths <- stats::rpois(nrow(data), data$exposure * data$truth)
  data
}

# Equations 5 to 10 of the paper, with dense matrices.
paper_em <- function(loglik, lambda) {
  w <- exp(loglik - apply(loglik, 1, max))
  unit <- diag(ncol(w))
  system <- unit + lambda^2 * crossprod(diff(unit, differences = 2)) +
    2 * lambda * crossprod(diff(unit))
  p <- rep(1 / ncol(w), ncol(w))
  repeat {
    before <- p
    p <- drop(solve(system, p * colMeans(w / drop(w %*% p))))
    if (max(abs(p - before)) < 1e-6) return(p)
  }
}

real_countries <- function() {
  data <- utils::read.csv(real_file("hmd21.csv.gz"))
  data[data$sex == "female", ]
}

calmly <- function(code) {
  suppressWarnings(quietly(code), classes = "graunt_warning")
}
