# Prediction intervals for counts.

#' Limits for counts yet to be observed
#' @param family String.
#' @param mean Numeric vector: the expected count per unit of size.
#' @param se Numeric vector: the standard error of its link.
#' @param size Numeric vector: lives or exposure.
#' @param level,dispersion Numbers.
#' @return A list of `lower` and `upper`.
#' @noRd
count_limits <- function(family, mean, se, size, level, dispersion) {
  binomial <- family == "binomial"
  # Count the rarer outcome, which is the one that is skewed to the right.
  flip <- binomial & mean > 0.5
  expected <- size * ifelse(flip, 1 - mean, mean)
  noise <- count_variance(family, expected, size)
  variance <- dispersion * noise + (noise * se)^2
  excess <- ifelse(expected > 0, variance / expected - 1, 0)
  quantile <- function(p) {
    p <- ifelse(flip, 1 - p, p)
    count <- rep(NA_real_, length(p))
    wide <- which(excess >= 0)
    count[wide] <- stats::qnbinom(p[wide], mu = expected[wide],
                                  size = pmax(expected, 1e-300)[wide] / excess[wide])
    narrow <- which(excess < 0)
    trials <- ceiling(-expected[narrow] / excess[narrow] - 1e-9)
    count[narrow] <- stats::qbinom(p[narrow], trials,
                                   pmin(1, expected[narrow] / trials))
    count <- if (binomial) pmin(count, size) else count
    ifelse(flip, size - count, count)
  }
  list(lower = quantile((1 - level) / 2), upper = quantile((1 + level) / 2))
}

#' Limits for Poisson counts whose log mean is normal
#' @param centre,sd Numeric vectors: the mean and standard deviation of the log.
#' @param level Number.
#' @return A list of `lower` and `upper`.
#' @noRd
lognormal_limits <- function(centre, sd, level) {
  quantile <- function(p) {
    low <- rep(-1, length(centre))
    high <- stats::qpois(1 - (1 - p) / 2,
                         pmin(exp(centre + sd * stats::qnorm(1 - (1 - p) / 2)), 1e15))
    open <- which(high - low > 1)
    while (length(open) > 0) {
      middle <- floor((low[open] + high[open]) / 2)
      enough <- lognormal_cdf(middle, centre[open], sd[open]) >= p
      high[open[enough]] <- middle[enough]
      low[open[!enough]] <- middle[!enough]
      open <- open[high[open] - low[open] > 1]
    }
    replace(high, high >= 1e15, Inf)
  }
  list(lower = quantile((1 - level) / 2), upper = quantile((1 + level) / 2))
}

#' The chance that such a count is at most `count`
#'
#' That is the chance that a gamma variate of shape `count + 1` exceeds the mean.
#' The sum runs over the narrower of the two, so that its terms vary smoothly.
#' @param count Numeric vector.
#' @inheritParams lognormal_limits
#' @noRd
lognormal_cdf <- function(count, centre, sd) {
  shape <- count + 1
  spread <- sqrt(trigamma(shape))
  by_mean <- sd < spread
  total <- 0
  weights <- 0
  for (u in seq(-8, 6, by = 0.5)) {
    shift <- digamma(shape) - log(shape) + spread * u
    weight <- ifelse(by_mean, stats::dnorm(u), exp(-shape * (expm1(shift) - shift)))
    total <- total + weight * ifelse(
      by_mean, stats::ppois(count, exp(centre + sd * u)),
      stats::pnorm(log(shape) + shift, centre, sd)
    )
    weights <- weights + weight
  }
  total / weights
}
