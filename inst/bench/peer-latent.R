# The default method of fit_latent() in vectorised R, for a full grid of units, ages and years.
# It is the peer of the benchmark, and the oracle of the tests.

#' The kernel with a standard deviation of `sd` steps, as a matrix
#' @param size,sd Numbers.
plain_kernel <- function(size, sd) {
  half <- solve(diag(size) + sd^2 / 4 * crossprod(matrix(diff(diag(size)), ncol = size)))
  half %*% half
}

#' What Laplace's method misses of each count's log-likelihood, by brute force
#' @param mean Matrix of the deaths expected at the modes.
#' @param sigma Numeric vector, for its rows.
#' @return A list of that `value`, the `slope` of the whole integral in the log of the mean, and
#'   the exact `information` about mu.
plain_remainder <- function(mean, sigma) {
  scale <- sigma / sqrt(1 + sigma^2 * mean)
  total <- first <- second <- 0
  for (z in seq(-12, 12, by = 0.5)) {
    d <- z * scale
    weight <- exp(-mean * (expm1(d) - d) - d^2 / (2 * sigma^2))
    total <- total + weight
    first <- first + weight * d
    second <- second + weight * d^2
  }
  list(value = log(total * 0.5 / sqrt(2 * pi)), slope = first / total * (mean + 1 / sigma^2),
       information = (1 - (second / total - (first / total)^2) / sigma^2) / sigma^2)
}

#' Laplace's restricted likelihood at one sigma for each cell, from the modes of the last call
#' @param y,n Matrices with a row for each cell and a column for each unit.
#' @param sigma Numeric vector.
#' @param state List of `mu` and `mode`.
#' @param tolerance Number.
#' @param remainder Function like `plain_remainder()`, or `NULL`.
plain_profile <- function(y, n, sigma, state, tolerance, remainder) {
  v <- sigma^2
  mu <- state$mu
  mode <- state$mode
  repeat {
    mean <- n * exp(mode)
    pull <- 1 / (1 + v * mean)
    shift <- pull * (v * (y - mean) - (mode - mu))
    score <- (mode + shift - mu) / v - v * mean * pull^2 / 2
    if (!is.null(remainder)) {
      score <- (mode + shift - mu) / v + pull * remainder(mean, sigma)$slope
    }
    step <- rowSums(score) / rowSums(mean * pull)
    shift <- shift + pull * step
    mu <- mu + step
    mode <- mode + pmax(-1, pmin(1, shift))
    if (max(abs(shift)) < tolerance) break
  }
  mean <- n * exp(mode)
  value <- rowSums(y * mode - mean - (mode - mu)^2 / (2 * v) - log1p(v * mean) / 2)
  information <- mean / (1 + v * mean)
  if (!is.null(remainder)) {
    exact <- remainder(mean, sigma)
    value <- value + rowSums(exact$value)
    information <- exact$information
  }
  list(mu = mu, mode = mode, value = value - log(rowSums(information)) / 2)
}

#' The log 5% quantile of each cell, with age running fastest
#' @param data Data frame of `country`, `age`, `year`, `deaths` and `exposure`.
#' @param window,bandwidth Numbers.
#' @param remainder As in `plain_profile()`. The benchmark spares its peer this work.
plain_default <- function(data, window = 3, bandwidth = 0.3, remainder = plain_remainder) {
  data <- data[order(data$country, data$year, data$age), ]
  ages <- length(unique(data$age))
  years <- length(unique(data$year))
  cells <- ages * years
  y <- matrix(data$deaths, cells)
  n <- matrix(data$exposure, cells)
  over_ages <- plain_kernel(ages, window)
  over_years <- plain_kernel(years, window)
  smooth <- function(x) {
    x <- array(over_ages %*% matrix(x, ages), c(ages, years, ncol(x)))
    x <- array(over_years %*% matrix(aperm(x, c(2, 1, 3)), years), dim(x)[c(2, 1, 3)])
    matrix(aperm(x, c(2, 1, 3)), cells)
  }
  sigma_at <- function(position) 0.005 * 400^((position - 1) / 29)
  pooled <- log(rowSums(y) / rowSums(n))
  state <- start <- list(mu = pooled, mode = pooled + 0 * y)
  profiles <- matrix(0, cells, 30)
  for (i in 1:30) {
    state <- plain_profile(y, n, sigma_at(i), state, 3e-3, remainder)
    profiles[, i] <- state$value
  }
  profiles <- smooth(profiles)
  best <- pmin(29, pmax(2, max.col(profiles, "first")))
  fall <- function(side) profiles[cbind(1:cells, best)] - profiles[cbind(1:cells, best + side)]
  sigma <- sigma_at(best + (fall(-1) - fall(1)) / (fall(-1) + fall(1)) / 2)
  mu <- plain_profile(y, n, sigma, start, 1e-8, remainder)$mu
  u <- seq(-7, 7, by = 0.125)
  link <- mu + outer(sigma, u)
  rate <- exp(link)
  likelihoods <- lapply(seq_len(ncol(y)), function(j) {
    loglik <- y[, j] * link - n[, j] * rate
    exp(loglik - loglik[cbind(1:cells, max.col(loglik, "first"))]) * (n[, j] > 0)
  })
  signal <- sigma^2 * n * exp(mu)
  grip <- smooth(cbind(rowSums((signal / (1 + signal))^2), rowSums(n > 0)))
  trust <- pmin(1, grip[, 1] / grip[, 2] / 0.15)
  normal <- outer(0.15 * (1 - trust), stats::dnorm(u) / 8)
  along <- plain_kernel(length(u), bandwidth * 8)
  mass <- matrix(1 / length(u), cells, length(u))
  repeat {
    gradient <- 0
    for (w in likelihoods) gradient <- gradient + w / pmax(1e-290, drop((w * mass) %*% (u * 0 + 1)))
    new <- smooth(gradient * mass)
    new <- new / rowSums(new)
    new <- (1 - 0.15 * (1 - trust)) * (trust * new %*% along + (1 - trust) * new) + normal
    change <- max(rowSums(abs(new - mass)))
    mass <- new
    if (change < 1e-6) break
  }
  below <- t(apply(mass, 1, cumsum))
  at <- cbind(1:cells, rowSums(below < 0.05) + 1)
  link[at] + sigma / 8 * (0.5 - (below[at] - 0.05) / mass[at])
}
