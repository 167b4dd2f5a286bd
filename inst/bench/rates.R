# fit_rates() and fit_dynamic() against glmmTMB, lme4, glm() and KFAS. With those
# and graunt installed, run: Rscript inst/bench/rates.R
library(graunt)
suppressMessages(library(KFAS))
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "helpers.R"))

#' Canadian counts if `GRAUNT_REAL_DATA` has them, or else simulated ones
#' @param file String: the file's name.
#' @param ages,years Numeric vectors: the shape to simulate.
canadian <- function(file, ages, years) {
  path <- file.path(Sys.getenv("GRAUNT_REAL_DATA"), file)
  if (file.exists(path)) {
    return(utils::read.csv(path))
  }
  cat("Simulating data in the shape of", file, "\n")
  set.seed(1)
  cells <- expand.grid(age = ages, year = years, exposure = 1e7 / length(ages))
  trend <- cumsum(stats::rnorm(length(years), -0.01, 0.02))[cells$year - years[1] + 1]
  log_rate <- -9 + 0.08 * cells$age + trend + stats::rnorm(nrow(cells), 0, 0.05)
  cells$deaths <- stats::rpois(nrow(cells), cells$exposure * exp(log_rate))
  cells
}

#' Time graunt and one peer, and compare their log-likelihoods
#' @param job,peer Strings.
#' @param ours,theirs Functions that fit, and return a log-likelihood.
#' @param target Number: the ratio that we aim for.
#' @param slack Number: how far the peer's approximation may exceed the true maximum.
compare <- function(job, peer, ours, theirs, target, slack = 0.01) {
  started <- Sys.time()
  their_loglik <- suppressWarnings(theirs())
  first <- as.double(Sys.time() - started, units = "secs")
  # A peer that takes a minute is timed once.
  seconds <- if (first > 20) c(time_jobs(list(ours)), first) else
    time_jobs(list(ours, function() suppressWarnings(theirs())), rounds = 3)
  stopifnot(ours() > their_loglik - slack)
  package <- if (peer == "glm") "stats" else peer
  data.frame(job, peer = paste(peer, utils::packageVersion(package)), graunt_ms = 1e3 * seconds[1],
             peer_ms = 1e3 * seconds[2], ratio = seconds[2] / seconds[1], target,
             loglik_gain = ours() - their_loglik)
}

#' The comparisons of regression on one table
#' @param data Data frame by age and year.
#' @param targets Named numeric vector: the ratio that we aim for against each peer.
regressions <- function(data, targets) {
  data$cell <- factor(seq_len(nrow(data)))
  fixed <- deaths ~ factor(age) + factor(year) + offset(log(exposure))
  mixed <- stats::update(fixed, . ~ . + (1 | cell))
  saturated <- sum(stats::dpois(data$deaths, data$deaths, log = TRUE))
  peers <- list(
    glmmTMB = function() c(stats::logLik(glmmTMB::glmmTMB(mixed, data, stats::poisson))),
    # With quadrature, lme4 reports its log-likelihood less the saturated one.
    lme4 = function() {
      saturated + c(stats::logLik(lme4::glmer(mixed, data, stats::poisson, nAGQ = 11)))
    },
    glm = function() c(stats::logLik(stats::glm(fixed, stats::poisson, data)))
  )
  ours <- function() c(stats::logLik(fit_rates(deaths ~ factor(age) + factor(year), data)))
  lapply(names(targets), function(peer) {
    compare(paste(nrow(data), "cells"), peer, ours, peers[[peer]], targets[[peer]])
  })
}

#' The stationary autoregression in KFAS, by Laplace's method
#' @param data Data frame by year.
kfas_loglik <- function(data) {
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

by_group <- canadian("canada_females_by_age.csv", c(0, 1, seq(5, 85, 5)), 1950:1972)
by_age <- canadian("canada_females_single_ages.csv", 0:100, 1950:2009)
totals <- canadian("canada_females_total.csv", 50, 1926:1982)
invisible(lapply(c("glmmTMB", "lme4"), loadNamespace))
show_results("Speed, on the whole call", c(
  regressions(by_group, c(glmmTMB = 50, lme4 = 500)),
  regressions(by_age, c(glmmTMB = 100, glm = 5)),
  list(compare(
    "57 years", "KFAS", function() c(logLik(fit_dynamic(deaths ~ 1, totals, start = "stationary"))),
    function() kfas_loglik(totals), 20
  ))
))
show_results("fit_dynamic() on longer simulated series", lapply(10^(2:5), function(size) {
  set.seed(2)
  state <- c(stats::filter(stats::rnorm(size, 0, 0.1), 0.9, "recursive"))
  series <- data.frame(year = seq_len(size), exposure = 1e4,
                       deaths = stats::rpois(size, 100 * exp(state)))
  seconds <- time_jobs(list(function() fit_dynamic(deaths ~ 1, series)), rounds = 3)
  data.frame(steps = size, ms = 1e3 * seconds, microseconds_per_step = 1e6 * seconds / size)
}))
