# fit_latent() against mixsqp, and against its own algorithm in vectorised R.

#' The NPMLE in each cell, by mixsqp with its default settings
#' @param data Data frame.
#' @param grid Numeric vector of log rates.
#' @return The `data`, and the `loglik` without the terms that are free of the rate.
mixsqp_cells <- function(data, grid) {
  data <- data[data$exposure > 0, ]
  loglik <- sum(vapply(split(data, data[c("age", "year")]), function(cell) {
    loglik <- outer(cell$deaths, grid) - outer(cell$exposure, exp(grid))
    top <- apply(loglik, 1, max)
    likelihood <- exp(loglik - top)
    mass <- suppressWarnings(mixsqp::mixsqp(likelihood, control = list(verbose = FALSE)))$x
    sum(log(likelihood %*% mass) + top)
  }, 0))
  list(data = data, loglik = loglik)
}

#' The 21 countries, or several times as many, with new deaths
#' @param size Number.
countries <- function(size) {
  data <- countries_21()
  if (size == 1) {
    return(data)
  }
  copies <- data[rep(seq_len(nrow(data)), size), ]
  copies$country <- paste(copies$country, rep(seq_len(size), each = nrow(data)))
  copies$deaths <- stats::rpois(nrow(copies), copies$deaths)
  copies
}

grid <- seq(-9, 0.5, by = 0.02)
counties <- function(units, years) {
  data <- simulate_counties(units, c(0, 1, seq(5, 85, 5)), 2000 + seq_len(years))
  data[data$sex == "male", ]
}
default <- function(data) fit_latent(deaths ~ age + year, data)
list(
  job("fit_latent(lambda = 10): 21 x 71 x 31", countries,
      function(data) fit_latent(deaths ~ age + year, data, lambda = 10, grid = grid),
      "mixsqp", function(data) mixsqp_cells(data, grid),
      # mixsqp does not smooth, so the answer to check against it is the NPMLE's.
      function(ours, theirs) {
        constant <- with(theirs$data, sum(deaths * log(exposure) - lgamma(deaths + 1)))
        loglik_shortfall(stats::update(ours, lambda = NULL, method = "npmle"),
                         theirs$loglik + constant)
      }, 1e-3, 300),
  job("fit_latent(): 21 x 71 x 31", countries, default, "plain R",
      function(data) plain_default(data, remainder = NULL),
      function(ours, theirs) c(`log quantile` = max(abs(log(best_practice(ours)$rate) - theirs))),
      1e-3, 15),
  job("fit_latent(): 3,000 x 19 x 20", function(size) counties(3000 * size, 20), default,
      megabytes = 2000, other_size = 0.1),
  job("fit_latent(): 300 x 19 x 20, by years", function(size) counties(300, 20 * size), default)
)
