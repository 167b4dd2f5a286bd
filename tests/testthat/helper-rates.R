two_groups <- data.frame(
  group = rep(1:2, each = 4), age = c(0, 20, 40, 60), deaths = c(0, 3, 12, 30, 2, 5, 20, 41),
  exposure = c(1000, 2000, 1500, 500, 4000, 5000, 3000, 1000)
)
first_group <- two_groups[1:4, ]
small_standard <- data.frame(age = c(0, 20, 40, 60), population = c(40, 30, 20, 10))
standard_rates <- data.frame(age = c(0, 20, 40, 60), rate = c(0.0005, 0.001, 0.006, 0.04))

limits_of <- function(x) c(x$lower, x$upper)

# The Poisson-lognormal log-likelihood of each count, by adaptive quadrature.
oracle_lognormal <- function(count, log_mean, sigma, moment = function(u) 1) {
  mapply(function(y, eta) {
    height <- function(u) stats::dgamma(exp(eta + sigma * u), y + 1, log = TRUE) - u^2 / 2
    mode <- stats::optimize(height, c(-12, 12), maximum = TRUE, tol = 1e-10)
    sd <- 1 / sqrt(1 + sigma^2 * exp(eta + sigma * mode$maximum))
    area <- stats::integrate(function(z) {
      u <- mode$maximum + sd * z
      moment(u) * exp(height(u) - mode$objective)
    }, -25, 25, rel.tol = 1e-11)$value
    log(area * sd / sqrt(2 * pi)) + mode$objective
  }, count, log_mean)
}

simulated_cells <- function(exposure = 5e3, sigma = 0.2) {
  cells <- expand.grid(age = seq(50, 85, 5), year = 2001:2005, sex = c("female", "male"),
                       stringsAsFactors = FALSE)
  cells$exposure <- exposure * stats::runif(80, 0.5, 1.5)
  cells$rate <- exp(-10 + 0.09 * cells$age + 0.4 * (cells$sex == "male") + sigma * stats::rnorm(80))
  cells$deaths <- stats::rpois(80, cells$exposure * cells$rate)
  cells
}

simulated_series <- function(size, deaths, persistence = 0.8, sigma = 0.2) {
  state <- c(stats::filter(sigma * stats::rnorm(size + 20), persistence, "recursive"))[-(1:20)]
  data.frame(year = seq_len(size), exposure = 100 * deaths, rate = exp(state) / 100,
             deaths = stats::rpois(size, deaths * exp(state)))
}

# The exact log-likelihood of a series, by a dense filter on one fine grid.
oracle_filter <- function(series, level, persistence, sigma, stationary) {
  grid <- seq(-16, 0, by = 0.05)
  chance <- function(t) {
    if (is.na(series$deaths[t])) 1 else stats::dpois(series$deaths[t],
                                                     series$exposure[t] * exp(grid))
  }
  mass <- if (stationary) {
    0.05 * stats::dnorm(grid, level[1] / (1 - persistence), sigma / sqrt(1 - persistence^2))
  } else {
    rep(1 / sum(chance(1)), length(grid))
  }
  mass <- mass * chance(1)
  for (t in seq_len(nrow(series))[-1]) {
    move <- stats::dnorm(outer(grid, level[t] + persistence * grid, `-`), 0, sigma)
    mass <- 0.05 * c(move %*% mass) * chance(t)
  }
  structure(log(sum(mass)), last = sum(mass * grid) / sum(mass))
}
