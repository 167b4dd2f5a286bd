# fit_rates() and fit_dynamic() against glmmTMB, lme4, glm() and KFAS.

#' Canadian counts if `GRAUNT_REAL_DATA` has them, or else simulated ones
#' @param file String: the file's name.
#' @param ages,years Numeric vectors: the shape to simulate.
#' @return A function of the size. Beyond 1 it repeats the cells, with new deaths.
canadian <- function(file, ages, years) {
  function(size) {
    cells <- real_or_simulated(file, function() {
      cells <- expand.grid(age = ages, year = years, exposure = 1e7 / length(ages))
      trend <- cumsum(stats::rnorm(length(years), -0.01, 0.02))[cells$year - years[1] + 1]
      log_rate <- -9 + 0.08 * cells$age + trend + stats::rnorm(nrow(cells), 0, 0.05)
      cbind(cells, deaths = stats::rpois(nrow(cells), cells$exposure * exp(log_rate)))
    })
    if (size == 1) {
      return(cells)
    }
    cells <- cells[rep(seq_len(nrow(cells)), size), ]
    cells$deaths <- stats::rpois(nrow(cells), cells$deaths)
    if (length(ages) == 1) cells$year <- seq_len(nrow(cells))
    cells
  }
}

#' The stationary autoregression in KFAS, by Laplace's method
#' @param data Data frame by year.
kfas_loglik <- function(data) {
  SSMcustom <- KFAS::SSMcustom # nolint: object_name, object_usage.
  crude <- log(data$deaths / data$exposure)
  # The second state is the constant mean.
  formula <- deaths ~ -1 + SSMcustom(Z = matrix(1, 1, 2), T = diag(2), R = matrix(1:0),
                                     Q = matrix(1))
  model <- KFAS::SSModel(formula, data, distribution = "poisson", u = data$exposure)
  update <- function(p, model) {
    model$T[1, 1, 1] <- tanh(p[2])
    model$Q[] <- exp(2 * p[3])
    model$P1[1, 1] <- exp(2 * p[3]) / (1 - tanh(p[2])^2)
    model$a1[2] <- p[1]
    model
  }
  start <- c(mean(crude), atanh(0.9), log(stats::sd(diff(crude))))
  -KFAS::fitSSM(model, start, update, method = "BFGS")$optim.out$value
}

#' The regression's log-likelihood by one peer
#' @param data Data frame by age and year.
#' @param peer String.
peer_loglik <- function(data, peer) {
  data$cell <- factor(seq_len(nrow(data)))
  fixed <- deaths ~ factor(age) + factor(year) + offset(log(exposure))
  mixed <- stats::update(fixed, . ~ . + (1 | cell))
  c(switch(peer,
    glmmTMB = stats::logLik(glmmTMB::glmmTMB(mixed, data, stats::poisson)),
    # With quadrature, lme4 reports its log-likelihood less the saturated one.
    lme4 = sum(stats::dpois(data$deaths, data$deaths, log = TRUE)) +
      stats::logLik(lme4::glmer(mixed, data, stats::poisson, nAGQ = 11)),
    stats = stats::logLik(stats::glm(fixed, stats::poisson, data))
  ))
}

#' One regression against one peer
#' @param cells,peer Strings.
#' @param data Function of the size.
#' @param target Number.
regression_job <- function(cells, data, peer, target) {
  job(paste("fit_rates():", cells, "cells"), data,
      function(data) fit_rates(deaths ~ factor(age) + factor(year), data),
      peer, function(data) peer_loglik(data, peer), loglik_shortfall, 0.01, target)
}

by_group <- canadian("canada_females_by_age.csv", c(0, 1, seq(5, 85, 5)), 1950:1972)
by_age <- canadian("canada_females_single_ages.csv", 0:100, 1950:2009)
counties <- function(size) simulate_counties(3000 * size, c(0, 1, seq(5, 85, 5)), 2016:2020)
list(
  regression_job("437", by_group, "glmmTMB", 50), regression_job("437", by_group, "lme4", 500),
  regression_job("6,060", by_age, "glmmTMB", 100), regression_job("6,060", by_age, "stats", 5),
  job("fit_dynamic(): 57 years", canadian("canada_females_total.csv", 50, 1926:1982),
      function(data) fit_dynamic(deaths ~ 1, data, start = "stationary"), "KFAS", kfas_loglik,
      loglik_shortfall, 0.01, 20),
  job("standardise_rates(): 30,000 groups", counties,
      function(data) standardise_rates(data, "esp2013", by = ~ county + sex + year)),
  job("fit_rates(): 6,000 groups", counties, other_size = 0.1,
      function(data) fit_rates(deaths ~ age + year, data[data$age >= 30, ], by = ~ county + sex))
)
