test_that("the reference cells have their log-likelihoods", {
  cells <- utils::read.csv(real_file("reference", "poisson_lognormal_cells.csv"))
  found <- mapply(function(count, log_mean, sigma) {
    cpp_poisson_lognormal(list(count = count, log_mean = log_mean), sigma)$value +
      saturated_loglik(count)
  }, as.double(cells$y), cells$eta, cells$sigma)
  expect_within(found, cells$loglik, 1e-8)
})

test_that("Canadian women by age and year have the reference fits", {
  fit <- fit_rates(deaths ~ factor(age) + factor(year),
                   utils::read.csv(real_file("canada_females_by_age.csv")))
  expect_within(logLik(fit), -2747.191938, 5e-7)
  expect_within(deviance(fit), 1439.9685, 5e-5)
  expect_within(sigma(fit), 0.0694827, 5e-8)
  expect_within(glance(fit)$sigma_se, 0.002784, 5e-7)
  expect_within(summary(fit)$serial_correlation, 0.79, 0.005)
  poisson <- update(fit, family = "poisson")
  expect_within(c(deviance(poisson), df.residual(poisson)), c(5305.27, 396), 0.005)
})

test_that("British doctors show no extra variation", {
  fit <- fit_rates(y ~ years.smok + cigarettes, utils::read.csv(real_file("british_doctors.csv")),
                   exposure = Time)
  expect_within(c(deviance(fit), df.residual(fit), sigma(fit)), c(51.47087, 48, 0), 5e-6)
})

test_that("the Canadian series has the reference dynamic fits", {
  totals <- utils::read.csv(real_file("canada_females_total.csv"))
  fit <- function(...) fit_dynamic(deaths ~ 1, totals, exposure / 1000, ...)
  estimates <- function(fit) c(coef(fit), sigma(fit))
  poisson <- fit(type = "observed", family = "poisson")
  expect_within(estimates(poisson), c(0.055397, 0.967346, 0), 5e-7)
  expect_within(c(deviance(poisson), df.residual(poisson)), c(1842.28, 54), 0.005)
  observed <- fit(type = "observed")
  expect_within(estimates(observed), c(0.052406, 0.968840, 0.024501), 5e-7)
  expect_within(deviance(observed), 255.58, 0.005)
  latent <- list(fit(), fit(start = "stationary"), fit(persistence = 1))
  expect_within(sapply(latent, estimates), c(0.050647, 0.969714, 0.023862, 0.009960, 0.995220,
                                             0.026964, -0.010431, 1, 0.024623), 1e-6)
  expect_within(sapply(latent, logLik), c(-485.5319, -502.6940, -487.1961), 1e-4)
  expect_within(c(tidy(observed)$std.error[2], tidy(latent[[1]])$std.error[2]), c(0.0170, 0.0164),
                5e-5)
})
