set.seed(4)
series <- simulated_series(25, 4, 0.5, 0.7)
series$deaths[c(1, 9, 15)] <- c(3, NA, 0)
series$cold <- stats::rnorm(25)

test_that("the exact filter is the plain-R one, with gaps, zeros and covariates", {
  for (start in c("diffuse", "stationary")) {
    fit <- quietly(fit_dynamic(deaths ~ cold, series, start = start, exact = TRUE))
    loglik <- function(p) {
      oracle_filter(series, p[1] + p[2] * series$cold, p[3], p[4], start == "stationary")
    }
    estimate <- c(coef(fit), sigma(fit))
    expect_within(logLik(fit), loglik(estimate), 1e-6)
    expect_within(predict(fit, type = "link")[25], attr(loglik(estimate), "last"), 1e-6)
    along <- function(u) c(loglik(estimate + c(fit$root %*% u)))
    expect_within(jacobian(along, numeric(4), rep(0.01, 4)), 0, 1e-3)
    diagonal <- rep(0.005, 4)
    expect_within((2 * along(numeric(4)) - along(diagonal) - along(-diagonal)) / 0.005^2, 4, 0.02)
    expect_within(logLik(update(fit, exact = FALSE)), logLik(fit), 0.2)
  }
})

test_that("Laplace's method is the dense formula", {
  fit <- quietly(fit_dynamic(deaths ~ 1, series[-9, ], start = "stationary"))
  phi <- coef(fit)[["persistence"]]
  precision <- solve(sigma(fit)^2 / (1 - phi^2) * phi^abs(outer(1:25, 1:25, `-`)))
  state <- predict(fit, series, "link")
  gap <- state - coef(fit)[[1]] / (1 - phi)
  mean <- replace(series$exposure * exp(state), 9, 0)
  expect_within(replace(series$deaths, 9, 0) - mean - precision %*% gap, 0, 1e-8)
  expect_equal(c(logLik(fit)), sum(stats::dpois(series$deaths, mean, log = TRUE)[-9]) -
                 c(gap %*% precision %*% gap) / 2 -
                 c(determinant(diag(25) + solve(precision, diag(mean)))$modulus) / 2)
  expect_equal(coef(fit), coef(update(fit, data = series[25:1, ])))
})

test_that("with many deaths the latent model is least squares on the lag", {
  set.seed(15)
  large <- simulated_series(60, 1e9)
  crude <- log(large$deaths / large$exposure)
  linear <- stats::lm(crude[-1] ~ large$year[-1] + crude[-60])
  for (type in c("latent", "observed")) {
    fit <- fit_dynamic(deaths ~ year, large, type = type)
    expect_equal(coef(fit), coef(linear), ignore_attr = TRUE, tolerance = 1e-5)
    expect_equal(vcov(fit), vcov(linear) * 56 / 59, ignore_attr = TRUE, tolerance = 1e-3)
    expect_equal(log(forecast(fit, 1)$rate), sum(coef(linear) * c(1, 61, crude[60])),
                 tolerance = 1e-5)
  }
})

test_that("a random walk's forecast has the textbook variance", {
  set.seed(16)
  large <- simulated_series(200, 1e9, 1, 0.02)
  steps <- diff(log(large$deaths / large$exposure))
  future <- forecast(fit_dynamic(deaths ~ 1, large, persistence = 1), h = 20, exposure = 1e11)
  expect_named(future, c("year", "rate", "se", "lower", "upper", "exposure", "deaths",
                         "deaths_lower", "deaths_upper"))
  expect_equal(log(future$rate), log(large$deaths[200] / 1e11) + 1:20 * mean(steps),
               tolerance = 1e-6)
  # A flat prior on sigma gives a t distribution on 197 degrees of freedom.
  expect_equal(future$se / future$rate,
               sqrt(stats::var(steps) * 198 / 195 * (1:20 + (1:20)^2 / 199)), tolerance = 2e-3)
  expect_equal(future$deaths_upper / 1e11, future$upper, tolerance = 1e-3)
})

test_that("few deaths do not hide the persistence, and forecasts cover", {
  set.seed(17)
  runs <- replicate(100, {
    drawn <- simulated_series(85, 5, 0.9, 0.25)
    fit <- suppressWarnings(fit_dynamic(deaths ~ 1, drawn[1:80, ]))
    future <- suppressWarnings(forecast(fit, newdata = drawn[81:85, ]))
    c(fit$converged, coef(fit)[[2]],
      mean(future$lower < drawn$rate[81:85] & drawn$rate[81:85] < future$upper),
      mean(future$deaths_lower <= drawn$deaths[81:85] & drawn$deaths[81:85] <= future$deaths_upper))
  })
  expect_true(all(runs[1, ] == 1))
  expect_within(stats::median(runs[2, ]), 0.87, 0.06)
  expect_within(rowMeans(runs[3:4, ]), 0.955, 0.035)
  expect_warning(quietly(fit_dynamic(deaths ~ 1, series, type = "observed")), "understates")
})

test_that("a series without shocks, or that starts with zero, is fitted", {
  flat <- data.frame(year = 1:20, deaths = c(49, 51), exposure = 1e3)
  for (start in c("diffuse", "stationary")) {
    fit <- fit_dynamic(deaths ~ 1, flat, start = start)
    expect_equal(sigma(fit), 0)
    expect_warning(future <- forecast(fit), "persistence is in doubt")
    expect_true(all(is.finite(future$upper)))
  }
  fit <- quietly(fit_dynamic(deaths ~ 1, transform(series, deaths = replace(deaths, 1:2, 0))))
  expect_true(fit$converged && is.finite(AIC(fit)))
  expect_equal(dim(simulate(fit, 2)), c(25, 2))
})

test_that("covariates must be known in gaps and ahead", {
  fit <- quietly(fit_dynamic(deaths ~ cold, series))
  expect_refusal(update(fit, data = series[-9, ]), "cold is not known for year 9")
  expect_refusal(forecast(fit, 2), "not known for year 26, 27")
  future <- forecast(fit, newdata = data.frame(cold = c(0, 2)))
  expect_equal(log(future$rate[2]), sum(coef(fit) * c(1, 2, log(future$rate[1]))))
  ahead <- rbind(series, data.frame(year = 26:27, exposure = 1, rate = 0, deaths = NA,
                                    cold = c(0, 2)))
  expect_equal(forecast(update(fit, data = ahead), 2)$rate, future$rate)
  expect_equal(anova(fit)$Df, c(NA, 1))
})

test_that("series that cannot be fitted are named", {
  expect_refusal(fit_dynamic(deaths ~ 1, subset(sweden, age == 0)), "differ in sex")
  expect_refusal(quietly(fit_dynamic(deaths ~ 1, series[1:3, ])), "at least 4")
  expect_refusal(fit_dynamic(deaths ~ 1, transform(series, year = sqrt(year))), "evenly spaced")
  expect_refusal(fit_dynamic(deaths ~ 1, series, time = month), "no column month")
  expect_refusal(quietly(fit_dynamic(deaths ~ 1, series, start = "stationary", persistence = 1)),
                 "below 1")
  fit <- quietly(fit_dynamic(deaths ~ 1, transform(series, t = 5 * year, year = NULL), time = t))
  expect_equal(forecast(fit, 2)$t, c(130, 135))
  expect_refusal(predict(fit, data.frame(t = 7)), "falls between")
})

test_that("forecasts by age lead to life tables whose ages move together", {
  old <- subset(sweden, age >= 85 & year < 2020)
  fits <- fit_dynamic(deaths ~ 1, old, persistence = 1, by = ~ sex + age)
  future <- forecast(fits, 3)
  table <- life_table(future)
  expect_equal(names(table)[1:3], c("sex", "year", "age"))
  own <- future[future$sex == "male" & future$year == 2022, ]
  rates <- function(mx) life_table(data.frame(age = 85:100, mx))$ex[1]
  found <- life_expectancy(table)[6, ]
  expect_equal(found$ex, rates(own$rate))
  parts <- c(jacobian(rates, own$rate)) * own$se
  shocks <- sapply(fits$fits[17:32], function(fit) residuals(fit)[-1])
  expect_equal(found$se^2, c(parts %*% stats::cov2cor(crossprod(shocks)) %*% parts),
               tolerance = 1e-6)
  expect_equal(life_expectancy(fits, newdata = data.frame(year = 2022))$se[2], found$se)
  expect_refusal(life_table(forecast(fits$fits[[1]])), "each age group")
  expect_draws(ggplot2::autoplot(own))
})

test_that("every view draws", {
  for (formula in c(deaths ~ 1, deaths ~ cold)) {
    fit <- quietly(fit_dynamic(formula, series))
    expect_draws(ggplot2::autoplot(fit))
    expect_draws(ggplot2::autoplot(fit, "residuals"))
  }
  expect_output(print(summary(fit)), "diffuse start")
})

test_that("runaway estimates, repeated times and uneven ends are dealt with", {
  banned <- data.frame(year = 1:20, exposure = 1e4, ban = 1:20 > 15,
                       deaths = c(rep(c(5, 7, 4), 5), numeric(5)))
  expect_match(capture_warnings(fit_dynamic(deaths ~ ban, banned)), "finite estimate of banTRUE",
               all = FALSE)
  infants <- subset(sweden, age == 0)
  fit <- fit_dynamic(deaths ~ 1, subset(infants, sex == "male" & year < 2019))
  expect_refusal(forecast(fit, newdata = subset(infants, year >= 2019)), "differ in sex")
  expect_lt(confint(fit, "sigma")[1], sigma(fit))
  both <- fit_dynamic(deaths ~ 1, infants[-nrow(infants), ], persistence = 1, by = ~sex)
  expect_equal(forecast(both, 1)$year, c(2021, 2021))
  expect_refusal(vcov(both), "one fit at a time")
  expect_equal(confint(both)$lower, tidy(both)$lower)
})

test_that("intervals allow for shocks that a sparse series may hide", {
  set.seed(3)
  runs <- replicate(150, {
    rate <- 0.01 * exp(cumsum(stats::rnorm(40, -0.015, 0.05)))
    data <- data.frame(year = 1:40, exposure = 1000, deaths = stats::rpois(40, 1000 * rate))
    fit <- fit_dynamic(deaths ~ 1, data, persistence = 1)
    limits <- confint(fit, c("(Intercept)", "sigma"))
    past <- predict(fit, interval = "confidence")
    c(limits[, 1] <= c(-0.015, 0.05) & c(-0.015, 0.05) <= limits[, 2],
      mean(past$lower <= rate & rate <= past$upper), sigma(fit) == 0)
  })
  expect_gt(mean(runs[4, ]), 0.5)
  expect_gt(min(rowMeans(runs[1:3, ])), 0.92)
})
